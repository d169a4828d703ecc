import { describe, expect, test, vi } from "vitest";
import {
  ACCEPTED,
  ADMIN,
  addAttributes,
  append,
  assertion,
  attributeXml,
  edits,
  encrypted,
  encryptNameId,
  envelope,
  faultsOf,
  login,
  refusal,
  remove,
  respond,
  SAML,
  set,
  strangerKeys,
  success,
  swap,
  TO_US,
  USER,
  verdict,
} from "./support.js";

const UNREADABLE = "decryption_error/encrypted_assertion_unreadable";
const INVALID = "malformed_response_data/invalid_structure";

const sealed = (xml, options = {}) => encrypted("EncryptedAssertion", xml, options);
const CBC = { algorithm: "aes-128-cbc" };

/** Changes the bytes of the content's CipherValue, which is the last one. */
const alter = (change) =>
  swap(/[^>]*(?=<\/xenc:CipherValue><\/xenc:CipherData><\/xenc:EncryptedData>)/, (text) =>
    change(Buffer.from(text, "base64")).toString("base64"),
  );
const flip = (position, mask) => alter((bytes) => Buffer.from(bytes.with(position, bytes.at(position) ^ mask)));

describe("anyone can encrypt, so encryption proves nothing", () => {
  test("an unsigned assertion in an unsigned Response is refused", async () => {
    expect(await verdict(respond({ sign: "none", encrypt: TO_US }))).toBe(UNREADABLE);
  });

  test("a signed assertion does not vouch for an encrypted one beside it", async () => {
    const forged = sealed(await assertion({ sign: "none" }));
    expect(await verdict(envelope([forged, await assertion()]))).toBe(UNREADABLE);
  });

  test("an encrypted one does not vouch for a plain one beside it", async () => {
    const content = [sealed(await assertion()), await assertion({ sign: "none" })];
    expect(await verdict(envelope(content))).toBe("invalid_signature/signature_missing");
  });

  test("a Response's signature covers the ciphertext, and is checked before any decrypter runs", async () => {
    const responseElementsDecrypter = vi.fn();
    const response = flip(20, 1)(await respond({ sign: "response", encrypt: TO_US }));
    expect(await verdict(response, { responseElementsDecrypter })).toBe("invalid_signature/content_changed");
    expect(responseElementsDecrypter).not.toHaveBeenCalled();
  });

  test("an assertion's signature is checked before its elements are decrypted", async () => {
    const decrypter = vi.fn();
    const hooks = { responseElementsDecrypter: decrypter, assertionElementsDecrypter: decrypter };
    const response = flip(20, 1)(await respond({ sign: "assertion", editAssertion: encryptNameId }));
    expect(await verdict(response, hooks)).toBe("invalid_signature/content_changed");
    expect(decrypter).not.toHaveBeenCalled();
  });

  test("require.signedResponse keeps unsigned ciphertext from any decrypter", async () => {
    const responseElementsDecrypter = vi.fn();
    const settings = { registration: { require: { signedResponse: true } }, responseElementsDecrypter };
    const response = respond({ sign: "assertion", encrypt: TO_US });
    expect(await verdict(response, settings)).toBe("invalid_signature/signed_response_required");
    expect(responseElementsDecrypter).not.toHaveBeenCalled();
  });
});

