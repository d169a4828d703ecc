// An IdP's signing key in the forms that it takes, and the bound on what checking a signature with it may cost.
import { createPublicKey, type KeyObject, X509Certificate } from "node:crypto";
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import { toCertificate, toPublicKey } from "./certificates.js";

/** An IdP may publish its key without a certificate. */
export interface TrustedKey {
  readonly publicKey: KeyObject;
  readonly certificate?: X509Certificate | undefined;
}

/** Why checking a signature with this key would take too long, if it would. */
export function whyTooCostly(key: KeyObject): string | undefined {
  const { modulusLength = 0, publicExponent = 0n } = key.asymmetricKeyDetails ?? {};
  if (modulusLength > LIMITS.rsaModulusBits) return `a key of over ${LIMITS.rsaModulusBits} bits`;
  if (publicExponent >= 2n ** BigInt(LIMITS.rsaExponentBits)) {
    return `a key whose exponent has over ${LIMITS.rsaExponentBits} bits`;
  }
  return undefined;
}

/** The certificate or the bare public key in these bytes, if they are either. */
export function toTrustedKey(der: Buffer): TrustedKey | undefined {
  const certificate = toCertificate(der);
  const publicKey = certificate?.publicKey ?? toPublicKey(der);
  return publicKey && { publicKey, certificate };
}

/** The form in which `verificationCertificates` holds a key. */
export function toPem({ certificate, publicKey }: TrustedKey): string {
  return certificate?.toString() ?? publicKey.export({ type: "spki", format: "pem" }).toString();
}

export function fromPem(pem: string): TrustedKey {
  const certificate = pem.includes("BEGIN PUBLIC KEY") ? undefined : new X509Certificate(pem);
  return { publicKey: certificate?.publicKey ?? createPublicKey(pem), certificate };
}

export function verificationKey(pem: string): KeyObject {
  const { publicKey } = fromPem(pem);
  const received = whyTooCostly(publicKey);
  return received ? refuse("signing_key_too_large", { received }) : publicKey;
}
