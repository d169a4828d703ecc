// Encrypts the small records that a browser carries for us, other than the session.
import { hkdfSync } from "node:crypto";
import { deflateRawSync, inflateRawSync, type ZlibOptions } from "node:zlib";
import { compactDecrypt } from "jose/jwe/compact/decrypt";
import { CompactEncrypt } from "jose/jwe/compact/encrypt";
import type { Site } from "../settings/site.js";
import { withoutDoubleHyphen } from "./cookies.js";

/** Each purpose has a key of its own, so that one record cannot pass for another. These are the formats written. */
const FORMATS = { login: 3, browser: 3, "sign-out": 3, logout: 2, answer: 2, previous: 2, link: 2 } as const;

type Purpose = keyof typeof FORMATS;
type Format = 2 | 3;

// A seal is a JWE of DEFLATE of `[expiry, value]`. A format's dictionary must never change.
const HEADER = { alg: "dir", enc: "A256GCM" };
const DICTIONARIES: Record<Format, string> = {
  2:
    ',"authnContext":["urn:oasis:names:tc:SAML:2.0:ac:classes:https://refeds.org/profile/mfa"],"maxAgeSeconds":' +
    ',"forceAuthn":true,"restarted":true,"siblings":["session":{,"replaces":{"id":"","expiresAt":,"tracked":true}' +
    ',{"id":"_","registrationId":"","startedAt":,"repeats":0,"marks":{"createdAt":"","revokedAt":null},"returnTo":"/',
  3:
    ',"authnContext":["urn:oasis:names:tc:SAML:2.0:ac:classes:https://refeds.org/profile/mfa"],"maxAgeSeconds":' +
    ',"forceAuthn":true,"fromTile":true,"sessionIds":["","browser":{"id":"","user":"","generation":0},"replace":true' +
    ',"endsSession":{"id":"","expiresAt":,"tracked":true},{"id":"_","registrationId":"","startedAt":,"offer":"' +
    '","repeats":0,"ownClick":true,"storeState":{"createdAt":"","revokedAt":null},"returnTo":"/',
};

/** These records are tiny, and setting up zlib's default tables costs more than compressing them. */
function compression(format: Format): ZlibOptions {
  return { dictionary: Buffer.from(DICTIONARIES[format]), windowBits: 12, memLevel: 4 };
}

/** Every seal would begin with this, so it is left off. */
const PREFIX = `${Buffer.from(JSON.stringify(HEADER)).toString("base64url")}..`;

const derived = new WeakMap<readonly string[], Map<string, Uint8Array<ArrayBuffer>[]>>();
const imported = new WeakMap<Uint8Array, Promise<CryptoKey>>();

/** One key for each secret. The base URL is in it, so apps that share a secret do not share records. */
export function keysFor({ secrets, origin, paths }: Site, purpose: string, format: Format): Uint8Array<ArrayBuffer>[] {
  const info = `next-saml2 ${purpose} state v${format} ${origin}${paths.basePath}`;
  const known = derived.get(secrets) ?? new Map();
  const keys = known.get(info) ?? secrets.map((secret) => new Uint8Array(hkdfSync("sha256", secret, "", info, 32)));
  derived.set(secrets, known.set(info, keys));
  return keys;
}

function toCryptoKey(bytes: Uint8Array<ArrayBuffer>): Promise<CryptoKey> {
  const key = imported.get(bytes) ?? crypto.subtle.importKey("raw", bytes, "AES-GCM", false, ["encrypt", "decrypt"]);
  imported.set(bytes, key);
  return key;
}

export async function seal(site: Site, purpose: Purpose, value: unknown, lifetimeSeconds: number): Promise<string> {
  const json = JSON.stringify([Math.floor(Date.now() + lifetimeSeconds * 1000), value]);
  const key = await toCryptoKey(keysFor(site, purpose, FORMATS[purpose])[0] as Uint8Array<ArrayBuffer>);
  const plaintext = deflateRawSync(json, compression(FORMATS[purpose]));
  const jwe = await withoutDoubleHyphen(() => new CompactEncrypt(plaintext).setProtectedHeader(HEADER).encrypt(key));
  return jwe.slice(PREFIX.length);
}

/** The value, unless the seal is absent, damaged, foreign or expired. */
export async function unseal<T>(
  site: Site,
  purpose: Purpose,
  sealed: string | undefined,
  format: Format = FORMATS[purpose],
): Promise<T | undefined> {
  for (const key of sealed ? keysFor(site, purpose, format) : []) {
    const opened = await compactDecrypt(PREFIX + sealed, await toCryptoKey(key)).catch(() => undefined);
    if (!opened) continue;
    const [expiresAt, value] = JSON.parse(inflateRawSync(opened.plaintext, compression(format)).toString());
    return Date.now() < expiresAt ? value : undefined;
  }
  return undefined;
}
