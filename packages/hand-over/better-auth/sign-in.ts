// Has Better Auth find or create the user, the account and the session of a SAML login.
import type { AuthContext, GenericEndpointContext, User } from "better-auth";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Saml2IdpSession } from "../../web/session/idp-session.js";
import { type Account, PLACEHOLDER_DOMAIN } from "../account.js";
import { type Match, matchUser, refuseToLink, type Saml2HandOverOptions, type UserLookup } from "../match.js";
import { isSsoRequired, type Saml2RequireSsoOptions } from "../require-sso.js";
import { handleOAuthUserInfo, setSessionCookie } from "./library.js";
import { pendingLogins } from "./lifetime.js";
import { accountRowFor, isSamlAccount, samlKeysIn } from "./rows.js";

type InternalAdapter = AuthContext["internalAdapter"];
type Fields = Record<string, unknown>;

export interface Login extends Saml2HandOverOptions {
  readonly account: Account;
  readonly attributes: Saml2AuthenticatedPrincipal["attributes"];
  readonly idpSession: Saml2IdpSession;
  readonly returnTo: string;
  readonly userFields: Fields | undefined;
}

export async function signIn(ctx: GenericEndpointContext, login: Login, sso: Saml2RequireSsoOptions): Promise<void> {
  const { account, linkByEmail, moveUser } = login;
  const { internalAdapter } = ctx.context;
  const email = account.email ?? account.placeholder ?? refuse("email_missing");
  const givesWay = (address: string) => isSsoRequired(address, sso);
  const match = await matchUser<User>(account, usersIn(internalAdapter), { linkByEmail, moveUser, givesWay });

  pendingLogins.set(ctx.context, login.idpSession);
  if (match.type === "new" && match.displaced) await displace(internalAdapter, match.displaced);
  if (match.type === "move") await cutOldTies(internalAdapter, match.user);

  const mapped = Object.fromEntries(Object.entries(login.userFields ?? {}).filter(([, value]) => value !== undefined));
  const newEmail = match.type === "known" && match.newEmail;
  const fields = { ...(newEmail && { email: newEmail, emailVerified: true }), ...mapped };
  const ownFields = ctx.context.options.user?.additionalFields ?? {};
  const pluginFields = Object.fromEntries(Object.entries(mapped).filter(([name]) => !(name in ownFields)));
  const key = accountRowFor(match.type === "known" ? match.key : account.key);
  const { data, error } = await handleOAuthUserInfo(contextFor(ctx, match, fields), {
    userInfo: {
      ...pluginFields,
      id: key.accountId,
      email,
      emailVerified: account.emailVerified,
      name: account.displayName,
    },
    account: key,
    selectedUser: match.type === "move" ? { userId: match.user.id, profile: "preserve" } : undefined,
    callbackURL: login.returnTo,
    trustProviderByName: false,
    source: { method: "sso-saml", sso: { providerId: key.providerId, profile: login.attributes } },
  });
  if (error === "account not linked") refuseToLink("Check Better Auth's `account.accountLinking`, and sign in again.");
  if (!data) refuse("hand_over_refused", { received: quote(error) });

  const { session } = data;
  const user = (await internalAdapter.findUserById(data.user.id)) ?? data.user;
  const maxAge = Math.ceil((+session.expiresAt - Date.now()) / 1000);
  await setSessionCookie(ctx, { session, user }, false, { maxAge });
}

function usersIn(internalAdapter: InternalAdapter): UserLookup<User> {
  return {
    async findByAccount(key) {
      const owner = await internalAdapter.findAccountOwnerByKey(accountRowFor(key));
      return owner?.kind === "owned" ? owner.user : undefined;
    },
    findByEmail: async (email) => (await internalAdapter.findUserByEmail(email))?.user,
    accountsOf: async ({ id }) => samlKeysIn(await internalAdapter.findAccounts(id)),
  };
}

/** Nothing that an unproved user set up may pass to the address's owner, so that user stays apart, with their data. */
async function displace(internalAdapter: InternalAdapter, { id, email }: User): Promise<void> {
  await internalAdapter.deleteUserSessions(id);
  await internalAdapter.deleteAccounts(id);
  await internalAdapter.updateUser(id, { email: `${email.replace("@", "_")}_${id}@${PLACEHOLDER_DOMAIN}` });
}

/** The old IdP loses the user. So does whoever signed up with the address and never proved it. */
async function cutOldTies(internalAdapter: InternalAdapter, { id, emailVerified }: User): Promise<void> {
  for (const account of await internalAdapter.findAccounts(id))
    if (!emailVerified || isSamlAccount(account)) await internalAdapter.deleteAccount(account.id);
  await internalAdapter.deleteUserSessions(id);
  if (!emailVerified) await internalAdapter.updateUser(id, { emailVerified: true });
}

/** A context in which Better Auth does what the match says, and saves `fields` before it makes the session. */
function contextFor(ctx: GenericEndpointContext, match: Match<User>, fields: Fields): GenericEndpointContext {
  const { options, internalAdapter } = ctx.context;
  const ownFields = Object.entries(options.user?.additionalFields ?? {});
  const context: AuthContext = {
    ...ctx.context,
    options: {
      ...options,
      // A verified address is enough for Better Auth to link, even to a user who appeared since we looked.
      account: match.type === "link" ? options.account : { ...options.account, accountLinking: { enabled: false } },
      // It looks for the required fields in the provider's profile, where it ignores those that are not for input.
      user: { ...options.user, additionalFields: Object.fromEntries(ownFields.filter(([name]) => !(name in fields))) },
    },
    internalAdapter: {
      ...internalAdapter,
      createUser: (user, source) => internalAdapter.createUser({ ...user, ...fields }, source),
      // A ban is enforced when the session is made. A new user is updated too, as a hook may have set a default.
      async createSession(userId, ...rest) {
        if (Object.keys(fields).length > 0 && !(await internalAdapter.updateUser(userId, fields)))
          refuse("hand_over_refused", { received: "a hook that would not update the user" });
        return internalAdapter.createSession(userId, ...rest);
      },
    },
  };
  return { ...ctx, context };
}
