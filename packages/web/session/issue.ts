import type { Saml2Authentication } from "../../core/authentication.js";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import type { Saml2Store } from "../../core/store/store.js";
import type { Settings } from "../settings/settings.js";
import { cookieBytes, MAX_SESSION_COOKIE_BYTES } from "./cookie.js";
import { type Envelope, sealEnvelope } from "./format.js";
import { sessionKey } from "./keys.js";
import { packAuthentication } from "./pack.js";

interface Issue {
  readonly settings: Settings;
  /** The shared store, if the app has one. */
  readonly store: Saml2Store | undefined;
  readonly origin: string;
  readonly sessionNotOnOrAfter?: Date | null | undefined;
}

/** Starts a session, and resolves to the seal for its cookie. */
export async function issueSession(
  authentication: Saml2Authentication,
  { settings, store, origin, sessionNotOnOrAfter }: Issue,
): Promise<{ seal: string; maxAgeSeconds: number }> {
  if (authentication.details !== undefined) requireJson(authentication.details, "details", 0);
  const iat = Date.now();
  const exp = Math.min(iat + settings.maxAgeSeconds * 1000, sessionNotOnOrAfter?.getTime() ?? Number.POSITIVE_INFINITY);
  const maxAgeSeconds = (exp - iat) / 1000;
  const envelope: Envelope = {
    v: 1,
    id: crypto.randomUUID(),
    sp: origin + settings.paths.basePath,
    iat,
    exp,
    ...(store && { tracked: true }),
  };

  let seal = await sealEnvelope({ ...envelope, data: packAuthentication(authentication) }, settings.secrets[0]);
  const size = cookieBytes(settings, seal);
  if (size > MAX_SESSION_COOKIE_BYTES) {
    if (!store) {
      const received = `${size} bytes, of which the largest part is ${largestPart(authentication)}`;
      refuse("session_too_large", { expected: `at most ${MAX_SESSION_COOKIE_BYTES} bytes`, received });
    }
    await store.set(sessionKey("data", envelope.id), seal, maxAgeSeconds);
    seal = await sealEnvelope(envelope, settings.secrets[0]);
  }
  await store?.set(sessionKey("live", envelope.id), "1", maxAgeSeconds);
  return { seal, maxAgeSeconds };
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
