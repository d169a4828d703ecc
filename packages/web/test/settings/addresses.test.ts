import { describe, expect, test, vi } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp } from "../support/app.js";
import { answer, readXml, sentBy } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const MISADDRESSED = [401, "invalid_destination", "destination_mismatch"];
const acsOf = (page) => sentBy(page).root.AssertionConsumerServiceURL;

describe("the base URL", () => {
  const forged = { host: "pod-7:3000", "x-forwarded-host": "other.example", "x-forwarded-proto": "http" };

  test("decides every address, whatever the request's headers say", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go("/deep", { headers: forged });
    expect(browser.history[0].location).toBe(`${APP}${LOGIN}?returnTo=%2Fdeep&auto=1`);
    expect(acsOf(toIdp)).toBe(`${APP}/login/saml2/sso/okta`);
    const { url, fields } = await answer(toIdp);
    expect((await browser.send(url, { fields, headers: forged })).location).toBe(`${APP}/deep`);
    expect((await browser.send("/saml2/metadata", { headers: forged })).text).not.toMatch(/other\.example|pod-7/);
  });

  test("is what Destination must match, even if the headers agree with the response", async () => {
    const browser = (await createApp()).browser();
    const { fields } = await answer(await browser.go(LOGIN), {
      destination: "https://other.example/login/saml2/sso/okta",
    });
    expect((await browser.send("/login/saml2/sso/okta", { fields, headers: forged })).refusal).toEqual(MISADDRESSED);
  });

  test.each(["/deep", LOGIN])("is named in development when %s is opened at another host", async (path) => {
    vi.stubEnv("NODE_ENV", "development");
    const page = await (await createApp()).browser().send(path, { headers: { host: "localhost:3001" } });
    expect(page.status).toBe(500);
    expect(page.text).toMatch(/SAML2_BASE_URL.*localhost:3001/);
  });
});

test.each([
  ["", ":443"],
  [":443", ""],
  [":443", ":443"],
])("an ACS URL with the port %j takes a response addressed with %j", async (ours, theirs) => {
  const at = (port) => `${APP}${port}/login/saml2/sso/okta`;
  const browser = (await createApp({ registration: { assertionConsumerServiceLocation: at(ours) } })).browser();
  const { fields } = await answer(await browser.go(LOGIN), { destination: at(theirs) });
  expect((await browser.post({ url: at(""), fields })).user).toBe(USER);
});

describe("several base URLs", () => {
  const CUSTOM = "https://sso.customer.example";
  const baseUrl = [APP, CUSTOM];

  test("keep a login on the host where it began", async () => {
    const browser = (await createApp({ baseUrl })).browser();
    const toIdp = await browser.go(`${CUSTOM}/deep`);
    expect(acsOf(toIdp)).toBe(`${CUSTOM}/login/saml2/sso/okta`);
    expect(await browser.post(answer(toIdp))).toMatchObject({ url: `${CUSTOM}/deep`, user: USER });
  });

  test.each([
    ["sso.customer.example", CUSTOM],
    ["SSO.customer.example:443, proxy.internal", CUSTOM],
    ["other.example", APP],
    ["sso.customer.example.other.example", APP],
    ["sso.customer.example@other.example", APP],
  ])("let the forwarded host %j only choose from the list", async (host, origin) => {
    const browser = (await createApp({ baseUrl })).browser();
    const page = await browser.send(LOGIN, { headers: { host: "pod-7", "x-forwarded-host": host } });
    expect(acsOf(page)).toBe(`${origin}/login/saml2/sso/okta`);
  });

  test("do not take a response for one host at another", async () => {
    const browser = (await createApp({ baseUrl, registration: { entityId: "urn:shop" } })).browser();
    const { fields } = await answer(await browser.go(LOGIN), { destination: `${CUSTOM}/login/saml2/sso/okta` });
    expect((await browser.post({ url: `${APP}/login/saml2/sso/okta`, fields })).refusal).toEqual(MISADDRESSED);
  });
});