describe("failures from decrypting up to the inner signature", () => {
  /** Everything about an error but its cause, which is for the log. */
  const outward = (error) => ({ ...error, message: error.message });

  // biome-ignore format: a table
  test.each([
    ["a key wrapped for someone else", (xml) => sealed(xml, strangerKeys), "decryption_failed"],
    ["a damaged wrapped key", (xml) => swap("<xenc:CipherValue>", "$&AAAA")(sealed(xml)), "decryption_failed"],
    ["a bad GCM tag", (xml) => flip(-1, 1)(sealed(xml)), "decryption_failed"],
    ["bad CBC padding", (xml) => flip(-17, 0x80)(sealed(xml, CBC)), "decryption_failed"],
    ["part of a CBC block", (xml) => alter((bytes) => bytes.subarray(1))(sealed(xml, CBC)), "decryption_failed"],
    ["good padding around bytes that are not UTF-8", (xml) => flip(1, 0x80)(sealed(xml, CBC)), "xml_encoding"],
    ["good padding around broken XML", (xml) => flip(0, 1)(sealed(xml, CBC)), "xml_malformed"],
    ["a DOCTYPE", (xml) => sealed(`<!DOCTYPE a>${xml}`), "xml_doctype"],
    ["deep nesting", () => sealed("<a>".repeat(100)), "xml_too_deep"],
    ["XML that is no assertion", () => sealed("<a/>"), "invalid_structure"],
    ["a repeated ID", (xml) => sealed(append("saml:Assertion", '<a ID="x"/><a ID="x"/>')(xml)), "duplicate_id"],
    ["no signature", (xml) => sealed(remove("ds:Signature")(xml)), "signature_missing"],
    ["a misshapen signature", (xml) => sealed(remove("ds:SignedInfo")(xml)), "signature_structure"],
    ["an unknown signature algorithm", (xml) => sealed(swap("rsa-sha256", "rsa-md5")(xml)), "unsupported_signature_algorithm"],
    ["changed content", (xml) => sealed(swap(USER, ADMIN)(xml)), "content_changed"],
    ["a stranger's signature", async () => sealed(await assertion({ credential: strangerKeys })), "unknown_signing_key"],
  ])("look alike in an unsigned Response: %s", async (_, spoil, cause) => {
    const error = await refusal(login(envelope(await spoil(await assertion()))));
    const model = await refusal(login(envelope(sealed("x"))));
    expect(faultsOf(error)).toBe(UNREADABLE);
    expect(outward(error)).toEqual(outward(model));
    expect(error.cause.reason).toBe(cause);
  });

  test("are told apart in a signed Response, whose ciphertext nobody can alter", async () => {
    const signed = { sign: "response" };
    expect(await verdict(envelope(sealed("<a/>", strangerKeys), signed))).toBe("decryption_error/decryption_failed");
    expect(await verdict(envelope(sealed("<a/>"), signed))).toBe(INVALID);
  });

  test("exclude what does not depend on the plaintext: a missing key and a broken algorithm", async () => {
    const response = await respond({ sign: "assertion", encrypt: TO_US });
    const keyless = { registration: { decryptionCredentials: [] } };
    expect(await verdict(response, keyless)).toBe("decryption_error/decryption_key_missing");
    const rsa15 = swap("rsa-oaep-mgf1p", "rsa-1_5")(response);
    expect(await verdict(rsa15)).toBe("decryption_error/unsupported_encryption_algorithm");
  });
});

describe("plaintext that relies on a prefix declared outside it", () => {
  const outerPrefix = set("samlp:Response", "xmlns:p", SAML);
  const rebind = swap(`xmlns:p="${SAML}"`, 'xmlns:p="urn:elsewhere"');
  const undeclare = swap(new RegExp(` xmlns:p="${SAML}"`, "g"), "");
  const usePrefix = (name) =>
    edits(swap(new RegExp(`(?<=</?)saml:${name}\\b`, "g"), `p:${name}`), set(`p:${name}`, "xmlns:p", SAML));

  /** Exclusive canonicalisation leaves the outer declaration unsigned, since no element outside uses it. */
  async function relying(name, sign) {
    const editAssertion = edits(addAttributes(attributeXml("suspended", "true")), usePrefix(name));
    const inner = await assertion({ sign: sign === "response" ? "none" : "assertion", editAssertion });
    return envelope(sealed(undeclare(inner)), {
      sign: sign === "assertion" ? "none" : "response",
      editResponse: outerPrefix,
    });
  }

  describe.each([
    "Conditions",
    "AudienceRestriction",
    "NameID",
    "SubjectConfirmationData",
    "AttributeStatement",
    "AttributeValue",
  ])("cannot have its %s hidden by rebinding the prefix", (name) => {
    test.each(["response", "assertion", "both"])("signed: %s", async (sign) => {
      const response = await relying(name, sign);
      for (const sent of [response, rebind(response), undeclare(response)]) {
        expect((await login(sent)).principal.attributes).toEqual({ suspended: ["true"] });
      }
    });
  });

  test("cannot be given another context by a decoy in the unsigned inside of a signature", async () => {
    const editAssertion = addAttributes(encrypted("EncryptedAttribute", '<p:Attribute Name="a"/>'));
    const response = await respond({ sign: "assertion", editAssertion, editResponse: outerPrefix });
    const decoy = append("ds:KeyInfo", '<saml:EncryptedAttribute xmlns:p="urn:elsewhere"/>');
    expect((await login(decoy(response))).principal.attributes).toEqual({ a: [] });
  });

  test("holds for an EncryptedID too", async () => {
    const editAssertion = swap(
      `<saml:NameID>${USER}</saml:NameID>`,
      encrypted("EncryptedID", `<p:NameID>${USER}</p:NameID>`),
    );
    const response = await respond({ editAssertion, editResponse: outerPrefix });
    expect(await verdict(response)).toBe(ACCEPTED);
    expect(await verdict(rebind(response))).toBe(ACCEPTED);
  });
});

