import { createHash, X509Certificate } from "node:crypto";
import { text } from "node:stream/consumers";
import { inflateRawSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { SignedXml } from "xml-crypto";
import { serve } from "../../../../test-support/http-server.js";
import { lacksOpenssl, openssl, opensslCredential } from "../../../../test-support/openssl.js";
import * as parties from "../../../../test-support/parties.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";
import { resolveArtifact } from "../../bindings/artifact.js";
import { soapFault } from "../../bindings/soap.js";
import { defaultAuthnRequest, encodeAuthnRequest } from "../../login/authn-request.js";
import { encodeLogoutRequest, encodeLogoutResponse, encodeSoapLogoutResponse } from "../../logout/outbound.js";
import { writeRelyingPartyMetadata } from "../../relying-party-metadata/write.js";

const { assertingParty, failureOf, IDP, idpCredential, register, respond, SP, spCredential, USER } = parties;

const AWKWARD = `<é & "試験" 😀>\r\n\t'`;
const nameId = {
  value: AWKWARD,
  format: "urn:example",
  nameQualifier: AWKWARD,
  spNameQualifier: SP,
  spProvidedId: "x",
};
const sent = { id: "_sent", relayState: "a b+é/~*'", now: new Date() };

/** A registration with every option that shows in what we send. */
const everything = (credential, binding, { idp = {}, ...overrides } = {}) =>
  register({
    assertingParty: assertingParty({
      singleSignOnServiceLocation: "https://idp.example/sso?tenant=a&b=c",
      singleSignOnServiceBinding: binding,
      singleLogoutServiceLocation: "https://idp.example/slo",
      singleLogoutServiceResponseLocation: "https://idp.example/slo/done",
      singleLogoutServiceBinding: binding,
      ...idp,
    }),
    signingCredentials: [credential, idpCredential],
    signMetadata: true,
    assertionConsumerServiceBinding: "artifact",
    singleLogoutServiceLocation: "https://app.example/slo",
    require: { signedAssertion: true },
    authnRequest: {
      signed: true,
      forceAuthn: true,
      isPassive: true,
      nameIdPolicy: { format: "urn:example", allowCreate: true, spNameQualifier: SP },
      authnContextClassRefs: ["urn:example:a", "urn:example:b"],
      loginHintAsSubject: true,
    },
    ...overrides,
  });

const BROWSER_MESSAGES = {
  AuthnRequest(registration) {
    const request = {
      ...defaultAuthnRequest(registration),
      loginHint: AWKWARD,
      providerName: AWKWARD,
      attributeConsumingServiceIndex: 0,
      extensions: ['<Hint xmlns="urn:example"><!-- note --><plain xmlns="">a</plain></Hint>'],
      parameters: { whr: "example.com" },
    };
    return encodeAuthnRequest(request, registration, sent);
  },
  LogoutRequest: (registration) => encodeLogoutRequest({ nameId, sessionIndexes: ["a", AWKWARD] }, registration, sent),
  LogoutResponse: (registration) => encodeLogoutResponse(registration, { ...sent, inResponseTo: "_theirs" }),
};

async function artifactResolve(credential) {
  let body;
  const { url } = await serve(async (request, response) => {
    body = await text(request);
    response.writeHead(500).end();
  });
  const artifact = Buffer.concat([Buffer.of(0, 4, 0, 0), createHash("sha1").update(IDP).digest(), Buffer.alloc(20)]);
  const registration = await everything(credential, "post", { idp: { artifactResolutionServiceLocation: url } });
  await failureOf(resolveArtifact(artifact.toString("base64"), registration, sent.now));
  return body;
}

const posted = (name) => async (credential) => {
  const { fields } = BROWSER_MESSAGES[name](await everything(credential, "post"));
  return Buffer.from(fields.SAMLRequest ?? fields.SAMLResponse, "base64").toString();
};
const fullResponse = (credential, overrides = {}) =>
  respond({
    credential,
    nameId,
    attributes: { [AWKWARD]: AWKWARD, none: [] },
    sessionNotOnOrAfter: sent.now,
    ...overrides,
  });

/** What is sent, the name of the signed element in it, and how to make it with a credential. */
const SIGNED_XML = [
  ...Object.keys(BROWSER_MESSAGES).map((name) => [`a posted ${name}`, name, posted(name)]),
  [
    "a LogoutResponse in SOAP",
    "LogoutResponse",
    async (credential) => encodeSoapLogoutResponse(await everything(credential, "post"), "_theirs", sent.now),
  ],
  ["an ArtifactResolve", "ArtifactResolve", artifactResolve],
  [
    "our metadata",
    "EntityDescriptor",
    async (credential) => writeRelyingPartyMetadata([await everything(credential, "post")]),
  ],
  [
    "our metadata for several entities",
    "EntityDescriptor",
    async (credential) => {
      const variants = [{}, { assertionConsumerServiceLocation: "https://app.example/2" }, { entityId: "urn:other" }];
      return writeRelyingPartyMetadata(await Promise.all(variants.map((v) => everything(credential, "post", v))));
    },
  ],
  ["the test IdP's Response", "Response", fullResponse],
  ["the test IdP's assertion", "Assertion", (credential) => fullResponse(credential, { sign: "assertion" })],
  [
    "the test IdP's encrypted Response",
    "Response",
    (credential) => fullResponse(credential, { encrypt: { certificate: spCredential.certificate } }),
  ],
  [
    "the test IdP's failure",
    "Response",
    (credential) => fullResponse(credential, { status: { codes: ["urn:a", "urn:b"], message: AWKWARD } }),
  ],
];

describe.skipIf(xmlsec.lacksXmlsec() || xmlsec.lacksSchemas() || lacksOpenssl())("what we send", () => {
  describe.each(["RSA", "P-256", "P-521"])("signed with %s", (kind) => {
    const makeCredential = () => (kind === "RSA" ? spCredential : opensslCredential(kind));

    it.each(SIGNED_XML)("%s verifies under xmlsec1 and is valid", async (_, name, make) => {
      const credential = makeCredential();
      const xml = await make(credential);
      expect(xmlsec.verifies(xml, name, credential.certificate)).toBe(true);
      expect(xmlsec.verifies(xml, name, idpCredential.certificate)).toBe(false);
      expect(xmlsec.schemaErrors(xml)).toEqual([]);
    });

    it.each(Object.keys(BROWSER_MESSAGES))("a redirected %s verifies under openssl and is valid", async (name) => {
      const credential = makeCredential();
      const url = new URL(BROWSER_MESSAGES[name](await everything(credential, "redirect")).url);
      const [, data] = /[?&](SAML\w+=[^&]+&RelayState=[^&]+&SigAlg=[^&]+)&Signature=/.exec(url.search);
      const value = Buffer.from(url.searchParams.get("Signature"), "base64");
      const files = {
        data,
        value: kind === "RSA" ? value : ecdsaAsDer(value),
        public: new X509Certificate(credential.certificate).publicKey.export({ type: "spki", format: "pem" }),
      };
      expect(url.searchParams.get("SigAlg")).toBe(`${xmlsec.MORE}${kind === "RSA" ? "rsa" : "ecdsa"}-sha256`);
      expect(String(openssl("dgst -sha256 -verify public -signature value data", {}, files))).toBe("Verified OK\n");
      const [[, deflated]] = new URLSearchParams(data);
      expect(xmlsec.schemaErrors(inflateRawSync(Buffer.from(deflated, "base64")))).toEqual([]);
    });
  });

  it("a SOAP fault is valid", () => {
    expect(xmlsec.schemaErrors(soapFault("Client", AWKWARD))).toEqual([]);
  });

  it("the schemas notice a fault, even inside a SOAP body", async () => {
    const xml = encodeSoapLogoutResponse(await everything(spCredential, "post"), "_theirs", sent.now);
    expect(xmlsec.schemaErrors(xml.replace(' Version="2.0"', ""))[0]).toContain("'Version' is required");
  });

  it.each(["aes-128-cbc", "aes-256-gcm"])("xmlsec1 decrypts and verifies the test IdP's %s", async (algorithm) => {
    const xml = await respond({ sign: "assertion", encrypt: { certificate: spCredential.certificate, algorithm } });
    const plain = xmlsec.decrypt(xml, spCredential.privateKey);
    expect(plain).toContain(USER);
    expect(xmlsec.verifies(plain, "Assertion", idpCredential.certificate)).toBe(true);
  });
});

describe("under xml-crypto", () => {
  it.each(SIGNED_XML)("%s verifies", async (_, _name, make) => {
    const xml = await make(spCredential);
    const checker = new SignedXml({ publicCert: spCredential.certificate });
    checker.loadSignature(/<ds:Signature\b.*?<\/ds:Signature>/s.exec(xml)[0]);
    expect(checker.checkSignature(xml)).toBe(true);
  });
});

/** openssl takes r and s as a DER sequence, where XML Signature puts them side by side. */
function ecdsaAsDer(value) {
  const [r, s] = [value.subarray(0, value.length / 2), value.subarray(value.length / 2)].map((n) => n.toString("hex"));
  const description = `asn1=SEQUENCE:pair\n[pair]\nr=INTEGER:0x${r}\ns=INTEGER:0x${s}\n`;
  return openssl("asn1parse -genconf description -noout -out -", {}, { description });
}
