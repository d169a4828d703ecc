import { describe, expect, it } from "vitest";
import { lacksOpenssl, openssl, opensslCredential } from "../../../../test-support/openssl.js";
import * as parties from "../../../../test-support/parties.js";
import { run } from "../../../../test-support/tools.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";

const { assertingParty, failureOf, idpCredential, register, respond, signIn, spCredential, USER } = parties;
const { DIGEST, EXCLUSIVE, INCLUSIVE, INCLUSIVE_11, MORE } = xmlsec;

const HASHES = ["sha256", "sha384", "sha512"];
const ASSERTION = /<saml:Assertion\b.*<\/saml:Assertion>/s;
const VALUE = "a\r\nb\u0085\u2028\ufffd 試験 😀 <&>";
const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';

/** An unsigned response on which the canonicalisations differ. */
const unsigned = () =>
  respond({
    sign: "none",
    attributes: { note: VALUE },
    editAssertion: (xml) =>
      xml
        .replace("<saml:Subject>", "\n  <!-- a comment -->\n  $&")
        .replace("<saml:AttributeValue>a", '<saml:AttributeValue xsi:type="xs:string"><![CDATA[a]]>')
        .replace("<saml:Assertion", `$& ${XS}`),
    editResponse: (xml) => xml.replace("<samlp:Response", '$& xmlns="urn:example:default" xmlns:unused="urn:example"'),
  });
const signBoth = (xml, credential, options) =>
  xmlsec.sign(xmlsec.sign(xml, "Assertion", credential, options), "Response", credential, options);
const trusting = ({ certificate }) =>
  register({ assertingParty: assertingParty({ verificationCertificates: [certificate] }) });
const encryptAssertion = (xml, options = {}) =>
  xmlsec.encrypt(xml, "Assertion", "EncryptedAssertion", spCredential.certificate, options);

async function expectAccepted(xml, registration = register()) {
  const principal = await signIn(Buffer.from(xml), registration);
  expect([principal.name, principal.getFirstAttribute("note")]).toEqual([USER, VALUE]);
}