describe("encrypted elements within an assertion", () => {
  test.each(["assertion", "response", "both"])("are read wherever SAML has them (signed: %s)", async (sign) => {
    const editAssertion = edits(
      encryptNameId,
      addAttributes(encrypted("EncryptedAttribute", attributeXml("a", "secret")) + attributeXml("a", "plain")),
      addAttributes(attributeXml("id", encrypted("EncryptedID", "<saml:NameID>targeted</saml:NameID>"))),
    );
    for (const encrypt of [undefined, TO_US]) {
      const { principal } = await login(respond({ sign, editAssertion, encrypt }));
      expect([principal.name, principal.attributes]).toEqual([USER, { a: ["secret", "plain"], id: ["targeted"] }]);
    }
  });

  test("are decrypted within one another, and all shown to the hooks", async () => {
    const id = encrypted("EncryptedID", "<saml:NameID>targeted</saml:NameID>");
    const editAssertion = addAttributes(encrypted("EncryptedAttribute", attributeXml("id", id)));
    const assertionValidator = vi.fn(success);
    const { principal } = await login(respond({ editAssertion }), { assertionValidator });
    expect(principal.attributes).toEqual({ id: ["targeted"] });
    const { encryptedElements } = assertionValidator.mock.calls[0][0].assertion;
    expect(encryptedElements.map(({ name }) => name)).toEqual(["EncryptedAttribute", "EncryptedID"]);
  });

  test.each([
    [63, ACCEPTED],
    [64, "malformed_response_data/too_many_elements"],
  ])("count towards one limit at any depth (one around %i)", async (count, expected) => {
    const ids = Array(count).fill(encrypted("EncryptedID", "<saml:NameID>x</saml:NameID>"));
    const editAssertion = addAttributes(encrypted("EncryptedAttribute", attributeXml("id", ...ids)));
    expect(await verdict(respond({ editAssertion }))).toBe(expected);
  });

  test("are left alone in Advice, where they may be for someone else", async () => {
    const foreign = encrypted("EncryptedID", "<saml:NameID>x</saml:NameID>", strangerKeys);
    const editAssertion = append("saml:Assertion", `<saml:Advice>${foreign}</saml:Advice>`);
    expect(await verdict(respond({ editAssertion }))).toBe(ACCEPTED);
  });

  test.each([
    [
      "is for another key",
      encrypted("EncryptedAttribute", attributeXml("a"), strangerKeys),
      "decryption_error/decryption_failed",
    ],
    ["holds another element", encrypted("EncryptedAttribute", "<saml:NameID>x</saml:NameID>"), INVALID],
  ])("refuse the login if one %s, rather than being dropped", async (_, xml, expected) => {
    expect(await verdict(respond({ editAssertion: addAttributes(xml) }))).toBe(expected);
  });
});
