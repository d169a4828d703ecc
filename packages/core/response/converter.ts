// Makes the principal from valid assertions.
import { aliasOf, findAttribute, throughAliases } from "../attribute-aliases.js";
import type { Saml2AuthenticationInit } from "../authentication.js";
import { foreignDomainIn } from "../domains.js";
import { refuse } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { createPrincipal, type Saml2AuthenticatedPrincipal, withGroups } from "../principal.js";
import { NS } from "../uris.js";
import { parseXml } from "../xml/parse.js";
import { child, children, trim } from "../xml/tree.js";
import type { Saml2ResponseToken } from "./tokens.js";
import type { Saml2Assertion } from "./views.js";

/** From the principal to its authorities. The list replaces the default, `ROLE_USER`. */
export type Saml2AuthoritiesMapper = (
  principal: Saml2AuthenticatedPrincipal,
  token: Saml2ResponseToken,
) => readonly string[] | Promise<readonly string[]>;

/** A response that has passed every check. */
export interface Saml2ConversionToken extends Saml2ResponseToken {
  /** Applies `authoritiesMapper`, or gives the default authority if there is none. */
  mapAuthorities(principal: Saml2AuthenticatedPrincipal): Promise<readonly string[]>;
}

/** Turns a valid response into what the app keeps, or throws to refuse the user. */
export type Saml2ResponseAuthenticationConverter<Details = unknown> = (
  token: Saml2ConversionToken,
) => Saml2AuthenticationInit<Details> | Promise<Saml2AuthenticationInit<Details>>;

/** On a token whose groups are not the IdP's, so that no setting for the IdP's attributes may split or hide them. */
export const REPLACED_GROUPS = Symbol.for("next-saml2.replacedGroups");

/** The default `responseAuthenticationConverter`: makes the principal from the assertions, and maps authorities. */
export function createDefaultResponseAuthenticationConverter(): (
  token: Saml2ConversionToken,
) => Promise<{ principal: Saml2AuthenticatedPrincipal; authorities: readonly string[] }> {
  return async (token) => {
    const sent = withoutForeignAddresses(readPrincipal(token, readName(token)), token);
    const groups: readonly string[] | undefined = Reflect.get(token, REPLACED_GROUPS);
    const principal = groups ? withGroups(sent, groups) : sent;
    return { principal, authorities: await token.mapAuthorities(principal) };
  };
}

export function readName(token: Saml2ResponseToken): string {
  const { principalNameAttribute } = token.registration;
  const { assertions } = token.response;
  const names = (): string => quoteAll(assertions.flatMap(({ attributes }) => attributes.map(({ name }) => name)));
  if (principalNameAttribute !== undefined) {
    return (
      readPrincipal(token, "").getFirstAttribute(principalNameAttribute) ??
      refuse("name_attribute_missing", {
        expected: quote(principalNameAttribute),
        received: `the attributes ${names()}`,
      })
    );
  }
  const first = assertions[0] as Saml2Assertion;
  if (first.subject?.nameId) return trim(first.subject.nameId.value);
  const subject = child(parseXml(first.xml), NS.assertion, "Subject");
  if (children(subject, NS.assertion, "NameID", "EncryptedID").length > 0) {
    const fix = "At the IdP, fill in the field of this user from which the NameID is taken, or choose another field.";
    refuse("subject_missing", { received: "an empty NameID", fix });
  }
  refuse("subject_missing", { received: `no NameID, only the attributes ${names()}` });
}

export function readPrincipal(
  { response, registration }: Saml2ResponseToken,
  name: string,
): Saml2AuthenticatedPrincipal {
  const statements = response.assertions.flatMap(({ authnStatements }) => authnStatements);
  // Maps, because an attribute may be called `__proto__` or `constructor`.
  const attributes = new Map<string, string[]>();
  const friendlyNames = new Map<string, string>();
  for (const attribute of response.assertions.flatMap((assertion) => assertion.attributes)) {
    const values = attributes.get(attribute.name) ?? [];
    attributes.set(attribute.name, values);
    for (const { text } of attribute.values) if (text) values.push(text);
    const { friendlyName } = attribute;
    if (friendlyName && !friendlyNames.has(friendlyName)) friendlyNames.set(friendlyName, attribute.name);
  }
  const { attributeAliases, attributeSeparators = {} } = registration;
  const sent = {
    attributes: Object.fromEntries(attributes),
    friendlyNames: Object.fromEntries(friendlyNames),
    attributeAliases,
  };
  for (const [wanted, separator] of Object.entries(attributeSeparators)) {
    const found = findAttribute(sent, wanted);
    if (found === undefined) continue;
    const parts = (attributes.get(found) ?? []).flatMap((value) => value.split(separator));
    attributes.set(found, parts.map(trim).filter(Boolean));
  }
  return createPrincipal(
    {
      ...sent,
      name,
      attributes: Object.fromEntries(attributes),
      sessionIndexes: [...new Set(statements.flatMap(({ sessionIndex }) => sessionIndex ?? []))],
      nameId: response.assertions[0]?.subject?.nameId ?? null,
    },
    registration.registrationId,
  );
}

/** `allow.guests` lets an address outside `allowedDomains` arrive, but the IdP's word for it still counts for nothing. */
function withoutForeignAddresses(
  principal: Saml2AuthenticatedPrincipal,
  token: Saml2ResponseToken,
): Saml2AuthenticatedPrincipal {
  const { allowedDomains, allow, registrationId } = token.registration;
  if (!allowedDomains || !allow.guests) return principal;
  const emails = namesFoundBy(token, isEmail);
  const attributes = Object.entries(principal.attributes).flatMap(([name, values]) => {
    if (!emails.has(name)) return [[name, values]];
    const within = values.filter((value) => foreignDomainIn(value, allowedDomains) === undefined);
    return within.length > 0 ? [[name, within]] : [];
  });
  return createPrincipal({ ...principal, attributes: Object.fromEntries(attributes) }, registrationId);
}

export function isEmail(name: string): boolean {
  return aliasOf(name) === "email";
}

/** The `Name` of each attribute that an app could get by asking for a name that is `wanted`. */
export function namesFoundBy(
  { response, registration }: Saml2ResponseToken,
  wanted: (name: string) => boolean,
): Set<string> {
  const isFound = throughAliases(registration.attributeAliases, wanted);
  const attributes = response.assertions.flatMap((assertion) => assertion.attributes);
  const found = attributes.filter(({ name, friendlyName = "" }) => isFound(name) || isFound(friendlyName));
  return new Set(found.map(({ name }) => name));
}

/** The values that an app could get by asking for a name that is `wanted`. */
export function valuesFoundBy(token: Saml2ResponseToken, wanted: (name: string) => boolean): string[] {
  const { attributes } = readPrincipal(token, "");
  return [...namesFoundBy(token, wanted)].flatMap((name) => attributes[name] ?? []);
}
