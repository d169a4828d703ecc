import { describe, expect, test } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { APP, createApp, wait } from "../support/app.js";
import { answer, sentBy, tile } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const OTHER = `${LOGIN}/other`;
const from = "https://elsewhere.example";

describe.each([APP, "http://app.example"])("at %s, a visitor who is signed in through one IdP", (baseUrl) => {
  // Plain http has no fetch metadata, so the browser tells the page's origin by the Referer.
  const elsewhere = { from, headers: { referer: `${from}/` } };

  async function start() {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const app = await createApp({ baseUrl, route: { registrations } });
    const browser = app.browser();
    await browser.signIn({}, `${LOGIN}/okta`);
    return { app, browser };
  }

  const othersResponse = async (app, query = "") => answer(await app.browser().go(OTHER + query));

  test.each([
    ["a link", (browser) => browser.go(OTHER, elsewhere)],
    ["a link with the id in its query", (browser) => browser.go(`${LOGIN}?registrationId=other`, elsewhere)],
    ["a POST", (browser) => browser.go(OTHER, { ...elsewhere, fields: {} })],
    ["an app tile", (browser) => browser.post(tile(baseUrl, { id: "other" }))],
    [
      "a tile with a made-up InResponseTo",
      (browser) => browser.post(tile(baseUrl, { id: "other", inResponseTo: "x" })),
    ],
    ["the answer to another browser's login", (browser, app) => browser.post(othersResponse(app))],
    [
      "the link on an error page that another site brought about",
      async (browser) => {
        const page = await browser.post(tile(baseUrl, { id: "other", sign: "none" }));
        return browser.go(page.links[0].href, { from: baseUrl });
      },
    ],
  ])("is asked before %s starts a login through another", async (_, arrive) => {
    const { app, browser } = await start();
    const page = await arrive(browser, app);
    expect([page.status, page.location]).toEqual([200, null]);
    expect(page.links.at(-1).href).toMatch(/^\/saml2\/authenticate\/other/);
    expect(browser.cookies(/_login_/)).toEqual([]);
    expect(await browser.user()).toBe(USER);
  });

  test.each([
    OTHER,
    `${LOGIN}?registrationId=other`,
    "/SAML2/%61uthenticate/other/",
    `/en${OTHER}`,
    "/api/saml2/sso/~login~other",
  ])("is not sent on to %s by a refused response's RelayState", async (RelayState) => {
    const { app, browser } = await start();
    wait(-5);
    const { url, fields } = await othersResponse(app);
    wait(10);
    const page = await browser.post({ url, fields: { ...fields, RelayState } });
    expect(page).toMatchObject({ url: `${baseUrl}/`, user: USER });
  });

  test.each([OTHER, "/saml2/logout", "/logout/saml2/slo/other", "/login/saml2/sso/other"])(
    "is not sent on to %s by a login's returnTo",
    async (returnTo) => {
      const { browser } = await start();
      const page = await browser.post(answer(await browser.go(`${LOGIN}/okta?returnTo=${returnTo}`, elsewhere)));
      expect(page).toMatchObject({ url: `${baseUrl}/`, user: USER });
    },
  );

  test("is not asked after their own click", async () => {
    const { browser } = await start();
    wait(31);
    expect(sentBy(await browser.go(OTHER, { from: baseUrl })).name).toBe("AuthnRequest");
  });

  test("who agrees is signed in through the other, and their old session ends", async () => {
    const { browser } = await start();
    const copy = browser.copy();
    const question = await browser.go(OTHER, { ...elsewhere, fields: {} });
    const toIdp = await browser.go(question.links.at(-1).href, { from: baseUrl });
    const { authentication } = await browser.post(answer(toIdp));
    expect([authentication.principal.relyingPartyRegistrationId, await copy.user()]).toEqual(["other", undefined]);
  });
});

test("a login that another site began before there was a session does not replace that session later", async () => {
  const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
  const browser = (await createApp({ route: { registrations } })).browser();
  const heldBack = await browser.go(OTHER, { from });
  wait(60);
  await browser.signIn({}, `${LOGIN}/okta`);
  wait(600);
  await browser.post(answer(heldBack, { nameId: "chosen" }));
  expect(await browser.user()).toBe(USER);
});

test("a login that another site begins while the real one is being answered asks before the account changes", async () => {
  const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
  const browser = (await createApp({ route: { registrations } })).browser();
  const real = await answer(await browser.go(`${LOGIN}/okta`));
  // Each request shows the cookies that the browser had before either was answered.
  const [, planted] = await Promise.all([browser.post(real), browser.go(OTHER, { from })]);
  const page = await browser.post(answer(planted, { nameId: "chosen" }));
  expect([page.status, page.links.at(-1).href]).toEqual([200, expect.stringContaining(OTHER)]);
  expect(await browser.user()).toBe(USER);
});

test("a hand-over whose cookie is SameSite=Strict asks too, although another site's link hides that session", async () => {
  const kept = new Map();
  const handOver = {
    create({ idpSession }) {
      kept.set(idpSession.id, idpSession);
      return { headers: { "set-cookie": `own=${idpSession.id}; Path=/; Secure; SameSite=Strict` } };
    },
    current({ request }) {
      const idpSession = kept.get(/own=(\w+)/.exec(request.headers.get("cookie"))?.[1]);
      return idpSession && { idpSession };
    },
    destroy() {},
    signOut() {},
  };
  const registration = (domain) => ({ assertingParty: assertingParty(), allowedDomains: [domain] });
  const registrations = { okta: registration("example.com"), other: registration("other.example") };
  const browser = (await createApp({ route: { registrations, handOver } })).browser();
  await browser.signIn({ nameId: "a@example.com" }, `${LOGIN}/okta`);
  expect(kept.size).toBe(1);
  wait(60);
  const page = await browser.go(OTHER, { from });
  expect([page.status, page.location, page.links.at(-1).href]).toEqual([200, null, OTHER]);
});

test.each([
  ["the Referer of another site", { referer: `${from}/` }, "", 200],
  ["the Referer of this app", { referer: "http://app.example/" }, "", 302],
  ["a login that starts again", { referer: "http://app.example/" }, "?attempt=1", 200],
])("over plain http, %s decides whether we ask", async (_, headers, query, status) => {
  const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
  const app = await createApp({ baseUrl: "http://app.example", route: { registrations } });
  const browser = app.browser();
  await browser.signIn({}, `${LOGIN}/okta`);
  // The note that our re-post of the login left would have us ask in any case.
  wait(31);
  const cookie = browser.cookieHeader();
  expect((await app.fetch(`http://app.example${OTHER}${query}`, { headers: { ...headers, cookie } })).status).toBe(
    status,
  );
});
