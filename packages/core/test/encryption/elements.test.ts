import { createDefaultAssertionElementsDecrypter, createDefaultResponseElementsDecrypter } from "next-saml2/core";
import { describe, expect, it, vi } from "vitest";
import { failureOf, register, respond, signIn, spCredential, USER } from "../../../../test-support/parties.js";
import { ASSERTION, encrypt, flipByte, retrievalMethod, withEncryptedAssertion, wrapKey } from "./encrypt.js";

const SAML = "urn:oasis:names:tc:SAML:2.0:assertion";
const NAME_ID = /<saml:NameID\b.*?<\/saml:NameID>/;
const ATTRIBUTE = /<saml:Attribute .*?<\/saml:Attribute>/;

const hideNameId = (options) => (xml) => xml.replace(NAME_ID, (plain) => encrypt("EncryptedID", plain, options));
const hideAttribute = (options) => (xml) =>
  xml.replace(ATTRIBUTE, (plain) => encrypt("EncryptedAttribute", plain, options));
const inPlaceOfNameId = (plaintext, options) =>
  respond({ editAssertion: (xml) => xml.replace(NAME_ID, () => encrypt("EncryptedID", plaintext, options)) });

describe.each([
  ["the assertion is signed", { sign: "assertion" }],
  ["the Response is signed", { sign: "response" }],
  ["both are signed", { sign: "both" }],
  ["the assertion is encrypted too", { sign: "assertion", encrypt: { certificate: spCredential.certificate } }],
])("when %s", (_, options) => {
  it("reads an EncryptedID with its format and qualifiers", async () => {
    const nameId = { value: "試験-üser", format: "urn:example:format", nameQualifier: "a", spNameQualifier: "b" };
    const principal = await signIn(respond({ ...options, nameId, editAssertion: hideNameId() }));
    expect(principal.nameId).toEqual(nameId);
  });

  it("reads an EncryptedAttribute beside a plain one", async () => {
    const attributes = { secret: ["a", "b"], open: ["c"] };
    const xml = await respond({ ...options, attributes, editAssertion: hideAttribute({ cipher: "aes192-cbc" }) });
    expect(xml).not.toContain('"secret"');
    expect({ ...(await signIn(xml)).attributes }).toEqual(attributes);
  });

  it("reads both at once, with their keys beside and behind a RetrievalMethod", async () => {
    const beside = hideNameId({ keys: (key) => ({ beside: wrapKey(key) }) });
    const behind = hideAttribute({
      keys: (key) => ({ inside: retrievalMethod("#key"), beside: wrapKey(key, { attributes: 'Id="key"' }) }),
    });
    const principal = await signIn(respond({ ...options, editAssertion: (xml) => beside(behind(xml)) }));
    expect([principal.name, principal.getAttribute("groups")]).toEqual([USER, ["staff", "admins"]]);
  });

  it("refuses the login rather than drop an attribute that does not decrypt", async () => {
    const xml = respond({ ...options, editAssertion: hideAttribute({ tamper: flipByte(-1) }) });
    expect((await failureOf(signIn(xml))).errors).toMatchObject([
      { code: "decryption_error", reason: "decryption_failed", received: "EncryptedAttribute" },
    ]);
  });
});

