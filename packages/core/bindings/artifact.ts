// Fetches the Response that an artifact stands for.
import { createHash } from "node:crypto";
import { refuse, refuseIfAny } from "../errors/reasons.js";
import { messageOf } from "../errors/text.js";
import { fetchBounded, HttpStatusError } from "../http/fetch.js";
import { LIMITS } from "../limits.js";
import { readHeader, readStatus } from "../message.js";
import { entityIdsOf, inResponseToErrors, issuerErrors, statusErrors } from "../message-checks.js";
import { newId, writeMessage } from "../message-writing.js";
import { fetchOptionsOf } from "../registration/fetch-options.js";
import { trustOf, withCurrentKeys } from "../registration/registration.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import { signWith } from "../signature/sign.js";
import { signatureOf, verifySignature } from "../signature/verify.js";
import { BINDING, NS } from "../uris.js";
import { serialize } from "../xml/canonicalize.js";
import { child, type XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { element } from "../xml/write.js";
import { restorePlusSigns } from "./inbound.js";
import { describeSoapFault, readSoapMessage, SOAP_CONTENT_TYPE, soapEnvelope } from "./soap.js";

const ARTIFACT_BYTES = 44;
const TYPE_CODE = 4;
const NOT_INTACT = "Choose SAML 2.0 at the IdP, and check that nothing on the way shortens or re-encodes the URL.";
const NOT_GRANTED = "Check that the IdP lets this app resolve artifacts, and that it has our signing certificate.";

/** SAML Bindings 3.6.4: a type code, an endpoint index, the SHA-1 of the issuer's entity ID, and a handle. */
function resolutionService(artifact: string, registration: RelyingPartyRegistration): string {
  const bytes = decodeBase64(artifact);
  if (bytes?.length !== ARTIFACT_BYTES || bytes.readUInt16BE(0) !== TYPE_CODE) {
    refuse("artifact_invalid", { received: "something other than a SAML 2.0 artifact", fix: NOT_INTACT });
  }
  const source = bytes.subarray(4, 24);
  if (!entityIdsOf(registration).some((entityId) => createHash("sha1").update(entityId).digest().equals(source))) {
    refuse("artifact_invalid", { received: "an artifact from another issuer" });
  }
  const services = registration.assertingParty.artifactResolutionServices.filter(
    ({ binding }) => binding === BINDING.soap,
  );
  const service = services.find(({ index }) => index === bytes.readUInt16BE(2)) ?? services[0];
  return service?.location ?? refuse("artifact_invalid", { expected: "an https ArtifactResolutionService for SOAP" });
}

/**
 * Exchanges an artifact for the Response that it stands for. Nothing is trusted for having come this way: the
 * Response or its assertion needs a signature of its own, and is checked like one that was posted.
 */
export async function resolveArtifact(
  received: string,
  registration: RelyingPartyRegistration,
  now: Date,
): Promise<string> {
  const artifact = restorePlusSigns(received);
  const destination = resolutionService(artifact, registration);
  const id = newId();
  const header = { id, issuer: registration.entityId, issueInstant: now, destination };
  const request = writeMessage("ArtifactResolve", header, {}, element("samlp:Artifact", {}, artifact));

  const { body } = await fetchBounded(destination, {
    body: soapEnvelope(signWith(request, registration.signingCredentials[0], registration.signatureAlgorithm)),
    headers: { "content-type": SOAP_CONTENT_TYPE, soapaction: '"http://www.oasis-open.org/committees/security"' },
    maxBytes: LIMITS.messageBytes,
    ...fetchOptionsOf(registration),
  }).catch((error) => refuseUnresolved(error, error instanceof HttpStatusError ? error.body : undefined));

  const answer = readAnswer(body);
  if (signatureOf(answer))
    await withCurrentKeys(registration, now, (current) => verifySignature(answer, trustOf(current)));
  const { issuer, inResponseTo } = readHeader(answer);
  refuseIfAny([
    ...statusErrors(readStatus(answer), NOT_GRANTED),
    ...inResponseToErrors(inResponseTo, id),
    ...(issuer === undefined ? [] : issuerErrors(issuer, registration)),
  ]);
  return serialize(
    child(answer, NS.protocol, "Response") ?? refuse("artifact_not_resolved", { received: "an empty answer" }),
  );
}

function readAnswer(body: Buffer): XmlElement {
  try {
    return readSoapMessage(body, "ArtifactResponse");
  } catch (error) {
    // Some IdPs send a fault with the status 200.
    if (describeSoapFault(body)) refuseUnresolved(error, body);
    throw error;
  }
}

function refuseUnresolved(error: unknown, body: Buffer | undefined): never {
  refuse("artifact_not_resolved", { received: (body && describeSoapFault(body)) ?? messageOf(error) });
}
