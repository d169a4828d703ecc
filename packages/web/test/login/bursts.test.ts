// Tabs whose requests overtake each other: a response sets its cookies long after its request read them, and a page
// renders long after the gate let it pass.
import { describe, expect, test, vi } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { NAME_ID_TRANSIENT } from "../../../core/uris.js";
import { APP, createApp, createStore, OTHER_SECRET, SECRET, signedIn, signOut, wait } from "../support/app.js";
import { entraClaims, guids } from "../support/claims.js";
import { answer, tile } from "../support/idp.js";
import { createSchedule } from "../support/schedule.js";

const LOGIN = "/saml2/authenticate";
const STEP_SECONDS = 0.1;
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** `together` holds the IdP's answers back until each tab has started its login. */
async function restoreTabs(app, { seed, count, together = false }) {
  const { pause, all } = createSchedule(seed);
  const response = { attributes: entraClaims(guids(150)) };
  const render = app.saml2.getAuthentication;
  const slowRender = vi.spyOn(app.saml2, "getAuthentication");
  slowRender.mockImplementation((request) => pause(STEP_SECONDS).then(() => render(request)));

  const browser = app.browser();
  const headers = [];
  async function fetch(url, init) {
    headers.push(init.headers.cookie ?? "");
    await pause(STEP_SECONDS);
    return app.fetch(url, init).finally(() => pause(STEP_SECONDS / 4));
  }
  let started = 0;
  async function restore(link) {
    let page = await browser.go(link);
    started++;
    do await pause(STEP_SECONDS);
    while (together && started < count);
    while (page.location) page = await browser.post(answer(page, response));
    return [page.url, page.user];
  }

  browser.app = { ...app, fetch };
  const pages = await all(times(count, (tab) => () => restore(`/tab/${tab}`)));
  browser.app = app;
  slowRender.mockRestore();
  return { browser, pages, headers };
}

describe.each([
  ["no store", () => undefined],
  ["a shared store", createStore],
])("with %s", (_, store) => {
  test.each([1, 2, 3])("20 tabs all render their page signed in (order %i)", async (seed) => {
    const { pages } = await restoreTabs(await createApp({ store: store() }), { seed, count: 20, together: true });
    expect(pages).toEqual(times(20, (tab) => [`${APP}/tab/${tab}`, USER]));
  });

  test.each([
    [20, 4],
    [20, 5],
    [60, 6],
  ])("%i tabs keep to 8,000 bytes, and no cookie of theirs outlives a sign-out (order %i)", async (count, seed) => {
    const app = await createApp({ store: store() });
    const { browser, headers } = await restoreTabs(app, { seed, count });
    expect(Math.max(...headers.map(({ length }) => length))).toBeLessThanOrEqual(8000);

    const issued = browser.history
      .map(({ setCookies }) => setCookies.filter(({ name, value }) => value && name.includes("_session")))
      .filter(({ length }) => length > 0)
      .map((cookies) => new Headers({ cookie: browser.cookieHeader(cookies) }));
    const live = async () =>
      (await Promise.all(issued.map((headers) => app.saml2.getPrincipal({ headers })))).filter(Boolean);
    expect((await live()).length).toBeGreaterThan(5);
    await signOut(browser);
    expect(await live()).toEqual([]);
  });

  test("a login whose answer arrives after a sign-out signs no one in", async () => {
    const browser = (await createApp({ store: store() })).browser();
    const forms = [await answer(await browser.go("/first")), await answer(await browser.go("/second"))];
    const slowTab = browser.copy();
    await browser.post(forms[0]);
    expect((await slowTab.post(forms[1])).user).toBe(USER);
    await signOut(browser);
    expect(await slowTab.user()).toBeUndefined();
  });
});

describe("a login that starts in a burst, beside another tab's session,", () => {
  async function afterBurst(responseOf, last, path = `${LOGIN}/okta`) {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const browser = (await createApp({ route: { registrations } })).browser();
    const forms = [];
    for (const tab of [0, 1, 2]) forms.push(await answer(await browser.go(`${LOGIN}/okta`), responseOf(tab)));
    for (const form of forms) await browser.post(form);
    const rendering = browser.copy();
    expect((await browser.signIn(last, path)).user).toBe(last.nameId?.value ?? last.nameId ?? USER);
    return rendering.user();
  }
  const transient = (tab) => ({ nameId: { value: `_${tab}`, format: NAME_ID_TRANSIENT } });

  test("spares that session", async () => {
    expect(await afterBurst(() => ({}), {})).toBe(USER);
  });

  test("spares it although each login has another transient NameID", async () => {
    expect(await afterBurst(transient, transient(3))).toBe("_2");
  });

  test("ends it if another user signs in", async () => {
    expect(await afterBurst(() => ({}), { nameId: "second" })).toBeUndefined();
  });

  test("ends it if the login asks for the password again", async () => {
    expect(await afterBurst(transient, transient(3), `${LOGIN}/okta?forceAuthn=true`)).toBeUndefined();
  });

  test("ends it if the login is a step-up", async () => {
    const path = `${LOGIN}/okta?authnContext=urn:mfa`;
    expect(await afterBurst(() => ({}), { authnContextClassRef: "urn:mfa" }, path)).toBeUndefined();
  });

  test("ends it if the login is through another IdP", async () => {
    expect(await afterBurst(() => ({}), {}, `${LOGIN}/other`)).toBeUndefined();
  });
});

