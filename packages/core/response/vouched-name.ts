// The name by which support can find a login that was refused.
import { Saml2AuthenticationError } from "../errors/error.js";
import { entityIdsOf } from "../message-checks.js";
import { trim } from "../xml/tree.js";
import { readPrincipal } from "./converter.js";
import type { Saml2AuthenticationToken, Saml2ResponseToken } from "./tokens.js";

// Kept by token and not by error, since a hook may throw anything, and even the same error for every user.
const names = new WeakMap<Saml2AuthenticationToken, string | undefined>();

/**
 * Notes and returns the user's name, if this registration's IdP issued it. A verified signature is not enough, since
 * Entra ID and Google sign for many customers with one key.
 */
export function noteVouchedName(given: Saml2AuthenticationToken, opened: Saml2ResponseToken): string | undefined {
  const { registration, response } = opened;
  const { principalNameAttribute: attribute } = registration;
  const issuers = entityIdsOf(registration);
  if (!response.assertions.every(({ issuer }) => issuer && issuers.includes(issuer))) return undefined;
  const nameId = response.assertions[0]?.subject?.nameId;
  const name = (attribute && readPrincipal(opened, "").getFirstAttribute(attribute)) || (nameId && trim(nameId.value));
  names.set(given, name);
  return name;
}

/**
 * Whom a failed login was for, if the registration's key and issuer vouched for the name. It is the IdP's own text.
 *
 * @param token What the provider was given. With it, the name is found whatever was thrown, and by whom.
 */
export function vouchedNameOf(error: unknown, token?: Saml2AuthenticationToken): string | undefined {
  return (token && names.get(token)) ?? (error instanceof Saml2AuthenticationError ? error.principalName : undefined);
}
