import type { X509Certificate } from "node:crypto";
import { summarizeCertificate } from "../../core/diagnosis/certificates.js";
import { addressingOf } from "../../core/diagnosis/claims.js";
import { type Diagnosis, diagnoseResponse } from "../../core/diagnosis/diagnose.js";
import type { Saml2Error } from "../../core/errors/error.js";
import type { Reason } from "../../core/errors/reasons.js";
import { toCertificate } from "../../core/keys/certificates.js";
import { readPrincipal } from "../../core/response/converter.js";
import type { Saml2Response } from "../../core/response/views.js";
import { type Expectations, toRegistration, unanswerable } from "./expectations.js";
import type { Claims, Report } from "./report.js";

/** The faults that only say that a value differs from the one that a flag would give. */
const COMPARISONS: Partial<Record<Reason, keyof ReturnType<typeof unanswerable>>> = {
  unknown_signing_key: "signature",
  issuer_mismatch: "issuer",
  assertion_issuer_mismatch: "issuer",
  audience_mismatch: "audience",
  destination_mismatch: "destination",
  recipient_mismatch: "recipient",
  no_pending_request: "inResponseTo",
  assertion_in_response_to_mismatch: "inResponseTo",
};

function claimsOf(response: Saml2Response): Claims {
  const { id, issueInstant, destination, status, assertions } = response;
  const [assertion] = assertions;
  const { issuer, inResponseTo, audiences, recipient } = addressingOf(response);
  const statements = assertion?.authnStatements ?? [];
  return {
    id,
    issuer,
    issueInstant,
    destination,
    inResponseTo,
    status: [...status.codes, ...(status.message ? [status.message] : [])],
    subject: assertion?.subject?.nameId?.value,
    nameIdFormat: assertion?.subject?.nameId?.format,
    audiences,
    recipient,
    sessionIndexes: statements.flatMap(({ sessionIndex }) => sessionIndex ?? []),
    sessionNotOnOrAfter: statements[0]?.sessionNotOnOrAfter,
    authnContextClassRefs: statements.flatMap(({ authnContextClassRef }) => authnContextClassRef ?? []),
  };
}

async function diagnose(
  xml: string | Buffer,
  expected: Expectations,
  certificates: X509Certificate[],
): Promise<Diagnosis> {
  const { now, clockSkewSeconds, flags } = expected;
  const notChecked = unanswerable(expected, certificates);
  return diagnoseResponse({
    registration: await toRegistration(expected, { certificates }),
    saml2Response: xml,
    authenticationRequest: flags["request-id"] ? { id: flags["request-id"] } : undefined,
    now,
    clockSkewSeconds,
    notChecked,
    ignore({ reason, received }: Saml2Error): boolean {
      const check = COMPARISONS[reason as Reason];
      // A value that is missing is wrong whatever it would be compared with.
      return Boolean(check && notChecked[check]) && received !== "nothing";
    },
  });
}

export async function inspectResponse(xml: string | Buffer, expected: Expectations): Promise<Report> {
  // The certificate of an encrypted assertion is known only once a first run has opened it.
  const first = await diagnose(xml, expected, []);
  const certificates = first.certificates.flatMap((der) => toCertificate(der) ?? []);
  const { checks, claims: response } = expected.certificates ? first : await diagnose(xml, expected, certificates);
  if (!response) return { type: "Response", checks, certificates: certificates.map(summarizeCertificate) };

  const claims = claimsOf(response);
  const opened = response.assertions.length > 0;
  const token = { ...expected, response, registration: await toRegistration(expected, { certificates }) };
  return {
    type: "Response",
    claims,
    attributes: opened ? readPrincipal({ ...token, authenticationRequest: undefined }, "").attributes : undefined,
    certificates: certificates.map(summarizeCertificate),
    checks,
    notes: [
      opened &&
        claims.inResponseTo === undefined &&
        "The response is unsolicited: it answers no request. The app drops such a response and starts a login of its " +
          "own, unless `allow.unsolicited` is set.",
      opened &&
        !response.signed &&
        "The Response element is not signed, so nothing vouches for its own ID, time, status and Destination.",
      response.assertions.length > 1 &&
        `Of the ${response.assertions.length} assertions, all are checked and the first is shown.`,
    ],
  };
}