describe("plaintext", () => {
  it.each(["assertion", "response", "both"])("may use a prefix of the Response's, with %s signed", async (sign) => {
    const edit = (xml) => xml.replace(` xmlns:saml="${SAML}"`, "");
    expect((await signIn(withEncryptedAssertion({ sign, edit }))).name).toBe(USER);
  });

  it.each([
    ["a prefix", `xmlns:a="${SAML}"`, "<a:NameID>inner</a:NameID>"],
    ["a default namespace", `xmlns="${SAML}"`, "<NameID>inner</NameID>"],
  ])("may use %s that the signed canonical form drops", async (_, declarations, plaintext) => {
    expect((await signIn(inPlaceOfNameId(plaintext, { declarations }))).name).toBe("inner");
  });

  it("may open with a byte-order mark and an XML declaration", async () => {
    const plaintext = '\ufeff<?xml version="1.0" encoding="UTF-8"?>\n<saml:NameID>inner</saml:NameID>\n';
    expect((await signIn(inPlaceOfNameId(plaintext))).name).toBe("inner");
  });

  it.each([
    ["the prefix xmlns", "<xmlns:NameID>x</xmlns:NameID>", "xml_malformed"],
    ["two elements", "<saml:NameID>x</saml:NameID><saml:NameID>y</saml:NameID>", "xml_malformed"],
    ["an end tag that would close its wrapper", "<saml:NameID>x</saml:NameID></saml:EncryptedID>", "xml_malformed"],
    ["a DOCTYPE", "<!DOCTYPE a><saml:NameID>x</saml:NameID>", "xml_doctype"],
    ["another element", "<saml:Issuer>x</saml:Issuer>", "invalid_structure"],
    ["the right name in another namespace", '<NameID xmlns="urn:example">x</NameID>', "invalid_structure"],
  ])("is refused if it has %s", async (_, plaintext, reason) => {
    const error = await failureOf(signIn(inPlaceOfNameId(plaintext)));
    expect(error).toMatchObject({ code: "malformed_response_data", reason });
  });

  it.each([undefined, null, 7])("is refused if a decrypter gives %s", async (plaintext) => {
    const hooks = { responseElementsDecrypter: () => [plaintext] };
    const error = await failureOf(signIn(withEncryptedAssertion(), register(), hooks));
    expect(error).toMatchObject({ code: "decryption_error", reason: "decryption_failed" });
  });

  it("may come from a decrypter that is given the element as a document of its own", async () => {
    const plain = await respond({ sign: "assertion" });
    const responseElementsDecrypter = vi.fn(() => [ASSERTION.exec(plain)[0]]);
    expect((await signIn(withEncryptedAssertion(), register(), { responseElementsDecrypter })).name).toBe(USER);
    const [{ xml }] = responseElementsDecrypter.mock.calls[0][0].encryptedElements;
    expect(xml).toMatch(new RegExp(`^<saml:EncryptedAssertion [^>]*xmlns:saml="${SAML}".*EncryptedAssertion>$`, "s"));
  });
});

describe("an encrypted element", () => {
  it.each([
    ["no EncryptedData", /<xenc:EncryptedData.*<\/xenc:EncryptedData>/s, ""],
    ["two EncryptedData", /<xenc:EncryptedData.*<\/xenc:EncryptedData>/s, "$&$&"],
    ["a CipherValue that is not base64", /<xenc:CipherValue>/, "$&*"],
    ["a CipherReference", /<xenc:CipherValue>[^<]*<\/xenc:CipherValue>/g, '<xenc:CipherReference URI="data.bin"/>'],
  ])("is refused if it has %s", async (_, pattern, replacement) => {
    const xml = (await withEncryptedAssertion({ sign: "assertion" })).replace(pattern, replacement);
    const error = await failureOf(signIn(xml));
    expect(error).toMatchObject({ code: "malformed_response_data", reason: "invalid_structure" });
  });
});

describe("nothing is decrypted", () => {
  async function refusedUntouched(xml, registration = register()) {
    const decryptKey = vi.fn();
    const error = await failureOf(
      signIn(xml, registration, {
        responseElementsDecrypter: createDefaultResponseElementsDecrypter({ decryptKey }),
        assertionElementsDecrypter: createDefaultAssertionElementsDecrypter({ decryptKey }),
      }),
    );
    expect(decryptKey).not.toHaveBeenCalled();
    expect(error.code).toBe("invalid_signature");
    return error.reason;
  }

  it.each(["assertion", "response"])("in an assertion whose %s signature fails", async (sign) => {
    const xml = await respond({ sign, editAssertion: hideNameId() });
    expect(await refusedUntouched(xml.replace("staff", "owners"))).toBe("content_changed");
  });

  it("in an unsigned assertion", async () => {
    expect(await refusedUntouched(respond({ sign: "none", editAssertion: hideNameId() }))).toBe("signature_missing");
  });

  it("in a Response whose signature fails", async () => {
    const xml = (await withEncryptedAssertion()).replace("/acs", "/other");
    expect(await refusedUntouched(xml)).toBe("content_changed");
  });

  it("in an unsigned Response, if a signed one is required", async () => {
    const registration = register({ require: { signedResponse: true } });
    const xml = withEncryptedAssertion({ sign: "assertion" });
    expect(await refusedUntouched(xml, registration)).toBe("signed_response_required");
  });

  it("within a decrypted assertion that turns out to be unsigned", async () => {
    const assertionElementsDecrypter = vi.fn();
    const xml = withEncryptedAssertion({ sign: "none", edit: hideNameId() });
    expect(await failureOf(signIn(xml, register(), { assertionElementsDecrypter }))).toMatchObject({
      reason: "encrypted_assertion_unreadable",
      cause: { reason: "signature_missing" },
    });
    expect(assertionElementsDecrypter).not.toHaveBeenCalled();
  });
});
