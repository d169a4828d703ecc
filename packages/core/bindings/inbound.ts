// Takes a message out of a Redirect or POST binding, and checks the signature that the binding gives it.
import { inflateRawSync } from "node:zlib";
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import type { Trust } from "../signature/trust.js";
import { VERIFIER, type VerifiedElement, verifyQuerySignature } from "../signature/verify.js";
import { refuseWrapping } from "../signature/wrapping.js";
import type { XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { querySpellings } from "./query-spellings.js";

/** A message as a binding delivered it, not yet trusted. */
export interface InboundMessage {
  readonly xml: Buffer;
  readonly relayState: string | undefined;
  readonly querySignature?: {
    readonly algorithm: string | undefined;
    readonly value: string;
    readonly signed: readonly (readonly [string, string])[];
  };
}

/** A parameter's only value. With two, a signature could cover one while the other is read. */
export function single(parameters: URLSearchParams, name: string): string | undefined {
  const values = parameters.getAll(name);
  if (values.length > 1) refuse("repeated_parameter", { received: name });
  return values[0];
}

export function decodeMessage(
  parameters: URLSearchParams,
  name: "SAMLRequest" | "SAMLResponse",
  binding: "redirect" | "post",
): InboundMessage {
  const encoded = single(parameters, name) || refuse("message_missing", { expected: `the parameter ${name}` });
  const bytes = decodeBase64(encoded) ?? refuse("invalid_encoding", { expected: `base64 in ${name}` });
  const relayState = single(parameters, "RelayState");
  if (binding === "post") return { xml: bytes, relayState };

  const [algorithm, value] = [single(parameters, "SigAlg"), single(parameters, "Signature")];
  const signed = Object.entries({ [name]: encoded, RelayState: relayState, SigAlg: algorithm }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  return {
    xml: inflate(bytes),
    relayState,
    ...(value !== undefined && { querySignature: { algorithm, value, signed } }),
  };
}

function inflate(bytes: Buffer): Buffer {
  try {
    return inflateRawSync(bytes, { maxOutputLength: LIMITS.inflatedBytes });
  } catch (error) {
    if (error instanceof RangeError)
      refuse("message_too_large", { expected: `at most ${LIMITS.inflatedBytes} bytes inflated` });
    refuse("invalid_encoding", { expected: "DEFLATE data, as the Redirect binding has" });
  }
}

/**
 * Refuses a message unless its query or its XML is signed, and returns the signed content.
 *
 * @param root The parse of the same inbound message's XML.
 */
export function verifyMessage(
  root: XmlElement,
  querySignature: InboundMessage["querySignature"],
  trust: Trust,
): VerifiedElement {
  refuseWrapping(root);
  if (!querySignature) return VERIFIER.verify(root, trust);
  return verifyQuerySignature(root, querySpellings(querySignature.signed), querySignature, trust);
}
