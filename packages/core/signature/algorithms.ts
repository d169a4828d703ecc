// The accepted algorithms by URI, and the calls of node:crypto that check a signature value.
import { constants, createVerify, type KeyObject, verify } from "node:crypto";
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { withKey } from "../keys/with-key.js";
import { NS } from "../uris.js";
import type { Canonicalization } from "../xml/canonicalize.js";

export type Hash = "sha1" | "sha256" | "sha384" | "sha512";

export interface SignatureAlgorithm {
  readonly scheme: "pkcs1" | "pss" | "ecdsa";
  readonly hash: Hash;
}

export const MORE_2001 = "http://www.w3.org/2001/04/xmldsig-more#";
export const MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#";
export const SHA256 = `${NS.xenc}sha256`;
export const ENVELOPED = `${NS.ds}enveloped-signature`;

export const DIGESTS: ReadonlyMap<string, Hash> = new Map([
  [`${NS.ds}sha1`, "sha1"],
  [SHA256, "sha256"],
  [`${MORE_2001}sha384`, "sha384"],
  [`${NS.xenc}sha384`, "sha384"],
  [`${NS.xenc}sha512`, "sha512"],
]);

// No HMAC: with a public key as its secret, anyone could sign.
const SIGNATURES: ReadonlyMap<string, SignatureAlgorithm> = new Map([
  [`${NS.ds}rsa-sha1`, { scheme: "pkcs1", hash: "sha1" }],
  [`${MORE_2001}ecdsa-sha1`, { scheme: "ecdsa", hash: "sha1" }],
  ...(["sha256", "sha384", "sha512"] as const).flatMap((hash): [string, SignatureAlgorithm][] => [
    [`${MORE_2001}rsa-${hash}`, { scheme: "pkcs1", hash }],
    [`${MORE_2001}ecdsa-${hash}`, { scheme: "ecdsa", hash }],
    [`${MORE_2007}${hash}-rsa-MGF1`, { scheme: "pss", hash }],
  ]),
  // RFC 6931, section 2.3.9, with its default parameters.
  [`${MORE_2007}rsa-pss`, { scheme: "pss", hash: "sha256" }],
]);

const C14N_10 = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const C14N_11 = "http://www.w3.org/2006/12/xml-c14n11";
const CANONICALIZATIONS: ReadonlyMap<string, Canonicalization> = new Map([
  [NS.excC14n, { method: "exclusive" }],
  [`${NS.excC14n}WithComments`, { method: "exclusive", comments: true }],
  [C14N_10, { method: "1.0" }],
  [`${C14N_10}#WithComments`, { method: "1.0", comments: true }],
  [C14N_11, { method: "1.1" }],
  [`${C14N_11}#WithComments`, { method: "1.1", comments: true }],
]);

function lookUp<T>(table: ReadonlyMap<string, T>, uri: string | undefined): T {
  return table.get(uri ?? "") ?? refuse("unsupported_signature_algorithm", { received: quote(uri) });
}

function allowed(hash: Hash, uri: string | undefined, allowSha1: boolean): Hash {
  if (hash !== "sha1" || allowSha1) return hash;
  refuse("sha1_not_allowed", { expected: "SHA-256 or better", received: quote(uri) });
}

export function signatureAlgorithm(uri: string | undefined, allowSha1: boolean): SignatureAlgorithm {
  const { scheme, hash } = lookUp(SIGNATURES, uri);
  return { scheme, hash: allowed(hash, uri, allowSha1) };
}

export function digestAlgorithm(uri: string | undefined, allowSha1: boolean): Hash {
  return allowed(lookUp(DIGESTS, uri), uri, allowSha1);
}

export function canonicalizationAlgorithm(uri: string | undefined): Canonicalization {
  return lookUp(CANONICALIZATIONS, uri);
}

// workerd's `sign` and `verify` ignore the padding that they are given, so PSS goes through the streaming forms.
export const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
// XML Signature 1.1, section 6.4.3: r and s side by side.
export const P1363 = { dsaEncoding: "ieee-p1363" } as const;

const SALT_BYTES = { sha1: 20, sha256: 32, sha384: 48, sha512: 64 };
const KEY_TYPES = { pkcs1: ["rsa"], pss: ["rsa", "rsa-pss"], ecdsa: ["ec"] };

/** Whether signatures of this algorithm can come from the key. An RSA-PSS key may be tied to one hash. */
export function fitsKey({ scheme, hash }: SignatureAlgorithm, key: KeyObject): boolean {
  const { hashAlgorithm = hash, saltLength = 0 } = key.asymmetricKeyDetails ?? {};
  const allowsHash = hashAlgorithm === hash && saltLength <= SALT_BYTES[hash];
  return KEY_TYPES[scheme].includes(key.asymmetricKeyType ?? "") && allowsHash;
}

/** A wrong signature gives `false`. Whatever is thrown is a fault of the runtime, and says nothing of the message. */
export function verifyBytes(
  { scheme, hash }: SignatureAlgorithm,
  publicKey: KeyObject,
  data: Buffer,
  signature: Buffer,
): boolean {
  return withKey(publicKey, (key) => {
    if (scheme === "pss")
      return createVerify(hash)
        .update(data)
        .verify({ key, ...PSS }, signature);
    if (scheme === "ecdsa" && verify(hash, data, { key, ...P1363 }, signature)) return true;
    // For ECDSA this reads DER, which Java and OpenSSL-based IdPs send over the Redirect binding.
    return verify(hash, data, key, signature);
  });
}
