// Has Better Auth find or create the user, the account and the session of a SAML login.
import type { GenericEndpointContext } from "better-auth";
import { setSessionCookie } from "better-auth/cookies";
import { handleOAuthUserInfo } from "better-auth/oauth2";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Saml2IdpSession } from "../../web/session/idp-session.js";
import { type Account, refuseToLink, requireLinkable, type Saml2HandOverOptions } from "../account.js";
import { pendingColumns } from "./lifetime.js";
import { columnsFor } from "./rows.js";

export interface Login extends Saml2HandOverOptions {
  readonly account: Account;
  readonly attributes: Saml2AuthenticatedPrincipal["attributes"];
  readonly idpSession: Saml2IdpSession;
  readonly returnTo: string;
  readonly userFields: Record<string, unknown> | undefined;
}

/** Without it, a registration called "google" would own the accounts of that provider. */
const PROVIDER_PREFIX = "saml2:";

export async function signIn(ctx: GenericEndpointContext, login: Login): Promise<void> {
  const { account, idpSession, userFields } = login;
  const email = account.email ?? refuse("email_missing");
  const key = { providerId: PROVIDER_PREFIX + account.key[0], accountId: account.key[1] };
  const { internalAdapter } = ctx.context;

  const isFirstLogin = !(await internalAdapter.findAccountOwnerByKey(key));
  const existing = isFirstLogin && (await internalAdapter.findUserByEmail(email, { includeAccounts: true }));
  if (existing) {
    requireLinkable(account, existing.user, login);
    if (existing.accounts.some(({ providerId }) => providerId.startsWith(PROVIDER_PREFIX)))
      refuseToLink("That user has another SAML account. If this one replaces it, delete the old account first.");
  }

  pendingColumns.set(ctx, await columnsFor(idpSession));
  const { data, error } = await handleOAuthUserInfo(existing ? ctx : withoutLinking(ctx), {
    userInfo: { id: key.accountId, email, emailVerified: account.emailVerified, name: account.displayName },
    account: key,
    callbackURL: login.returnTo,
    trustProviderByName: false,
    source: { method: "sso-saml", sso: { providerId: key.providerId, profile: login.attributes } },
  });
  if (error === "account not linked") refuseToLink("Check Better Auth's `account.accountLinking`, and sign in again.");
  if (!data) refuse("hand_over_refused", { received: quote(error) });

  const { session } = data;
  const hasFields = Object.values(userFields ?? {}).some((value) => value !== undefined);
  const user = hasFields ? await internalAdapter.updateUser(data.user.id, { ...userFields }) : data.user;
  if (!user) refuse("hand_over_refused", { received: "a hook that would not update the user" });
  const maxAge = Math.ceil((+session.expiresAt - Date.now()) / 1000);
  await setSessionCookie(ctx, { session, user }, false, { maxAge });
}

/** A verified address is enough for Better Auth to link, even to a user who appeared since we looked. */
function withoutLinking(ctx: GenericEndpointContext): GenericEndpointContext {
  const { options } = ctx.context;
  const account = { ...options.account, accountLinking: { enabled: false } };
  return { ...ctx, context: { ...ctx.context, options: { ...options, account } } };
}
