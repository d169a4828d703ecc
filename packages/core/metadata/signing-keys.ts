// Reads the keys that an IdP signs with from its metadata.
import { refuse } from "../errors/reasons.js";
import { base64Length, readDerBlocks } from "../keys/encodings.js";
import { type TrustedKey, toPem, toTrustedKey, whyTooCostly } from "../keys/verification-key.js";
import { LIMITS } from "../limits.js";
import { NS } from "../uris.js";
import { children, elementsOf, textOf, token, type XmlElement } from "../xml/tree.js";
import { requireFew, requireShort } from "./bounds.js";
import { readKeyValue } from "./key-value.js";
import { withdrawn } from "./withdrawal.js";

/** The signing certificates and bare keys, as PEM. */
export function readSigningKeys(role: XmlElement): string[] {
  // SAML Metadata 2.4.1.1: a key without `use` serves for both signing and encryption.
  const descriptors = children(role, NS.metadata, "KeyDescriptor").filter(
    (descriptor) => (token(descriptor, "use") ?? "signing") === "signing",
  );
  const holders = named(descriptors, "KeyInfo").map(holdersIn);
  requireFew(holders.flat(), "certificates");
  const encoded = holders.map((elements) => elements.flatMap(split));
  requireFew(encoded.flat(), "certificates");

  const decoded = encoded.map((values) => values.map(toKey));
  // A KeyInfo with a damaged member counts for nothing, or the issuer of that member would pass for the signer.
  const intact = decoded.filter((keys): keys is TrustedKey[] => !keys.includes(undefined));
  const signers = intact.flatMap(withoutIssuers);
  const usable = signers.filter(({ publicKey }) => !whyTooCostly(publicKey));
  if (usable.length > 0) return [...new Set(usable.map(toPem))];
  if (signers[0]) withdrawn("signing_key_too_large", { received: whyTooCostly(signers[0].publicKey) as string });
  if (intact.length === decoded.length) withdrawn("metadata_no_certificate");
  refuse("metadata_no_certificate", {
    received: "a certificate or key that is damaged",
    fix: "Get the metadata again from the IdP, and do not edit it.",
  });
}

/** By local name, since templates that are filled in by hand often lose XML Signature's namespace on the way down. */
function named(parents: XmlElement[], localName: string): XmlElement[] {
  return parents.flatMap((parent) => elementsOf(parent)).filter((element) => element.localName === localName);
}

/** XML Signature 4.5: all of a KeyInfo is about one key, so a bare key beside a certificate adds nothing. */
function holdersIn(keyInfo: XmlElement): XmlElement[] {
  const filled = (element: XmlElement): boolean => elementsOf(element).length > 0 || textOf(element) !== "";
  const certificates = named(named([keyInfo], "X509Data"), "X509Certificate").filter(filled);
  if (certificates.length > 0) return certificates;
  return [...named([keyInfo], "KeyValue"), ...named([keyInfo], "DEREncodedKeyValue")].filter(filled);
}

/** An element's DER values, of which pasting may have left several, or else the structure within a KeyValue. */
function split(holder: XmlElement): (Buffer | XmlElement)[] {
  const [structure] = elementsOf(holder);
  if (structure) return [structure];
  const text = textOf(holder);
  requireShort(text.length, "a certificate", LIMITS.partsPerAssertingParty);
  const blocks = readDerBlocks(text, LIMITS.partsPerAssertingParty + 1).map(({ der }) => der);
  for (const der of blocks) requireShort(base64Length(der), "a certificate");
  return blocks.length > 0 ? blocks : [Buffer.alloc(0)];
}

function toKey(value: Buffer | XmlElement): TrustedKey | undefined {
  if (!("kind" in value)) return toTrustedKey(value);
  const publicKey = readKeyValue(value);
  return publicKey && { publicKey };
}

/** XML Signature 4.5.4: in a chain, only the certificate that issued none of the others carries the signing key. */
export function withoutIssuers(listed: TrustedKey[]): TrustedKey[] {
  const keys = [...new Map(listed.map((key) => [toPem(key), key])).values()];
  if (keys.length < 2) return keys;
  const subjects = keys.filter((key) => key.certificate && !signed(key, key));
  requireFew(subjects, "certificates in one KeyInfo that are not self-signed", LIMITS.chainCertificates);
  // A certificate that was renewed with the same key verifies under the old one's, without being issued by it.
  return keys.filter((key) => !subjects.some((other) => !other.publicKey.equals(key.publicKey) && signed(key, other)));
}

/** DSA is slow, and no message is checked with it, so such a key is harmless whatever it issued. */
function signed({ publicKey }: TrustedKey, { certificate }: TrustedKey): boolean {
  return publicKey.asymmetricKeyType !== "dsa" && !whyTooCostly(publicKey) && certificate?.verify(publicKey) === true;
}
