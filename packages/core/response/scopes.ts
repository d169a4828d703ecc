// Holds an IdP to the scopes that its metadata gives it (saml2int, SDP-SP17).

import { foldName } from "../attribute-aliases.js";
import { coversDomain } from "../domains.js";
import type { Saml2Error } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
import { quoteAll } from "../errors/text.js";
import { valuesFoundBy } from "./converter.js";
import type { Saml2ResponseToken } from "./tokens.js";

const EDU_PERSON = { PrincipalName: 6, ScopedAffiliation: 9, PrincipalNamePrior: 12, UniqueId: 13 };

/** Every name, folded, under which an app may ask for an attribute whose values end in `@scope`. */
const SCOPED = new Set(
  [
    ...["subject-id", "pairwise-id"].flatMap((name) => [name, `urn:oasis:names:tc:SAML:attribute:${name}`]),
    ...Object.entries(EDU_PERSON).flatMap(([name, arc]) => [
      `eduPerson${name}`,
      `urn:mace:dir:attribute-def:eduPerson${name}`,
      `urn:oid:1.3.6.1.4.1.5923.1.1.1.${arc}`,
    ]),
  ].map(foldName),
);

export function scopeErrors(token: Saml2ResponseToken): Saml2Error[] {
  const { registration } = token;
  if (!registration.require.scopes) return [];
  const { scopes = [] } = registration.assertingParty;
  const foreign = valuesFoundBy(token, (name) => SCOPED.has(foldName(name)))
    .map((value) => /^[^@\uFE6B\uFF20]+@([A-Za-z0-9.-]+)$/.exec(value)?.[1]?.toLowerCase() ?? "")
    .filter((scope) => !coversDomain(scopes, scope));
  if (foreign.length === 0) return [];
  const received = foreign.includes("") ? "a value that is not name@scope" : quoteAll([...new Set(foreign)]);
  return [fault("scope_not_allowed", { expected: quoteAll(scopes), received })];
}
