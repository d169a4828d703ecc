import { randomUUID, X509Certificate } from "node:crypto";
import { createDefaultResponseValidator, Saml2ResponseValidatorResult } from "next-saml2/core";
import { renderToReadableStream } from "react-dom/server.edge";
import { afterAll, describe, expect, test, vi } from "vitest";
import { codeBlocks, createScratchApp } from "../../../../test-support/docs.js";
import { IDP, USER } from "../../../../test-support/parties.js";
import { encryptXml } from "../../../idp/encrypt.js";
import { APP, createApp } from "../support/app.js";
import { answer, sentBy, tile } from "../support/idp.js";
import { runRecipe } from "../support/recipes.js";

const current = vi.hoisted(() => ({ headers: undefined }));
vi.mock("next/headers", () => ({ headers: async () => current.headers }));

const PAGE = "docs/customising-authentication.md";
const tested = [];
function recipe(heading, run, options) {
  tested.push(heading);
  test(heading, async () => run(await runRecipe(PAGE, heading, options)));
}

async function render(page, browser) {
  current.headers = new Headers({ cookie: browser.cookieHeader() });
  const stream = await renderToReadableStream(await (await page).default());
  await stream.allReady;
  return (await new Response(stream).text()).replace(/<!--.*?-->/g, "");
}

const browserWith = async (route) => (await createApp({ route })).browser();
const issuedIn = (seconds) => ({ now: new Date(Date.now() + seconds * 1000) });
const oneTimeUse = (xml) => xml.replace("</saml:Conditions>", "<saml:OneTimeUse/>$&");

recipe("Read attributes", async ({ browser, load }) => {
  await browser.signIn({
    attributes: { "urn:oid:0.9.2342.19200300.100.1.3": "sam@example.com", memberOf: ["a", "b"] },
  });
  expect(await render(load("app/profile/profile"), browser)).toBe("<p>sam@example.com is in a, b.</p>");
  await browser.signIn({ attributes: {} });
  expect(await render(load("app/profile/profile"), browser)).toBe(`<p>${USER} is in no group.</p>`);
});

recipe("Map authorities", async ({ browser }) => {
  expect((await browser.signIn()).authentication.authorities).toEqual(["ROLE_USER", "ROLE_ADMIN"]);
  expect((await browser.signIn({ attributes: {} })).authentication.authorities).toEqual(["ROLE_USER"]);
});

recipe("Merge in your own user", async ({ browser }) => {
  expect((await browser.signIn({ nameId: "stranger" })).refusal).toEqual([
    401,
    "username_not_found",
    "username_not_found",
  ]);
  const groups = Array.from({ length: 1500 }, () => randomUUID());
  const { authentication } = await browser.signIn({
    attributes: { mail: "sam@example.com", groups },
    sessionIndex: "a",
  });
  expect(authentication.principal.attributes).toEqual({ email: ["sam@example.com"] });
  expect(authentication).toMatchObject({
    authorities: ["ROLE_USER", "ROLE_BILLING"],
    details: { plan: "team" },
    principal: { nameId: { value: USER }, sessionIndexes: ["a"] },
  });
});

async function signsInAt(browser, url) {
  expect((await browser.go("/saml2/metadata")).text).toContain(`Location="${url}"`);
  const form = await answer(await browser.go("/deep"));
  expect([form.url, (await browser.post(form)).user]).toEqual([url, USER]);
}

recipe("Move the processing endpoint", async ({ app, browser }) => {
  await signsInAt(browser, `${APP}/saml2/login/sso`);
  expect(sentBy(await app.browser().post(tile(APP, { destination: `${APP}/saml2/login/sso` }))).name).toBe(
    "AuthnRequest",
  );
  expect(await app.browser().post(tile(APP))).toMatchObject({
    status: 401,
    text: expect.stringContaining("Sign-in required"),
  });
});

test("Give one registration another ACS URL", async () => {
  const registration = { assertionConsumerServiceLocation: "{baseUrl}/api/saml2/sso/{registrationId}" };
  await signsInAt((await createApp({ registration })).browser(), `${APP}/api/saml2/sso/okta`);
});

