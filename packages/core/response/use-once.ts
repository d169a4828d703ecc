// Records each assertion in the store, and finds fault with one that is there already.
import type { Saml2Error } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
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
): Promise<Saml2Error[]> {
  const { now, clockSkewSeconds } = token;
  for (const assertion of assertions) {
    const notOnOrAfter = lastExpiry(assertion);
    // Its record may be gone by now, so a validator that overlooks the expiry would let a replay in.
    const expired = windowErrors("the assertion", { notOnOrAfter }, token);
    if (expired.length > 0) return expired;
    // The skew counts twice: once more for another instance whose clock is behind ours.
    const ttlSeconds = (+notOnOrAfter - +now) / 1000 + 2 * clockSkewSeconds + 1;
    const key = replayKey("assertion", assertion.issuer as string, assertion.id);
    if (!(await used.add(key, "1", ttlSeconds))) {
      return [fault("assertion_replayed", { received: `the ID ${quote(assertion.id)}` })];
    }
  }
  return [];
}

function lastExpiry(assertion: Saml2Assertion): Date {
  const expiries = [assertion, ...bearerConfirmations(assertion)].flatMap(({ notOnOrAfter }) => notOnOrAfter ?? []);
  const limit = +assertion.issueInstant + LIMITS.assertionLifetimeSeconds * 1000;
  // An app's own validator may have accepted an assertion that names no expiry.
  return new Date(expiries.length > 0 ? Math.min(Math.max(...expiries.map(Number)), limit) : limit);
}
