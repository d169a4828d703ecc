import { createHash } from "node:crypto";
import { refuse, refuseIfAny } from "../errors/reasons.js";
import { messageOf } from "../errors/text.js";
import { fetchBounded } from "../http/fetch.js";
import { LIMITS } from "../limits.js";
import {
  inResponseToErrors,
  issuerErrors,
  newId,
  readHeader,
  readStatus,
  statusErrors,
  writeMessage,
} from "../message.js";
import { fetchOptionsOf } from "../registration/fetch-options.js";
import { trustOf, withCurrentKeys } from "../registration/registration.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import { signXml } from "../signature/sign.js";
import { signatureUri } from "../signature/signing-algorithm.js";
import { signatureOf, verifySignature } from "../signature/verify.js";
import { BINDING, NS } from "../uris.js";
import { serialize } from "../xml/canonicalize.js";
import { child } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { element } from "../xml/write.js";
import { readSoapMessage, SOAP_CONTENT_TYPE, soapEnvelope } from "./soap.js";

const ARTIFACT_BYTES = 44;
const TYPE_CODE = 4;

/** SAML Bindings 3.6.4: a type code, an endpoint index, the SHA-1 of the issuer's entity ID, and a handle. */
function resolutionService(artifact: string, { assertingParty }: RelyingPartyRegistration): string {
  const bytes = decodeBase64(artifact);
  if (bytes?.length !== ARTIFACT_BYTES || bytes.readUInt16BE(0) !== TYPE_CODE) {
    refuse("artifact_invalid", { received: "something other than a SAML 2.0 artifact" });
  }
  if (!createHash("sha1").update(assertingParty.entityId).digest().equals(bytes.subarray(4, 24))) {
    refuse("artifact_invalid", { received: "an artifact from another issuer" });
  }
  const services = assertingParty.artifactResolutionServices.filter(({ binding }) => binding === BINDING.soap);
  const service = services.find(({ index }) => index === bytes.readUInt16BE(2)) ?? services[0];
  return service?.location ?? refuse("artifact_invalid", { expected: "an https ArtifactResolutionService for SOAP" });
}

/**
 * Exchanges an artifact for the Response that it stands for. Nothing is trusted for having come this way: the
 * Response or its assertion needs a signature of its own, and is checked like one that was posted.
 */
export async function resolveArtifact(
  artifact: string,
  registration: RelyingPartyRegistration,
  now: Date,
): Promise<string> {
  const destination = resolutionService(artifact, registration);
  const id = newId();
  const header = { id, issuer: registration.entityId, issueInstant: now, destination };
  const request = writeMessage("ArtifactResolve", header, {}, element("samlp:Artifact", {}, artifact));
  const [credential] = registration.signingCredentials;
  const signature = credential && signatureUri(registration.signatureAlgorithm, credential.privateKey);

  const { body } = await fetchBounded(destination, {
    body: soapEnvelope(signature ? signXml(request, credential, { signature }) : request),
    headers: { "content-type": SOAP_CONTENT_TYPE, soapaction: '"http://www.oasis-open.org/committees/security"' },
    maxBytes: LIMITS.messageBytes,
    ...fetchOptionsOf(registration),
  }).catch((error) => refuse("artifact_not_resolved", { received: messageOf(error) }));

  const answer = readSoapMessage(body, "ArtifactResponse");
  if (signatureOf(answer))
    await withCurrentKeys(registration, now, (current) => verifySignature(answer, trustOf(current)));
  const { issuer, inResponseTo } = readHeader(answer);
  refuseIfAny([
    ...statusErrors(readStatus(answer)),
    ...inResponseToErrors(inResponseTo, id),
    ...(issuer === undefined ? [] : issuerErrors(issuer, registration)),
  ]);
  return serialize(
    child(answer, NS.protocol, "Response") ?? refuse("artifact_not_resolved", { received: "an empty answer" }),
  );
}
