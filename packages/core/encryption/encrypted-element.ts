// Reads the ciphertext and wrapped keys of an encrypted element, and refuses broken algorithms.

import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { DIGESTS } from "../signature/algorithms.js";
import { claimedCertificate } from "../signature/verify.js";
import { NS } from "../uris.js";
import { serialize } from "../xml/canonicalize.js";
import { attribute, child, children, invalidStructure, textOf, token, type XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { CONTENT_CIPHERS, MASK_HASHES, RSA_OAEP, RSA_OAEP_MGF1P } from "./algorithms.js";
import type { Saml2EncryptedElement, Saml2EncryptedKey } from "./types.js";

function unsupported(uri: string | undefined): never {
  refuse("unsupported_encryption_algorithm", { received: quote(uri) });
}

export function readEncryptedElement(element: XmlElement): Saml2EncryptedElement {
  const data = child(element, NS.xenc, "EncryptedData") ?? invalidStructure(`${element.localName} without data`);
  const algorithm = token(child(data, NS.xenc, "EncryptionMethod"), "Algorithm") ?? "";
  if (!CONTENT_CIPHERS.has(algorithm)) unsupported(algorithm);
  return Object.freeze({
    name: element.localName,
    algorithm,
    cipherValue: cipherValueOf(data),
    encryptedKeys: readUsableKeys(findKeys(element, data)),
    get xml() {
      return serialize(element);
    },
  });
}

/** SAML Core 2.2.4 and erratum 43: the key is inside the data's KeyInfo, or beside the data. Nothing is fetched. */
function findKeys(element: XmlElement, data: XmlElement): XmlElement[] {
  const keyInfo = child(data, NS.ds, "KeyInfo");
  const beside = children(element, NS.xenc, "EncryptedKey");
  const targets = new Set(children(keyInfo, NS.ds, "RetrievalMethod").map((method) => attribute(method, "URI")));
  const retrieved = beside.filter((key) => targets.has(`#${attribute(key, "Id")}`));
  return [...new Set([...children(keyInfo, NS.xenc, "EncryptedKey"), ...retrieved, ...beside])];
}

/** A key wrapped for another recipient with a refused algorithm does not spoil ours. */
function readUsableKeys(elements: XmlElement[]): Saml2EncryptedKey[] {
  const keys = elements.map(readEncryptedKey);
  const usable = keys.filter((key) => typeof key === "object");
  return usable.length > 0 || keys.length === 0 ? usable : unsupported(keys[0] as string | undefined);
}

/** Gives the URI of the algorithm instead, if that is refused. */
function readEncryptedKey(key: XmlElement): Saml2EncryptedKey | string | undefined {
  const method = child(key, NS.xenc, "EncryptionMethod");
  const transport = token(method, "Algorithm");
  if (transport !== RSA_OAEP && transport !== RSA_OAEP_MGF1P) return transport;

  const digest = token(child(method, NS.ds, "DigestMethod"), "Algorithm");
  const digestHash = digest ? DIGESTS.get(digest) : "sha1";
  if (!digestHash) return digest;
  // XML Encryption 1.1, section 5.5.2: the older identifier fixes the mask at SHA-1, whatever the digest is.
  const mask = transport === RSA_OAEP ? token(child(method, NS.xenc11, "MGF"), "Algorithm") : undefined;
  const maskHash = mask ? MASK_HASHES.get(mask) : "sha1";
  if (!maskHash) return mask;

  return Object.freeze({
    cipherValue: cipherValueOf(key),
    digestHash,
    maskHash,
    label: decodeBase64(textOf(child(method, NS.xenc, "OAEPparams"))),
    recipient: token(key, "Recipient"),
    certificate: claimedCertificate(key),
  });
}

function cipherValueOf(owner: XmlElement): Buffer {
  const value = textOf(child(child(owner, NS.xenc, "CipherData"), NS.xenc, "CipherValue"));
  return decodeBase64(value) ?? invalidStructure(`${owner.localName} without a base64 CipherValue`);
}
