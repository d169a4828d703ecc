// Puts a message into a SOAP 1.1 envelope, and takes one out.
import { unlessItThrows } from "../errors/attempt.js";
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import { requireMessage } from "../message.js";
import { NS } from "../uris.js";
import { decodeXml } from "../xml/decode.js";
import { parseXml } from "../xml/parse.js";
import { attribute, child, elementsOf, invalidStructure, is, textOf, trim, type XmlElement } from "../xml/tree.js";
import { element, type Markup } from "../xml/write.js";

export const SOAP_CONTENT_TYPE = "text/xml; charset=utf-8";
const NEXT_ACTOR = "http://schemas.xmlsoap.org/soap/actor/next";

export function soapEnvelope(content: Markup): string {
  return element("soap:Envelope", { "xmlns:soap": NS.soap }, element("soap:Body", {}, content)).xml;
}

/** SAML Bindings 3.2.2.1: a message that cannot be processed at all gets a fault. */
export function soapFault(code: "Client" | "Server" | "MustUnderstand", text: string): string {
  return soapEnvelope(
    element("soap:Fault", {}, element("faultcode", {}, `soap:${code}`), element("faultstring", {}, text)),
  );
}

/** SAML Bindings 3.2.2.1: the body holds exactly one SAML message. */
export function readSoapMessage(xml: string | Uint8Array, name: string): XmlElement {
  const envelope = readEnvelope(xml);
  const header = elementsOf(child(envelope, NS.soap, "Header")).find(mustBeUnderstood);
  if (header) refuse("soap_header_not_understood", { received: quote(`{${header.namespace}}${header.localName}`) });
  const content = elementsOf(child(envelope, NS.soap, "Body"));
  if (content.length > 1) invalidStructure("several messages in one SOAP body");
  return requireMessage(content[0], name);
}

/** What the sender says went wrong, if the document is a SOAP fault (SOAP 1.1, section 4.4). */
export function describeSoapFault(xml: Uint8Array): string | undefined {
  return unlessItThrows(() => {
    const parts = elementsOf(child(child(readEnvelope(xml), NS.soap, "Body"), NS.soap, "Fault"));
    const part = (name: string): string => quote(textOf(parts.find(({ localName }) => localName === name)));
    return parts.length > 0 ? `the SOAP fault ${part("faultcode")} with the text ${part("faultstring")}` : undefined;
  });
}

function readEnvelope(xml: string | Uint8Array): XmlElement {
  const envelope = parseXml(decodeXml(xml, LIMITS.messageBytes));
  if (is(envelope, NS.soap, "Envelope")) return envelope;
  refuse("unexpected_root", {
    expected: "a SOAP 1.1 Envelope",
    received: `${quote(envelope.localName)} in ${quote(envelope.namespace)}`,
    fix: "Have the IdP use SOAP 1.1, and check that the URL is that of a SOAP endpoint.",
  });
}

/** SOAP 1.1, sections 4.2.2 and 4.2.3. We act on no header, so one that binds us cannot be obeyed. */
function mustBeUnderstood(header: XmlElement): boolean {
  const value = (name: string): string => trim(attribute(header, name, NS.soap) ?? "");
  return ["", NEXT_ACTOR].includes(value("actor")) && ["1", "true"].includes(value("mustUnderstand"));
}
