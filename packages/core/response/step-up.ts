// Finds the AuthnStatement that counts for a login, and holds it to what the login demanded.
import { type Authn, type Saml2StepUp, unmetStepUp } from "../authentication.js";
import type { Saml2Error } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import type { AuthnRequestOptions } from "../registration/types.js";
import type { Saml2ResponseToken } from "./tokens.js";
import type { Saml2AuthnStatement } from "./views.js";

/** As long as a login may take. A caller that knows when this one began narrows it with `maxAgeSeconds`. */
const FORCED_AUTHN_MAX_AGE_SECONDS = 900;

/** SAML Core 3.3.2.2.1 leaves the order of classes to the IdP, so only those that the app has named can pass. */
export function passingClasses(requested: readonly string[], options: AuthnRequestOptions): string[] | undefined {
  const { comparison, acceptedAuthnContextClassRefs: accepted = [] } = options;
  if (requested.length === 0) return undefined;
  return comparison === "better" && accepted.length > 0 ? [...accepted] : [...new Set([...requested, ...accepted])];
}

/** The registration's demands hold for every login: a visitor can ask for less in the login URL, or not ask at all. */
function demandsOf({ authenticationRequest, registration: { authnRequest } }: Saml2ResponseToken): Saml2StepUp[] {
  const standing = {
    authnContext: passingClasses(authnRequest.authnContextClassRefs ?? [], authnRequest),
    maxAgeSeconds: authnRequest.forceAuthn ? FORCED_AUTHN_MAX_AGE_SECONDS : undefined,
  };
  return [authenticationRequest ?? {}, standing];
}

/** The first statement that meets every demand by itself. Failing that, the one that best explains the refusal. */
export function readAuthn(token: Saml2ResponseToken): Authn {
  const stated = token.response.assertions.flatMap(({ authnStatements, issueInstant }) =>
    authnStatements.map((statement) => onOurClock(statement, issueInstant, token)),
  );
  const unmet = (authn: Authn): unknown[] => demandsOf(token).flatMap((d) => unmetStepUp(authn, d, +token.now) ?? []);
  return (
    stated.find((authn) => unmet(authn).length === 0) ??
    stated.find((authn) => !unmet(authn).includes("authnContext")) ??
    stated[0] ?? { authenticatedAt: null, authnContextClassRef: null }
  );
}

function onOurClock(statement: Saml2AuthnStatement, issueInstant: Date, token: Saml2ResponseToken): Authn {
  const { authnInstant, authnContextClassRef = null } = statement;
  if (!authnInstant) return { authenticatedAt: null, authnContextClassRef };
  // The age is measured on the IdP's clock alone, so drift does not count; but holding a response back gains no
  // more than the skew.
  const age = Math.max(0, +issueInstant - +authnInstant);
  const authenticatedAt = new Date(Math.min(+token.now - age, +authnInstant + token.clockSkewSeconds * 1000));
  return { authenticatedAt, authnContextClassRef };
}

export function stepUpErrors(token: Saml2ResponseToken): Saml2Error[] {
  const authn = readAuthn(token);
  return demandsOf(token).flatMap((demand) => {
    const unmet = unmetStepUp(authn, demand, +token.now);
    if (unmet === "authnContext") {
      const expected = quoteAll([demand.authnContext ?? []].flat());
      return fault("authn_context_mismatch", { expected, received: quote(authn.authnContextClassRef) });
    }
    if (!unmet) return [];
    return fault("authentication_too_old", {
      expected: `an authentication within ${demand.maxAgeSeconds} seconds`,
      received: authn.authenticatedAt
        ? `one ${Math.round((+token.now - +authn.authenticatedAt) / 1000)} seconds ago`
        : "no AuthnInstant",
    });
  });
}
