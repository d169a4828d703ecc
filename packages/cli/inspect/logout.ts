import { decodeMessage, type InboundMessage } from "../../core/bindings/inbound.js";
import { summarizeCertificate } from "../../core/diagnosis/certificates.js";
import { type CheckId, toChecklist } from "../../core/diagnosis/checklist.js";
import { Saml2AuthenticationError, type Saml2Error } from "../../core/errors/error.js";
import { toCertificate } from "../../core/keys/certificates.js";
import { readLogoutRequest, verifyLogoutResponse, verifyLogoutSignature } from "../../core/logout/inbound.js";
import { readHeader, readNameId, readStatus, requireVersion } from "../../core/message.js";
import { createDefaultAssertionElementsDecrypter } from "../../core/response/default-decrypters.js";
import { claimedCertificate, signatureOf } from "../../core/signature/verify.js";
import { NS } from "../../core/uris.js";
import { child, children, textOf, type XmlElement } from "../../core/xml/tree.js";
import type { Captured } from "./capture.js";
import { type Expectations, toRegistration, unanswerable } from "./expectations.js";
import type { Report } from "./report.js";

function querySignatureOf({ parameters, parameter }: Captured): InboundMessage["querySignature"] {
  if (!parameters?.has("Signature")) return undefined;
  return decodeMessage(parameters, parameter === "SAMLRequest" ? parameter : "SAMLResponse", "redirect").querySignature;
}

export async function inspectLogout(root: XmlElement, captured: Captured, expected: Expectations): Promise<Report> {
  requireVersion(root);
  const { flags, metadata, now, clockSkewSeconds } = expected;
  const isRequest = root.localName === "LogoutRequest";
  const header = readHeader(root);
  const signature = signatureOf(root);
  const certificates = [toCertificate(signature && claimedCertificate(signature)) ?? []].flat();
  let nameId = readNameId(child(root, NS.assertion, "NameID"));
  const describe = (checks: Report["checks"], ...notes: string[]): Report => ({
    type: root.localName,
    claims: {
      ...header,
      subject: nameId?.value,
      nameIdFormat: nameId?.format,
      sessionIndexes: children(root, NS.protocol, "SessionIndex").map((index) => textOf(index)),
      status: readStatus(root).codes,
    },
    certificates: certificates.map(summarizeCertificate),
    checks,
    notes,
  });

  const idpLocations = metadata?.singleLogoutServices.flatMap((s) => [s.location, s.responseLocation ?? s.location]);
  const fromApp = header.issuer !== undefined && header.issuer === flags["entity-id"];
  if (fromApp || idpLocations?.includes(header.destination ?? ""))
    return describe([], "This message goes from the app to the IdP, so the checks are the IdP's to make.");

  // With what the message claims in place of a missing flag, the checks run on to their end.
  const token = {
    root,
    querySignature: querySignatureOf(captured),
    registration: await toRegistration(expected, { certificates, issuer: header.issuer }),
    locations: [flags["logout-url"] ?? header.destination ?? "(the app's single logout URL)"],
    now,
    clockSkewSeconds,
  };
  let errors: readonly Saml2Error[] = [];
  try {
    const decrypter = createDefaultAssertionElementsDecrypter();
    if (isRequest) ({ nameId } = await readLogoutRequest(await verifyLogoutSignature(token), token, decrypter));
    else await verifyLogoutResponse(token, flags["request-id"] ?? header.inResponseTo);
  } catch (error) {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    errors = error.errors;
  }

  const ids: CheckId[] = ["signature", "issuer", "destination", "time"];
  ids.push(...(isRequest ? (["subject"] as const) : (["inResponseTo", "status"] as const)));
  const stopped = errors.some(({ code }) => code === "invalid_signature" || code === "malformed_response_data");
  const lostItsUrl = captured.layers.includes("DEFLATE") && !captured.parameters && !signature;
  const notChecked: Partial<Record<CheckId, string>> = {
    ...unanswerable(expected, certificates),
    destination: flags["logout-url"] ? undefined : "Give --logout-url to check it.",
    ...(errors.length > 0 && { subject: "It is read once the other checks have passed." }),
    ...(lostItsUrl && { signature: "The Redirect binding puts it in the URL. Give the whole URL to check it." }),
  };
  for (const id of stopped ? ids : []) notChecked[id] ??= "It is checked once the signature has passed.";
  const excused = [lostItsUrl && "signature_missing", !expected.certificates && "unknown_signing_key"];
  const faults = errors.filter(({ reason }) => !excused.includes(reason));
  return describe(
    toChecklist(ids, faults, (id) =>
      notChecked[id] ? { status: "not checked", note: notChecked[id] } : { status: "passed" },
    ),
  );
}
