import { BROKEN_OR_FORGED, entry } from "./entry.js";

export const SIGNATURE_REASONS = {
  signature_missing: entry(
    "invalid_signature",
    "The message is not signed.",
    "Turn on signing at the IdP: of the assertion or the response for a login, of the message for a logout.",
  ),
  signed_response_required: entry(
    "invalid_signature",
    "The Response element is not signed.",
    "Have the IdP sign the response, or turn off `require.signedResponse`.",
  ),
  signed_assertion_required: entry(
    "invalid_signature",
    "The assertion is not signed.",
    "Have the IdP sign the assertion, or turn off `require.signedAssertion`.",
  ),
  unknown_signing_key: entry(
    "invalid_signature",
    "The signature was not made by any certificate trusted for this IdP.",
    "The certificate is wrong, or the IdP changed it. Put its current one in " +
      "`assertingParty.verificationCertificates`, or use `assertingParty.metadataUrl`, which follows changes.",
  ),
  too_many_signature_checks: entry(
    "invalid_signature",
    "The IdP has too many large keys to try each on every spelling of the query, and the likely spellings failed.",
    "Remove the keys that the IdP no longer uses from its metadata, or have it send the message by HTTP-POST.",
  ),
  content_changed: entry(
    "invalid_signature",
    "The message was changed after the IdP signed it.",
    "Make sure that nothing between the IdP and this app reformats or re-encodes the XML. If only users with " +
      "accented letters or line breaks in their data are refused, the IdP alters these after it signs.",
  ),
  sha1_not_allowed: entry(
    "invalid_signature",
    "The signature uses SHA-1, which can be forged.",
    "Choose SHA-256 at the IdP, for the signature and the digest. If it cannot, set `allow: { sha1: true }`.",
  ),
  short_rsa_key: entry(
    "invalid_signature",
    "The IdP's RSA key is too short to be safe.",
    "Give the IdP a key of 2048 bits or more. If it cannot have one, set `allow: { shortRsaKeys: true }`.",
  ),
  unsupported_signature_algorithm: entry(
    "invalid_signature",
    "The signature uses an algorithm or transform that is not accepted.",
    "Choose RSA or ECDSA with SHA-256, and exclusive canonicalisation, at the IdP.",
  ),
  signature_structure: entry(
    "invalid_signature",
    "The signature does not follow SAML's profile.",
    "Have the IdP make one enveloped signature, with one Reference to the ID of the element that holds it. If it " +
      "does, someone may have altered the message.",
  ),
  signature_wrapping: entry(
    "invalid_signature",
    "An assertion, response or signature is in a place where SAML has none.",
    BROKEN_OR_FORGED,
  ),
  duplicate_id: entry(
    "invalid_signature",
    "Two elements have the same ID.",
    "Have the IdP give the response and each assertion an ID of its own. If it does, someone may have altered the " +
      "message.",
  ),
};
