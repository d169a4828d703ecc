// Joins our side and the IdP's into a registration, and follows the IdP's keys as they change.
import { gather } from "../errors/configuration.js";
import { hasReason } from "../errors/reasons.js";
import { type AssertingPartySource, sameKeys } from "../metadata/source.js";
import type { Trust } from "../signature/trust.js";
import { readAssertingParty } from "./asserting-party.js";
import { readRelyingParty } from "./relying-party.js";
import type { RelyingParty, RelyingPartyRegistration, RelyingPartyRegistrationOptions } from "./types.js";

// A symbol stays out of the public type and out of JSON, yet survives `{ ...registration }`.
const SOURCE = Symbol.for("next-saml2.assertingPartySource");

export function sourceOf(candidate: object): AssertingPartySource | undefined {
  return (candidate as { [SOURCE]?: AssertingPartySource })[SOURCE];
}

/** Joins the two sides of a registration, with the IdP as it is now. */
export async function register(
  relyingParty: RelyingParty,
  source: AssertingPartySource,
  now: Date,
): Promise<RelyingPartyRegistration> {
  return Object.freeze({ ...relyingParty, assertingParty: await source.current(now), [SOURCE]: source });
}

/**
 * Checks the settings, parses the keys and loads the IdP's metadata. Make a registration once and keep it: one that
 * has a metadata URL refreshes itself as it is used.
 *
 * @throws {Saml2ConfigurationError} Naming every wrong setting.
 * @throws {Saml2AuthenticationError} With the code `invalid_metadata`, if the metadata URL gives nothing usable.
 */
export async function createRelyingPartyRegistration(
  options: RelyingPartyRegistrationOptions & { readonly registrationId: string },
): Promise<RelyingPartyRegistration> {
  const [relyingParty, source] = await gather([() => readRelyingParty(options), () => readAssertingParty(options)]);
  // The expiry of metadata given as text is checked at each use instead, by the clock of whoever uses it.
  return register(relyingParty, source, options.assertingParty.metadata === undefined ? new Date() : new Date(0));
}

export function trustOf({ assertingParty, allow }: RelyingPartyRegistration): Trust {
  return { certificates: assertingParty.verificationCertificates, allow };
}

/** Runs `verify` with current metadata, and once more if it met an unknown key and the IdP has published new ones. */
export async function withCurrentKeys<T>(
  given: RelyingPartyRegistration,
  now: Date,
  verify: (registration: RelyingPartyRegistration) => T | Promise<T>,
): Promise<T> {
  const source = sourceOf(given);
  if (!source) return verify(given);
  const registration = await register(given, source, now);
  try {
    return await verify(registration);
  } catch (error) {
    // Every unreadable encrypted assertion takes this path, or the delay would tell which of them had decrypted.
    if (!hasReason(error, "unknown_signing_key", "encrypted_assertion_unreadable")) throw error;
    if (sameKeys(registration.assertingParty, await source.afterUnknownKey(now))) throw error;
    return verify(await register(given, source, now));
  }
}
