// Decides whether one of the registration's keys, and a strong enough one, made a signature.

import type { KeyObject } from "node:crypto";
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { isShortRsaKey } from "../keys/certificates.js";
import { verificationKey } from "../keys/verification-key.js";
import { fitsKey, type SignatureAlgorithm, verifyBytes } from "./algorithms.js";
import { refuseUntrusted } from "./untrusted.js";

/** Whose signatures count. Keys never come from a message. */
export interface Trust {
  /** PEM: certificates or bare public keys. */
  readonly certificates: readonly string[];
  readonly allow: { readonly sha1: boolean; readonly shortRsaKeys: boolean };
}

const MIN_CURVE_BITS = 256;
/** For all keys and all spellings of one query, counted in checks with an ordinary 2048-bit RSA key. */
const MAX_WORK = 2048;

const parsedKeys = new WeakMap<readonly string[], KeyObject[]>();

function keysOf({ certificates }: Trust): KeyObject[] {
  const keys = parsedKeys.get(certificates) ?? certificates.map(verificationKey);
  parsedKeys.set(certificates, keys);
  return keys;
}

/** What one check of `bytes` bytes costs, in the unit of `MAX_WORK`. Only P-256 has fast code among the curves. */
function workOf(key: KeyObject, bytes: number): number {
  const { modulusLength, publicExponent = 0n, namedCurve } = key.asymmetricKeyDetails ?? {};
  const hashing = bytes / 16_384;
  if (!modulusLength) return hashing + (namedCurve === "prime256v1" ? 3 : 24);
  return hashing + Math.max(1, modulusLength / 2048) ** 2 * (publicExponent > 65_537n ? 3 : 1);
}

/**
 * Refuses unless a trusted key signed one of `candidates`, which come likeliest first.
 *
 * @param claimedCertificate The certificate that the message says it was signed with. It only words the refusal.
 */
export function requireTrustedSignature(
  trust: Trust,
  algorithm: SignatureAlgorithm,
  candidates: readonly Buffer[],
  signature: Buffer,
  claimedCertificate?: () => Buffer | undefined,
): void {
  const keys = keysOf(trust).filter((key) => fitsKey(algorithm, key));
  const workPerCandidate = keys.reduce((sum, key) => sum + workOf(key, candidates[0]?.length ?? 0), 0);
  const affordable = candidates.slice(0, Math.max(1, MAX_WORK / workPerCandidate));
  const signer = keys.find((key) => affordable.some((data) => verifyBytes(algorithm, key, data, signature)));
  if (!signer && affordable.length < candidates.length) {
    refuse("too_many_signature_checks", { received: `${keys.length} keys and ${candidates.length} spellings` });
  }
  if (!signer) refuseUntrusted(trust.certificates, claimedCertificate?.());

  // A curve's name gives its size, as in prime192v1. One with explicit parameters has none to go by.
  const { namedCurve, modulusLength } = signer.asymmetricKeyDetails ?? {};
  if (algorithm.scheme === "ecdsa" && !(Number(/\d{3}/.exec(namedCurve ?? "")) >= MIN_CURVE_BITS)) {
    const expected = `a curve of ${MIN_CURVE_BITS} bits or more`;
    refuse("unsupported_signature_algorithm", { expected, received: quote(namedCurve) });
  }
  if (isShortRsaKey(signer) && !trust.allow.shortRsaKeys) {
    refuse("short_rsa_key", { expected: "2048 bits", received: `${modulusLength}` });
  }
}
