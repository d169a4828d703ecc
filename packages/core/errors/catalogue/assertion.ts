import { CHECK_ISSUER, entry, SET_CLOCKS, SIGN_IN_AGAIN } from "./entry.js";

export const ASSERTION_REASONS = {
  assertion_issuer_mismatch: entry(
    "invalid_assertion",
    "The assertion comes from another IdP than this registration's.",
    CHECK_ISSUER,
  ),
  assertion_not_yet_valid: entry("invalid_assertion", "The assertion is not valid yet.", SET_CLOCKS, {
    followsFromClock: true,
  }),
  assertion_expired: entry(
    "invalid_assertion",
    "The assertion has expired.",
    `Sign in again. If it always happens, the clocks differ. ${SET_CLOCKS}`,
    { followsFromClock: true },
  ),
  audience_missing: entry(
    "invalid_assertion",
    "The assertion names no audience.",
    "Enter the expected value at the IdP as the audience (also called entity ID or identifier).",
  ),
  audience_mismatch: entry(
    "invalid_assertion",
    "The assertion is meant for another app.",
    "Enter the expected value at the IdP as the audience (also called entity ID or identifier), or change `entityId`.",
  ),
  unknown_condition: entry(
    "invalid_assertion",
    "The assertion has a condition that is not understood.",
    "Remove it at the IdP, or pass a validator for it to `createDefaultAssertionValidator({ conditionValidators })`.",
  ),
  bearer_confirmation_missing: entry(
    "invalid_assertion",
    "The assertion has no bearer subject confirmation.",
    "Choose the bearer method at the IdP.",
  ),
  recipient_mismatch: entry(
    "invalid_assertion",
    "The assertion is addressed to another ACS URL.",
    "Enter the expected URL at the IdP, exactly, as the ACS URL (also called reply URL or recipient).",
  ),
  expiry_missing: entry(
    "invalid_assertion",
    "The subject confirmation has no NotOnOrAfter.",
    "Give assertions a lifetime at the IdP.",
  ),
  assertion_in_response_to_mismatch: entry(
    "invalid_assertion",
    "The assertion answers another request than the one in progress.",
    SIGN_IN_AGAIN,
    { answersAnotherRequest: true },
  ),
  subjects_differ: entry(
    "invalid_assertion",
    "The assertions do not all have the same NameID.",
    "Have the IdP send one assertion, or the same NameID, with the same format and qualifiers, in each.",
  ),
  assertion_replayed: entry(
    "invalid_assertion",
    "The assertion has been used before.",
    "Sign in again. If it always happens, something posts the response twice, or the IdP repeats its assertion IDs.",
  ),
  idp_session_expired: entry(
    "invalid_assertion",
    "The session that the IdP grants has already ended, or a logout or revocation has ended it since this login began.",
    "Sign in again. If it always happens, lengthen the session lifetime at the IdP, and set both clocks by NTP.",
  ),
  domain_not_allowed: entry(
    "invalid_assertion",
    "The IdP asserted an address in a domain that it may not speak for.",
    "If the IdP's owner owns that domain, add it to `allowedDomains`.",
  ),
  authn_context_mismatch: entry(
    "invalid_assertion",
    "The IdP did not authenticate the user in the way that was asked.",
    "Set the IdP up to honour RequestedAuthnContext. If the class that it reports is strong enough, ask for that " +
      "class too, or list it in `authnRequest.acceptedAuthnContextClassRefs`.",
  ),
  authentication_too_old: entry(
    "invalid_assertion",
    "The IdP did not authenticate the user afresh.",
    "Set the IdP up to honour ForceAuthn, or sign out of the IdP first.",
  ),
  subject_missing: entry(
    "subject_not_found",
    "The message does not name the user.",
    "Have the IdP send a NameID, or set `principalNameAttribute` to an attribute that identifies the user.",
  ),
  name_attribute_missing: entry(
    "subject_not_found",
    "The assertion has no value for `principalNameAttribute`.",
    "Have the IdP send that attribute, or name one that it does send.",
  ),
};
