import type { CertificateSummary } from "../../core/diagnosis/certificates.js";
import { dayOf } from "../../core/diagnosis/certificates.js";
import { type Finding, printFindings } from "../findings.js";
import { print, printHeading, printTable, styled } from "../terminal.js";

const CLAIM_LABELS = {
  id: "ID",
  entityId: "Entity ID",
  issuer: "Issuer",
  issueInstant: "Issued at",
  destination: "Destination",
  inResponseTo: "InResponseTo",
  status: "Status",
  subject: "Subject",
  nameIdFormat: "NameID format",
  audiences: "Audience",
  recipient: "Recipient",
  sessionIndexes: "Session index",
  sessionNotOnOrAfter: "Session ends",
  authnContextClassRefs: "Authentication",
  assertionConsumerServices: "ACS URL",
  protocolBinding: "Response binding",
  singleSignOnServices: "Sign-on URL",
  singleLogoutServices: "Logout URL",
  forceAuthn: "ForceAuthn",
  isPassive: "IsPassive",
  signed: "Signed",
  wantAuthnRequestsSigned: "Wants signed requests",
  validUntil: "Valid until",
} as const;

type Claim = string | boolean | Date | readonly string[] | undefined;
export type Claims = { readonly [K in keyof typeof CLAIM_LABELS]?: Claim };

/** What there is to say of one message. */
export interface Report {
  readonly type: string;
  readonly claims?: Claims;
  readonly attributes?: Readonly<Record<string, readonly string[]>> | undefined;
  readonly certificates?: readonly CertificateSummary[];
  readonly checks: readonly Finding[];
  readonly notes?: readonly (string | false | undefined)[];
}

export interface FinishedReport extends Report {
  readonly readAs: readonly string[];
  /** Whether a signature that the flags trust covers the message. */
  readonly verified: boolean;
  readonly notes: readonly string[];
  readonly xml?: string | undefined;
}

function claimRows(claims: Claims): [string, string][] {
  const show = (value: Exclude<Claim, undefined | readonly string[]>): string => {
    if (typeof value === "boolean") return value ? "yes" : "no";
    return value instanceof Date ? value.toISOString() : value;
  };
  return Object.entries(CLAIM_LABELS).flatMap(([name, label]) =>
    [claims[name as keyof Claims] ?? []]
      .flat()
      .map((value, index): [string, string] => [index ? "" : label, show(value)]),
  );
}

export function printReport(report: FinishedReport, position: string): void {
  const { type, readAs, verified, claims, attributes = {}, certificates = [], checks, notes, xml } = report;
  print([styled("bold", `${position}${type}`), ` (read as: ${readAs.join(" > ")})`]);
  const caveat = verified ? "" : " (NOT VERIFIED: anyone could have written this)";
  if (claims) {
    printHeading(`Content${caveat}`);
    printTable(claimRows(claims));
  }
  if (Object.keys(attributes).length > 0) {
    printHeading(`Attributes${caveat}`);
    for (const [name, values] of Object.entries(attributes)) {
      print(`  - ${name}`);
      for (const value of values) print(`      ${value}`);
    }
  }
  for (const { subject, key, notBefore, notAfter, fingerprint } of certificates) {
    printHeading("Signing certificate, as the document names it");
    printTable([
      ["Subject", subject],
      ["Key", key],
      ["Valid", notBefore && notAfter ? `${dayOf(notBefore)} to ${dayOf(notAfter)}` : "for as long as it is trusted"],
      ["Fingerprint", fingerprint],
    ]);
  }
  if (checks.length > 0) printHeading("Checks");
  printFindings(checks);
  if (notes.length > 0) printHeading("Notes");
  for (const note of notes) print(`  ${note}`);
  if (xml) printHeading("XML");
  // The margin, like the dash before an attribute's name, keeps a message's text from passing for a check.
  for (const line of xml?.split(/\r?\n/) ?? []) print(`| ${line.replaceAll("\t", "  ")}`);
}
