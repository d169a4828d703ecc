// What all protocol messages have in common (SAML Core 3.2), for reading and for writing.
import { randomBytes } from "node:crypto";
import type { Saml2Error } from "./errors/error.js";
import { fault, refuse } from "./errors/reasons.js";
import { quote, quoteAll } from "./errors/text.js";
import { toUrl } from "./http/urls.js";
import { LIMITS } from "./limits.js";
import type { Saml2NameId } from "./principal.js";
import type { RelyingPartyRegistration } from "./registration/types.js";
import { NS, STATUS_PREFIX, STATUS_SUCCESS } from "./uris.js";
import { decodeXml } from "./xml/decode.js";
import { parseXml } from "./xml/parse.js";
import { attribute, child, is, textOf, token, untrimmedTextOf, type XmlElement } from "./xml/tree.js";
import { dateAttribute } from "./xml/values.js";
import { element, type Markup } from "./xml/write.js";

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

/** SAML Core 1.3.4 asks for at least 128 random bits. An xs:ID cannot start with a digit. */
export function newId(): string {
  return `_${randomBytes(20).toString("hex")}`;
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

const STATUS_FIXES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    InvalidNameIDPolicy: "Remove `authnRequest.nameIdPolicy`, or have the IdP issue a NameID of that format.",
    NoAuthnContext: "Ask for an authentication context that the IdP offers this user, or for none.",
    NoPassive: "The user has no session at the IdP. Sign in without `isPassive`.",
    AuthnFailed: "The user cancelled or failed to authenticate at the IdP. Sign in again.",
    RequestDenied:
      "Assign the user to this app at the IdP, and check the entity ID and certificate that it has for us.",
    UnsupportedBinding: "Use an `assertionConsumerServiceBinding` that the IdP supports.",
  }).map(([name, fix]) => [STATUS_PREFIX + name, fix]),
);

export function describeStatus({ codes, message }: Saml2Status): string {
  return `${codes.length > 0 ? quoteAll(codes) : "no status"}${message ? ` with the message ${quote(message)}` : ""}`;
}

/** @param ownFix For the answer to anything but an AuthnRequest. */
export function statusErrors(status: Saml2Status, ownFix?: string): Saml2Error[] {
  if (status.codes[0] === STATUS_SUCCESS) return [];
  const fix = ownFix ?? status.codes.map((code) => STATUS_FIXES.get(code)).find(Boolean);
  return [fault("status_not_success", { expected: "Success", received: describeStatus(status), fix })];
}

/** Every name under which the registration's IdP issues messages. */
export function entityIdsOf({ assertingParty }: RelyingPartyRegistration): string[] {
  return [assertingParty.entityId, ...(assertingParty.additionalEntityIds ?? [])];
}

export function issuerErrors(
  issuer: string | undefined,
  registration: RelyingPartyRegistration,
  reason: "issuer_mismatch" | "assertion_issuer_mismatch" = "issuer_mismatch",
): Saml2Error[] {
  const accepted = entityIdsOf(registration);
  if (issuer && accepted.includes(issuer)) return [];
  const fix = issuer ? undefined : "Have the IdP put its entity ID in the Issuer element.";
  return [fault(reason, { expected: quoteAll(accepted), received: quote(issuer), fix })];
}

/** RFC 3986, section 6.2.3: a scheme's default port names the same URL as no port. */
function withoutDefaultPort(url: string): string {
  const [withPort, origin = "", port] = /^(https?:\/\/(?:[^/?#:]+|\[[^\]]+\])):(\d+)(?=[/?#]|$)/.exec(url) ?? [];
  return withPort && port === (url.startsWith("https") ? "443" : "80") ? origin + url.slice(withPort.length) : url;
}

/** Compares exactly, but for a URL's default port. When the two differ in a way that is easy to miss, the fix says so. */
export function addressErrors(
  reason: "destination_mismatch" | "recipient_mismatch" | "audience_mismatch",
  accepted: readonly string[],
  received: readonly (string | undefined)[],
): Saml2Error[] {
  // An audience is a name, even where it looks like a URL.
  const normalize = reason === "audience_mismatch" ? String : withoutDefaultPort;
  const values = received.filter((value) => value !== undefined);
  if (values.some((value) => accepted.some((own) => normalize(own) === normalize(value)))) return [];
  const [expected = ""] = accepted;
  const facts = { expected: quote(expected), received: quoteAll(values) };
  const hint = values[0] ? nearMiss(expected, values[0]) : "The IdP left the value out, and must send it.";
  return [fault(reason, hint ? { ...facts, fix: `${hint} ${fault(reason).fix}` } : facts)];
}

function nearMiss(expected: string, received: string): string | undefined {
  if (expected === `${received}/` || received === `${expected}/`) return "They differ only by a trailing slash.";
  if (expected.toLowerCase() === received.toLowerCase()) return "They differ only in case.";
  if (received === `spn:${expected}`)
    return "Entra ID adds spn: to an ID that is no URI; list it in `additionalAudiences`.";
  const [ours, theirs] = [toUrl(expected), toUrl(received)];
  if (!ours || !theirs || ours.origin === theirs.origin || ours.pathname !== theirs.pathname) return undefined;
  return `Only the scheme, host or port differs: if users reach the app at ${quote(theirs.origin)}, correct SAML2_BASE_URL. Otherwise:`;
}

export function inResponseToErrors(inResponseTo: string | undefined, requestId: string | undefined): Saml2Error[] {
  if (inResponseTo === requestId) return [];
  if (requestId === undefined) return [fault("no_pending_request", { received: quote(inResponseTo) })];
  return [fault("in_response_to_mismatch", { expected: quote(requestId), received: quote(inResponseTo) })];
}

const NAME_ID_ATTRIBUTES = [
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

export function writeNameId(nameId: Saml2NameId): Markup {
  return element(
    "saml:NameID",
    Object.fromEntries(NAME_ID_ATTRIBUTES.map(([key, name]) => [name, nameId[key]])),
    nameId.value,
  );
}

export function writeStatus({ codes, message }: Saml2Status): Markup {
  const nested = codes.reduceRight<Markup | undefined>(
    (inner, Value) => element("samlp:StatusCode", { Value }, inner),
    undefined,
  );
  return element("samlp:Status", {}, nested, message && element("samlp:StatusMessage", {}, message));
}

export function writeMessage(
  name: string,
  header: {
    id: string;
    issuer: string;
    issueInstant: Date;
    destination?: string | undefined;
    inResponseTo?: string | undefined;
  },
  attributes: Parameters<typeof element>[1],
  ...content: (Markup | undefined | false)[]
): Markup {
  return element(
    `samlp:${name}`,
    {
      "xmlns:samlp": NS.protocol,
      "xmlns:saml": NS.assertion,
      ID: header.id,
      Version: "2.0",
      IssueInstant: header.issueInstant,
      Destination: header.destination,
      InResponseTo: header.inResponseTo,
      ...attributes,
    },
    element("saml:Issuer", {}, header.issuer),
    content,
  );
}
