import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { APP, createApp, createStore, signedIn, wait } from "../support/app.js";
import { entraClaims, guids } from "../support/claims.js";
import { answer, sentBy, tile } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const LOGOUT = "/saml2/logout";
const noise = (length) => randomBytes(length).toString("base64url").slice(0, length);
const loginTo = (path, more = "") => `${LOGIN}?returnTo=${encodeURIComponent(path)}${more}`;
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Answers for the IdP until the tab rests on a page of the app. */
async function finishTab(browser, first, response) {
  let page = first;
  for (let round = 0; round < 12 && page.location; round++) page = await browser.post(answer(page, response));
  return page;
}

describe.each([
  ["no store", () => undefined],
  ["a shared store", createStore],
])("with %s", (_, store) => {
  test.each([10, 300, 1900])(
    "our cookies stay within 8,000 bytes when 60 tabs with links of %i start beside a 150-group session",
    async (length) => {
      const browser = await signedIn(await createApp({ store: store() }), { attributes: entraClaims(guids(150)) });
      for (let burst = 0; burst < 2; burst++) {
        await Promise.all(times(60, (tab) => browser.send(loginTo(`/${noise(length)}`, `&attempt=${tab % 2}`))));
        expect(browser.cookieHeader().length).toBeLessThanOrEqual(8000);
      }
      expect(await browser.user()).toBe(USER);
    },
  );

  test("they also do when that session arrives after the tabs have started", async () => {
    const browser = (await createApp({ store: store() })).browser();
    await Promise.all(times(30, () => browser.send(loginTo(`/${noise(1900)}`))));
    await browser.signIn({ attributes: entraClaims(guids(150)) });
    expect([await browser.user(), browser.cookieHeader().length <= 8000]).toEqual([USER, true]);
  });

  test.each([
    ["one after another", async (tabs) => tabs.reduce(async (done, tab) => [...(await done), await tab()], [])],
    ["all at once", (tabs) => Promise.all(tabs.map((tab) => tab()))],
  ])("20 restored tabs that finish %s all end signed in, each on its own page", async (_, run) => {
    const browser = (await createApp({ store: store() })).browser();
    const links = times(20, (tab) => `/reports/${tab}?q=${noise(tab * 10)}`);
    const started = await Promise.all(links.map((link) => browser.go(link)));
    const pages = await run(started.map((page) => () => finishTab(browser, page)));
    expect(pages.map(({ url, user }) => [url, user])).toEqual(links.map((link) => [APP + link, USER]));
    expect(await browser.user()).toBe(USER);
  });

  test.each([
    ["one after another", async (browser, forms) => [await browser.post(forms[0]), await browser.post(forms[1])]],
    ["at once", (browser, forms) => Promise.all(forms.map((form) => browser.post(form)))],
  ])("of two logins that finish %s, no cookie works after a sign-out", async (_, finish) => {
    const app = await createApp({ store: store() });
    const browser = app.browser();
    await finish(browser, [await answer(await browser.go("/first")), await answer(await browser.go("/second"))]);
    const issued = browser.history.flatMap(({ setCookies }) => setCookies.filter(({ name }) => /_session$/.test(name)));
    expect([issued.length, await browser.user()]).toEqual([2, USER]);
    await browser.go(LOGOUT, { fields: {}, from: APP });
    for (const cookie of issued) {
      expect(
        await app.saml2.getPrincipal({ headers: new Headers({ cookie: browser.cookieHeader([cookie]) }) }),
      ).toBeNull();
    }
  });
});

test("a session that an unsolicited login overwrites ends", async () => {
  const browser = await signedIn(await createApp({ registration: { allow: { unsolicited: true } } }));
  const copy = browser.copy();
  expect((await browser.post(tile(APP, { nameId: "second" }))).user).toBe("second");
  expect(await copy.user()).toBeUndefined();
});

