// Checks signatures under SAML's profile. This module alone makes `SignedXml` and `VerifiedElement`.
import { createHash } from "node:crypto";
import { hasReason, refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import { NS } from "../uris.js";
import { type Canonicalization, canonicalize } from "../xml/canonicalize.js";
import { parseXml } from "../xml/parse.js";
import { attribute, children, elementsOf, is, textOf, token, type XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { canonicalizationAlgorithm, digestAlgorithm, ENVELOPED, signatureAlgorithm } from "./algorithms.js";
import { requireTrustedSignature, type Trust } from "./trust.js";

declare const verified: unique symbol;

/** Exactly the text that a trusted key signed. */
export type SignedXml = string & { readonly [verified]: true };

/** An element parsed from signed text. Identity is read from nothing else. */
export type VerifiedElement = XmlElement & { readonly [verified]: true };

export function parseSigned(xml: SignedXml): VerifiedElement {
  return parseXml(xml) as VerifiedElement;
}

/** The ways in which XML comes to be `Verified`. A diagnosis has its own, which notes a failure and reads on. */
export interface Verifier<Verified> {
  /** For a signature whose content is already covered by another. */
  readonly check: (...signed: Parameters<typeof verifySignature>) => void;
  readonly verify: (...signed: Parameters<typeof verifySignature>) => Verified;
  /** A signature over ciphertext vouches for its plaintext. */
  readonly plaintextOf: (encrypted: Verified, plaintext: XmlElement) => Verified;
}

export const VERIFIER: Verifier<VerifiedElement> = {
  check: verifySignature,
  verify: (...signed) => parseSigned(verifySignature(...signed)),
  plaintextOf: (_encrypted, plaintext) => plaintext as VerifiedElement,
};

/**
 * Checks a Redirect signature, which covers every byte of the XML.
 *
 * @param spellings The ways to spell the query from which `root` was parsed.
 */
export function verifyQuerySignature(
  root: XmlElement,
  spellings: readonly string[],
  signature: { readonly algorithm: string | undefined; readonly value: string },
  trust: Trust,
): VerifiedElement {
  const algorithm = signatureAlgorithm(signature.algorithm, trust.allow.sha1);
  const value = decodeBase64(signature.value) ?? misshapen("a Signature that is not base64");
  const candidates = spellings.map((query) => Buffer.from(query));
  requireTrustedSignature(trust, algorithm, candidates, value);
  return root as VerifiedElement;
}

function misshapen(received: string): never {
  refuse("signature_structure", { received });
}

/** The element's own enveloped signature, if it has one. */
export function signatureOf(element: XmlElement): XmlElement | undefined {
  const signatures = children(element, NS.ds, "Signature");
  if (signatures.length > 1) misshapen(`${signatures.length} signatures on one element`);
  return signatures[0];
}

/**
 * Checks the element's enveloped signature under SAML's profile (SAML Core 5.4) and returns what it covered.
 * The element is never looked up by ID: what is digested is the signature's parent, whatever the Reference says.
 *
 * @param inEnvelope For a decrypted element: another parse of it, with its envelope's namespaces in scope.
 */
export function verifySignature(element: XmlElement, trust: Trust, inEnvelope?: () => XmlElement): SignedXml {
  try {
    return verifyAsParsed(element, trust);
  } catch (error) {
    // Some IdPs sign an assertion within its Response before they encrypt it, so that the signature covers declarations
    // of the envelope. Those count only here, where the signature proves them.
    if (!inEnvelope || !hasReason(error, "content_changed", "unknown_signing_key")) throw error;
    return verifyAsParsed(inEnvelope(), trust);
  }
}

function verifyAsParsed(element: XmlElement, trust: Trust): SignedXml {
  const signature = signatureOf(element) ?? refuse("signature_missing");
  const reference = verifySignedInfo(signature, trust);

  const uri = attribute(reference, "URI");
  const id = attribute(element, "ID");
  // The empty URI means the whole document. SAML asks for an ID, but some IdPs sign their root element this way.
  if (!(id && uri === `#${id}`) && !(uri === "" && !element.parent)) {
    misshapen(`a Reference to ${quote(uri)} in the element with the ID ${quote(id)}`);
  }

  const [transforms, digestMethod, digestValue] = partsOf(reference, ["Transforms", "DigestMethod", "DigestValue"]);
  const hash = digestAlgorithm(token(digestMethod, "Algorithm"), trust.allow.sha1);
  // XML Signature 4.4.3.3: a same-document reference drops comments, whichever canonicalisation follows.
  const form = { ...readTransforms(transforms), comments: false, omit: signature, wholeDocument: uri === "" };
  const content = canonicalize(element, form);
  if (!decodeBase64(textOf(digestValue))?.equals(createHash(hash).update(content).digest())) {
    refuse("content_changed", { received: `a digest that does not fit the ${element.localName}` });
  }
  return content as SignedXml;
}

/** Returns the Reference from a parse of the checked bytes, so that nothing unsigned can steer what follows. */
function verifySignedInfo(signature: XmlElement, trust: Trust): VerifiedElement {
  const [signedInfo, signatureValue] = partsOf(signature, ["SignedInfo", "SignatureValue"], "KeyInfo");
  const names = ["CanonicalizationMethod", "SignatureMethod", "Reference"] as const;
  const [canonicalizationMethod, signatureMethod] = partsOf(signedInfo, names);
  const algorithm = signatureAlgorithm(token(signatureMethod, "Algorithm"), trust.allow.sha1);
  const value = decodeBase64(textOf(signatureValue)) ?? misshapen("a SignatureValue that is not base64");

  const signed = canonicalize(signedInfo, readCanonicalization(canonicalizationMethod));
  if (signed.length > LIMITS.signedInfoLength) misshapen(`a SignedInfo of over ${LIMITS.signedInfoLength} characters`);
  requireTrustedSignature(trust, algorithm, [Buffer.from(signed)], value, () => claimedCertificate(signature));
  return partsOf(parseSigned(signed as SignedXml), names)[2];
}

/** The children of a signature element, which must be exactly `names`, in order, and then at most `optional`. */
function partsOf<T extends XmlElement, const Names extends readonly string[]>(
  parent: T,
  names: Names,
  optional?: string,
): { [K in keyof Names]: T } {
  const parts = elementsOf(parent);
  const fits = parts.every((part, index) => is(part, NS.ds, [...names, optional][index] ?? ""));
  if (!fits || parts.length < names.length) {
    misshapen(`${parent.localName} holding ${quote(parts.map((part) => part.localName).join(", "))}`);
  }
  return parts as never;
}

function readTransforms(transforms: XmlElement): Canonicalization {
  const [enveloped, canonicalization] = partsOf(transforms, ["Transform"], "Transform") as readonly XmlElement[];
  const first = token(enveloped, "Algorithm");
  if (first !== ENVELOPED) refuse("unsupported_signature_algorithm", { expected: ENVELOPED, received: quote(first) });
  // XML Signature 4.4.3.2: without a named canonicalisation, Canonical XML 1.0 applies.
  return canonicalization ? readCanonicalization(canonicalization) : { method: "1.0" };
}

function readCanonicalization(method: XmlElement): Canonicalization {
  const algorithm = canonicalizationAlgorithm(token(method, "Algorithm"));
  const prefixList = token(children(method, NS.excC14n, "InclusiveNamespaces")[0], "PrefixList");
  const prefixes = prefixList?.split(/[ \t\r\n]+/).map((prefix) => (prefix === "#default" ? "" : prefix));
  return { ...algorithm, inclusivePrefixes: new Set(prefixes) };
}

/** The certificate in an element's KeyInfo. It is a hint for people and for ordering, never a source of trust. */
export function claimedCertificate(owner: XmlElement): Buffer | undefined {
  const [data] = children(children(owner, NS.ds, "KeyInfo")[0], NS.ds, "X509Data");
  return decodeBase64(textOf(children(data, NS.ds, "X509Certificate")[0]));
}
