// Signs the XML that we and the development IdP send, with xml-crypto. Nothing that we receive passes through here.
import { createHash, type KeyObject, type X509Certificate } from "node:crypto";
import type { SignatureAlgorithm, SignedXml } from "xml-crypto";
import type { Saml2X509Credential } from "../keys/credential.js";
import { NS } from "../uris.js";
import { byCodePoint, serialize } from "../xml/canonicalize.js";
import { parseXml } from "../xml/parse.js";
import { child } from "../xml/tree.js";
import { element, type Markup } from "../xml/write.js";
import { digestAlgorithm, ENVELOPED, SHA256 } from "./algorithms.js";
// @ts-expect-error TypeScript does not see what `module.exports` holds in a .cts file.
import loadXmlCrypto from "./load-xml-crypto.cjs";
import { type SigningAlgorithm, signBytes, signatureUri as uriFor } from "./signing-algorithm.js";

export function keyInfo(certificate: X509Certificate): Markup {
  const value = element("ds:X509Certificate", {}, certificate.raw.toString("base64"));
  return element("ds:KeyInfo", { "xmlns:ds": NS.ds }, element("ds:X509Data", {}, value));
}

/** Signs the root element, which must have an ID. The signature goes where the schemas want it: after any Issuer. */
export function signXml(
  { xml }: Markup,
  { privateKey, certificate }: Pick<Saml2X509Credential, "privateKey" | "certificate">,
  uris: { signature?: string | undefined; digest?: string | undefined } = {},
): Markup {
  const { signature: signatureUri = uriFor(undefined, privateKey), digest: digestUri = SHA256 } = uris;
  const root = parseXml(xml);
  const signer = createSigner(privateKey, signatureUri, digestUri);
  signer.addReference({ xpath: "/*", transforms: [ENVELOPED, NS.excC14n], digestAlgorithm: digestUri });
  signer.computeSignature(disguise(serialize(root)), { prefix: "ds" });

  // Only the signature is taken, so that the document does not pass through a second writer.
  const signature = parseXml(reveal(signer.getSignatureXml()));
  const complete = { ...signature, children: [...signature.children, parseXml(keyInfo(certificate).xml)] };
  const issuer = child(root, NS.assertion, "Issuer");
  const position = issuer ? root.children.indexOf(issuer) + 1 : 0;
  return { xml: serialize({ ...root, children: root.children.toSpliced(position, 0, complete) }) };
}

/** Signs as a registration's `signatureAlgorithm` says. Without a credential, the message goes unsigned. */
export function signWith(
  message: Markup,
  credential: Parameters<typeof signXml>[1] | undefined,
  setting: SigningAlgorithm | undefined,
): Markup {
  return credential ? signXml(message, credential, { signature: uriFor(setting, credential.privateKey) }) : message;
}

// xml-crypto's parser turns U+0085 and U+2028 into line feeds, trims instructions, reads XHTML by HTML's rules, and
// fails on names beyond U+FFFF and on the prefix __proto__. So the characters that set these off pass through it as
// numbers between two U+D7FF, a spelling that XML allows in any place.
const MISREAD = /\P{ASCII}|\s(?=\?>)|x(?=html)|_(?=_proto__)/gu;
const disguise = (xml: string): string => xml.replace(MISREAD, (found) => `\ud7ff${found.codePointAt(0)}\ud7ff`);
const reveal = (xml: string): string => xml.replace(/\ud7ff(\d+)\ud7ff/g, (_, code) => String.fromCodePoint(code));
const compare = (a: string | null, b: string | null): number => byCodePoint(reveal(a ?? ""), reveal(b ?? ""));

/** xml-crypto has no ECDSA or SHA-384 of its own, so it is given the algorithms that the Redirect binding uses. */
function createSigner(privateKey: KeyObject, signatureUri: string, digestUri: string): SignedXml {
  const { SignedXml, ExclusiveCanonicalization }: typeof import("xml-crypto") = loadXmlCrypto();
  const signer = new SignedXml({
    idAttribute: "ID",
    privateKey,
    signatureAlgorithm: signatureUri,
    canonicalizationAlgorithm: NS.excC14n,
  });
  signer.SignatureAlgorithms[signatureUri] = class {
    getAlgorithmName = () => signatureUri;
    getSignature = (signedInfo: string) => signBytes(signatureUri, privateKey, reveal(signedInfo));
  } as unknown as new () => SignatureAlgorithm;
  signer.HashAlgorithms[digestUri] = class {
    getAlgorithmName = () => digestUri;
    getHash = (content: string) =>
      createHash(digestAlgorithm(digestUri, true)).update(reveal(content)).digest("base64");
  };
  // Canonical XML, section 2.2. xml-crypto sorts prefixes by locale, and attributes by namespace and name run together.
  signer.CanonicalizationAlgorithms[NS.excC14n] = class extends ExclusiveCanonicalization {
    override nsCompare(a: { prefix: string }, b: { prefix: string }): number {
      return compare(a.prefix, b.prefix);
    }
    override attrCompare(a: Attr, b: Attr): 1 | 0 | -1 {
      const order = compare(a.namespaceURI, b.namespaceURI) || compare(a.localName, b.localName);
      return Math.sign(order) as 1 | 0 | -1;
    }
  };
  return signer;
}
