import { createPrivateKey, sign } from "node:crypto";
import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { decodeMessage, verifyMessage } from "../../bindings/inbound.js";
import { describeSoapFault, readSoapMessage, soapFault } from "../../bindings/soap.js";
import { parseMessage } from "../../message.js";
import { serialize } from "../../xml/canonicalize.js";
import { MORE } from "./signer.js";
import { ACCEPTED, idpKeys, login, refusal, respond, swap, tag, USER, verdict } from "./support.js";

const LOGOUT = '<LogoutRequest xmlns="urn:oasis:names:tc:SAML:2.0:protocol" ID="_a" Version="2.0"/>';
const base64 = (bytes) => Buffer.from(bytes).toString("base64");
const failing = (reason) => expect.objectContaining({ reason });

describe("a posted message", () => {
  const posted = (body) => String(decodeMessage(new URLSearchParams(body), "SAMLResponse", "post").xml);

  test("may be deflated, up to the limit of the Redirect binding", () => {
    const deflated = (xml) => posted({ SAMLResponse: base64(deflateRawSync(xml)) });
    expect(deflated(LOGOUT.padEnd(65_536))).toBe(LOGOUT.padEnd(65_536));
    expect(() => deflated(LOGOUT.padEnd(65_537))).toThrow(failing("message_too_large"));
  });

  test.each(["\uFEFF", " ", "\r\n", "\t"])("that starts with %j is not taken for a deflated one", async (start) => {
    const xml = start + (await respond());
    expect(posted({ SAMLResponse: base64(xml) })).toBe(xml);
  });

  test.each([
    ["plus signs that are not escaped", (text) => text],
    ["those, in lines", (text) => text.replace(/.{76}/g, "$&%0D%0A")],
    ["lines that a browser joined with spaces", (text) => encodeURIComponent(text.replace(/.{76}/g, "$& "))],
  ])("may have %s", async (_, spell) => {
    const xml = await respond();
    expect(base64(xml)).toContain("+");
    expect(posted(`SAMLResponse=${spell(base64(xml))}`)).toBe(xml);
  });

  test("without a plus sign may still be indented", () => {
    expect(posted({ SAMLResponse: ` ${base64("<a/>")} ` })).toBe("<a/>");
  });

  test("that is missing is not blamed on a redirect, and the fields are named", () => {
    expect(() => posted({ wa: "wsignin1.0", wresult: "x" })).toThrow(/"wa", "wresult".*Choose SAML 2.0/);
  });
});

describe("a Redirect signature", () => {
  const trust = { certificates: [idpKeys.certificate], allow: {} };
  const message = `SAMLRequest=${encodeURIComponent(base64(deflateRawSync(LOGOUT)))}`;
  const algorithm = `SigAlg=${encodeURIComponent(`${MORE}rsa-sha256`)}`;
  function check(signed, sent, escapeSignature = encodeURIComponent) {
    const signature = base64(
      sign("sha256", Buffer.from(message + signed + algorithm), createPrivateKey(idpKeys.privateKey)),
    );
    const query = new URLSearchParams(`${message}${sent}${algorithm}&Signature=${escapeSignature(signature)}`);
    const { xml, querySignature } = decodeMessage(query, "SAMLRequest", "redirect");
    return verifyMessage(parseMessage(xml, "LogoutRequest"), querySignature, trust).localName;
  }

  test.each(["&", "&RelayState=&"])("over %j fits a query with an empty RelayState", (signed) => {
    expect(check(signed, "&RelayState=&")).toBe("LogoutRequest");
  });

  test.each([
    ["&", "&RelayState=a&"],
    ["&", "&RelayState=+&"],
    ["&RelayState=a&", "&RelayState=&"],
    ["&RelayState=a&", "&"],
  ])("over %j does not fit %j", (signed, sent) => {
    expect(() => check(signed, sent)).toThrow(failing("unknown_signing_key"));
    expect(() => check(signed, sent)).toThrow("changed on its way");
  });

  test("may have plus signs that are not escaped", () => {
    for (const state of "abcdef")
      expect(check(`&RelayState=${state}&`, `&RelayState=${state}&`, String)).toBe("LogoutRequest");
  });
});

describe("a SOAP envelope", () => {
  const around = (content, header = "", attributes = "") =>
    `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" ${attributes}>${header}<s:Body>${content}</s:Body></s:Envelope>`;
  const withHeader = (attributes) =>
    readSoapMessage(around(LOGOUT, `<s:Header><a/><h xmlns="urn:h" ${attributes}/></s:Header>`), "LogoutRequest");

  test.each([
    's:mustUnderstand="1"',
    's:mustUnderstand=" true "',
    's:mustUnderstand="1" s:actor="http://schemas.xmlsoap.org/soap/actor/next"',
  ])("is refused for a header with %s", (attributes) => {
    expect(() => withHeader(attributes)).toThrow(failing("soap_header_not_understood"));
    expect(() => withHeader(attributes)).toThrow("{urn:h}h");
  });

  test.each(["", 's:mustUnderstand="0"', 'mustUnderstand="1"', 's:mustUnderstand="1" s:actor="urn:gateway"'])(
    "passes with a header with %j",
    (attributes) => expect(withHeader(attributes).localName).toBe("LogoutRequest"),
  );

  test("does not pass its xml:lang on to the Response", async () => {
    const response = readSoapMessage(around(await respond(), "", 'xml:lang="en" xml:space="preserve"'), "Response");
    expect(await verdict(serialize(response))).toBe(ACCEPTED);
  });

  test("that holds a fault is described, and no other is", () => {
    expect(describeSoapFault(Buffer.from(soapFault("Client", "No <such>\nartifact")))).toBe(
      'the SOAP fault "soap:Client" with the text "No <such>\\nartifact"',
    );
    for (const other of [around(LOGOUT), "<html>", ""]) expect(describeSoapFault(Buffer.from(other))).toBeUndefined();
  });
});

describe("a login without a name", () => {
  test.each([
    ["an empty NameID", swap(USER, "")],
    ["an empty NameID", swap(USER, " \n")],
    ['no NameID, only the attributes "id"', swap(tag("saml:NameID"), "")],
  ])("reports %s", async (received, editAssertion) => {
    const { errors } = await refusal(login(respond({ attributes: { id: "7" }, editAssertion })));
    expect(errors).toMatchObject([{ code: "subject_not_found", reason: "subject_missing", received }]);
  });
});
