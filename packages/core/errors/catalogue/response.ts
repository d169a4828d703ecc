import { CHECK_ISSUER, entry, SIGN_IN_AGAIN } from "./entry.js";

export const RESPONSE_REASONS = {
  status_not_success: entry(
    "invalid_response",
    "The IdP reported a failure.",
    "The IdP's own log says why. Check that the user is assigned to this app there.",
  ),
  unsupported_version: entry("invalid_response", "The message is not SAML 2.0.", "Choose SAML 2.0 at the IdP."),
  issuer_mismatch: entry(
    "invalid_issuer",
    "The message comes from another IdP than this registration's.",
    CHECK_ISSUER,
  ),
  destination_mismatch: entry(
    "invalid_destination",
    "The message is addressed to another URL.",
    "Enter the expected URL at the IdP, exactly.",
  ),
  in_response_to_mismatch: entry(
    "invalid_in_response_to",
    "The message answers another request than the one in progress.",
    SIGN_IN_AGAIN,
    { answersAnotherRequest: true },
  ),
  no_pending_request: entry(
    "invalid_in_response_to",
    "The message answers a request that this browser does not have in progress.",
    "The back button, a bookmarked IdP page or a login left for 15 minutes cause this: sign in again. If it always " +
      "happens, check that cookies are allowed and that SAML2_BASE_URL is the address in the browser.",
    { answersAnotherRequest: true },
  ),
  unsolicited_response: entry(
    "invalid_in_response_to",
    "No signed InResponseTo ties the response to a login that this browser started.",
    "Start the login from the app. If it was started there, have the IdP sign the response as well as the " +
      "assertion. Only if it cannot, set `allow: { unsolicited: true }`.",
  ),
};
