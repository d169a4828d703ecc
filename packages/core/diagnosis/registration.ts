// The checks of a registration that both `doctor` and the connections make.
import type { X509Certificate } from "node:crypto";
import { REASONS } from "../errors/reasons.js";
import { isShortRsaKey } from "../keys/certificates.js";
import type { TrustedKey } from "../keys/verification-key.js";
import { authnRequestCredential } from "../login/authn-request.js";
import type { RelyingParty, RelyingPartyRegistration } from "../registration/types.js";
import { type CertificateSummary, dayOf, summarizeCertificate, summarizeKey } from "./certificates.js";
import { failuresOf, type Outcome } from "./outcome.js";

export const WARNING_DAYS = 30;
const DAY_MS = 86_400_000;

const WEAK_OPTIONS = {
  sha1: ["accepts signatures that can be forged", "Choose SHA-256 at the IdP"],
  shortRsaKeys: ["accepts keys that can be broken", "Replace keys of under 2048 bits"],
  unsolicited: ["lets a response sign in a browser that never asked for it", "Start logins from the app"],
} as const;

export function checkTolerances({ allow }: RelyingParty): Outcome[] {
  return Object.entries(WEAK_OPTIONS)
    .filter(([name]) => allow[name as keyof typeof WEAK_OPTIONS])
    .map(([name, [risk, fix]]) => ({
      status: "warning",
      note: `allow.${name} ${risk}.`,
      fix: `${fix}, then remove the option.`,
    }));
}

export function checkSigningKey(registration: RelyingPartyRegistration): Outcome[] {
  const { signingCredentials, singleLogout, assertingParty, assertionConsumerServiceBinding } = registration;
  try {
    authnRequestCredential(registration);
  } catch (error) {
    return failuresOf(error);
  }
  if (signingCredentials.length > 0) return [{ status: "passed", received: "present" }];
  if (assertionConsumerServiceBinding === "artifact") {
    const note = "Most IdPs exchange an artifact only for a signed request.";
    return [{ status: "warning", note, fix: "Add `signingCredentials`. `next-saml2 keygen` makes a key pair." }];
  }
  const couldLogOut = singleLogout && assertingParty.singleLogoutServices.length > 0;
  const received = `none, and logins need none${couldLogOut ? "; with one, signing out would also sign out at the IdP" : ""}`;
  return [{ status: "passed", received }];
}

export function ourCertificates({ signingCredentials, decryptionCredentials }: RelyingParty): X509Certificate[] {
  const published = [...signingCredentials, ...decryptionCredentials].filter(({ publish }) => publish);
  return [...new Map(published.map(({ certificate }) => [certificate.fingerprint256, certificate])).values()];
}

function checkExpiry({ subject, notAfter }: CertificateSummary, warningDays: number, fix: string): Outcome {
  if (!notAfter) return { status: "passed", received: subject };
  const days = Math.ceil((notAfter.getTime() - Date.now()) / DAY_MS);
  const received = `${subject}, valid until ${dayOf(notAfter)}`;
  if (days > warningDays) return { status: "passed", received };
  const note = days > 0 ? `It expires in ${days} ${days === 1 ? "day" : "days"}.` : "It has expired.";
  return { status: "warning", note, received, fix };
}

export function checkOurCertificate(certificate: X509Certificate, warningDays = WARNING_DAYS): Outcome {
  return checkExpiry(
    summarizeCertificate(certificate),
    warningDays,
    "Some IdPs refuse an expired certificate. Make a new pair with `next-saml2 keygen`, list it beside the old one, " +
      "and have the IdP read our metadata again.",
  );
}

export function checkTheirCertificates(
  keys: readonly TrustedKey[],
  shortRsaKeys: boolean,
  warningDays = WARNING_DAYS,
): Outcome[] {
  const refused = keys.filter(({ publicKey }) => isShortRsaKey(publicKey) && !shortRsaKeys);
  return keys.map((key) => {
    if (refused.includes(key)) {
      const { summary: note, fix } = REASONS.short_rsa_key;
      const status = refused.length === keys.length ? "failed" : "warning";
      return { status, note, reason: "short_rsa_key", received: summarizeKey(key).key, fix };
    }
    return checkExpiry(
      summarizeKey(key),
      warningDays,
      "Expiry alone refuses no login, but a new key at the IdP will, unless the app has it. Use " +
        "`assertingParty.metadataUrl`, which follows changes, or add the next certificate now.",
    );
  });
}