recipe("Choose the registration", async ({ browser }) => {
  const post = (RelayState) =>
    browser.post(tile(APP, { id: "partners", destination: `${APP}/login/saml2/sso`, RelayState }));
  const page = await browser.post(answer(await post("partners")));
  expect(page.authentication.principal.relyingPartyRegistrationId).toBe("partners");
  expect((await post("staff")).refusal).toEqual([401, "invalid_assertion", "audience_mismatch"]);
  expect((await post("other")).refusal).toEqual([
    404,
    "relying_party_registration_not_found",
    "registration_not_found",
  ]);
});

test("Set the clock skew", async () => {
  const browser = await browserWith({ clockSkewSeconds: 600 });
  expect((await browser.signIn(issuedIn(590))).user).toBe(USER);
  expect((await browser.signIn(issuedIn(610))).refusal).toEqual([401, "invalid_assertion", "assertion_not_yet_valid"]);
});

recipe("Add a check on the response", async ({ browser }) => {
  const editResponse = (xml) =>
    xml.replace(/<saml:Assertion.*<\/saml:Assertion>/s, (one) => one + one.replace(' ID="', "$&_"));
  expect((await browser.signIn()).user).toBe(USER);
  expect((await browser.signIn({ sign: "response", editResponse })).refusal).toEqual([
    401,
    "too_many_assertions",
    "too_many_assertions",
  ]);
  expect((await browser.signIn({ issuer: "urn:other" })).refusal).toEqual([401, "invalid_issuer", "issuer_mismatch"]);
});

test("Replace the response validator", async () => {
  const { success, failure } = Saml2ResponseValidatorResult;
  const responseValidator = ({ response }) =>
    response.issuer === IDP ? success() : failure({ code: "invalid_issuer" });
  const browser = await browserWith({ responseValidator });
  const editResponse = (xml) => xml.replace(/ Destination="[^"]+"/, "");
  expect((await browser.signIn({ editResponse })).user).toBe(USER);
  expect((await browser.signIn({ issuer: "urn:other" })).refusal).toEqual([401, "invalid_issuer", "invalid_issuer"]);
  const page = await browser.signIn({ inResponseTo: "_another" });
  expect(page.refusal).toEqual([401, "invalid_assertion", "assertion_in_response_to_mismatch"]);
});

test("Throw your own error", async () => {
  const browser = await browserWith({
    responseValidator(token) {
      const result = createDefaultResponseValidator()(token);
      if (result.hasErrors())
        throw Object.assign(new Error("Not for this login"), { request: token.response.inResponseTo });
      return result;
    },
    onFailure: ({ error }) => Response.json({ request: error.request }, { status: 401 }),
  });
  const page = await browser.signIn({ inResponseTo: "_another" });
  expect([page.status, JSON.parse(page.text)]).toEqual([401, { request: "_another" }]);
  expect((await browser.signIn()).user).toBe(USER);
});

recipe("Add a check on the assertion", async ({ browser, load }) => {
  const { claimed } = await load("lib/ledger");
  const withId = (id) => ({ editAssertion: (xml) => oneTimeUse(xml).replace(/ ID="\w+"/, ` ID="${id}"`) });
  claimed.add(`${IDP} _used`);
  expect((await browser.signIn(withId("_used"))).refusal).toEqual([401, "used", "used"]);
  expect((await browser.signIn(withId("_fresh"))).user).toBe(USER);

  const editAssertion = (xml) =>
    oneTimeUse(xml)
      .replace("Recipient=", 'Address="192.0.2.1" $&')
      .replace("</saml:Conditions>", '<saml:ProxyRestriction Count="0"/>$&');
  expect([...claimed]).toEqual([`${IDP} _used`, `${IDP} _fresh`]);
  expect((await browser.signIn({ editAssertion })).user).toBe(USER);
  expect((await browser.signIn()).refusal).toEqual([401, "invalid_assertion", "one_time_use_missing"]);
  expect((await browser.signIn({ audience: "urn:other" })).refusal).toEqual([
    401,
    "invalid_assertion",
    "audience_mismatch",
  ]);
});

/** A login whose assertion, NameID and attribute are each encrypted to the key service. */
async function encryptedLogin({ app, load }, sign) {
  const { certificate } = await load("lib/key-service");
  const encrypt = (name) => (xml) => encryptXml(name, { xml }, new X509Certificate(certificate)).xml;
  const editAssertion = (xml) =>
    xml
      .replace(/<saml:NameID.*<\/saml:NameID>/, encrypt("saml:EncryptedID"))
      .replace(/<saml:Attribute .*<\/saml:Attribute>/, encrypt("saml:EncryptedAttribute"));
  return app.browser().signIn({ sign, editAssertion, encrypt: { certificate } });
}
const DECRYPTED = { authentication: { principal: { name: USER, attributes: { groups: ["staff", "admins"] } } } };

