import { deflateRawSync } from "node:zlib";
import { createDefaultAuthenticationConverter } from "next-saml2/route";
import { describe, expect, test } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { APP, createApp } from "../support/app.js";
import { answer, base64, sentBy, tile } from "../support/idp.js";

const ACS = `${APP}/login/saml2/sso`;
const NOT_FOUND = [404, "relying_party_registration_not_found", "registration_not_found"];
const MISSING = [400, "invalid_response", "message_missing"];
const registrations = {
  okta: { assertingParty: assertingParty() },
  entra: { assertingParty: assertingParty({ entityId: "urn:entra" }) },
};

/** An app whose manager accepts whatever it is given, to show what the converter made. */
async function start(route) {
  const tokens = [];
  const authenticate = (token) => tokens.push(token) && { principal: { name: USER } };
  const app = await createApp({ route: { registrations, authenticationManager: { authenticate }, ...route } });
  return { app, browser: app.browser(), tokens };
}

describe("the default converter", () => {
  test("passes any text on a known id to the manager, unparsed", async () => {
    const { browser, tokens } = await start();
    await browser.post({ url: `${ACS}/entra`, fields: { SAMLResponse: base64("any text") } });
    expect(tokens).toMatchObject([{ registration: { registrationId: "entra" }, authenticationRequest: undefined }]);
    expect(String(tokens[0].saml2Response)).toBe("any text");
  });

  test("uses and attaches the login in progress, before the Issuer", async () => {
    const { browser, tokens } = await start();
    const toIdp = await browser.go("/saml2/authenticate/entra");
    await browser.post(answer(toIdp, { destination: ACS }));
    expect(tokens).toMatchObject([
      { registration: { registrationId: "entra" }, authenticationRequest: { id: sentBy(toIdp).root.ID } },
    ]);
  });

  test("uses the id in the path before the Issuer", async () => {
    const { browser, tokens } = await start();
    await browser.post(tile(APP, { id: "okta", issuer: "urn:entra" }));
    expect(tokens[0].registration.registrationId).toBe("okta");
  });

  test.each([
    ["the Response's", (xml) => xml],
    ["the assertion's", (xml) => xml.replace("<saml:Issuer>urn:entra</saml:Issuer>", "")],
  ])("finds the registration by %s Issuer when the path has no id", async (_, editResponse) => {
    const { browser, tokens } = await start();
    await browser.post(tile(APP, { destination: ACS, issuer: "urn:entra", sign: "assertion", editResponse }));
    expect(tokens[0].registration.registrationId).toBe("entra");
  });

  test("finds none by an Issuer that two registrations share", async () => {
    const { browser } = await start({ registrations: { a: registrations.okta, b: registrations.okta } });
    expect((await browser.post(tile(APP, { destination: ACS }))).refusal).toEqual(NOT_FOUND);
  });

  const deflated = new URLSearchParams({ SAMLResponse: base64(deflateRawSync("any text")) });
  test.each([
    [
      "a value that is not base64",
      "/okta",
      { SAMLResponse: "invalid!" },
      [400, "invalid_response", "invalid_encoding"],
    ],
    ["no parameter", "/okta", { other: "x" }, MISSING],
    ["two responses", "/okta", "SAMLResponse=AAAA&SAMLResponse=AAAA", [400, "invalid_response", "repeated_parameter"]],
    ["a GET with deflated data", `/okta?${deflated}`, undefined, [400, "invalid_response", "wrong_binding"]],
    ["a GET with other data", "/okta?SAMLResponse=AAAA", undefined, [400, "invalid_response", "wrong_binding"]],
    ["an unknown registration", "/other", { SAMLResponse: "AAAA" }, NOT_FOUND],
    ["a member of Object as the id", "/constructor", { SAMLResponse: "AAAA" }, NOT_FOUND],
    ["no id and no XML", "", { SAMLResponse: base64("any text") }, [400, "malformed_response_data", "xml_malformed"]],
  ])("refuses %s", async (_, path, fields, refusal) => {
    const { browser, tokens } = await start();
    expect((await browser.post({ url: ACS + path, fields })).refusal).toEqual(refusal);
    expect(tokens).toEqual([]);
  });

  test("never sees a response at another path", async () => {
    const { browser, tokens } = await start();
    const page = await browser.post({ ...(await tile(APP)), url: `${ACS}/okta/more` });
    expect([page.status, tokens]).toEqual([401, []]);
  });
});

test("SAMLResponse=invalid is refused as not being base64", async () => {
  const page = await (await createApp()).browser().post({ url: `${ACS}/okta`, fields: { SAMLResponse: "invalid" } });
  expect(page.refusal).toEqual([400, "invalid_response", "invalid_encoding"]);
});

test.each(["", " ", "  "])("base64 without its padding is read, with %j after the XML", async (tail) => {
  const browser = (await createApp()).browser();
  const { url, xml, fields } = await answer(await browser.go("/deep"));
  const SAMLResponse = Buffer.from(xml + tail)
    .toString("base64")
    .replaceAll("=", "");
  expect((await browser.post({ url, fields: { ...fields, SAMLResponse } })).user).toBe(USER);
});

test("a GET at the ACS explains that a redirect may have dropped the POST", async () => {
  expect((await (await createApp()).browser().go(`${ACS}/okta`)).text).toContain("A redirect may have dropped it");
});

describe("an app's own converter", () => {
  test("can read the body and still call the default with the bare request", async () => {
    const seen = [];
    const authenticationConverter = async (request) => {
      seen.push(...new URLSearchParams(await request.text()).keys());
      return createDefaultAuthenticationConverter()(request);
    };
    expect((await (await createApp({ route: { authenticationConverter } })).browser().signIn()).user).toBe(USER);
    expect(seen).toEqual(["SAMLResponse", "RelayState"]);
  });

  test("means by null that no registration matches", async () => {
    const app = await createApp({ route: { authenticationConverter: () => null } });
    expect((await app.browser().signIn()).refusal).toEqual(NOT_FOUND);
  });
});

test("a manager beside hooks that it bypasses draws a warning", async () => {
  const { app, browser } = await start({ assertionValidator: () => {}, clockSkewSeconds: 60 });
  await browser.signIn({}, "/saml2/authenticate/okta");
  expect(app.logs).toEqual([expect.stringContaining("so these do nothing: assertionValidator.")]);
});
