import { entry } from "./entry.js";

export const BINDINGS_REASONS = {
  message_missing: entry(
    "invalid_response",
    "The request carries no SAML message.",
    "If a login led here, a redirect turned the IdP's POST into a GET. Give the IdP the exact ACS URL, with the " +
      "right scheme, host and trailing slash, and choose the HTTP-POST binding.",
  ),
  wrong_binding: entry(
    "invalid_response",
    "The SAML message arrived by a binding that this endpoint does not take.",
    "Have the IdP send its Response to the ACS URL by HTTP-POST, and its logout messages to the single logout URL.",
  ),
  invalid_encoding: entry(
    "invalid_response",
    "The SAML message is not encoded as its binding requires.",
    "Check that no proxy alters the request, and that the IdP uses the binding that our metadata names.",
  ),
  repeated_parameter: entry(
    "invalid_response",
    "A SAML parameter appears more than once.",
    "Check that the URL which the IdP has for this app does not hold that parameter already, and that no proxy adds it.",
  ),
  artifact_invalid: entry(
    "invalid_response",
    "This registration cannot exchange the artifact for a response.",
    "Check `assertingParty.entityId`, and that the IdP's metadata lists an ArtifactResolutionService.",
  ),
  artifact_not_resolved: entry(
    "invalid_response",
    "The IdP did not exchange the artifact for a response.",
    "An artifact works once and briefly, so sign in again. If it keeps failing, check that this server can reach " +
      "the IdP, and that the IdP has our signing certificate.",
  ),
  soap_header_not_understood: entry(
    "invalid_response",
    "The SOAP message has a header that is marked mustUnderstand, and this package acts on no SOAP header.",
    "Turn that header off for this app at the IdP. It often comes from WS-Security or WS-Addressing.",
  ),
};
