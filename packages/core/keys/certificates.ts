import { createPrivateKey, createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { unlessItThrows } from "../errors/attempt.js";
import { misconfigured } from "../errors/configuration.js";
import { type DerBlock, headerBytes, readDerBlocks } from "./encodings.js";
import { whyUnreadable } from "./unreadable.js";

const MIN_RSA_BITS = 2048;

export function isShortRsaKey(key: KeyObject): boolean {
  return (key.asymmetricKeyDetails?.modulusLength ?? MIN_RSA_BITS) < MIN_RSA_BITS;
}

/** The certificate in these bytes, if they are one whose key Node can use. */
export function toCertificate(der: Uint8Array | undefined): X509Certificate | undefined {
  return unlessItThrows(() => {
    const certificate = der && new X509Certificate(der);
    return certificate?.publicKey.asymmetricKeyType ? certificate : undefined;
  });
}

export function toPrivateKey({ der, label, dekInfo }: DerBlock, passphrase?: string): KeyObject | undefined {
  const body = der.toString("base64").replace(/.{1,64}/g, "$&\n");
  const header = `Proc-Type: 4,ENCRYPTED\nDEK-Info: ${dekInfo}\n\n`;
  const forms = dekInfo
    ? [{ key: `-----BEGIN ${label}-----\n${header}${body}-----END ${label}-----\n` }]
    : (["pkcs8", "pkcs1", "sec1"] as const).map((type) => ({ key: der, format: "der" as const, type }));
  // People mislabel keys, so each structure is tried whatever the PEM header says.
  for (const form of forms) {
    const key = unlessItThrows(() => createPrivateKey({ ...form, passphrase }));
    if (key) return key;
  }
  return undefined;
}

/**
 * PKCS#1, PKCS#8 and SEC 1 all begin with a version of 0 or 1. Only the shape is read, because to load a private key
 * is to compute its public half, which a stranger's key can make take minutes.
 */
function opensLikePrivateKey(der: Buffer): boolean {
  const start = headerBytes(der);
  return /^02010[01]$/.test(der.toString("hex", start, start + 3));
}

/** The key in these bytes, if they are a SubjectPublicKeyInfo or an RSAPublicKey. */
export function toPublicKey(der: Buffer): KeyObject | undefined {
  // Node would derive a public key from a private one, which has no place here.
  if (opensLikePrivateKey(der)) return undefined;
  const readAs = (type: "spki" | "pkcs1"): KeyObject | undefined =>
    unlessItThrows(() => createPublicKey({ key: der, format: "der", type }));
  return readAs("spki") ?? readAs("pkcs1");
}

export function isPrivateKey({ der, label }: DerBlock): boolean {
  return label ? label.includes("PRIVATE KEY") : opensLikePrivateKey(der);
}

/** Every certificate in one setting, which may be a bundle. */
export function readCertificates(input: string | Uint8Array, setting: string): X509Certificate[] {
  return readBundle(input, setting, toCertificate);
}

/** Every member of a bundle that `read` understands. One that it should have understood is reported. */
export function readBundle<T>(input: string | Uint8Array, setting: string, read: (der: Buffer) => T | undefined): T[] {
  const blocks = readDerBlocks(input);
  if (blocks.some(({ der, label }) => label?.endsWith("PUBLIC KEY") && !toPublicKey(der))) {
    misconfigured(setting, "holds a damaged public key.");
  }
  const results = blocks.map((block) => read(block.der));
  const members = results.filter((member) => member !== undefined);
  const damaged = blocks.some(
    (block, index) => !results[index] && (block.label?.endsWith("CERTIFICATE") ?? !isPrivateKey(block)),
  );
  if (members.length > 0 && !damaged) return members;
  if (!damaged && blocks.some(isPrivateKey)) misconfigured(setting, "is a private key, not a certificate.");
  misconfigured(setting, whyUnreadable(input, "an X.509 certificate"));
}
