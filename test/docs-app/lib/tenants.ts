import type { RelyingPartyRegistrationRepository } from "next-saml2/route";

/** A test fills it in. */
export const tenants: RelyingPartyRegistrationRepository = { findByRegistrationId: () => null };
