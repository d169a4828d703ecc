// Takes a message out of a Redirect or POST binding, and checks the signature that the binding gives it.
import { inflateRawSync } from "node:zlib";
import { refuse } from "../errors/reasons.js";
import { quoteAll } from "../errors/text.js";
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

const LESS_THAN = 0x3c;

/** A parameter's only value. With two, a signature could cover one while the other is read. */
export function single(parameters: URLSearchParams, name: string): string | undefined {
  const values = parameters.getAll(name);
  if (values.length > 1) refuse("repeated_parameter", { received: name });
  return values[0];
}

/** A `+` that its sender did not escape arrives as a space. Where some `+` did arrive, spaces only wrap the lines. */
export function restorePlusSigns(base64: string): string {
  if (base64.includes("+") || !base64.includes(" ")) return base64;
  const restored = base64.replaceAll(" ", "+");
  return decodeBase64(restored) ? restored : base64;
}

export function decodeMessage(
  parameters: URLSearchParams,
  name: "SAMLRequest" | "SAMLResponse",
  binding: "redirect" | "post",
): InboundMessage {
  const encoded = single(parameters, name) || refuseMissing(parameters, name, binding);
  const bytes =
    decodeBase64(restorePlusSigns(encoded)) ?? refuse("invalid_encoding", { expected: `base64 in ${name}` });
  const relayState = single(parameters, "RelayState");
  // Some IdPs compress a posted message as they would for the Redirect binding.
  if (binding === "post") return { xml: bytes[0] === LESS_THAN ? bytes : (inflate(bytes) ?? bytes), relayState };

  const [algorithm, value] = [single(parameters, "SigAlg"), single(parameters, "Signature")];
  const signed = Object.entries({ [name]: encoded, RelayState: relayState, SigAlg: algorithm }).filter(
    (entry): entry is [string, string] => entry[1] !== undefined,
  );
  return {
    xml: inflate(bytes) ?? refuse("invalid_encoding", { expected: "DEFLATE data, as the Redirect binding has" }),
    relayState,
    ...(value !== undefined && { querySignature: { algorithm, value: restorePlusSigns(value), signed } }),
  };
}

function refuseMissing(parameters: URLSearchParams, name: string, binding: "redirect" | "post"): never {
  const fix =
    binding === "post"
      ? "Choose SAML 2.0 at the IdP, check that its sign-on and logout URLs for this app are not swapped, and that " +
        "nothing on the way drops the form's fields."
      : undefined;
  refuse("message_missing", { expected: `the parameter ${name}`, received: quoteAll([...parameters.keys()]), fix });
}

function inflate(bytes: Buffer): Buffer | undefined {
  try {
    return inflateRawSync(bytes, { maxOutputLength: LIMITS.inflatedBytes });
  } catch (error) {
    if (!(error instanceof RangeError)) return undefined;
    refuse("message_too_large", {
      expected: `at most ${LIMITS.inflatedBytes} bytes inflated`,
      fix: "Have the IdP send this message by HTTP-POST, without compression.",
    });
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
  // Some IdPs send an empty RelayState that their signature leaves out. It says nothing either way.
  const filled = querySignature.signed.filter(([, value]) => value !== "");
  const forms = filled.length < querySignature.signed.length ? [querySignature.signed, filled] : [filled];
  return verifyQuerySignature(root, forms.flatMap(querySpellings), querySignature, trust);
}
