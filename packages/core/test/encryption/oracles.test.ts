import { randomBytes } from "node:crypto";
import { createDefaultResponseElementsDecrypter } from "next-saml2/core";
import { describe, expect, test, vi } from "vitest";
import { signByHand } from "../response/signer.js";
import {
  ACCEPTED,
  addAttributes,
  assertion,
  attributeXml,
  edits,
  encrypted,
  envelope,
  find,
  idOf,
  login,
  respond,
  SAML,
  set,
  spKeys,
  swap,
  TO_US,
  verdict,
  XSI,
} from "../response/support.js";
import { encrypt, wrapKey, XENC } from "./encrypt.js";

const UNREADABLE = "decryption_error/encrypted_assertion_unreadable";
const CBC_REFUSED = "decryption_error/authenticated_encryption_required";
const wrap = (key) => wrapKey(key, { to: spKeys });

describe("one content key is chosen before any plaintext is seen", () => {
  const behind = async (first, cipher) =>
    envelope(
      encrypt("EncryptedAssertion", await assertion(), { cipher, keys: (key) => ({ inside: [first, wrap(key)] }) }),
    );

  test("bad CBC padding under the first key does not lead on to the second", async () => {
    // Fifteen in sixteen wrong keys give bad padding.
    const response = await behind("FIRST", "aes128-cbc");
    for (let round = 0; round < 32; round++) {
      expect(await verdict(response.replace("FIRST", wrap(randomBytes(16))))).toBe(UNREADABLE);
    }
  });

  test("a key of the wrong length is passed over, since that needs no plaintext", async () => {
    expect(await verdict(behind(wrap(randomBytes(32)), "aes128-cbc"))).toBe(ACCEPTED);
  });

  test("GCM ciphertext relabelled as CBC asks for one key only", async () => {
    const keys = (key) => ({ inside: [wrap(key), wrap(key)] });
    const tamper = (bytes) => bytes.subarray(0, 64);
    const options = { cipher: "aes128-gcm", algorithm: `${XENC}aes128-cbc`, keys, tamper };
    const response = await envelope(encrypt("EncryptedAssertion", await assertion(), options));
    for (let round = 0; round < 8; round++) {
      const decryptKey = vi.fn(() => randomBytes(16));
      const responseElementsDecrypter = createDefaultResponseElementsDecrypter({ decryptKey });
      expect(await verdict(response, { responseElementsDecrypter })).toBe(UNREADABLE);
      expect(decryptKey).toHaveBeenCalledOnce();
    }
  });
});

describe("require.authenticatedEncryption", () => {
  const registration = { require: { authenticatedEncryption: true } };

  test.each(["assertion", "response", "both"])("accepts GCM and refuses CBC by name (signed: %s)", async (sign) => {
    expect(await verdict(respond({ sign, encrypt: TO_US }), { registration })).toBe(ACCEPTED);
    const responseElementsDecrypter = vi.fn();
    const cbc = respond({ sign, encrypt: { ...TO_US, algorithm: "aes-256-cbc" } });
    expect(await verdict(cbc, { registration, responseElementsDecrypter })).toBe(CBC_REFUSED);
    expect(responseElementsDecrypter).not.toHaveBeenCalled();
  });

  test("covers the elements within an assertion", async () => {
    const editAssertion = addAttributes(
      encrypted("EncryptedAttribute", attributeXml("a"), { algorithm: "aes-128-cbc" }),
    );
    expect(await verdict(respond({ editAssertion }), { registration })).toBe(CBC_REFUSED);
  });
});

describe("a declaration that a sender adds to the envelope", () => {
  const value = `<plain/><saml:x ${XSI} xsi:type="t"/>text`;
  const editAssertion = addAttributes(attributeXml("a", value));

  describe.each(["assertion", "response", "both"])("signed: %s", (sign) => {
    test.each(["xmlns", "xmlns:xsi", "xmlns:ds", "xmlns:other"])("%s changes nothing", async (name) => {
      const response = await respond({ sign, editAssertion, encrypt: TO_US });
      const { principal } = await login(set("samlp:Response", name, "urn:elsewhere")(response));
      expect(principal.attributes).toEqual({ a: ["text"] });
    });
  });

  test("is not needed by plaintext that declares nothing, whatever its prefixes are", async () => {
    const rename = edits(swap(/\bsaml(?=[:=])/g, "ns1"), swap(/\bxsi(?=[:=])/g, "ns2"));
    const typed = attributeXml("a", "b").replace("<saml:AttributeValue", `$& ${XSI} xsi:type="t"`);
    const signed = await assertion({ editAssertion: addAttributes(typed) });
    const bare = swap(/ xmlns:\w+="[^"]*"/g, "")(signed);
    expect(await verdict(envelope(encrypted("EncryptedAssertion", bare)))).toBe(ACCEPTED);
    const unsigned = rename(await assertion({ sign: "none", editAssertion: addAttributes(typed) }));
    const assertionValidator = vi.fn(() => ({ errors: [] }));
    const content = encrypted("EncryptedAssertion", swap(/ xmlns:\w+="[^"]*"/g, "")(unsigned));
    await login(envelope(content, { sign: "response" }), { assertionValidator });
    expect(assertionValidator.mock.calls[0][0].assertion.attributes[0].values[0].type).toBe("t");
  });

  test("is not needed for the default namespace either", async () => {
    const unprefix = edits(swap(` xmlns:saml="${SAML}"`, ""), swap(/saml:/g, ""));
    const content = encrypted("EncryptedAssertion", unprefix(await assertion({ sign: "none" })));
    expect(await verdict(envelope(content, { sign: "response" }))).toBe(ACCEPTED);
  });

  test.each(["none", "response"])("counts where the assertion's signature covers it (Response: %s)", async (sign) => {
    const declare = set("samlp:Response", "xmlns:app", "urn:app");
    const plain = declare(await respond({ sign: "none", editAssertion: addAttributes(attributeXml("a", "<app:b/>")) }));
    const content = encrypted("EncryptedAssertion", find("saml:Assertion", signByHand(plain)));
    const response = await envelope(content, { sign, editResponse: declare });
    expect(await verdict(response)).toBe(ACCEPTED);
    const refused = sign === "none" ? UNREADABLE : "invalid_signature/content_changed";
    expect(await verdict(swap("urn:app", "urn:elsewhere")(response))).toBe(refused);
  });
});

test("an ID in the unsigned envelope does not confirm a guess at the plaintext's", async () => {
  const plain = await assertion();
  const withGuess = (id) => verdict(envelope([`<x ID="${id}"/>`, encrypted("EncryptedAssertion", plain)]));
  expect([await withGuess(idOf(plain)), await withGuess("_wrong")]).toEqual([ACCEPTED, ACCEPTED]);
});
