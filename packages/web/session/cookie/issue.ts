// Seals a new session for its cookie.
import { sealData } from "iron-session";
import type { Saml2Authentication } from "../../../core/authentication.js";
import { refuse } from "../../../core/errors/reasons.js";
import { quote } from "../../../core/errors/text.js";
import { createPrincipal } from "../../../core/principal.js";
import type { Saml2Store } from "../../../core/store/store.js";
import { withoutDoubleHyphen } from "../../http/cookies.js";
import { MAX_SESSION_COOKIE_BYTES, type Settings } from "../../settings/settings.js";
import type { Saml2IdpSession } from "../idp-session.js";
import { sessionKey } from "../records/keys.js";
import { type Envelope, passwordFor } from "./envelope.js";
import { packAuthentication } from "./pack.js";
import { cookieBytes } from "./parts.js";

/** A login with a cookie of this size fits the 4 KB of headers that nginx allows. */
const SMALL_BYTES = 2000;

interface Issue {
  readonly settings: Settings;
  /** The shared store, if the app has one. */
  readonly store: Saml2Store | undefined;
  readonly origin: string;
}

/** The expiry inside is the one that counts: iron-session's own has a minute's grace. */
export function sealEnvelope(envelope: Envelope, secret: string): Promise<string> {
  return withoutDoubleHyphen(() => sealData(envelope, { password: passwordFor(secret), ttl: 0 }));
}

export async function sealSession(
  authentication: Saml2Authentication,
  { v, id, issuedAt: iat, expiresAt: exp, tracked, after, browser }: Saml2IdpSession,
  { settings, store, origin }: Issue,
): Promise<string> {
  if (authentication.details !== undefined) requireJson(authentication.details, "details", 0);
  const [secret] = settings.secrets;
  const envelope: Envelope = { v, id, sp: origin + settings.paths.basePath, iat, exp, tracked, after, browser };
  const whole = await sealEnvelope({ ...envelope, data: packAuthentication(authentication) }, secret);
  const size = cookieBytes(settings, whole);
  if (size <= (store ? settings.maxCookieBytes : MAX_SESSION_COOKIE_BYTES)) return whole;

  if (!store) {
    const received = `${size} bytes, of which the largest part is ${largestPart(authentication)}`;
    refuse("session_too_large", { expected: `at most ${MAX_SESSION_COOKIE_BYTES} bytes`, received });
  }
  await store.set(sessionKey("data", id), whole, (exp - iat) / 1000);
  // What a gate decides by stays in the cookie, because the gate may have no store.
  const data = packAuthentication(summaryOf(authentication));
  const summary = await sealEnvelope({ ...envelope, data, summary: true }, secret);
  // A session that no gate without the store could read before may as well have a small cookie.
  const limit =
    size <= MAX_SESSION_COOKIE_BYTES ? MAX_SESSION_COOKIE_BYTES : Math.min(settings.maxCookieBytes, SMALL_BYTES);
  return cookieBytes(settings, summary) <= limit ? summary : sealEnvelope(envelope, secret);
}

function summaryOf(authentication: Saml2Authentication): Saml2Authentication {
  const { name, relyingPartyRegistrationId, nameId, sessionIndexes } = authentication.principal;
  const principal = createPrincipal({ name, nameId, sessionIndexes }, relyingPartyRegistrationId);
  return { ...authentication, principal, details: undefined };
}

function largestPart({ principal, authorities, details }: Saml2Authentication): string {
  const sizeOf = (value: unknown): number => JSON.stringify(value)?.length ?? 0;
  const [name, values = []] =
    Object.entries(principal.attributes).sort(([, a], [, b]) => sizeOf(b) - sizeOf(a))[0] ?? [];
  const attribute = `the attribute ${quote(name)} with ${values.length} values`;
  const other = sizeOf(details) > sizeOf(authorities) ? "details" : "authorities";
  if (sizeOf(values) >= Math.max(sizeOf(details), sizeOf(authorities))) return attribute;
  return name === undefined ? other : `${other}, followed by ${attribute}`;
}

/** JSON would quietly turn a Date into text and a Map into nothing, while the types went on promising otherwise. */
function requireJson(value: unknown, path: string, depth: number): void {
  if (value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) return;
  const isList = Array.isArray(value);
  const prototype = typeof value === "object" && (Object.getPrototypeOf(value) ?? Object.prototype);
  // Next.js runs some code in another realm, whose Object.prototype is not ours.
  const isPlain = prototype && Object.getPrototypeOf(prototype) === null;
  if ((!isList && !isPlain) || depth > 32)
    refuse("details_not_json", { received: `another kind of value at ${quote(path)}` });
  for (const [key, item] of isList ? value.entries() : Object.entries(value as object)) {
    if (isList || item !== undefined) requireJson(item, `${path}.${key}`, depth + 1);
  }
}
