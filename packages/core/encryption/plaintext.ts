// Parses decrypted text so that nothing unsigned around it decides what it means.
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import { NS } from "../uris.js";
import { decodeXml } from "../xml/decode.js";
import { parseXml } from "../xml/parse.js";
import { invalidStructure, is, type XmlElement } from "../xml/tree.js";
import type { AssumeNamespace } from "../xml/tree-builder.js";

const PLAIN_NAMES: Record<string, string> = {
  EncryptedAssertion: "Assertion",
  EncryptedID: "NameID",
  EncryptedAttribute: "Attribute",
};

/** The names with which another namespace than SAML's own first appears in an assertion. */
const FOREIGN_NAMES: ReadonlyMap<string, string> = new Map([
  ["Signature", NS.ds],
  ["KeyInfo", NS.ds],
  ["DigestMethod", NS.ds],
  ["InclusiveNamespaces", NS.excC14n],
  ["EncryptedData", NS.xenc],
  ["EncryptedKey", NS.xenc],
  ["MGF", NS.xenc11],
  ["Delegate", NS.delegation],
  ["type", NS.xsi],
  ["nil", NS.xsi],
]);

/**
 * Some IdPs encrypt text that relies on the envelope's declarations (XML Encryption 4.5). A sender can change those,
 * even in a signed message, and would learn about the plaintext from the verdict. So they are not consulted: a prefix
 * that the text does not declare gets the namespace of the name with which it first appears.
 */
function assumeByName(): AssumeNamespace {
  const assumed = new Map<string, string>();
  return (prefix, localName) => {
    const namespace = assumed.get(prefix) ?? FOREIGN_NAMES.get(localName) ?? NS.assertion;
    assumed.set(prefix, namespace);
    return namespace;
  };
}

/**
 * Parses what a decrypter returned for `encrypted`, as strictly as any message.
 *
 * @param context An element whose declarations apply after all. Only for text that must then pass a signature check.
 */
export function parsePlaintext(plaintext: unknown, encrypted: XmlElement, context?: XmlElement): XmlElement {
  if (typeof plaintext !== "string" && !ArrayBuffer.isView(plaintext)) {
    refuse("decryption_failed", { received: `no plaintext from the decrypter for ${encrypted.localName}` });
  }
  const text = decodeXml(plaintext as string | Uint8Array, LIMITS.messageBytes);
  const element = parseXml(text, context, assumeByName());
  const expected = PLAIN_NAMES[encrypted.localName] as string;
  if (!is(element, NS.assertion, expected)) invalidStructure(`${encrypted.localName} that holds no ${expected}`);
  return element;
}
