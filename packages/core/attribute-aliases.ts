// The names under which IdPs send one and the same attribute, and which of them answers a question.
const WS = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/";
const MICROSOFT = "http://schemas.microsoft.com/ws/2008/06/identity/claims/";
const MACE = "urn:mace:dir:attribute-def:";

/** Each alias's spellings, in the order in which they are tried. Claim URIs and OIDs have a fixed meaning, so they lead. */
const SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  email: [
    `${WS}emailaddress`,
    "urn:oid:0.9.2342.19200300.100.1.3",
    "urn:oid:1.2.840.113549.1.9.1",
    `${MACE}mail`,
    "http://schemas.xmlsoap.org/claims/EmailAddress",
    "email",
    "mail",
    "Email",
    "emailAddress",
    "User.email",
  ],
  givenName: [
    `${WS}givenname`,
    "urn:oid:2.5.4.42",
    `${MACE}givenName`,
    "givenName",
    "firstName",
    "FirstName",
    "User.FirstName",
  ],
  surname: [`${WS}surname`, "urn:oid:2.5.4.4", `${MACE}sn`, "surname", "sn", "lastName", "LastName", "User.LastName"],
  displayName: [
    "http://schemas.microsoft.com/identity/claims/displayname",
    "urn:oid:2.16.840.1.113730.3.1.241",
    `${MACE}displayName`,
    "displayName",
  ],
  commonName: ["urn:oid:2.5.4.3", `${MACE}cn`, "http://schemas.xmlsoap.org/claims/CommonName", "commonName", "cn"],
  groups: [
    `${MICROSOFT}groups`,
    "http://schemas.xmlsoap.org/claims/Group",
    "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
    "urn:oid:1.2.840.113556.1.2.102",
    "groups",
    "memberOf",
    "isMemberOf",
  ],
  roles: [`${MICROSOFT}role`, "roles", "role", "Role"],
  upn: [`${WS}upn`, "http://schemas.xmlsoap.org/claims/UPN", "upn"],
  uid: ["urn:oid:0.9.2342.19200300.100.1.1", `${MACE}uid`, "uid"],
  eduPersonPrincipalName: [
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.6",
    `${MACE}eduPersonPrincipalName`,
    "eduPersonPrincipalName",
  ],
  eduPersonAffiliation: ["urn:oid:1.3.6.1.4.1.5923.1.1.1.1", `${MACE}eduPersonAffiliation`, "eduPersonAffiliation"],
  objectId: ["http://schemas.microsoft.com/identity/claims/objectidentifier", "objectId"],
  tenantId: ["http://schemas.microsoft.com/identity/claims/tenantid", "tenantId"],
};

/** `toLowerCase` alone would turn the Kelvin sign into k, and so make one name of two. */
export function lowerAscii(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** A name without its case and separators. A URI keeps its separators, since the OID 2.5.4.42 is not 2.5.44.2. */
export function foldName(name: string): string {
  return lowerAscii(name.includes(":") ? name : name.replace(/[ ._-]/g, ""));
}

const ALIASES = new Map(
  Object.entries(SPELLINGS).flatMap(([alias, names]) => names.map((name) => [foldName(name), alias] as const)),
);

/** The well-known alias that a name spells, such as `groups` for `member_of`. */
export function aliasOf(name: string): string | undefined {
  return ALIASES.get(foldName(name));
}

export function meanTheSame(one: string, other: string): boolean {
  return (aliasOf(one) ?? one) === (aliasOf(other) ?? other);
}

interface Attributes {
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  readonly friendlyNames: Readonly<Record<string, string>>;
  readonly attributeAliases?: Readonly<Record<string, string>> | undefined;
}

/** The `Name` of the attribute that answers to `name`: the first that has a value, or else the first that was sent. */
export function findAttribute(sent: Attributes, name: string): string | undefined {
  let empty: string | undefined;
  for (const candidate of candidatesFor(sent, name)) {
    for (const found of [candidate, own(sent.friendlyNames, candidate)]) {
      const values = own(sent.attributes, found);
      if (values?.length) return found;
      if (values) empty ??= found;
    }
  }
  return empty;
}

function* candidatesFor(sent: Attributes, name: string): Generator<string> {
  if (own(sent.attributeAliases, name) === undefined) yield name;
  const chosen = own(sent.attributeAliases, aliasOf(name) ?? name);
  if (chosen !== undefined) yield chosen;
  // To choose one spelling of an alias is to rule out its others.
  const alias = chosen !== undefined && meanTheSame(chosen, name) ? undefined : aliasOf(chosen ?? name);
  if (alias === undefined) return;
  yield* SPELLINGS[alias] as readonly string[];
  yield* Object.keys({ ...sent.attributes, ...sent.friendlyNames }).filter((other) => aliasOf(other) === alias);
}

/** An attribute may be called `constructor`. */
function own<T>(record: Readonly<Record<string, T>> | undefined, key: string | undefined): T | undefined {
  return record && key !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;
}

/** Widens a test of names to the attributes that a registration's `attributeAliases` put behind those names. */
export function throughAliases(
  attributeAliases: Attributes["attributeAliases"],
  wanted: (name: string) => boolean,
): (name: string) => boolean {
  const chosen = Object.entries(attributeAliases ?? {}).flatMap(([alias, name]) => (wanted(alias) ? name : []));
  return (name) => wanted(name) || chosen.some((other) => meanTheSame(other, name));
}
