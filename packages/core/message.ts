// Reads what all protocol messages have in common (SAML Core 3.2).
import { refuse } from "./errors/reasons.js";
import { quote } from "./errors/text.js";
import { LIMITS } from "./limits.js";
import type { Saml2NameId } from "./principal.js";
import { NS } from "./uris.js";
import { decodeXml } from "./xml/decode.js";
import { parseXml } from "./xml/parse.js";
import { attribute, child, is, textOf, token, untrimmedTextOf, type XmlElement } from "./xml/tree.js";
import { dateAttribute } from "./xml/values.js";

/** The attributes and Issuer that every protocol message has. */
export interface Saml2MessageHeader {
  readonly id: string | undefined;
  readonly issuer: string | undefined;
  readonly issueInstant: Date | undefined;
  readonly destination: string | undefined;
  readonly inResponseTo: string | undefined;
}

export interface Saml2Status {
  /** The status code and those nested in it, outermost first. */
  readonly codes: readonly string[];
  readonly message: string | undefined;
}

export function parseMessage(xml: string | Uint8Array, name: string): XmlElement {
  return requireMessage(parseXml(decodeXml(xml, LIMITS.messageBytes)), name);
}

export function requireMessage(root: XmlElement | undefined, name: string): XmlElement {
  if (!root || !is(root, NS.protocol, name)) {
    refuse("unexpected_root", {
      expected: name,
      received: root ? `${quote(root.localName)} in ${quote(root.namespace)}` : "nothing",
    });
  }
  requireVersion(root);
  return root;
}

export function requireVersion(root: XmlElement): void {
  const version = token(root, "Version");
  if (version !== "2.0") refuse("unsupported_version", { expected: '"2.0"', received: quote(version) });
}

export function readHeader(message: XmlElement): Saml2MessageHeader {
  return {
    id: token(message, "ID"),
    issuer: textOf(child(message, NS.assertion, "Issuer")),
    issueInstant: dateAttribute(message, "IssueInstant"),
    destination: token(message, "Destination"),
    inResponseTo: token(message, "InResponseTo"),
  };
}

export function readStatus(message: XmlElement): Saml2Status {
  const status = child(message, NS.protocol, "Status");
  const codes: string[] = [];
  for (let code = child(status, NS.protocol, "StatusCode"); code; code = child(code, NS.protocol, "StatusCode")) {
    codes.push(token(code, "Value") ?? "");
  }
  const text = textOf(child(status, NS.protocol, "StatusMessage"));
  return Object.freeze({ codes: Object.freeze(codes), message: text || undefined });
}

export const NAME_ID_ATTRIBUTES = [
  ["format", "Format"],
  ["nameQualifier", "NameQualifier"],
  ["spNameQualifier", "SPNameQualifier"],
  ["spProvidedId", "SPProvidedID"],
] as const;

export function readNameId(nameId: XmlElement | undefined): Saml2NameId | undefined {
  if (!nameId || !textOf(nameId)) return undefined;
  const present = NAME_ID_ATTRIBUTES.map(([key, name]) => [key, attribute(nameId, name)]).filter(
    ([, v]) => v !== undefined,
  );
  return Object.freeze({ value: untrimmedTextOf(nameId), ...Object.fromEntries(present) });
}
