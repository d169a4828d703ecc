import { addressErrors, inResponseToErrors, issuerErrors } from "../message-checks.js";
import type { RelyingParty } from "../registration/types.js";
import { Saml2ResponseValidatorResult } from "./result.js";
import type { Saml2ResponseToken } from "./tokens.js";

export function acsLocations(party: RelyingParty): string[] {
  return [party.assertionConsumerServiceLocation, ...party.assertionConsumerServiceAliases];
}

/** The default `responseValidator`: checks the Response's InResponseTo, Destination and Issuer. */
export function createDefaultResponseValidator(): (token: Saml2ResponseToken) => Saml2ResponseValidatorResult {
  return ({ response: { inResponseTo, destination, issuer, signed }, registration, authenticationRequest, binding }) =>
    Saml2ResponseValidatorResult.failure(
      inResponseTo === undefined ? [] : inResponseToErrors(inResponseTo, authenticationRequest?.id),
      // SAML Bindings 3.5.5.2 and Profiles 4.1.4.2: a signed Response needs an Issuer, and if posted a Destination.
      destination === undefined && (!signed || binding === "artifact")
        ? []
        : addressErrors("destination_mismatch", acsLocations(registration), [destination]),
      issuer === undefined && !signed ? [] : issuerErrors(issuer, registration),
    );
}
