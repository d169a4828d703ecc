// Sorts faults into the checklist that people are shown.
import { Saml2AuthenticationError, type Saml2Error } from "../errors/error.js";
import { REASONS, type Reason } from "../errors/reasons.js";

/** The checks on a response, in the order in which people are shown them. */
export const CHECK_LABELS = {
  xml: "Well-formed SAML response",
  status: "Status",
  signature: "Signature",
  decryption: "Decryption",
  issuer: "Issuer",
  destination: "Destination",
  inResponseTo: "InResponseTo",
  audience: "Audience",
  recipient: "Recipient",
  time: "Time window",
  conditions: "Other conditions",
  subject: "Subject",
  replay: "First use",
  policy: "The app's own rules",
} as const;

export type CheckId = keyof typeof CHECK_LABELS;

export interface Check {
  readonly id: CheckId;
  readonly label: string;
  readonly status: "passed" | "failed" | "not checked";
  /** What is wrong, or why it was not checked. */
  readonly note?: string | undefined;
  readonly reason?: string;
  readonly expected?: string | undefined;
  readonly received?: string | undefined;
  readonly fix?: string | undefined;
}

const BY_REASON: Partial<Record<Reason, CheckId>> = {
  status_not_success: "status",
  unsupported_version: "xml",
  assertion_issuer_mismatch: "issuer",
  assertion_in_response_to_mismatch: "inResponseTo",
  audience_missing: "audience",
  audience_mismatch: "audience",
  recipient_mismatch: "recipient",
  bearer_confirmation_missing: "recipient",
  assertion_expired: "time",
  assertion_not_yet_valid: "time",
  expiry_missing: "time",
  idp_session_expired: "time",
  unknown_condition: "conditions",
  subjects_differ: "subject",
  encrypted_assertion_required: "decryption",
  assertion_replayed: "replay",
  logout_message_stale: "time",
  logout_not_confirmed: "status",
};

const BY_CODE: ReadonlyMap<string, CheckId> = new Map([
  ["malformed_response_data", "xml"],
  ["invalid_signature", "signature"],
  ["decryption_error", "decryption"],
  ["invalid_issuer", "issuer"],
  ["invalid_destination", "destination"],
  ["invalid_in_response_to", "inResponseTo"],
  ["subject_not_found", "subject"],
]);

export function failedCheck({ code, reason, description, expected, received, fix }: Saml2Error): Check {
  const known = Object.hasOwn(REASONS, reason) ? (reason as Reason) : undefined;
  const id = (known && (BY_REASON[known] ?? BY_CODE.get(code))) ?? "policy";
  return {
    id,
    label: CHECK_LABELS[id],
    status: "failed",
    note: known ? REASONS[known].summary : description,
    reason,
    expected,
    received,
    fix,
  };
}

/**
 * A checklist with each fault once, under its check.
 *
 * @param shown The checks to list even if they have no fault.
 * @param otherwise What to say of one of those.
 */
export function toChecklist(
  shown: readonly CheckId[],
  faults: readonly Saml2Error[],
  otherwise: (id: CheckId) => Omit<Check, "id" | "label">,
): Check[] {
  const failures = faults
    .filter((fault, index) => faults.findIndex(({ reason }) => reason === fault.reason) === index)
    .map(failedCheck);
  return (Object.keys(CHECK_LABELS) as CheckId[]).flatMap((id) => {
    const failed = failures.filter((check) => check.id === id);
    return failed.length > 0 || !shown.includes(id) ? failed : { id, label: CHECK_LABELS[id], ...otherwise(id) };
  });
}

/** An error's faults, with the true cause in place of one that was kept from the sender. */
export function faultsOf(error: Saml2AuthenticationError): readonly Saml2Error[] {
  const { reason, cause, errors } = error;
  return reason === "encrypted_assertion_unreadable" && cause instanceof Saml2AuthenticationError
    ? cause.errors
    : errors;
}
