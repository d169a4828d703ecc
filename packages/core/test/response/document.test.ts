import { describe, expect, test } from "vitest";
import { LIMITS } from "../../limits.js";
import {
  ACCEPTED,
  addAttributes,
  append,
  assertion,
  attributeXml,
  edits,
  encrypted,
  envelope,
  login,
  respond,
  set,
  swap,
  tag,
  USER,
  verdict,
  verdictAfter,
} from "./support.js";

const MALFORMED = "malformed_response_data/xml_malformed";
const DOCTYPE = "malformed_response_data/xml_doctype";
const TOO_MANY = "malformed_response_data/too_many_elements";
const TOO_COMPLEX = "malformed_response_data/xml_too_complex";
const INVALID = "malformed_response_data/invalid_structure";

describe("XML that parsers disagree on", () => {
  // biome-ignore format: a table
  describe.each([
    ["a DOCTYPE", (xml) => `<!DOCTYPE a>${xml}`, DOCTYPE],
    ["an internal entity", (xml) => `<!DOCTYPE a [<!ENTITY e "${USER}">]>${swap(USER, "&e;")(xml)}`, DOCTYPE],
    ["an external entity", (xml) => `<!DOCTYPE a [<!ENTITY e SYSTEM "absent.txt">]>${xml}`, DOCTYPE],
    ["default attributes", (xml) => `<!DOCTYPE a [<!ATTLIST saml:Assertion ID CDATA #FIXED "x">]>${xml}`, DOCTYPE],
    ["a DOCTYPE after a comment", (xml) => `<!----><!DOCTYPE a>${xml}`, DOCTYPE],
    ["a DOCTYPE inside the root", append("saml:Subject", "<!doctype a>"), DOCTYPE],
    ["an undeclared entity", swap(USER, "&e;"), MALFORMED],
    ["a second root after it", (xml) => xml + xml, MALFORMED],
    ["a second root before it", (xml) => `<a/>${xml}`, MALFORMED],
    ["text after the root", (xml) => `${xml}x`, MALFORMED],
    ["the same attribute twice", swap("<saml:Assertion ", '$&ID="_other" '), MALFORMED],
    ["the same attribute under two prefixes", swap("<saml:Subject", '$& xmlns:a="urn:x" xmlns:b="urn:x" a:c="1" b:c="2"'), MALFORMED],
    ["a redefined xml prefix", set("saml:Subject", "xmlns:xml", "urn:x"), MALFORMED],
    ["a NUL reference", swap(USER, `${USER}&#0;`), MALFORMED],
    ["a missing end tag", swap("</saml:Subject>", ""), MALFORMED],
  ])("%s is refused", (_, edit, expected) => {
    test("in the response", async () => {
      expect(await verdict(edit(await respond()))).toBe(expected);
    });

    test("in decrypted content", async () => {
      const content = encrypted("EncryptedAssertion", edit(await assertion()));
      expect(await verdict(envelope(content, { sign: "response" }))).toBe(expected);
    });
  });

  test("an unbound prefix is refused", async () => {
    expect(await verdict(append("saml:Subject", "<x:a/>")(await respond()))).toBe(MALFORMED);
  });
});

describe("the shape of a response", () => {
  test.each([undefined, null, "", 7, {}, new ArrayBuffer(1)])("%o is no message", async (input) => {
    expect(await verdict(input)).toBe("invalid_response/message_missing");
  });

  test.each([
    ["UTF-8", (xml) => new TextEncoder().encode(xml)],
    ["UTF-16", (xml) => Buffer.from(`\uFEFF${xml}`, "utf16le")],
  ])("%s bytes are read, and come back as text", async (_, encode) => {
    const xml = await respond({ nameId: "Ωμέγα" });
    expect(await login(encode(xml))).toMatchObject({ principal: { name: "Ωμέγα" }, saml2Response: xml });
  });

  test("both the Response and the assertion must be SAML 2.0", async () => {
    const editResponse = set("samlp:Response", "Version", "1.1");
    expect(await verdict(respond({ editResponse }))).toBe("invalid_response/unsupported_version");
    expect(await verdictAfter(set("saml:Assertion", "Version", "2.1"))).toBe("invalid_response/unsupported_version");
  });

  // biome-ignore format: a table
  test.each([
    ...["Issuer", "Subject", "NameID", "Conditions", "SubjectConfirmationData", "AuthnContext"].map((name) => [`a second ${name}`, swap(tag(`saml:${name}`), "$&$&")]),
    ...["Issuer", "NameID", "Audience", "AuthnContextClassRef"].map((name) => [`markup in its ${name}`, append(`saml:${name}`, "<b>x</b>")]),
    ["a NameID beside an EncryptedID", swap(tag("saml:NameID"), (xml) => xml + encrypted("EncryptedID", xml))],
    ["no ID", set("saml:Assertion", "ID", undefined)],
    ["no IssueInstant", set("saml:Assertion", "IssueInstant", undefined)],
    ["an Attribute without a Name", addAttributes("<saml:Attribute/>")],
  ])("an assertion with %s is refused although it is signed", async (_, editAssertion) => {
    expect(await verdict(respond({ sign: "response", editAssertion }))).toBe(INVALID);
  });
});

