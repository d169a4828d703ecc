// Makes the principal from valid assertions.
import type { Saml2AuthenticationInit } from "../authentication.js";
import { refuse } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { createPrincipal, type Saml2AuthenticatedPrincipal } from "../principal.js";
import { trim } from "../xml/tree.js";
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

/** The default `responseAuthenticationConverter`: makes the principal from the first assertion, and maps authorities. */
export function createDefaultResponseAuthenticationConverter(): (
  token: Saml2ConversionToken,
) => Promise<{ principal: Saml2AuthenticatedPrincipal; authorities: readonly string[] }> {
  return async (token) => {
    const principal = readPrincipal(token, readName(token));
    return { principal, authorities: await token.mapAuthorities(principal) };
  };
}

export function readName(token: Saml2ResponseToken): string {
  const { principalNameAttribute } = token.registration;
  const { subject, attributes } = token.response.assertions[0] as Saml2Assertion;
  const received = (): string => `the attributes ${quoteAll(attributes.map(({ name }) => name))}`;
  if (principalNameAttribute === undefined) {
    return subject?.nameId ? trim(subject.nameId.value) : refuse("subject_missing", { received: `only ${received()}` });
  }
  return (
    readPrincipal(token, "").getFirstAttribute(principalNameAttribute) ??
    refuse("name_attribute_missing", { expected: quote(principalNameAttribute), received: received() })
  );
}

export function readPrincipal(
  { response, registration }: Saml2ResponseToken,
  name: string,
): Saml2AuthenticatedPrincipal {
  const assertion = response.assertions[0] as Saml2Assertion;
  // Maps, because an attribute may be called `__proto__` or `constructor`.
  const attributes = new Map<string, string[]>();
  const friendlyNames = new Map<string, string>();
  for (const attribute of assertion.attributes) {
    const values = attributes.get(attribute.name) ?? [];
    attributes.set(attribute.name, values);
    for (const { text } of attribute.values) if (text) values.push(text);
    const { friendlyName } = attribute;
    if (friendlyName && !friendlyNames.has(friendlyName)) friendlyNames.set(friendlyName, attribute.name);
  }
  return createPrincipal(
    {
      name,
      attributes: Object.fromEntries(attributes),
      friendlyNames: Object.fromEntries(friendlyNames),
      sessionIndexes: assertion.authnStatements.flatMap(({ sessionIndex }) => sessionIndex ?? []),
      nameId: assertion.subject?.nameId ?? null,
    },
    registration.registrationId,
  );
}