test("the largest session that fits in cookies can still step up, and keeps a long link", async () => {
  const app = await createApp();
  let groups = 260;
  while ((await app.browser().signIn({ attributes: entraClaims(guids(groups)) })).user === undefined) groups -= 4;
  const response = { attributes: entraClaims(guids(groups - 2)) };
  const browser = await signedIn(app, response);
  expect(browser.cookieHeader().length).toBeGreaterThan(6700);
  const link = `/payments?q=${noise(1500)}`;
  const toIdp = await browser.go(loginTo(link, "&authnContext=urn:mfa"));
  expect(browser.cookieHeader().length).toBeLessThanOrEqual(8000);
  const page = await browser.post(answer(toIdp, { ...response, authnContextClassRef: "urn:mfa" }));
  expect([page.url, page.authentication.authnContextClassRef]).toEqual([APP + link, "urn:mfa"]);
});

test("a long link survives a single login that ends on another instance", async () => {
  const browser = (await createApp()).browser();
  const link = `/search?q=${noise(1900)}`;
  const toIdp = await browser.go(link);
  browser.app = await createApp();
  expect((await browser.post(answer(toIdp))).url).toBe(APP + link);
});

describe("a login that has expired", () => {
  test.each([
    ["a short link", "/reports?year=2026", "/reports?year=2026"],
    ["the path of a long link", `/reports?q=${noise(100)}`, "/reports"],
  ])("starts again on another instance, and keeps %s", async (_, link, kept) => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go(link);
    expect(sentBy(toIdp).parameters.RelayState).toMatch(/^[0-9a-z]{78}$/);
    wait(3600);
    browser.app = await createApp();
    const again = await browser.post(answer(toIdp, { nameId: "late" }));
    expect(await browser.post(answer(again))).toMatchObject({ url: APP + kept, user: USER });
  });

  test("starts again only once", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go("/deep");
    wait(3600);
    const again = await browser.post(answer(toIdp));
    wait(3600);
    expect((await browser.post(answer(again))).refusal).toEqual([401, "invalid_in_response_to", "no_pending_request"]);
  });

  test("starts nothing if its response has another fault", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go("/deep");
    wait(3600);
    const page = await browser.post(answer(toIdp, { sign: "none" }));
    expect(page.refusal).toEqual([401, "invalid_signature", "signature_missing"]);
  });
});

describe("a tab whose second try lost its cookie to another tab", () => {
  async function overtaken() {
    const browser = (await createApp()).browser();
    const waiting = await browser.go(loginTo("/a", "&attempt=1"));
    await browser.signIn({}, loginTo("/b", "&attempt=1"));
    return { browser, waiting };
  }

  test("tries again if a third tab replaces the session while its response is on the way", async () => {
    const { browser, waiting } = await overtaken();
    const inFlight = browser.copy();
    await browser.signIn();
    expect(await inFlight.user()).toBeUndefined();
    expect(await finishTab(inFlight, waiting)).toMatchObject({ url: `${APP}/a`, user: USER });
  });

  test("starts once more if a sign-out took its cookie", async () => {
    const browser = await signedIn(await createApp());
    const waiting = await browser.go(loginTo("/a", "&attempt=1"));
    await browser.go(LOGOUT, { fields: {}, from: APP });
    expect(await finishTab(browser, waiting)).toMatchObject({ url: `${APP}/a`, user: USER });
  });

  test("starts once more if the other tab's session has been signed out since", async () => {
    const { browser, waiting } = await overtaken();
    await browser.go(LOGOUT, { fields: {}, from: APP });
    expect(await finishTab(browser, waiting)).toMatchObject({ url: `${APP}/a`, user: USER });
  });
});