describe.skipIf(xmlsec.lacksXmlsec() || lacksOpenssl())("a response from xmlsec1", () => {
  describe.each([
    ["rsa", "rsa:2048"],
    ["ecdsa", "P-256"],
    ["ecdsa", "P-384"],
    ["ecdsa", "P-521"],
  ])("signed by %s with %s", (scheme, kind) => {
    it.each(HASHES)("and %s is accepted", async (hash) => {
      const credential = scheme === "rsa" ? idpCredential : opensslCredential(kind);
      const xml = signBoth(await unsigned(), credential, { method: `${MORE}${scheme}-${hash}`, digest: DIGEST[hash] });
      await expectAccepted(xml, trusting(credential));
    });
  });

  describe.each([EXCLUSIVE, `${INCLUSIVE}#WithComments`])("with instructions around it, under %s", (c14n) => {
    const STYLESHEET = '<?xml-stylesheet type="text/xsl" href="a.xsl"?>';
    const document = async () => `${STYLESHEET}\n<!-- a -->\n\n<?empty?>${await unsigned()} <?after  a b ?>\n`;

    it("is accepted with a signature over the whole document, which covers them", async () => {
      const template = (await document()).replace("</saml:Issuer>", `$&${xmlsec.signatureTemplate("", { c14n })}`);
      const { xml } = xmlsec.fillTemplate(template, "Response", idpCredential);
      await expectAccepted(xml);
      for (const changed of [xml.replace("a.xsl", "b.xsl"), xml.replace(STYLESHEET, ""), `${xml}<?more?>`]) {
        expect(xmlsec.verifies(changed, "Response", idpCredential.certificate)).toBe(false);
        expect((await failureOf(signIn(changed))).reason).toBe("content_changed");
      }
    });

    it("is accepted with a signature over the Response, which does not", async () => {
      const xml = xmlsec.sign(await document(), "Response", idpCredential, { c14n });
      await expectAccepted(xml.replace("a.xsl", "b.xsl"));
    });
  });

  describe.each([
    ["exclusive", { c14n: EXCLUSIVE }],
    ["exclusive with InclusiveNamespaces", { c14n: EXCLUSIVE, prefixList: "xs unused #default absent" }],
    ["exclusive with comments", { c14n: `${EXCLUSIVE}WithComments`, comment: "<!-- signed -->" }],
    ["inclusive", { c14n: INCLUSIVE, comment: "<!-- not signed -->" }],
    ["inclusive with comments", { c14n: `${INCLUSIVE}#WithComments`, comment: "<!-- signed -->" }],
    ["1.1", { c14n: INCLUSIVE_11 }],
    ["1.1 with comments", { c14n: `${INCLUSIVE_11}#WithComments`, comment: "<!-- signed -->" }],
    ["left to the default", { transform: null }],
  ])("whose canonicalisation is %s", (_, options) => {
    const signApart = (xml) =>
      xml.replace(ASSERTION, (plain) => ASSERTION.exec(xmlsec.sign(plain, "Assertion", idpCredential, options))[0]);

    it.each(["Assertion", "Response"])("is accepted with the %s signed, until it is changed", async (name) => {
      const xml = xmlsec.sign(await unsigned(), name, idpCredential, options);
      await expectAccepted(xml);
      expect((await failureOf(signIn(xml.replace(USER, "admin")))).reason).toBe("content_changed");
    });

    it("is accepted with both signed", async () => {
      await expectAccepted(signBoth(await unsigned(), idpCredential, options));
    });

    it("is accepted with the assertion signed within the Response, then encrypted", async () => {
      await expectAccepted(encryptAssertion(xmlsec.sign(await unsigned(), "Assertion", idpCredential, options)));
    });

    it("is accepted with the assertion signed apart, then encrypted, whether or not the Response is signed", async () => {
      const xml = encryptAssertion(signApart(await unsigned()));
      await expectAccepted(xml);
      await expectAccepted(xmlsec.sign(xml, "Response", idpCredential, options));
    });

    it("gets xmlsec1's verdict with the assertion signed apart and left plain", async () => {
      const xml = signApart(await unsigned());
      const verdict = await signIn(xml).then(Boolean, (error) => error.reason);
      expect(verdict).toBe(xmlsec.verifies(xml, "Assertion", idpCredential.certificate) || "content_changed");
    });
  });

  it.each(["gcm", "cbc"].flatMap((mode) => [128, 192, 256].map((bits) => `aes${bits}-${mode}`)))(
    "is accepted with its NameID, an attribute and the assertion encrypted with %s",
    async (cipher) => {
      let xml = await unsigned();
      xml = xmlsec.encrypt(xml, "NameID", "EncryptedID", spCredential.certificate, { cipher });
      xml = xmlsec.encrypt(xml, "Attribute", "EncryptedAttribute", spCredential.certificate, { cipher });
      expect(xml).not.toMatch(/<saml:(NameID|Attribute)\b/);
      await expectAccepted(encryptAssertion(xmlsec.sign(xml, "Assertion", idpCredential), { cipher }));
    },
  );

  it.each([{ cipher: "tripledes-cbc" }, { transport: "rsa-1_5" }])("is refused by name with %j", async (options) => {
    const xml = encryptAssertion(xmlsec.sign(await unsigned(), "Assertion", idpCredential), options);
    expect((await failureOf(signIn(xml))).errors).toMatchObject([
      { reason: "unsupported_encryption_algorithm", received: expect.stringContaining(Object.values(options)[0]) },
    ]);
  });

  // xmlsec1 1.2 has neither RSA-PSS nor XML Encryption 1.1's OAEP, so openssl redoes those steps.

  it.skipIf(xmlsec.lacksXmllint()).each(HASHES)("is accepted when signed with RSA-PSS and %s", async (hash) => {
    const xml = xmlsec
      .sign(await unsigned(), "Response", idpCredential)
      .replace(`${MORE}rsa-sha256`, `http://www.w3.org/2007/05/xmldsig-more#${hash}-rsa-MGF1`);
    const [signedInfo] = /<ds:SignedInfo>.*<\/ds:SignedInfo>/s.exec(xml);
    const input = signedInfo.replace(">", ' xmlns:ds="http://www.w3.org/2000/09/xmldsig#">');
    const command = `dgst -${hash} -sign key.pem -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest data`;
    const value = openssl(command, idpCredential, { data: run("xmllint", ["--exc-c14n", "-"], { input }) });
    await expectAccepted(xml.replace(/(?<=<ds:SignatureValue>)[^<]*/, value.toString("base64")));
  });

  it.each([
    ["sha256", "sha1"],
    ["sha256", "sha256"],
    ["sha512", "sha384"],
  ])("is accepted with its key wrapped by rsa-oaep with %s, the mask %s and a label", async (digest, mask) => {
    const XENC11 = "http://www.w3.org/2009/xmlenc11#";
    const oaep = "-pkeyopt rsa_padding_mode:oaep -in data";
    const hashes = `-pkeyopt rsa_oaep_md:${digest} -pkeyopt rsa_mgf1_md:${mask} -pkeyopt rsa_oaep_label:ff00fe`;
    const xml = encryptAssertion(xmlsec.sign(await unsigned(), "Assertion", idpCredential))
      .replace(/(?<=<CipherValue>)[^<]*/, (wrapped) => {
        const data = openssl(`pkeyutl -decrypt -inkey key.pem ${oaep}`, spCredential, {
          data: Buffer.from(wrapped, "base64"),
        });
        return openssl(`pkeyutl -encrypt -certin -inkey cert.pem ${oaep} ${hashes}`, spCredential, { data }).toString(
          "base64",
        );
      })
      .replace(
        /"[^"]*rsa-oaep-mgf1p"\/>/,
        `"${XENC11}rsa-oaep"><OAEPparams>/wD+</OAEPparams>
          <DigestMethod xmlns="http://www.w3.org/2000/09/xmldsig#" Algorithm="${DIGEST[digest]}"/>
          <MGF xmlns="${XENC11}" Algorithm="${XENC11}mgf1${mask}"/></EncryptionMethod>`,
      );
    await expectAccepted(xml);
  });
});
