import type { X509Certificate } from "node:crypto";
import type { TrustedKey } from "../keys/verification-key.js";
import { fingerprint } from "../signature/untrusted.js";

export interface CertificateSummary {
  readonly subject: string;
  readonly key: string;
  /** A key without a certificate has no dates. */
  readonly notBefore: Date | undefined;
  readonly notAfter: Date | undefined;
  readonly fingerprint: string;
}

export function summarizeCertificate(certificate: X509Certificate): CertificateSummary {
  return summarizeKey({ certificate, publicKey: certificate.publicKey });
}

export function summarizeKey({ certificate, publicKey }: TrustedKey): CertificateSummary {
  const { modulusLength, namedCurve } = publicKey.asymmetricKeyDetails ?? {};
  return {
    subject: certificate ? certificate.subject?.replaceAll("\n", ", ") || "no subject" : "a key without a certificate",
    key: [publicKey.asymmetricKeyType?.toUpperCase(), modulusLength ?? namedCurve].filter(Boolean).join(" "),
    notBefore: certificate && new Date(certificate.validFrom),
    notAfter: certificate && new Date(certificate.validTo),
    fingerprint: fingerprint(certificate?.raw ?? publicKey.export({ type: "spki", format: "der" })),
  };
}

/** A certificate may hold a date that cannot be read. */
export function dayOf(date: Date): string {
  return date.toJSON()?.slice(0, 10) ?? "an unreadable date";
}
