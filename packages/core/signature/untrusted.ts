// Words the refusal of a signature that no trusted key made. It decides nothing.
import { createHash } from "node:crypto";
import { fault, refuse } from "../errors/reasons.js";

export function fingerprint(der: Buffer): string {
  const hex = createHash("sha256").update(der).digest("hex").toUpperCase();
  return `SHA-256 ${hex.replace(/..(?!$)/g, "$&:")}`;
}

export function refuseUntrusted(certificates: readonly string[], claimed: Buffer | undefined): never {
  const trusted = certificates.map((pem) => Buffer.from(pem.replace(/-----.*?-----/g, ""), "base64"));
  if (claimed && trusted.some((der) => der.equals(claimed))) {
    refuse("content_changed", { received: "a signature value that does not fit its SignedInfo" });
  }
  refuse("unknown_signing_key", {
    expected: `the certificate ${trusted.slice(0, 5).map(fingerprint).join(" or ")}`,
    received: claimed ? `the certificate ${fingerprint(claimed)}` : "a signature that names no certificate",
    // Without a certificate to go by, a wrong key and a changed message look the same.
    fix: claimed
      ? undefined
      : `${fault("unknown_signing_key").fix} If it is right, the message was changed on its way.`,
  });
}
