import { describe, expect, test } from "vitest";
import {
  ACCEPTED,
  addAttributes,
  assertion,
  attributeXml,
  encrypted,
  encryptNameId,
  envelope,
  IDP,
  login,
  refusal,
  respond,
  SAML,
  SP,
  strangerKeys,
  swap,
  TO_US,
  tag,
  USER,
  verdict,
} from "../response/support.js";

const VICTIM = "https://victim.example/idp";
const UNREADABLE = "decryption_error/encrypted_assertion_unreadable";
const shared = { registration: { sharedDecryptionKey: true } };
const CBC = { algorithm: "aes-128-cbc" };

const flip = (position, mask) =>
  swap(/[^>]*(?=<\/xenc:CipherValue><\/xenc:CipherData><\/xenc:EncryptedData>)/, (text) => {
    const bytes = Buffer.from(text, "base64");
    return Buffer.from(bytes.with(position, bytes.at(position) ^ mask)).toString("base64");
  });
/** Whole, with bad padding, and with a first character that is not XML's. */
const alterations = (sealed) => [sealed, flip(-17, 0x80)(sealed), flip(0, 1)(sealed)];

/** What the sender can be shown of each refusal, which must be one and the same, and the causes that the log gets. */
async function causesOf(responses) {
  const errors = await Promise.all(responses.map((response) => refusal(login(response, shared))));
  const seen = errors.map(({ errors, inResponseTo, principalName }) =>
    JSON.stringify([errors, inResponseTo, principalName]),
  );
  expect([new Set(seen).size, errors[0].reason]).toEqual([1, "encrypted_assertion_unreadable"]);
  return errors.map(({ cause }) => cause.reason);
}

describe("an IdP that signs another's ciphertext learns nothing", () => {
  test.each(["none", "assertion"])("of an assertion (signed: %s)", async (sign) => {
    const stolen = encrypted(
      "EncryptedAssertion",
      await assertion({ issuer: VICTIM, credential: strangerKeys, sign }),
      CBC,
    );
    const responses = alterations(stolen).map((content) => envelope(content, { sign: "response" }));
    expect(await causesOf(responses)).toEqual(["assertion_issuer_mismatch", "decryption_failed", "xml_malformed"]);
  });

  test("of a NameID", async () => {
    const stolen = encrypted("EncryptedID", `<NameID xmlns="${SAML}" NameQualifier="${VICTIM}">secret</NameID>`, CBC);
    const responses = alterations(stolen).map((id) => respond({ editAssertion: swap(tag("saml:NameID"), () => id) }));
    expect(await causesOf(responses)).toEqual(["assertion_issuer_mismatch", "decryption_failed", "xml_malformed"]);
  });

  test("of a NameID that it passes off as a value, within an assertion that it encrypts itself", async () => {
    const stolen = encrypted("EncryptedID", `<NameID xmlns="${SAML}" NameQualifier="${VICTIM}">secret</NameID>`);
    const response = respond({ encrypt: TO_US, editAssertion: addAttributes(attributeXml("a", stolen)) });
    expect(await verdict(response, shared)).toBe(UNREADABLE);
  });

  test("of an assertion that it passes off as an attribute", async () => {
    const stolen = encrypted("EncryptedAttribute", await assertion({ issuer: VICTIM }), CBC);
    const responses = alterations(stolen).map((content) => respond({ editAssertion: addAttributes(content) }));
    expect(await causesOf(responses)).toEqual(["invalid_structure", "decryption_failed", "xml_malformed"]);
  });

  test("by taking the other's entity ID, if the assertion is signed", async () => {
    const stolen = encrypted("EncryptedAssertion", await assertion({ credential: strangerKeys }), CBC);
    const responses = alterations(stolen).map((content) => envelope(content, { sign: "response" }));
    expect(await causesOf(responses)).toEqual(["unknown_signing_key", "decryption_failed", "xml_malformed"]);
  });
});

test("nor does a customer of the same service, whose signing key is the same", async () => {
  const stolen = encrypted("EncryptedAssertion", await assertion({ issuer: VICTIM }), CBC);
  const responses = alterations(stolen).map((content) => envelope(content));
  expect(await causesOf(responses)).toEqual(["assertion_issuer_mismatch", "decryption_failed", "xml_malformed"]);
});

describe("an honest IdP that shares the key", () => {
  test.each(["assertion", "response", "both"])("may use CBC (signed: %s)", async (sign) => {
    expect(await verdict(respond({ sign, encrypt: { ...TO_US, ...CBC } }), shared)).toBe(ACCEPTED);
  });

  test.each([undefined, "", IDP, "urn:also", SP])(
    "may encrypt a NameID with the qualifier %j",
    async (nameQualifier) => {
      const registration = { sharedDecryptionKey: true, assertingParty: { additionalEntityIds: ["urn:also"] } };
      const response = respond({ nameId: { value: USER, nameQualifier }, editAssertion: encryptNameId });
      expect(await verdict(response, { registration })).toBe(ACCEPTED);
    },
  );

  test.each([undefined, TO_US])(
    "may pass on another's NameID that is not encrypted by itself (%#)",
    async (encrypt) => {
      expect(await verdict(respond({ nameId: { value: USER, nameQualifier: VICTIM }, encrypt }), shared)).toBe(
        ACCEPTED,
      );
    },
  );

  test("is told what is wrong with an assertion of its own", async () => {
    const response = respond({ encrypt: TO_US, audience: "urn:other" });
    expect(await verdict(response, shared)).toBe("invalid_assertion/audience_mismatch");
  });
});

test("an IdP with a key to itself may encrypt a NameID with any qualifier", async () => {
  expect(await verdict(respond({ nameId: { value: USER, nameQualifier: VICTIM }, editAssertion: encryptNameId }))).toBe(
    ACCEPTED,
  );
});
