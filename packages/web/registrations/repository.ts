import type { RelyingPartyRegistration, RelyingPartyRegistrationOptions } from "../../core/registration/types.js";

type Awaitable<T> = T | Promise<T>;
type Found = Awaitable<RelyingPartyRegistrationOptions | RelyingPartyRegistration | null | undefined>;

/**
 * Registrations kept elsewhere, such as one for each tenant in a database. It is asked at every login, so a change
 * applies at once; parsed keys and fetched metadata are cached for as long as the options stay the same.
 */
export interface RelyingPartyRegistrationRepository {
  findByRegistrationId(registrationId: string): Found;
  /** For messages at a URL without an id. The result needs its `registrationId`. */
  findUniqueByAssertingPartyEntityId?(entityId: string): Found;
  /** For sign-in by e-mail address. The domain is in lower-case ASCII. The result needs its `registrationId`. */
  findByEmailDomain?(domain: string): Found;
}

export function isRepository(registrations: object): registrations is RelyingPartyRegistrationRepository {
  return typeof (registrations as RelyingPartyRegistrationRepository).findByRegistrationId === "function";
}
