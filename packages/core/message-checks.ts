// Compares what a message says with what we expect: its status, issuer, addresses, request and times.
import type { Saml2Error } from "./errors/error.js";
import { fault } from "./errors/reasons.js";
import { quote, quoteAll } from "./errors/text.js";
import { toUrl } from "./http/urls.js";
import type { Saml2Status } from "./message.js";
import type { RelyingPartyRegistration } from "./registration/types.js";
import { STATUS_PREFIX, STATUS_SUCCESS } from "./uris.js";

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

interface Clock {
  readonly now: Date;
  readonly clockSkewSeconds: number;
}

// Both are written so that an invalid date is outside every window.

export function isAhead(time: Date | number, { now, clockSkewSeconds }: Clock): boolean {
  return !(+time <= +now + clockSkewSeconds * 1000);
}

export function hasPassed(time: Date | number, { now, clockSkewSeconds }: Clock): boolean {
  return !(+time > +now - clockSkewSeconds * 1000);
}

export function describeClock({ now, clockSkewSeconds }: Clock): string {
  return `validity at ${now.toISOString()}, give or take ${clockSkewSeconds} seconds`;
}
