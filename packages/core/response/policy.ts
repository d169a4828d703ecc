// The checks that hold whichever validators an app supplies.
import { foreignDomainIn } from "../domains.js";
import type { Saml2Error } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
import { quoteAll } from "../errors/text.js";
import { issuerErrors } from "../message-checks.js";
import { trim } from "../xml/tree.js";
import { isEmail, readPrincipal, valuesFoundBy } from "./converter.js";
import { stepUpErrors } from "./step-up.js";
import type { Saml2ResponseToken } from "./tokens.js";
import type { Saml2Assertion } from "./views.js";

/** @param all The token's assertions and the extra ones. */
export function policyErrors(token: Saml2ResponseToken, all: readonly Saml2Assertion[]): Saml2Error[] {
  const { response, registration } = token;
  const errors: Saml2Error[] = [];
  for (const { issuer, signed, encrypted } of all) {
    // Entra ID and Google have signed for all their customers with one key, so the key alone names no tenant.
    errors.push(...issuerErrors(issuer, registration, "assertion_issuer_mismatch"));
    if (registration.require.signedAssertion && !signed) errors.push(fault("signed_assertion_required"));
    if (registration.require.encryptedAssertion && !encrypted) errors.push(fault("encrypted_assertion_required"));
  }
  // SAML Profiles 4.1.4.2. Without a NameID an assertion cannot be shown to agree, so it may supply no data.
  const compared = all.filter((assertion) => assertion.subject?.nameId || response.assertions.includes(assertion));
  const subjects = new Set(compared.map(({ subject }, index) => JSON.stringify(subject?.nameId ?? index)));
  if (subjects.size > 1) errors.push(fault("subjects_differ"));

  const sessionEnd = sessionNotOnOrAfter(token);
  if (sessionEnd && sessionEnd <= token.now) {
    errors.push(fault("idp_session_expired", { received: `SessionNotOnOrAfter ${sessionEnd.toISOString()}` }));
  }
  return [...errors, ...domainErrors(token), ...stepUpErrors(token)];
}

function domainErrors(token: Saml2ResponseToken): Saml2Error[] {
  const { allowedDomains, principalNameAttribute, allow } = token.registration;
  if (!allowedDomains || allow.guests) return [];
  const principal = readPrincipal(token, "");
  const names = [
    trim(principal.nameId?.value ?? ""),
    principalNameAttribute && principal.getFirstAttribute(principalNameAttribute),
  ];
  const foreign = [...names, ...valuesFoundBy(token, isEmail)].flatMap(
    (text) => foreignDomainIn(text ?? "", allowedDomains) ?? [],
  );
  if (foreign.length === 0) return [];
  return [
    fault("domain_not_allowed", { expected: quoteAll(allowedDomains), received: quoteAll([...new Set(foreign)]) }),
  ];
}

/** SAML Profiles 4.1.4.3: of several, the nearest applies. */
export function sessionNotOnOrAfter({ response }: Saml2ResponseToken): Date | null {
  const ends = response.assertions.flatMap(({ authnStatements }) =>
    authnStatements.flatMap((s) => s.sessionNotOnOrAfter ?? []),
  );
  return ends.sort((a, b) => +a - +b)[0] ?? null;
}
