// Turns a trusted PEM into the key that checks signatures, and bounds what that key may cost.
import { createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";

/** Why checking a signature with this key would take too long, if it would. */
export function whyTooCostly(key: KeyObject): string | undefined {
  const { modulusLength = 0, publicExponent = 0n } = key.asymmetricKeyDetails ?? {};
  if (modulusLength > LIMITS.rsaModulusBits) return `a key of over ${LIMITS.rsaModulusBits} bits`;
  if (publicExponent >= 2n ** BigInt(LIMITS.rsaExponentBits)) {
    return `a key whose exponent has over ${LIMITS.rsaExponentBits} bits`;
  }
  return undefined;
}

export function publicKeyPem(key: KeyObject): string {
  return key.export({ type: "spki", format: "pem" }).toString();
}

/** The key in a certificate or a `PUBLIC KEY`, as `verificationCertificates` holds them. */
export function verificationKey(pem: string): KeyObject {
  const key = pem.includes("BEGIN PUBLIC KEY") ? createPublicKey(pem) : new X509Certificate(pem).publicKey;
  const received = whyTooCostly(key);
  return received ? refuse("signing_key_too_large", { received }) : key;
}