describe.each([
  [{ basePath: "/shop" }, "/shop", ""],
  [{ trailingSlash: true }, "", "/"],
  [{ basePath: "/a/b", trailingSlash: true }, "/a/b", "/"],
])("with %j", (config, base, slash) => {
  const registration = { signingCredentials: [spCredential] };

  test("login, return path and sign-out work without a redirect from Next.js", async () => {
    const browser = (await createApp({ config, registration })).browser();
    const toIdp = await browser.go(`${base}/deep${slash}?x=1`);
    expect(acsOf(toIdp)).toBe(`${APP}${base}/login/saml2/sso/okta${slash}`);
    expect(await browser.post(answer(toIdp))).toMatchObject({ url: `${APP}${base}/deep${slash}?x=1`, user: USER });
    const { form } = await browser.go(`${base}/saml2/logout${slash}`);
    const home = await browser.go(form.url, { fields: {}, from: APP });
    expect(home).toMatchObject({ url: `${APP}${base}${base ? slash : "/"}`, status: 200, user: undefined });
    expect(browser.history.map(({ status }) => status)).not.toContain(308);
  });

  test("our metadata has the same addresses", async () => {
    const browser = (await createApp({ config, registration })).browser();
    const { root, all } = readXml((await browser.go(`${base}/saml2/metadata`)).text);
    expect(root.entityID).toBe(`${APP}${base}/saml2/service-provider-metadata/okta`);
    expect(all("AssertionConsumerService")[0].Location).toBe(`${APP}${base}/login/saml2/sso/okta${slash}`);
    expect(all("SingleLogoutService")[0].Location).toBe(`${APP}${base}/logout/saml2/slo/okta${slash}`);
  });

  test("an IdP that has the ACS URL without a slash is served", async () => {
    const browser = (await createApp({ config })).browser();
    expect((await browser.signIn({ destination: `${APP}${base}/login/saml2/sso/okta` })).user).toBe(USER);
  });
});

test("a base URL that repeats the basePath does not double it", async () => {
  const app = await createApp({ baseUrl: `${APP}/shop/`, config: { basePath: "/shop" } });
  expect(acsOf(await app.browser().go("/shop/deep"))).toBe(`${APP}/shop/login/saml2/sso/okta`);
});

describe("the route file's own URL", () => {
  const DIRECT = `${APP}/api/saml2/sso/okta`;

  test("takes a response that is addressed to it", async () => {
    expect((await (await createApp()).browser().signIn({ destination: DIRECT })).user).toBe(USER);
  });

  test("refuses one that is addressed to the usual ACS, and the reverse", async () => {
    const browser = (await createApp()).browser();
    const usual = await answer(await browser.go(LOGIN));
    expect((await browser.post({ ...usual, url: DIRECT })).refusal).toEqual(MISADDRESSED);
    const direct = await answer(await browser.go(LOGIN), { destination: DIRECT });
    expect((await browser.post({ ...direct, url: usual.url })).refusal).toEqual(MISADDRESSED);
  });
});

test("every endpoint can be moved, and its old path is then an ordinary protected page", async () => {
  const plugin = {
    loginUrl: "/in",
    loginProcessingUrl: "/sso/{registrationId}/acs",
    logoutUrl: "/out",
    metadataUrl: "/sp",
    routeUrl: "/internal/saml",
  };
  const browser = (await createApp({ plugin })).browser();
  expect((await browser.send("/saml2/metadata")).location).toBe(`${APP}/in?returnTo=%2Fsaml2%2Fmetadata&auto=1`);
  expect((await browser.go("/sp")).text).toContain(`Location="${APP}/sso/okta/acs"`);
  expect((await browser.signIn({}, "/deep")).user).toBe(USER);
  expect(await browser.go("/out", { fields: {}, from: APP })).toMatchObject({ status: 200, user: undefined });
});

test.each(["acme.com", "a b", "société", "a:b(c)*"])("the registration id %j works in every URL", async (id) => {
  const app = await createApp({ route: { registrations: { [id]: { assertingParty: assertingParty() } } } });
  const page = await app.browser().signIn({}, app.saml2.loginUrl({ registrationId: id }));
  expect(page.authentication.principal.relyingPartyRegistrationId).toBe(id);
});
