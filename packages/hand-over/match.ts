// Decides which stored user a SAML login is. It only reads: each hand-over then writes in its library's own way.

import { isAddressWithin, toAddress } from "../core/domains.js";
import { refuse } from "../core/errors/reasons.js";
import { quote, quoteAll } from "../core/errors/text.js";
import { type Account, isKeyOf, PLACEHOLDER_DOMAIN } from "./account.js";

type Awaitable<T> = T | Promise<T>;

/** What the rules read of a user. */
export interface Saml2StoredUser {
  readonly email?: string | null | undefined;
  /** Anything truthy, such as a date, says that the user has proved the address. */
  readonly emailVerified?: unknown;
}

export interface Saml2HandOverOptions<User = Saml2StoredUser & { readonly id: string }> {
  /**
   * Lets a first SAML login join the user who has the same e-mail address. It counts only for an address within the
   * registration's `allowedDomains`, and only for a user who has verified it. @defaultValue false
   */
  readonly linkByEmail?: boolean | undefined;
  /**
   * Asked before a login is refused because `user` has an address in a domain that the registration has lost, or has
   * this login's address and may not be joined. Answer `true` to give `user` to this login, with the address `email`,
   * which is always within `allowedDomains`.
   */
  readonly moveUser?:
    | ((move: { readonly user: User; readonly registrationId: string; readonly email: string }) => Awaitable<boolean>)
    | undefined;
}

export interface UserLookup<User> {
  findByAccount(key: string): Awaitable<User | null | undefined>;
  findByEmail(email: string): Awaitable<User | null | undefined>;
  /** The keys of the user's SAML accounts. Auth.js cannot list them. */
  accountsOf?(user: User): Awaitable<readonly string[]>;
}

export type Match<User> =
  /** The account exists, under `key`. With `newEmail`, the user's address is to change. */
  | { readonly type: "known"; readonly user: User; readonly key: string; readonly newEmail: string | undefined }
  /** The account is to be added to `user`. After a move, it takes the place of the user's other SAML accounts. */
  | { readonly type: "link" | "move"; readonly user: User }
  /** A user is to be made. `displaced` has the address now, and must give it up first. */
  | { readonly type: "new"; readonly displaced?: User };

interface Rules<User> extends Saml2HandOverOptions<User> {
  /** Whether a user who never proved this address loses it to its owner. */
  readonly givesWay?: (email: string) => Promise<boolean>;
  /** The app may mark a new user as verified, which lets `linkByEmail` find them under any later name. */
  readonly mayVerifyNewUsers?: boolean;
}

export async function matchUser<User extends Saml2StoredUser>(
  account: Account,
  users: UserLookup<User>,
  rules: Rules<User>,
): Promise<Match<User>> {
  for (const key of new Set([account.exactKey, account.key])) {
    const user = await users.findByAccount(key);
    if (user) return { type: "known", user, key, newEmail: await newEmailFor(user, account, users, rules) };
  }

  const user = account.email ? await users.findByEmail(account.email) : undefined;
  const keys = (user && (await users.accountsOf?.(user))) ?? [];
  const key = keys.find((stored) => isKeyOf(account, stored));
  if (user && key) return { type: "known", user, key, newEmail: await newEmailFor(user, account, users, rules) };

  // Where accounts cannot be listed, a verified user is joined anew at each login, so a passing name does no harm.
  const mayJoinAgain = !users.accountsOf && rules.linkByEmail === true && account.emailVerified;
  const isVerified = user ? user.emailVerified : rules.mayVerifyNewUsers;
  const needsLastingName = account.email !== undefined || users.accountsOf !== undefined;
  if (account.isTransient && needsLastingName && !(mayJoinAgain && isVerified)) refuse("transient_name");
  if (!user) return { type: "new" };

  // A database that ignores accents finds a user whose address only looks the same.
  if (toAddress(user.email) !== account.email) refuseToLink("The two addresses differ, so change one of them.");
  const obstacle = obstacleToLinking(account, user, keys, rules);
  if (!obstacle) return { type: "link", user };
  if (await mayMove(user, account, rules)) return { type: "move", user };
  const isUnproved = account.emailVerified && !user.emailVerified && keys.length === 0;
  if (isUnproved && (await rules.givesWay?.(account.email as string))) return { type: "new", displaced: user };
  refuseToLink(obstacle);
}

export function refuseToLink(fix: string): never {
  refuse("account_not_linked", { fix });
}

function obstacleToLinking<User extends Saml2StoredUser>(
  account: Account,
  user: User,
  keys: readonly string[],
  { linkByEmail }: Rules<User>,
): string | undefined {
  if (linkByEmail !== true) return "Pass `{ linkByEmail: true }` to let such logins join that user.";
  if (!account.emailVerified) return "`linkByEmail` counts only for a registration with `allowedDomains`.";
  if (!user.emailVerified) return "That user must verify the address first.";
  if (keys.length > 0) return "That user has another SAML account. If this one replaces it, let `moveUser` say so.";
  return undefined;
}

/** Refuses a user who is no longer this registration's. Otherwise gives the address that they should now have. */
async function newEmailFor<User extends Saml2StoredUser>(
  user: User,
  account: Account,
  users: UserLookup<User>,
  rules: Rules<User>,
): Promise<string | undefined> {
  const { allowedDomains, email } = account;
  if (!allowedDomains) return undefined;
  const stored = user.email;
  // Both libraries store the capitals of every alphabet in lower case.
  const isSame = email === toAddress(stored) || email?.toLowerCase() === stored;
  const newEmail = email && !isSame && !(await users.findByEmail(email)) ? email : undefined;

  if (!stored || isAddressWithin(stored, [...allowedDomains, PLACEHOLDER_DOMAIN])) return newEmail;
  if (newEmail && (await mayMove(user, account, rules))) return newEmail;
  refuse("user_outside_domains", { expected: quoteAll(allowedDomains), received: quote(stored.split("@").at(-1)) });
}

async function mayMove<User>(user: User, account: Account, { moveUser }: Rules<User>): Promise<boolean> {
  const { registrationId, email, emailVerified } = account;
  return emailVerified && email !== undefined && (await moveUser?.({ user, registrationId, email })) === true;
}