test("a burst does not spare the session of another user who signed in at the same moment", async () => {
  const browser = (await createApp()).browser();
  const forms = [];
  for (const nameId of ["first", USER, USER, USER]) forms.push(await answer(await browser.go(LOGIN), { nameId }));
  const [first, second] = [browser.copy(), browser.copy()];
  await Promise.all([first.post(forms[0]), second.post(forms[1])]);
  for (const receipt of first.cookies(/_had_/)) second.jar.set(`${receipt.host} ${receipt.name}`, receipt);
  expect(await first.user()).toBe("first");
  await second.post(forms[2]);
  expect(await first.user()).toBeUndefined();
});

test("a long burst leaves room to start a login beside the largest sessions", async () => {
  const browser = (await createApp()).browser();
  const response = { attributes: entraClaims(guids(200)) };
  const forms = [];
  for (const tab of [0, 1, 2]) forms.push(await answer(await browser.go(`/tab/${tab}`), response));
  await Promise.all(forms.map((form) => browser.post(form)));
  for (let tab = 3; tab < 20; tab++) await browser.signIn(response, `${LOGIN}?returnTo=/tab/${tab}`);
  expect(browser.cookieHeader(browser.cookies(/_session/)).length).toBeGreaterThan(6500);
  await Promise.all([browser.send(LOGIN), browser.send(`${LOGIN}?attempt=1`)]);
  expect(browser.cookieHeader().length).toBeLessThanOrEqual(8000);
});

test("the cookies of an expired session cannot make a sign-out write to the store", async () => {
  const store = createStore();
  const old = await signedIn(await createApp());
  const cookie = old.cookieHeader();
  wait(86_400);
  const browser = (await createApp({ store })).browser();
  await browser.go(LOGIN);
  store.before = vi.fn();
  const headers = { cookie: `${cookie}; ${browser.cookieHeader()}` };
  expect((await browser.send("/saml2/logout", { fields: {}, from: APP, headers })).status).toBe(303);
  expect(store.before.mock.calls.filter(([method]) => method !== "get")).toEqual([]);
});

describe("the receipt of a session", () => {
  /** Signs out from a browser that has nothing but the receipt. Resolves to who the session then names. */
  async function afterSignOutWith(change, other = {}) {
    const store = createStore();
    const browser = await signedIn(await createApp({ store }));
    const [receipt] = browser.cookies(/_had_/);
    const holder = (await createApp({ store, ...other })).browser();
    holder.jar.set("receipt", { ...receipt, value: change(receipt.value) });
    expect(await holder.user()).toBeUndefined();
    await signOut(holder);
    return browser.user();
  }

  test("signs no one in, but ends that session", async () => {
    expect(await afterSignOutWith((value) => value)).toBeUndefined();
  });

  test("still does after a new secret has been added", async () => {
    expect(await afterSignOutWith((value) => value, { session: { secret: [OTHER_SECRET, SECRET] } })).toBeUndefined();
  });

  test("ends nothing if another secret made it", async () => {
    expect(await afterSignOutWith((value) => value, { session: { secret: OTHER_SECRET } })).toBe(USER);
  });

  test.each([
    ["another MAC", (value) => value.slice(0, -16) + "A".repeat(16)],
    ["a MAC that is not ASCII", (value) => `${value.slice(0, -1)}é`],
    ["no MAC", (value) => value.slice(0, -16)],
  ])("ends nothing with %s", async (_, change) => {
    expect(await afterSignOutWith(change)).toBe(USER);
  });

  test("does not pile up in a browser that withholds it from unsolicited responses", async () => {
    const browser = (await createApp({ registration: { allow: { unsolicited: true } } })).browser({ strict: true });
    for (const nameId of ["a", "b", "c"]) expect((await browser.post(tile(APP, { nameId }))).user).toBe(nameId);
    expect(browser.cookies(/_had_/)).toHaveLength(1);
  });
});