describe("each limit admits its own value and refuses one more", () => {
  const inEnvelope = async (xml) => envelope([xml, await assertion()]);

  test("bytes in a message", async () => {
    const xml = await respond();
    expect(await verdict(xml.padEnd(LIMITS.messageBytes))).toBe(ACCEPTED);
    for (const over of [xml.padEnd(LIMITS.messageBytes + 1), `${xml}<!--é-->`.padEnd(LIMITS.messageBytes)]) {
      expect(await verdict(over)).toBe("malformed_response_data/message_too_large");
      expect(await verdict(Buffer.from(over))).toBe("malformed_response_data/message_too_large");
    }
  });

  test("bytes from a decrypter", async () => {
    const signed = await assertion();
    const response = await envelope(encrypted("EncryptedAssertion", signed), { sign: "response" });
    const giving = (length) => ({ responseElementsDecrypter: () => [signed.padEnd(length)] });
    expect(await verdict(response, giving(LIMITS.messageBytes))).toBe(ACCEPTED);
    expect(await verdict(response, giving(LIMITS.messageBytes + 1))).toBe("malformed_response_data/message_too_large");
  });

  test("depth", async () => {
    const nested = (depth) => inEnvelope("<a>".repeat(depth - 1) + "</a>".repeat(depth - 1));
    expect(await verdict(nested(LIMITS.depth))).toBe(ACCEPTED);
    expect(await verdict(nested(LIMITS.depth + 1))).toBe("malformed_response_data/xml_too_deep");
  });

  test("attributes on an element", async () => {
    const wide = (length) => inEnvelope(`<a ${Array.from({ length }, (_, i) => `attribute${i}=""`).join(" ")}/>`);
    expect(await verdict(wide(LIMITS.attributesPerElement))).toBe(ACCEPTED);
    expect(await verdict(wide(LIMITS.attributesPerElement + 1))).toBe(TOO_COMPLEX);
  });

  test("characters in a namespace name", async () => {
    const declaring = (length) => verdictAfter(set("saml:Assertion", "xmlns:p", "urn:".padEnd(length, "x")));
    expect(await declaring(LIMITS.namespaceLength)).toBe(ACCEPTED);
    const tooLong = set("saml:Assertion", "xmlns:p", "urn:".padEnd(LIMITS.namespaceLength + 1, "x"));
    expect(await verdict(tooLong(await respond()))).toBe(TOO_COMPLEX);
  });

  test("characters in a SignedInfo", async () => {
    const padded = async (length) => verdict(append("ds:SignedInfo", " ".repeat(length))(await respond()));
    expect(await padded(LIMITS.signedInfoLength - 1000)).toBe("invalid_signature/content_changed");
    expect(await padded(LIMITS.signedInfoLength)).toBe("invalid_signature/signature_structure");
  });

  test.each(["AudienceRestriction", "SubjectConfirmation", "AuthnStatement"])("%s elements", async (name) => {
    const repeated = (count) => verdictAfter(swap(tag(`saml:${name}`), (xml) => xml.repeat(count)));
    expect(await repeated(LIMITS.partsPerAssertion)).toBe(ACCEPTED);
    expect(await repeated(LIMITS.partsPerAssertion + 1)).toBe(TOO_MANY);
  });

  test("nodes for the size", async () => {
    const xml = await inEnvelope("<a/>".repeat(2000));
    const nodes = xml.match(/<[^/]| [\w:]+="/g).length + xml.match(/<\//g).length * LIMITS.endTagNodes;
    const needed = (Math.ceil(nodes) - LIMITS.freeNodes) * LIMITS.bytesPerNode;
    expect(await verdict(xml.padEnd(needed))).toBe(ACCEPTED);
    expect(await verdict(xml.padEnd(needed - 1))).toBe(TOO_COMPLEX);
  });

  test("assertions, plain and encrypted together", async () => {
    const plain = await Promise.all(Array.from({ length: LIMITS.assertions }, () => assertion()));
    expect(await verdict(envelope(plain))).toBe(ACCEPTED);
    expect(await verdict(envelope([...plain, encrypted("EncryptedAssertion", await assertion())]))).toBe(TOO_MANY);
  });

  test("encrypted elements in an assertion", async () => {
    const many = (count) => addAttributes(encrypted("EncryptedAttribute", attributeXml("a", "b")).repeat(count));
    expect(await verdictAfter(many(LIMITS.encryptedElements))).toBe(ACCEPTED);
    expect(await verdictAfter(many(LIMITS.encryptedElements + 1))).toBe(TOO_MANY);
  });

  test("wrapped keys tried", async () => {
    const content = encrypted("EncryptedAssertion", await assertion());
    const spoil = swap(/<xenc:CipherValue>[^<]*/, "<xenc:CipherValue>AAAA");
    const oursAt = (place) =>
      envelope(swap(tag("xenc:EncryptedKey"), (ours) => spoil(ours).repeat(place - 1) + ours)(content), {
        sign: "response",
      });
    expect(await verdict(oursAt(LIMITS.encryptedKeysTried))).toBe(ACCEPTED);
    expect(await verdict(oursAt(LIMITS.encryptedKeysTried + 1))).toBe("decryption_error/decryption_failed");
  });
});

test("a namespace that would swell the canonical form is refused before any key is tried", async () => {
  const swell = edits(
    set("samlp:Response", "xmlns:x", `urn:${"x".repeat(20_000)}`),
    append("ds:SignatureMethod", "<x:a/>".repeat(100)),
  );
  expect(await verdict(swell(await respond()))).toBe(TOO_COMPLEX);
});
