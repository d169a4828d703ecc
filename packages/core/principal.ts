import { findAttribute, meanTheSame, throughAliases } from "./attribute-aliases.js";

/** A NameID exactly as the IdP sent it, which is how single logout must send it back. */
export interface Saml2NameId {
  readonly value: string;
  readonly format?: string;
  readonly nameQualifier?: string;
  readonly spNameQualifier?: string;
  readonly spProvidedId?: string;
}

/** The signed-in user, as the IdP described them. It is frozen. */
export interface Saml2AuthenticatedPrincipal {
  /** The NameID, or the value of `principalNameAttribute`. Unique only together with the registration's id. */
  readonly name: string;
  readonly relyingPartyRegistrationId: string;
  /** From each attribute's `Name` to its values, trimmed and without empty ones. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  /** From each `FriendlyName` to its attribute's `Name`. */
  readonly friendlyNames: Readonly<Record<string, string>>;
  /** The registration's setting of this name, if it has one. `getAttribute` follows it. */
  readonly attributeAliases?: Readonly<Record<string, string>> | undefined;
  readonly sessionIndexes: readonly string[];
  readonly nameId: Saml2NameId | null;
  /** The user has more groups than Entra ID sends, so a group that is absent here proves nothing. */
  readonly groupsUnknown: boolean;
  /**
   * An attribute's values by `Name`, then `FriendlyName`, then well-known alias; `null` if there is none. Aliases
   * ignore case and separators, and an attribute without values gives way to one that has some.
   */
  getAttribute(name: string): readonly string[] | null;
  /** The first value that `getAttribute` gives, or `null`. */
  getFirstAttribute(name: string): string | null;
}

/** What a principal is made from. A principal fits, and so does `{ ...principal, attributes }`. */
export type Saml2PrincipalInit = Pick<Saml2AuthenticatedPrincipal, "name"> &
  Partial<Omit<Saml2AuthenticatedPrincipal, "getAttribute" | "getFirstAttribute">>;

export const GROUP_OVERAGE_CLAIM = "http://schemas.microsoft.com/claims/groups.link";

class Principal implements Saml2AuthenticatedPrincipal {
  readonly name: string;
  readonly relyingPartyRegistrationId: string;
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  readonly friendlyNames: Readonly<Record<string, string>>;
  declare readonly attributeAliases?: Readonly<Record<string, string>>;
  readonly sessionIndexes: readonly string[];
  readonly nameId: Saml2NameId | null;
  readonly groupsUnknown: boolean;

  constructor(init: Saml2PrincipalInit, registrationId: string) {
    const attributes = Object.entries(init.attributes ?? {}).map(([name, values]) => [
      name,
      Object.freeze([...values]),
    ]);
    this.name = init.name;
    this.relyingPartyRegistrationId = init.relyingPartyRegistrationId ?? registrationId;
    this.attributes = Object.freeze(Object.fromEntries(attributes));
    const friendlyNames = Object.entries(init.friendlyNames ?? {}).filter(([, name]) =>
      Object.hasOwn(this.attributes, name),
    );
    this.friendlyNames = Object.freeze(Object.fromEntries(friendlyNames));
    if (init.attributeAliases) this.attributeAliases = Object.freeze({ ...init.attributeAliases });
    this.sessionIndexes = Object.freeze([...(init.sessionIndexes ?? [])]);
    this.nameId = init.nameId ? Object.freeze({ ...init.nameId }) : null;
    this.groupsUnknown = init.groupsUnknown ?? Object.hasOwn(this.attributes, GROUP_OVERAGE_CLAIM);
    Object.freeze(this);
  }

  getAttribute(name: string): readonly string[] | null {
    const found = findAttribute(this, name);
    return found === undefined ? null : (this.attributes[found] ?? null);
  }

  getFirstAttribute(name: string): string | null {
    return this.getAttribute(name)?.[0] ?? null;
  }
}

export function createPrincipal(init: Saml2PrincipalInit, registrationId: string): Saml2AuthenticatedPrincipal {
  return new Principal(init, registrationId);
}

/** A principal in which `values` take the place of every attribute that could be read as `name`. */
export function withAttribute(
  principal: Saml2AuthenticatedPrincipal,
  name: string,
  values: readonly string[],
): Saml2AuthenticatedPrincipal {
  const isReplaced = throughAliases(principal.attributeAliases, (other) => meanTheSame(other, name));
  const friendly = Object.entries(principal.friendlyNames).flatMap(([key, other]) => (isReplaced(key) ? other : []));
  const kept = Object.entries(principal.attributes).filter(([key]) => !isReplaced(key) && !friendly.includes(key));
  const aliases = Object.entries(principal.attributeAliases ?? {}).filter(([alias]) => !meanTheSame(alias, name));
  return createPrincipal(
    {
      ...principal,
      attributes: Object.fromEntries([...kept, [name, values]]),
      attributeAliases: aliases.length > 0 ? Object.fromEntries(aliases) : undefined,
    },
    principal.relyingPartyRegistrationId,
  );
}

/** A principal whose groups are these and no others, and are all known. */
export function withGroups(
  principal: Saml2AuthenticatedPrincipal,
  groups: readonly string[],
): Saml2AuthenticatedPrincipal {
  const replaced = withAttribute(principal, "groups", groups);
  const { [GROUP_OVERAGE_CLAIM]: _, ...attributes } = replaced.attributes;
  return createPrincipal({ ...replaced, attributes, groupsUnknown: false }, principal.relyingPartyRegistrationId);
}