async function decryptsAll(running) {
  for (const sign of ["response", "assertion", "both"])
    expect(await encryptedLogin(running, sign)).toMatchObject(DECRYPTED);
  const { refusal } = await encryptedLogin(running, "none");
  expect(refusal).toEqual([401, "decryption_error", "encrypted_assertion_unreadable"]);
}

recipe("Decrypt with a key service", decryptsAll);

/** An app whose decrypters of these names hand whole elements to the key service. */
async function decryptingElsewhere(names, registration?) {
  const { load } = await runRecipe(PAGE, "Decrypt with a key service");
  const { decryptXml } = await load("lib/key-service");
  const decrypt = ({ encryptedElements }) => Promise.all(encryptedElements.map(({ xml }) => decryptXml(xml)));
  return {
    load,
    app: await createApp({ registration, route: Object.fromEntries(names.map((name) => [name, decrypt])) }),
  };
}

test("Decrypt whole elements elsewhere", async () =>
  decryptsAll(await decryptingElsewhere(["responseElementsDecrypter", "assertionElementsDecrypter"])));

test("Decrypt everything in the response decrypter", async () => {
  const running = await decryptingElsewhere(["responseElementsDecrypter"], { require: { signedResponse: true } });
  expect(await encryptedLogin(running, "response")).toMatchObject(DECRYPTED);
  expect((await encryptedLogin(running, "assertion")).refusal).toEqual([
    401,
    "invalid_signature",
    "signed_response_required",
  ]);
});

recipe("Replace it all", async ({ app, browser, load }) => {
  const late = await browser.signIn(issuedIn(60));
  expect(late.refusal).toEqual([401, "invalid_assertion", "assertion_not_yet_valid"]);
  expect((await browser.signIn(issuedIn(20))).user).toBe(USER);
  expect([(await load("lib/store")).records.size, app.logs]).toEqual([1, [late.log]]);
});

recipe("Change the AuthnRequest", async ({ browser }) => {
  const toIdp = await browser.go("/deep");
  const { root, all, parameters } = sentBy(toIdp);
  expect([root.ProviderName, all("Region"), parameters.whr]).toEqual(["Sample shop", [{ text: "eu" }], "example.com"]);
  expect((await browser.post(answer(toIdp))).user).toBe(USER);
});

recipe(
  "Answer a login yourself",
  async ({ browser }) => {
    const failed = await browser.signIn({ sign: "none" });
    expect(failed.url).toMatch(/^https:\/\/app\.example\/sign-in-failed\?code=invalid_signature&reference=[\w-]+$/);
    expect(await browser.signIn({}, "/deep")).toMatchObject({ url: `${APP}/complete-profile`, user: USER });
    expect((await browser.signIn({ attributes: { email: "sam@example.com" } })).url).toBe(`${APP}/`);
  },
  { gate: { public: ["/", "/sign-in-failed"] } },
);

recipe("Keep an audit log", async ({ browser, load }) => {
  await browser.signIn({ sign: "none" });
  await browser.signIn({ audience: "urn:other" });
  await browser.signIn();
  await browser.go("/saml2/logout", { fields: {}, from: APP });
  expect((await load("lib/audit")).records).toEqual([
    ["login_failed", "okta", "signature_missing"],
    ["login_failed", "okta", USER],
    ["login_succeeded", "okta", USER],
    ["logout", "okta", USER],
  ]);
});

test("every recipe on the page is run", () => {
  expect([...new Set(codeBlocks(PAGE).map(({ heading }) => heading))]).toEqual(tested);
});

describe("the tests that docs/testing.md shows", async () => {
  // Those under `__tests__` need an app around them, and run in e2e/install.
  const blocks = codeBlocks("docs/testing.md").filter(
    ({ code, title }) => code.includes('from "vitest"') && !title?.startsWith("__tests__"),
  );
  const scratch = createScratchApp(blocks);
  afterAll(scratch.remove);
  for (const block of blocks) await import(scratch.write(block));
});
