// The rules of our two hand-overs, for an app that has a users table of its own.

import type { Saml2Authentication } from "../core/authentication.js";
import { refuse } from "../core/errors/reasons.js";
import type { RelyingPartyRegistration } from "../core/registration/types.js";
import { accountOf } from "./account.js";
import { matchUser, type Saml2HandOverOptions, type Saml2StoredUser } from "./match.js";

type Awaitable<T> = T | Promise<T>;

/** The queries over the app's users. `account` is text of up to 191 characters, for a unique column. */
export interface Saml2UserTable<User extends Saml2StoredUser> {
  findByAccount(account: string): Awaitable<User | null | undefined>;
  /** The address comes with its ASCII letters in lower case. Find it however the table spells it. */
  findByEmail(email: string): Awaitable<User | null | undefined>;
  /** The user's SAML account, if they have one. */
  accountOf(user: User): string | null | undefined;
  create(user: { account: string; email: string; emailVerified: boolean; name: string }): Awaitable<User>;
  /** Saves these fields, and returns the user as they now are. */
  update(user: User, fields: { account: string; email: string; emailVerified: true }): Awaitable<User>;
}

/**
 * Finds, links or creates the user of a SAML login, so that one IdP never reaches another's users.
 *
 * @param login What `handOver.create` was given.
 * @throws {Saml2AuthenticationError} If the login must be refused. Let it pass out of `create`.
 */
export async function findOrCreateUser<User extends Saml2StoredUser>(
  login: { readonly authentication: Saml2Authentication; readonly registration: RelyingPartyRegistration },
  table: Saml2UserTable<User>,
  { linkByEmail, moveUser }: Saml2HandOverOptions<User> = {},
): Promise<User> {
  const account = await accountOf(login.authentication.principal, login.registration);
  const email = account.email ?? account.placeholder ?? refuse("email_missing");
  const users = {
    findByAccount: (key: string) => table.findByAccount(key),
    findByEmail: (address: string) => table.findByEmail(address),
    accountsOf: (user: User) => [table.accountOf(user)].flatMap((key) => key || []),
  };
  const match = await matchUser(account, users, { linkByEmail, moveUser });

  const { key, emailVerified, displayName } = account;
  if (match.type === "new") return table.create({ account: key, email, emailVerified, name: displayName });
  if (match.type !== "known") return table.update(match.user, { account: key, email, emailVerified: true });
  if (!match.newEmail) return match.user;
  return table.update(match.user, { account: match.key, email: match.newEmail, emailVerified: true });
}
