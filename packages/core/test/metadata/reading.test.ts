import { parseAssertingPartyMetadata as parse } from "next-saml2/core";
import { describe, expect, it } from "vitest";
import { aggregate, BINDINGS, endpoint, idpMetadata, keyDescriptor } from "../../../../test-support/metadata.js";
import { failureOf, IDP, idpCredential, register, spCredential } from "../../../../test-support/parties.js";
import { LIMITS } from "../../limits.js";
import { writeRelyingPartyMetadata } from "../../relying-party-metadata/write.js";
import { DECLARED, declare, UNICODE } from "../xml/encodings.js";

const signOn = (location, binding = "HTTP-Redirect") => endpoint("SingleSignOnService", binding, location);

describe("an IdP's metadata", () => {
  it("gives its endpoints, keys and wishes", async () => {
    const endpoints = [
      endpoint("ArtifactResolutionService", "SOAP", "https://idp.example/artifact", 'index="0"'),
      endpoint(
        "SingleLogoutService",
        "HTTP-POST",
        "https://idp.example/slo",
        'ResponseLocation="https://idp.example/done"',
      ),
      signOn(" https://idp.example/sso?a=b&amp;c=d "),
    ];
    expect(await parse(idpMetadata({ endpoints, role: 'WantAuthnRequestsSigned="1"' }))).toEqual({
      entityId: IDP,
      singleSignOnServices: [{ binding: `${BINDINGS}HTTP-Redirect`, location: "https://idp.example/sso?a=b&c=d" }],
      singleLogoutServices: [
        {
          binding: `${BINDINGS}HTTP-POST`,
          location: "https://idp.example/slo",
          responseLocation: "https://idp.example/done",
        },
      ],
      artifactResolutionServices: [{ binding: `${BINDINGS}SOAP`, location: "https://idp.example/artifact", index: 0 }],
      verificationCertificates: [idpCredential.certificate],
      wantAuthnRequestsSigned: true,
    });
  });

  it.each([
    ['use="signing"', 2],
    ["", 2],
    ['use="encryption"', 1],
  ])("with a second key marked %j has %i for signing", async (use, count) => {
    const keys = [keyDescriptor(idpCredential), keyDescriptor(spCredential, use), keyDescriptor(idpCredential)];
    expect((await parse(idpMetadata({ keys }))).verificationCertificates).toEqual(
      [idpCredential.certificate, spCredential.certificate].slice(0, count),
    );
  });

  it.each([
    "http://idp.example/sso",
    "http://localhost.idp.example/sso",
    "http://127.0.0.1@idp.example/sso",
    "javascript:alert(1)//https://idp.example",
    "data:text/html,a",
    "//idp.example/sso",
    "https://idp.example/a&#10;b",
  ])("loses an endpoint at %s", async (location) => {
    const endpoints = [
      endpoint("SingleLogoutService", "HTTP-Redirect", location),
      endpoint("SingleLogoutService", "HTTP-POST", "https://idp.example/slo", `ResponseLocation="${location}"`),
      endpoint("ArtifactResolutionService", "SOAP", location),
      signOn(location),
      signOn("http://localhost:7000/sso", "HTTP-POST"),
    ];
    expect(await parse(idpMetadata({ endpoints }))).toMatchObject({
      singleSignOnServices: [{ location: "http://localhost:7000/sso" }],
      singleLogoutServices: [],
      artifactResolutionServices: [],
    });
  });

  it.each([
    ...UNICODE,
    ["after blank lines", (xml) => Buffer.from(`\r\n\n  ${declare("UTF-8", xml)}\n`)],
    ["as wrapped base64", (xml) => Buffer.from(xml).toString("base64").replace(/.{76}/g, "$&\r\n")],
  ])("reads the same %s", async (_, encode) => {
    const xml = idpMetadata({ entityId: "urn:é試😀" });
    expect(await parse(encode(xml))).toEqual(await parse(xml));
  });

  it.each(DECLARED)("reads the same in %s", async (_, entityId, encode) => {
    expect((await parse(encode(idpMetadata({ entityId })))).entityId).toBe(entityId);
  });

  it.each([
    ["a comment", (text) => `<!--${text}-->`],
    ["a logo", (text) => `<Extensions>${text}</Extensions>`],
    ["an attribute", (text) => `<Extensions note="${text}"/>`],
  ])("is read with %s of 15 MB", async (_, wrap) => {
    expect((await parse(idpMetadata({ extensions: wrap("a-試 ".repeat(2_500_000)) }))).entityId).toBe(IDP);
  });

  it.each([
    ["<![CDATA[", "]]>"],
    ["<?note ", "?>"],
    ["<!--", "-->"],
  ])("is read with a section %s of the greatest length", async (open, close) => {
    const section = (length) => open.padEnd(length - close.length, "試") + close;
    const read = (length) => parse(idpMetadata({ extensions: section(length) }));
    expect((await read(LIMITS.sectionLength)).entityId).toBe(IDP);
    const longer = await read(LIMITS.sectionLength + 1).catch((error) => error);
    expect(longer).toMatchObject(open === "<!--" ? { entityId: IDP } : { reason: "metadata_too_large" });
  });

  it.each([
    ["https://idp.example/help", "https://idp.example/help"],
    ["javascript:alert(1)", undefined],
  ])("with the errorURL %s gives %s", async (url, expected) => {
    expect((await parse(idpMetadata({ role: `errorURL="${url}"` }))).errorUrl).toBe(expected);
  });

  it("is not taken for a page because a comment mentions one", async () => {
    expect((await parse(`<!-- not <html> -->${idpMetadata()}`)).entityId).toBe(IDP);
  });
});

