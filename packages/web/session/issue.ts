// Seals a new session for its cookie.
import type { Saml2Authentication } from "../../core/authentication.js";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import type { Saml2Store } from "../../core/store/store.js";
import type { Settings } from "../settings/settings.js";
import { cookieBytes, MAX_SESSION_COOKIE_BYTES } from "./cookie.js";
import type { Envelope } from "./format.js";
import type { Saml2IdpSession } from "./idp-session.js";
import { sessionKey } from "./keys.js";
import { packAuthentication } from "./pack.js";
import { sealEnvelope } from "./seal.js";

interface Issue {
  readonly settings: Settings;
  /** The shared store, if the app has one. */
  readonly store: Saml2Store | undefined;
  readonly origin: string;
}

export async function sealSession(
  authentication: Saml2Authentication,
  { id, issuedAt: iat, expiresAt: exp, tracked, after }: Saml2IdpSession,
  { settings, store, origin }: Issue,
): Promise<string> {
  if (authentication.details !== undefined) requireJson(authentication.details, "details", 0);
  const envelope: Envelope = { v: 1, id, sp: origin + settings.paths.basePath, iat, exp, tracked, after };
  const seal = sealEnvelope({ ...envelope, data: packAuthentication(authentication) }, settings.secrets[0]);
  const size = cookieBytes(settings, seal);
  if (size <= MAX_SESSION_COOKIE_BYTES) return seal;

  if (!store) {
    const received = `${size} bytes, of which the largest part is ${largestPart(authentication)}`;
    refuse("session_too_large", { expected: `at most ${MAX_SESSION_COOKIE_BYTES} bytes`, received });
  }
  await store.set(sessionKey("data", id), seal, (exp - iat) / 1000);
  return sealEnvelope(envelope, settings.secrets[0]);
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
