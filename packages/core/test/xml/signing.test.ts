import { createPrivateKey, generateKeyPairSync, X509Certificate } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { idpCredential } from "../../../../test-support/parties.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";
import { signXml } from "../../signature/sign.js";
import { SIGNING_ALGORITHMS } from "../../signature/signing-algorithm.js";
import { verifySignature } from "../../signature/verify.js";
import { serialize } from "../../xml/canonicalize.js";
import { parseXml } from "../../xml/parse.js";
import { certificateFor } from "../response/signer.js";
import { document, SCALE, SEED } from "./documents.js";

const rsa = {
  privateKey: createPrivateKey(idpCredential.privateKey),
  certificate: new X509Certificate(idpCredential.certificate),
};
const pair = generateKeyPairSync("ec", { namedCurve: "P-384" });
const ec = { privateKey: pair.privateKey, certificate: new X509Certificate(certificateFor(pair.publicKey)) };

const sign = (content, credential = rsa, uris = {}) =>
  signXml({ xml: `<Signed Id="other" ID="signed">${content}</Signed>` }, credential, uris).xml;
const verify = (xml, { certificate } = rsa) =>
  verifySignature(parseXml(xml), { certificates: [certificate.toString()], allow: { sha1: true } });

describe("what xml-crypto signs for us", () => {
  it.each(Object.entries(SIGNING_ALGORITHMS))("passes our verifier with %s", (name, signature) => {
    const credential = name.startsWith("ecdsa") ? ec : rsa;
    const xml = sign("text", credential, { signature, digest: xmlsec.DIGEST.sha384 });
    expect(xml).toContain(`"${signature}"`);
    expect(verify(xml, credential)).toBe('<Signed ID="signed" Id="other">text</Signed>');
  });

  it("passes our verifier, whatever the document holds", { timeout: 60_000 * SCALE }, () => {
    const property = fc.property(document, (input) => {
      const xml = sign(serialize(parseXml(input)));
      expect(() => verify(xml), xml).not.toThrow();
    });
    fc.assert(property, { seed: SEED, numRuns: 200 * SCALE });
  });
});

describe.skipIf(xmlsec.lacksXmlsec())("xmlsec1 accepts what xml-crypto signs for us", () => {
  it.each([
    ["line ends of every kind", '<a b="&#13;&#10;&#9;\u0085\u2028\u2029">&#13;\n\u0085\u2028\u2029&#13;\u0085</a>'],
    ["those in an instruction and a comment", "<?a \u0085 \u2028 &#133;?><!--\u2028-->"],
    ["prefixes that a locale sorts otherwise", '<a xmlns:Z="urn:z" xmlns:b="urn:b" Z:x="" b:x=""/>'],
    ["one namespace that starts another", '<a xmlns:p="urn:a" xmlns:q="urn:ab" p:z="" q:a=""/>'],
    [
      "a prefix bound, rebound and bound back",
      '<p:a xmlns:p="urn:a"><p:b xmlns:p="urn:b"><p:c xmlns:p="urn:a"/></p:b></p:a>',
    ],
    ["an undeclared default namespace", '<a xmlns="urn:a"><p:b xmlns:p="urn:p" xmlns=""><c/></p:b></a>'],
    ["characters beyond U+FFFF, and U+FFFD", '<a b="😀\ufffd">😀\ufffd\ud7ff65\ud7ff<𐀀 𐀀=""/></a>'],
  ])("with %s", (_, content) => {
    const xml = sign(content);
    expect(xmlsec.verifies(xml, "Signed", idpCredential.certificate)).toBe(true);
    expect(xml).toContain(serialize(parseXml(`<x>${content}</x>`)).slice(3, -4));
  });

  it("with an EC key", () => {
    expect(xmlsec.verifies(sign("text", ec), "Signed", ec.certificate.toString())).toBe(true);
  });
});