describe("an aggregate", () => {
  const other = idpMetadata({ entityId: "urn:other", credentials: [spCredential] });
  const clock = () => new Date("2030-01-01T00:00:00Z");

  it("gives the named IdP alone, however deep and whatever is wrong with the rest", async () => {
    const broken = idpMetadata({ entityId: "urn:broken", keys: [], entity: 'validUntil="soon"' });
    const xml = aggregate([other, broken, aggregate([idpMetadata()])]);
    expect(await parse(xml, { entityId: IDP })).toEqual(await parse(idpMetadata()));
  });

  it("needs no entity ID if it has one IdP among SPs", async () => {
    const sp = other.replaceAll("IDPSSO", "SPSSO");
    expect((await parse(aggregate([sp, idpMetadata()]))).entityId).toBe(IDP);
  });

  it.each([
    ["several IdPs and none is named", [other, idpMetadata()], undefined, "metadata_ambiguous"],
    ["the named IdP twice", [idpMetadata(), idpMetadata()], IDP, "metadata_ambiguous"],
    ["only another IdP", [other], IDP, "metadata_no_identity_provider"],
    [
      "the IdP only in an extension",
      [`<Extensions>${idpMetadata()}</Extensions>`],
      IDP,
      "metadata_no_identity_provider",
    ],
  ])("is refused if it has %s", async (_, members, entityId, reason) => {
    expect(await failureOf(parse(aggregate(members), { entityId }))).toMatchObject({
      code: "invalid_metadata",
      reason,
    });
  });

  it("lends its members the earliest validUntil and shortest cacheDuration", async () => {
    const member = idpMetadata({ entity: 'validUntil="2031-01-01T00:00:00Z"', role: 'cacheDuration="P1DT1H1M1.5S"' });
    const xml = aggregate([member], 'validUntil="2030-01-01T02:00:01+02:00" cacheDuration="P1M"');
    expect(await parse(xml, { clock })).toMatchObject({
      validUntil: new Date("2030-01-01T00:00:01Z"),
      cacheDurationSeconds: 90_061.5,
    });
    expect((await failureOf(parse(xml.replace(":01+", ":00+"), { clock }))).reason).toBe("metadata_expired");
  });
});

describe("what is not an IdP's metadata", () => {
  const page = '\n<!DOCTYPE html>\n<html lang="fr"><body>Connexion sécurisée<br></body></html>';

  it.each(
    [
      ["a login page", page, "metadata_is_html", /login page/],
      ["a login page in Latin-1", Buffer.from(page, "latin1"), "metadata_is_html", /login page/],
      [
        "a login page after a long comment",
        `<!-- ${"licence ".repeat(300)} -->${page}`,
        "metadata_is_html",
        /login page/,
      ],
      [
        "an XHTML page",
        '<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"/>',
        "metadata_is_html",
        /HTML/,
      ],
      ["our own", register().then((ours) => writeRelyingPartyMetadata([ours])), "metadata_is_service_provider", /SP/],
      ["WS-Federation", idpMetadata().replaceAll("IDPSSO", "Role"), "metadata_is_ws_federation", /WS-Federation/],
      ["SAML 1.1", idpMetadata().replace("2.0:protocol", "1.1:protocol"), "metadata_no_identity_provider", /SAML 2.0/],
      ["a URL", "https://idp.example/metadata", "xml_malformed", /metadataUrl/],
      ["a path", "./idp metadata.xml", "xml_malformed", /file name/],
      ["OpenID Connect's", '{"issuer":"https://idp.example"}', "xml_malformed", /JSON/],
      ["a certificate", idpCredential.certificate, "xml_malformed", /verificationCertificates/],
      ["nothing", " \n", "xml_malformed", /empty/],
      [
        "a copy from a browser's view",
        `This XML file does not appear to have any style.\n${idpMetadata()}`,
        "xml_malformed",
        /text before/,
      ],
      ["half a file", idpMetadata().slice(0, 500), "xml_malformed", /complete/],
      ["one without a key", idpMetadata({ keys: [] }), "metadata_no_certificate", /signing certificate/],
      [
        "one on plain http",
        idpMetadata({ endpoints: [signOn("http://idp.example")] }),
        "metadata_no_endpoint",
        /https/,
      ],
      [
        "one without an entityID",
        idpMetadata().replace(/entityID=".*?"/, ""),
        "metadata_no_identity_provider",
        /without an entityID/,
      ],
      ["one without an endpoint", idpMetadata({ endpoints: [] }), "metadata_no_endpoint", /no SingleSignOnService/],
      [
        "one that signs in by SOAP only",
        idpMetadata({ endpoints: [signOn("https://idp.example", "SOAP")] }),
        "metadata_no_endpoint",
        /only the bindings/,
      ],
      ["one with a relative URL", idpMetadata({ endpoints: [signOn("/sso")] }), "metadata_no_endpoint", /full URLs/],
      [
        "one with 33 endpoints",
        idpMetadata({ endpoints: Array(33).fill(signOn("https://idp.example")) }),
        "metadata_too_large",
        /at most 32 endpoints/,
      ],
      ["too long an entity ID", idpMetadata({ entityId: "x".repeat(8193) }), "metadata_too_large", /8192 characters/],
      ["too large a file", Buffer.alloc(LIMITS.metadataBytes + 1, " "), "message_too_large", /mdqUrl/],
    ].map(([name, input, ...rest]) => [name, () => input, ...rest]),
  )("is named: %s", async (_, input, reason, message) => {
    const error = await failureOf(parse(await input()));
    expect(error).toMatchObject({ code: "invalid_metadata", reason, message: expect.stringMatching(message) });
  });
});
