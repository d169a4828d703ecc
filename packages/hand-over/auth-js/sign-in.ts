// What happens before Auth.js signs anyone in: which user a SAML login is, and who may not sign in another way.
import type { LazyServiceProvider } from "../../web/service-provider.js";
import { matchUser } from "../match.js";
import { isSsoRequired, type Saml2RequireSsoOptions, SSO_REQUIRED } from "../require-sso.js";
import { calls, type Login, reportingErrors } from "./call.js";
import { loginUrlOf, PROVIDER_ID } from "./provider.js";
import type { Adapter, Callbacks, Config, StoredUser } from "./types.js";

const keyed = (providerAccountId: string) => ({ provider: PROVIDER_ID, providerAccountId });

export function findAccountKey({ adapter, events }: Config, login: Login): Promise<string> {
  return reportingErrors(async () => {
    const { account, linkByEmail, moveUser } = login;
    // The key is then the user's id, which the app may have stored anywhere.
    if (!adapter) return account.exactKey;
    const users = {
      findByAccount: (key: string) => adapter.getUserByAccount(keyed(key)),
      findByEmail: (email: string) => adapter.getUserByEmail(email),
    };
    const mayVerifyNewUsers = Boolean(events?.createUser ?? events?.linkAccount ?? events?.signIn);
    const match = await matchUser<StoredUser>(account, users, { linkByEmail, moveUser, mayVerifyNewUsers });
    Object.assign(calls.getStore() ?? {}, { match });
    return match.type === "known" ? match.key : account.key;
  });
}

export function wrapSignIn(
  serviceProvider: LazyServiceProvider,
  { adapter, callbacks }: Config,
  sso: Saml2RequireSsoOptions,
): Callbacks["signIn"] {
  const theirs: Callbacks["signIn"] = (params) => (callbacks?.signIn ? callbacks.signIn(params) : true);

  return async (params) => {
    const { user, account } = params;
    const { login, match } = calls.getStore() ?? {};
    if (!login || account?.provider !== PROVIDER_ID) {
      // An app's `authorize` may return no more than the id.
      const needsLookUp = sso.requireSso && account?.type === "credentials" && !user.email && user.id;
      const email = needsLookUp ? (await adapter?.getUser(needsLookUp))?.email : user.email;
      if (!email || !(await isSsoRequired(email, sso))) return theirs(params);
      // For a passkey, Auth.js ignores a URL and signs the user in.
      if (account?.type === "webauthn") return false;
      const url = new URL(loginUrlOf(serviceProvider, email));
      // A client that asked not to be redirected reads this.
      url.searchParams.set("error", SSO_REQUIRED);
      return url.href;
    }

    // Without an adapter, version 5 makes up an id at each login. This object goes on to the token and the events.
    if (!adapter) user.id = account.providerAccountId;
    // For a login that is about to join a user, Auth.js shows only the profile, in which the app would see no ban.
    const verdict = await theirs(
      match?.type === "link" || match?.type === "move" ? { ...params, user: match.user } : params,
    );
    if (!verdict || typeof verdict === "string" || !adapter || match?.type !== "known") return verdict;

    await reportingErrors(async () => {
      if (match.newEmail) await adapter.updateUser?.({ id: match.user.id, email: match.newEmail });
      if (match.key !== login.account.key) await addKey(adapter, match.user, login.account.key);
    });
    return verdict;
  };
}

/** An earlier release stored the name with its capitals. An adapter finds only exact keys, so that one gets a twin. */
async function addKey(adapter: Adapter, user: StoredUser, key: string): Promise<void> {
  if (await adapter.getUserByAccount(keyed(key))) return;
  await adapter.linkAccount({ ...keyed(key), type: "oauth", userId: user.id });
}

/** For the steps that come after `signIn`, which can only throw. */
export async function refuseIfSsoRequired(
  email: string | null | undefined,
  sso: Saml2RequireSsoOptions,
): Promise<void> {
  if (await isSsoRequired(email, sso)) throw new Error(`${SSO_REQUIRED}: this user must sign in with SSO.`);
}
