// Makes a connection's own key pair, and encrypts what the database must not show.
import { generateKeyPair, hkdfSync } from "node:crypto";
import { promisify } from "node:util";
import { compactDecrypt } from "jose/jwe/compact/decrypt";
import { CompactEncrypt } from "jose/jwe/compact/encrypt";

export interface KeyPair {
  readonly privateKey: string;
  readonly certificate: string;
}

const KEY_BITS = 2048;
const CERTIFICATE_DAYS = 3650;

export async function newKeyPair(connectionId: string): Promise<KeyPair> {
  const { selfSignedCertificate } = await import("../core/keys/self-signed.js");
  const keys = await promisify(generateKeyPair)("rsa", {
    modulusLength: KEY_BITS,
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
    publicKeyEncoding: { type: "spki", format: "pem" },
  });
  return { privateKey: keys.privateKey, certificate: selfSignedCertificate(keys, connectionId, CERTIFICATE_DAYS) };
}

/** The connection's id is in the key, so a value that is copied to another row does not open. */
function keyFor(secret: string, connectionId: string): Uint8Array {
  return new Uint8Array(hkdfSync("sha256", secret, "", `next-saml2 connection v1 ${connectionId}`, 32));
}

export function sealFor(secrets: readonly [string, ...string[]], connectionId: string, value: object): Promise<string> {
  return new CompactEncrypt(new TextEncoder().encode(JSON.stringify(value)))
    .setProtectedHeader({ alg: "dir", enc: "A256GCM" })
    .encrypt(keyFor(secrets[0], connectionId));
}

/** `undefined` if none of the secrets opens it. It is stale if only an older secret does. */
export async function unsealFor<T>(
  secrets: readonly string[],
  connectionId: string,
  sealed: string,
): Promise<{ value: T; isStale: boolean } | undefined> {
  for (const [index, secret] of secrets.entries()) {
    const opened = await compactDecrypt(sealed, keyFor(secret, connectionId)).catch(() => undefined);
    if (opened) return { value: JSON.parse(new TextDecoder().decode(opened.plaintext)), isStale: index > 0 };
  }
  return undefined;
}
