import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, expect, it } from "vitest";
import { idpMetadata } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import { lacks } from "../../../../test-support/system.js";
import { run } from "../../../../test-support/tools.js";
import { DIGEST, decrypt, lacksXmlsec, MORE } from "../../../../test-support/xmlsec.js";
import { defaultAuthnRequest, encodeAuthnRequest } from "../../login/authn-request.js";
import { writeRelyingPartyMetadata } from "../../relying-party-metadata/write.js";

const { failureOf, IDP, idpCredential, REQUEST_ID, register, SP, signIn, spCredential, USER } = parties;

const lacksModule = (name, debian) => lacks(debian, existsSync(`/usr/lib/python3/dist-packages/${name}`));

/** Has the IdP read our metadata and answer our signed AuthnRequest. */
async function ask(script, task, alter = (url) => url) {
  const registration = await register({
    signingCredentials: [spCredential],
    singleLogoutServiceLocation: "https://app.example/slo",
    authnRequest: { signed: true },
  });
  const sent = { id: REQUEST_ID, relayState: "relay", now: new Date() };
  const loginUrl = alter(encodeAuthnRequest(defaultAuthnRequest(registration), registration, sent).url);
  const files = {
    "key.pem": idpCredential.privateKey,
    "cert.pem": idpCredential.certificate,
    "idp.xml": idpMetadata(),
    "sp.xml": writeRelyingPartyMetadata([registration]),
  };
  const input = JSON.stringify({ idp: IDP, sp: SP, loginUrl, ...task });
  // Debian's modules belong to Debian's interpreter, which need not be the first on PATH.
  return JSON.parse(run("/usr/bin/python3", [fileURLToPath(new URL(script, import.meta.url))], { files, input }));
}
const changeRelayState = (url) => url.replace("=relay", "=other");

describe.skipIf(lacksModule("saml2", "python3-pysaml2 xmlsec1"))("pysaml2", () => {
  const SHA256 = { sign_alg: `${MORE}rsa-sha256`, digest_alg: DIGEST.sha256 };
  const attributes = { mail: ["sample@example.com"], givenName: ["Échantillon 試験"] };
  const answer = (options, alter = undefined) => ask("pysaml2_idp.py", { user: USER, attributes, options }, alter);

  it.each([
    { sign_response: true, sign_assertion: true },
    { sign_response: true, sign_assertion: false },
    { sign_response: false, sign_assertion: true },
  ])("verifies our Redirect signature, and signs a user in with %j", async (options) => {
    const { requestVerified, metadata, response } = await answer({ ...SHA256, ...options });
    expect(requestVerified).toBe(true);
    const principal = await signIn(response, register({ assertingParty: { metadata } }));
    expect(principal.name).toBe(USER);
    expect(principal.getAttribute("email")).toEqual(attributes.mail);
    expect(principal.getAttribute("givenName")).toEqual(attributes.givenName);
  });

  it("notices a changed query, and by default signs with SHA-1, which needs the opt-in", async () => {
    const { requestVerified, response } = await answer({ sign_response: true }, changeRelayState);
    expect(requestVerified).toBe(false);
    expect(await failureOf(signIn(response))).toMatchObject({ code: "invalid_signature", reason: "sha1_not_allowed" });
    expect((await signIn(response, register({ allow: { sha1: true } }))).name).toBe(USER);
  });

  it("encrypts with 3DES, which is refused by name", async () => {
    const { response } = await answer({ ...SHA256, sign_response: true, encrypt_assertion: true });
    expect((await failureOf(signIn(response))).errors).toMatchObject([
      { reason: "unsupported_encryption_algorithm", received: expect.stringContaining("#tripledes-cbc") },
    ]);
  });
});

describe.skipIf(lacksModule("lasso.py", "python3-lasso") || lacksXmlsec())("Lasso", () => {
  const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString().replace(/\.\d+/, "");
  const answer = (task, alter = undefined) =>
    ask(
      "lasso_idp.py",
      { signature: "RSA_SHA256", encrypt: [], now: inSeconds(0), until: inSeconds(300), ...task },
      alter,
    );

  it.each([
    [{ signature: "RSA_SHA256" }, "#rsa-sha256"],
    [{ signature: "RSA_SHA384" }, "#rsa-sha384"],
    [{ signature: "RSA_SHA512" }, "#rsa-sha512"],
    [{ encrypt: ["ASSERTION"] }, ":EncryptedAssertion"],
    [{ encrypt: ["NAMEID"] }, ":EncryptedID"],
    [{ encrypt: ["ASSERTION", "NAMEID"] }, ":EncryptedAssertion"],
  ])("verifies our Redirect signature, and signs a user in with %j", async (task, mark) => {
    const { response } = await answer(task);
    expect(response).toContain(mark);
    // Lasso makes a name up, so xmlsec1 tells what it was.
    const plain = task.encrypt?.reduce((xml) => decrypt(xml, spCredential.privateKey), response) ?? response;
    expect((await signIn(response)).name).toBe(/<saml:NameID [^>]*>(\w+)</.exec(plain)[1]);
  });

  it("notices a changed query", async () => {
    await expect(answer({}, changeRelayState)).rejects.toThrow(/InvalidSignature/);
  });

  it("can wrap its key with RSA 1.5, which is refused by name", async () => {
    const { response } = await answer({ encrypt: ["ASSERTION"], keyTransport: "PKCS1" });
    expect((await failureOf(signIn(response))).errors).toMatchObject([
      { reason: "unsupported_encryption_algorithm", received: expect.stringContaining("#rsa-1_5") },
    ]);
  });
});
