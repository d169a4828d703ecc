import { BROKEN_OR_FORGED, entry, FEWER_ATTRIBUTES } from "./entry.js";

export const XML_REASONS = {
  message_too_large: entry("malformed_response_data", "The document is too large.", FEWER_ATTRIBUTES),
  xml_too_deep: entry("malformed_response_data", "The XML is nested too deeply.", BROKEN_OR_FORGED),
  xml_too_complex: entry("malformed_response_data", "The XML has more markup than the limits allow.", BROKEN_OR_FORGED),
  xml_doctype: entry(
    "malformed_response_data",
    "The document has a DOCTYPE, which SAML forbids.",
    "It is often an HTML page, such as a login or error page, in place of the XML. Check where it came from.",
  ),
  xml_encoding: entry(
    "malformed_response_data",
    "The bytes do not match the document's character encoding.",
    "Save the document as UTF-8, or name its encoding in the XML declaration.",
  ),
  xml_malformed: entry(
    "malformed_response_data",
    "The text is not well-formed XML.",
    "Check that the document is complete, that it was encoded exactly once, and that the IdP escapes & and < in values.",
  ),
  unexpected_root: entry(
    "malformed_response_data",
    "The document is not the kind of SAML 2.0 message that this endpoint takes.",
    "Check at the IdP that SAML 2.0 is chosen, and that the sign-on and logout URLs are not swapped.",
  ),
  invalid_structure: entry("malformed_response_data", "The document breaks the SAML schema.", BROKEN_OR_FORGED),
  invalid_time: entry(
    "malformed_response_data",
    "A time in the message is not an xs:dateTime.",
    "Have the IdP write times such as 2030-01-31T12:00:00Z.",
  ),
  no_assertion: entry(
    "malformed_response_data",
    "The response reports success but has no assertion.",
    "Check the IdP's log for this login.",
  ),
  too_many_elements: entry(
    "malformed_response_data",
    "The response has too many assertions, conditions, confirmations, statements or encrypted elements.",
    "Have the IdP send one plain set of these, and encrypt the assertion whole rather than part by part.",
  ),
};
