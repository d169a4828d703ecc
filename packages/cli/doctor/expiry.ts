import type { X509Certificate } from "node:crypto";
import { REASONS } from "../../core/errors/reasons.js";
import { isShortRsaKey } from "../../core/keys/certificates.js";
import type { TrustedKey } from "../../core/keys/verification-key.js";
import { type CertificateSummary, dayOf, summarizeCertificate, summarizeKey } from "../certificates.js";
import type { Outcome } from "../findings.js";

const WARNING_DAYS = 30;
const DAY_MS = 86_400_000;

function checkExpiry({ subject, notAfter }: CertificateSummary, fix: string): Outcome {
  if (!notAfter) return { status: "passed", received: subject };
  const days = Math.ceil((notAfter.getTime() - Date.now()) / DAY_MS);
  const received = `${subject}, valid until ${dayOf(notAfter)}`;
  if (days > WARNING_DAYS) return { status: "passed", received };
  const note = days > 0 ? `It expires in ${days} ${days === 1 ? "day" : "days"}.` : "It has expired.";
  return { status: "warning", note, received, fix };
}

export function checkOurCertificate(certificate: X509Certificate): Outcome {
  return checkExpiry(
    summarizeCertificate(certificate),
    "Some IdPs refuse an expired certificate. Make a new pair with `next-saml2 keygen`, list it beside the old one, " +
      "and have the IdP read our metadata again.",
  );
}

export function checkTheirCertificates(keys: readonly TrustedKey[], shortRsaKeys: boolean): Outcome[] {
  const refused = keys.filter(({ publicKey }) => isShortRsaKey(publicKey) && !shortRsaKeys);
  return keys.map((key) => {
    if (refused.includes(key)) {
      const { summary: note, fix } = REASONS.short_rsa_key;
      const status = refused.length === keys.length ? "failed" : "warning";
      return { status, note, reason: "short_rsa_key", received: summarizeKey(key).key, fix };
    }
    return checkExpiry(
      summarizeKey(key),
      "Expiry alone refuses no login, but a new key at the IdP will, unless the app has it. Use " +
        "`assertingParty.metadataUrl`, which follows changes, or add the next certificate now.",
    );
  });
}
