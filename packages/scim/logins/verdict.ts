// Decides whom a login matches, and whether it may go on.
import type { Saml2Error } from "../../core/errors/error.js";
import { fault } from "../../core/errors/reasons.js";
import { quote, quoteAll } from "../../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Identifier, LoginFacts } from "../storage/logins.js";
import { keyOf } from "../storage/tables.js";
import type { StoredUser } from "../storage/users.js";
import type { Saml2DirectoryMatch } from "../types.js";

export interface Verdict {
  /** What was looked for, or `null` if the login lacks it. */
  readonly value: string | null;
  readonly user?: StoredUser | undefined;
  readonly refusal?: Saml2Error | undefined;
}

/** With several values, their order would decide who the user is. */
function onlyValue(values: readonly string[] | null): string | null {
  const [value, ...others] = new Set(values);
  return value?.trim() && others.length === 0 ? value : null;
}

function valueFor({ attribute }: Saml2DirectoryMatch, principal: Saml2AuthenticatedPrincipal): string | null {
  return attribute === undefined ? principal.name : onlyValue(principal.getAttribute(attribute));
}

/** Every value that some match could ask for. */
export function possibleValues({ name, attributes }: Saml2AuthenticatedPrincipal): string[] {
  return [name, ...Object.values(attributes).flatMap((values) => onlyValue(values) ?? [])];
}

function withKey(identifiers: readonly Identifier[], { field }: Saml2DirectoryMatch, key: string): Identifier[] {
  return identifiers.filter((identifier) => identifier.field === field && identifier.key === key);
}

/** The active users who have this value now. RFC 7643 3.1 makes the case of an `externalId` count. */
function holdersOf(identifiers: readonly Identifier[], match: Saml2DirectoryMatch, value: string): StoredUser[] {
  const comparable = match.field === "userName" ? keyOf : (text: string): string => text.trim();
  const users = withKey(identifiers, match, keyOf(value)).flatMap(({ user }) => user ?? []);
  const holders = users.filter(({ attributes }) => comparable(attributes[match.field] ?? "") === comparable(value));
  return [...new Map(holders.map((user) => [user.id, user])).values()];
}

/**
 * The value by which a login that matches no active user belongs to a leaver. A match that was replaced goes on barring
 * those whom it knew: by what the login shows now, and by what the same name showed then.
 */
function leaversValue(
  { configuration, identifiers, earlierLogins }: LoginFacts,
  principal: Saml2AuthenticatedPrincipal,
  sessionName: string,
): string | undefined {
  const { match: current, earlierMatches } = configuration;
  const shownNow = (match: Saml2DirectoryMatch): (string | null)[] =>
    match.attribute === undefined ? [principal.name, sessionName] : [valueFor(match, principal)];
  const shownThen = ({ field, attribute }: Saml2DirectoryMatch): string[] =>
    earlierLogins.flatMap(({ match, value }) => (match.field === field && match.attribute === attribute ? value : []));
  const isBarred = (match: Saml2DirectoryMatch, value: string, until: number): boolean => {
    const known = withKey(identifiers, match, keyOf(value));
    const isLeavers = known.some(({ user, ofPredecessor, position }) => (!user || ofPredecessor) && position <= until);
    return isLeavers && holdersOf(identifiers, match, value).length === 0;
  };

  const checks = [
    { match: current, values: shownNow(current), until: Number.POSITIVE_INFINITY },
    ...earlierMatches.map((match) => ({
      match,
      values: [...shownNow(match), ...shownThen(match)],
      until: match.until,
    })),
  ];
  for (const { match, values, until } of checks) {
    for (const value of values) if (value && isBarred(match, value, until)) return value;
  }
  return undefined;
}

/** @param sessionName The name that the app's converter gave the principal, once that is known. */
export function judgeLogin(facts: LoginFacts, principal: Saml2AuthenticatedPrincipal, sessionName: string): Verdict {
  const { match, requireProvisioned } = facts.configuration;
  const value = valueFor(match, principal);
  if (value === null) {
    const expected = `one value of ${quote(match.attribute)}`;
    const received = `the attributes ${quoteAll(Object.keys(principal.attributes))}`;
    return { value, refusal: fault("match_attribute_missing", { expected, received }) };
  }

  const received = `a login that is matched to ${match.field} by ${quote(value)}`;
  const [user, ...others] = holdersOf(facts.identifiers, match, value);
  if (others.length > 0) return { value, refusal: fault("match_ambiguous", { received }) };
  if (user) return { value, user };

  const barred = leaversValue(facts, principal, sessionName);
  if (barred !== undefined) return { value, refusal: fault("user_deactivated", { received: quote(barred) }) };
  return { value, refusal: requireProvisioned ? fault("user_not_provisioned", { received }) : undefined };
}
