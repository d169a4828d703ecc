// Finds what will stop a connection's logins, before it does.
import { failuresOf, type Outcome } from "../core/diagnosis/outcome.js";
import {
  checkOurCertificate,
  checkSigningKey,
  checkTheirCertificates,
  checkTolerances,
  ourCertificates,
} from "../core/diagnosis/registration.js";
import { fromPem } from "../core/keys/verification-key.js";
import { createEntry } from "../web/registrations/entry.js";
import { activate } from "../web/route/registration.js";
import { lookUpProof, recordName } from "./domains.js";
import { LOST_SECRETS, openConnection, registrationOf } from "./registration.js";
import type { Service } from "./service.js";
import type { StoredConnection } from "./storage/connections.js";
import type { Saml2ConnectionFinding } from "./types.js";

const AT_ONCE = 20;
const STALE_SECRETS = {
  note: "Its private keys are still encrypted with an older secret, because the database refused the change.",
  fix: "Keep that secret in the list, and run `check()` again.",
};
const RENEW_OURS =
  "Some IdPs refuse an expired certificate. Give the connection new credentials in its `registration`.";
const RENEW_THEIRS =
  "Expiry alone refuses no login, but a new key at the IdP will. Send the customer a set-up link, to add the next " +
  "certificate or a metadata URL.";

export async function checkAll(service: Service, warningDays: number | undefined): Promise<Saml2ConnectionFinding[]> {
  await service.purge();
  const findings: Saml2ConnectionFinding[] = [];
  for (let batch = await service.connections.list("", AT_ONCE); batch.length > 0; ) {
    findings.push(...(await Promise.all(batch.map((stored) => checkOne(service, stored, warningDays)))).flat());
    batch = await service.connections.list(batch.at(-1)?.id as string, AT_ONCE);
  }
  return findings;
}

export async function checkOne(
  service: Service,
  stored: StoredConnection,
  warningDays: number | undefined,
): Promise<Saml2ConnectionFinding[]> {
  // Also of one that is not in use, whose key must outlive a change of secret.
  const connection = await openConnection(service, stored);
  const { id, live } = connection;
  const findings: Saml2ConnectionFinding[] = [];
  function add(check: Saml2ConnectionFinding["check"], outcomes: Outcome[], expiryFix?: string): void {
    for (const { status, note, received, reason, fix } of outcomes) {
      if (status !== "failed" && status !== "warning") continue;
      const message = [note, received && `(${received})`].filter(Boolean).join(" ");
      findings.push({ connectionId: id, check, status, message, fix: (!reason && expiryFix) || fix || null });
    }
  }
  if (connection.hasLostSecrets)
    add("settings", [{ status: "failed", note: LOST_SECRETS.message, fix: LOST_SECRETS.fix }]);
  if (connection.hasStaleSecrets) add("settings", [{ status: "warning", ...STALE_SECRETS }]);
  if (!live || connection.disabled) return findings;

  // A new entry has no copy in hand, which would hide a URL that has died.
  const entry = createEntry(id, registrationOf(connection, live), () => {});
  const registration = await activate(service.site(), entry).catch((error) =>
    add(error?.problems ? "settings" : "metadata", failuresOf(error)),
  );
  if (registration) {
    const { assertingParty, allow } = registration;
    const theirs = checkTheirCertificates(
      assertingParty.verificationCertificates.map(fromPem),
      allow.shortRsaKeys,
      warningDays,
    );
    add("settings", [...checkTolerances(registration), ...checkSigningKey(registration)]);
    add(
      "ourCertificate",
      ourCertificates(registration).map((ours) => checkOurCertificate(ours, warningDays)),
      RENEW_OURS,
    );
    add(
      "idpCertificate",
      theirs,
      live.metadataUrl
        ? "The app follows the metadata URL. Have the IdP publish its next certificate there."
        : RENEW_THEIRS,
    );
  }

  // Only a warning, since an outage of DNS must not stop logins.
  const proofs = connection.domains.filter(({ proved, challenge }) => proved && challenge);
  const lookups = await Promise.all(proofs.map((domain) => lookUpProof(service.options.resolveTxt, domain)));
  for (const domain of proofs.filter((_, index) => lookups[index] !== "found")) {
    const note = `The TXT record at ${recordName(domain.domain)} was not found.`;
    add("domain", [
      {
        status: "warning",
        note,
        fix: "Ask whether the domain is still the customer's. It counts as proved until it is removed.",
      },
    ]);
  }
  return findings;
}
