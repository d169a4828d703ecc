// Records each assertion in the store, and refuses one that is there already.
import { refuse, refuseIfAny } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import { replayKey } from "../store/replay.js";
import type { Saml2Store } from "../store/store.js";
import { bearerConfirmations, windowErrors } from "./assertion-validator.js";
import type { Saml2ResponseToken } from "./tokens.js";
import type { Saml2Assertion } from "./views.js";

/** SAML Profiles 4.1.4.5: remember each assertion for as long as it could be accepted. */
export async function useOnce(
  assertions: readonly Saml2Assertion[],
  token: Saml2ResponseToken,
  used: Saml2Store,
): Promise<void> {
  const { response, now, clockSkewSeconds } = token;
  for (const assertion of assertions) {
    const notOnOrAfter = lastExpiry(assertion);
    // Its record may be gone by now, so a validator that overlooks the expiry would let a replay in.
    refuseIfAny(windowErrors("the assertion", { notOnOrAfter }, token), response.inResponseTo);
    // The skew counts twice: once more for another instance whose clock is behind ours.
    const ttlSeconds = (+notOnOrAfter - +now) / 1000 + 2 * clockSkewSeconds + 1;
    const key = replayKey("assertion", assertion.issuer as string, assertion.id);
    if (!(await used.add(key, "1", ttlSeconds))) {
      refuse("assertion_replayed", { received: `the ID ${quote(assertion.id)}` });
    }
  }
}

function lastExpiry(assertion: Saml2Assertion): Date {
  const expiries = [assertion, ...bearerConfirmations(assertion)].flatMap(({ notOnOrAfter }) => notOnOrAfter ?? []);
  const limit = +assertion.issueInstant + LIMITS.assertionLifetimeSeconds * 1000;
  // An app's own validator may have accepted an assertion that names no expiry.
  return new Date(expiries.length > 0 ? Math.min(Math.max(...expiries.map(Number)), limit) : limit);
}