describe("a step-up", () => {
  const STEP_UP = loginTo("/payments", "&authnContext=urn:mfa&auto=1");
  const strong = { authnContextClassRef: "urn:mfa" };

  test("that was refused as too weak can be answered again", async () => {
    const browser = await signedIn(await createApp());
    const toIdp = await browser.go(STEP_UP);
    expect((await browser.post(answer(toIdp))).refusal[2]).toBe("authn_context_mismatch");
    expect(await browser.post(answer(toIdp, strong))).toMatchObject({ url: `${APP}/payments`, authentication: strong });
  });

  test("that starts again keeps its demand", async () => {
    const browser = await signedIn(await createApp());
    const toIdp = await browser.go(STEP_UP);
    wait(3600);
    const again = await browser.post(answer(toIdp, strong));
    expect(sentBy(again).all("AuthnContextClassRef")).toEqual([{ text: "urn:mfa" }]);
  });

  test.each([70, 290])("with forceAuthn works if it began on an instance that is %i seconds ahead", async (seconds) => {
    const browser = await signedIn(await createApp({ store: createStore() }));
    wait(seconds);
    const toIdp = await browser.go(loginTo("/a", "&forceAuthn=true"));
    wait(-seconds);
    expect(await browser.post(answer(toIdp))).toMatchObject({ url: `${APP}/a`, user: USER });
  });
});

test("ten quick logins from the IdP's tile are no loop", async () => {
  const browser = (await createApp()).browser();
  for (let click = 0; click < 10; click++)
    expect((await finishTab(browser, await browser.post(tile(APP)))).user).toBe(USER);
});

describe("in a frame", () => {
  const headers = { "sec-fetch-dest": "iframe" };

  test("of another site, a login gives a link to a window of its own, and no cookie", async () => {
    const page = await (await createApp()).browser().go("/deep?a=b", { from: "https://portal.example", headers });
    expect(page).toMatchObject({ location: null, setCookies: [], links: [{ href: "/deep?a=b" }] });
    expect(page.text).toContain('target="_blank"');
    expect(page.headers.get("content-security-policy")).not.toContain("frame-ancestors");
  });

  test("of our own, a login goes to the IdP", async () => {
    const page = await (await createApp()).browser().go("/deep", { from: APP, headers });
    expect(sentBy(page).name).toBe("AuthnRequest");
  });
});

describe.each([
  ["no store", () => undefined],
  ["a shared store", createStore],
])("with %s, a sign-out ends the session of a login", (_, store) => {
  test("that finished while the next one started", async () => {
    const browser = (await createApp({ store: store() })).browser();
    const form = await answer(await browser.go("/first"));
    const [, second] = await Promise.all([browser.post(form), browser.send(loginTo("/second"))]);
    const copy = browser.copy();
    expect([await copy.user(), (await browser.post(answer(second))).user]).toEqual([USER, USER]);
    await browser.go(LOGOUT, { fields: {}, from: APP });
    expect([await browser.user(), await copy.user()]).toEqual([undefined, undefined]);
  });

  test("that finished together with one through another IdP", async () => {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const browser = (await createApp({ store: store(), route: { registrations } })).browser();
    const forms = [await answer(await browser.go(`${LOGIN}/okta`)), await answer(await browser.go(`${LOGIN}/other`))];
    const copies = [browser.copy(), browser.copy()];
    const held = [...browser.jar.keys()];
    await Promise.all(copies.map((copy, index) => copy.post(forms[index])));
    for (const [key, cookie] of copies.flatMap(({ jar }) => [...jar])) {
      if (!held.includes(key)) browser.jar.set(key, cookie);
    }
    const users = () => Promise.all(copies.map((copy) => copy.user()));
    expect(await users()).toEqual([USER, USER]);
    await browser.go(LOGOUT, { fields: {}, from: APP });
    expect(await users()).toEqual([undefined, undefined]);
  });
});

test("a link whose demands do not fit beside a large session is refused, and adds no cookie", async () => {
  const browser = await signedIn(await createApp(), { attributes: entraClaims(guids(200)) });
  const context = String.fromCharCode(...times(500, () => 0x4e00 + Math.random() * 20_000));
  const before = browser.cookieHeader();
  const page = await browser.go(`${LOGIN}?authnContext=${encodeURIComponent(context)}`);
  expect([page.refusal, browser.cookieHeader()]).toEqual([[400, "invalid_request", "invalid_login_parameter"], before]);
});
