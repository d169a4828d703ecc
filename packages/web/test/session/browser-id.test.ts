// Tabs whose requests overtake each other: a response sets its cookies long after its request read them, and a page
// renders long after the gate let it pass.
import { describe, expect, test, vi } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { NAME_ID_TRANSIENT } from "../../../core/uris.js";
import { APP, createApp, createStore, OTHER_SECRET, SECRET, signedIn, signOut, wait } from "../support/app.js";
import { entraClaims, guids } from "../support/claims.js";
import { answer, sentBy, tile } from "../support/idp.js";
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

const users = (browsers) => Promise.all(browsers.map((browser) => browser.user()));
const headerBytes = ({ headers }) =>
  [...headers].reduce((sum, [name, value]) => sum + name.length + value.length + 4, 0);

/** Each session that the browser was ever given, alone in a browser of its own. */
function copiesOfEverySession(browser) {
  const issued = browser.history.flatMap(({ setCookies }) =>
    setCookies.filter(({ name, value }) => value && /_session$/.test(name)),
  );
  return issued.map((cookie) =>
    plant(browser.app.browser(), [{ ...cookie, host: "app.example", end: Number.POSITIVE_INFINITY }]),
  );
}

function plant(browser, cookies) {
  for (const cookie of cookies) browser.jar.set(`${cookie.host} ${cookie.name}`, { ...cookie });
  return browser;
}

describe.each([
  ["no store", () => undefined],
  ["a shared store", createStore],
])("with %s", (_, store) => {
  const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
  const start = (options) => createApp({ store: store(), ...options });
  const transient = (value) => ({ nameId: { value, format: NAME_ID_TRANSIENT } });
  const strong = { authnContextClassRef: "urn:mfa" };

  test.each([
    ["joins it after the gate's redirect", {}, "okta?auto=1", {}, USER],
    ["joins it although each login has another transient name", transient("_1"), "okta?auto=1", transient("_2"), "_1"],
    ["joins it if it meets the gate's demand already", strong, "okta?auto=1&authnContext=urn:mfa", strong, USER],
    ["ends it if the user asked to sign in", {}, "okta", {}, undefined],
    ["ends it if another user signs in", {}, "okta?auto=1", { nameId: "second" }, undefined],
    ["ends it if it asks for the password again", {}, "okta?auto=1&forceAuthn=true", {}, undefined],
    ["ends it if it is a step-up", {}, "okta?auto=1&authnContext=urn:mfa", strong, undefined],
    ["ends it if it is through another IdP", {}, "other?auto=1", {}, undefined],
  ])("a login beside a session %s", async (_, first, path, second, left) => {
    const browser = (await start({ route: { registrations } })).browser();
    await browser.signIn(first, `${LOGIN}/okta`);
    const before = browser.copy();
    expect((await browser.signIn(second, `${LOGIN}/${path}`)).user).toBeDefined();
    expect([await before.user(), browser.cookies(/_browser_/).length]).toEqual([left, 1]);
    // A sign-out that was sent before this login began, and is slow to arrive, ends its session as well.
    await signOut(before);
    expect(await users(copiesOfEverySession(browser))).toEqual([undefined, undefined]);
  });

  test("two tabs that pass the gate and sign in one after the other both work until the sign-out", async () => {
    const browser = (await start()).browser();
    const forms = [await answer(await browser.go("/first")), await answer(await browser.go("/second"))];
    for (const form of forms) await browser.post(form);
    wait(3600);
    expect(await users(copiesOfEverySession(browser))).toEqual([USER, USER]);
    await signOut(browser);
    expect(await users(copiesOfEverySession(browser))).toEqual([undefined, undefined]);
  });

  test("two tabs that step up from one session agree, and only that session ends", async () => {
    const browser = await signedIn(await start());
    const path = `${LOGIN}?auto=1&authnContext=urn:mfa`;
    const forms = [await answer(await browser.go(path), strong), await answer(await browser.go(path), strong)];
    for (const form of forms) await browser.post(form);
    expect(await users(copiesOfEverySession(browser))).toEqual([undefined, USER, USER]);
  });

  describe.each([
    ["the same user", "?auto=1", {}],
    ["a step-up", "?forceAuthn=true", {}],
    ["another user", "", { nameId: "second" }],
  ])("a sign-out and the answer to a login of %s, with the same cookies,", (_, query, response) => {
    async function race() {
      const app = await start({ route: { logoutSuccessUrl: "/?bye" } });
      const browser = await signedIn(app);
      const form = await answer(await browser.go(LOGIN + query), response);
      return { app, browser, tab: browser.copy(), form };
    }

    test("leave no cookie working if the answer comes first", async () => {
      const { browser, tab, form } = await race();
      expect((await tab.post(form)).user).toBeDefined();
      await signOut(browser);
      expect(await users([tab, ...copiesOfEverySession(browser)])).toEqual([undefined, undefined]);
    });

    test("lead the tab to the signed-out page if the sign-out comes first, and the next login works", async () => {
      const { app, browser, tab, form } = await race();
      await signOut(browser);
      expect(await tab.post(form)).toMatchObject({ url: `${APP}/?bye`, status: 200, user: undefined });
      expect(app.events.at(-1)).toMatchObject({
        type: "login_failed",
        code: "invalid_assertion",
        reason: "login_cancelled",
      });
      expect((await tab.signIn()).user).toBe(USER);
    });
  });

  test("a browser that kept its cookies through a sign-out can sign in, and the old session stays ended", async () => {
    const browser = await signedIn(await start());
    await signOut(browser.copy());
    await browser.signIn();
    expect(await users(copiesOfEverySession(browser))).toEqual([undefined, USER]);
  });

  describe("unsolicited answers", () => {
    const unsolicited = (route) => start({ registration: { allow: { unsolicited: true } }, route });

    test.each([false, true])(
      "that arrive together both end with the sign-out (cookies withheld: %s)",
      async (strict) => {
        const browser = (await unsolicited()).browser({ strict });
        const forms = [await tile(APP, { RelayState: "/a" }), await tile(APP, { RelayState: "/b" })];
        const pages = await Promise.all(forms.map((form) => browser.post(form)));
        expect(pages.map(({ url }) => url)).toEqual([`${APP}/a`, `${APP}/b`]);
        expect(await users(copiesOfEverySession(browser))).toEqual([USER, USER]);
        await signOut(browser);
        expect(await users(copiesOfEverySession(browser))).toEqual([undefined, undefined]);
      },
    );

    test.each([
      ["one user", () => USER, 4],
      ["many users", (login) => `user-${login}`, 1],
    ])(
      "of %s do not pile up in a browser that withholds cookies, and none outlives the sign-out",
      async (_, nameOf, kept) => {
        const browser = (await unsolicited()).browser({ strict: true });
        for (const nameId of times(8, nameOf)) expect((await browser.post(tile(APP, { nameId }))).user).toBe(nameId);
        expect(browser.cookies(/_browser_/)).toHaveLength(kept);
        await signOut(browser);
        expect(await users(copiesOfEverySession(browser))).toEqual(Array(8).fill(undefined));
      },
    );

    test("do not pile up there when onSuccess answers with a page", async () => {
      const browser = (await unsolicited({ onSuccess: () => new Response("Welcome") })).browser({ strict: true });
      for (const nameId of ["a", "b", "c"]) expect((await browser.post(tile(APP, { nameId }))).text).toBe("Welcome");
      expect(browser.cookies(/_browser_/)).toHaveLength(1);
    });
  });

  describe("someone who plants the ids of their own browser", () => {
    async function planted() {
      const app = await start();
      const stranger = await signedIn(app, { nameId: "stranger" });
      const kept = stranger.copy();
      const victim = plant(app.browser(), stranger.cookies(/_browser/));
      await victim.signIn();
      await victim.signIn({}, `${LOGIN}?auto=1`);
      return { kept, victim };
    }

    test("cannot end the victim's sessions", async () => {
      const { kept, victim } = await planted();
      await kept.copy().signIn({ nameId: "stranger" });
      await signOut(kept);
      expect(await users(copiesOfEverySession(victim))).toEqual([USER, USER]);
    });

    test("cannot shield them from the sign-out, even in place of the victim's own", async () => {
      const { kept, victim } = await planted();
      const [{ value }] = kept.cookies(/_browser_/);
      for (const cookie of victim.cookies(/_browser/)) cookie.value = value;
      await signOut(victim);
      expect(await users(copiesOfEverySession(victim))).toEqual([undefined, undefined]);
    });
  });

  describe("a hand-over's `end`", () => {
    async function handedOver() {
      const made = [];
      const ended = new Set();
      const handOver = {
        create: ({ idpSession }) => void made.push(idpSession.id),
        destroy() {},
        signOut() {},
        end: ({ id }) => ended.add(id),
      };
      const shared = store();
      const instances = [
        await createApp({ store: shared, route: { handOver } }),
        await createApp({ store: shared, route: { handOver } }),
      ];
      const browser = instances[0].browser();
      for (let round = 0; round < 6; round++) {
        browser.app = instances[round % 2];
        wait(1);
        const forms = [];
        for (const tab of times(4, String))
          forms.push(await answer(await browser.go(`${LOGIN}?auto=1&returnTo=/?${round}${tab}`)));
        await Promise.all(forms.map((form) => browser.post(form)));
      }
      return { browser, made, unheard: () => made.filter((id) => !ended.has(id)) };
    }

    test("hears of the sessions of 24 tabs by the sign-out, whose headers stay small", async () => {
      const { browser, made, unheard } = await handedOver();
      expect(made).toHaveLength(24);
      expect(unheard()).toEqual(expect.arrayContaining(made.slice(-16)));
      expect(headerBytes(await browser.send("/saml2/logout", { fields: {}, from: APP }))).toBeLessThan(2000);
      expect(unheard()).toEqual([]);
    });

    test("hears of them when another user signs in", async () => {
      const { browser, made, unheard } = await handedOver();
      await browser.signIn({ nameId: "second" });
      expect(unheard()).toEqual([made.at(-1)]);
    });
  });
});

test("after 16 tabs, and with long logins in progress, a sign-out's headers fit in the 4 KB of nginx", async () => {
  const party = assertingParty({ singleLogoutServiceLocation: "https://idp.example/slo" });
  const browser = (
    await createApp({ registration: { assertingParty: party, signingCredentials: [spCredential] } })
  ).browser();
  const started = await Promise.all(times(16, (tab) => browser.go(`/tab/${tab}`)));
  await Promise.all(started.map((page) => browser.post(answer(page))));
  for (let tab = 0; tab < 16; tab++) await browser.signIn({}, `${LOGIN}?auto=1&returnTo=/${tab}`);
  await browser.send(`${LOGIN}?returnTo=/${guids(50).join("")}`);
  for (let tab = 0; tab < 3; tab++) await browser.send(`${LOGIN}?attempt=${tab % 2}`);
  const page = await browser.send("/saml2/logout", { fields: {}, from: APP });
  expect(sentBy(page).name).toBe("LogoutRequest");
  // Next.js adds some 300 bytes.
  expect(headerBytes(page)).toBeLessThan(3700);
});

test("many tabs leave room to start a login beside the largest sessions", async () => {
  const browser = (await createApp()).browser();
  const response = { attributes: entraClaims(guids(200)) };
  const forms = [];
  for (const tab of [0, 1, 2]) forms.push(await answer(await browser.go(`/tab/${tab}`), response));
  await Promise.all(forms.map((form) => browser.post(form)));
  for (let tab = 3; tab < 20; tab++) await browser.signIn(response, `${LOGIN}?auto=1&returnTo=/tab/${tab}`);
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

test.each([
  ["a stranger's logins in progress", () => undefined],
  ["the cookies of a session that was signed out", (app) => signedIn(app)],
])("%s cannot make sign-outs add records", async (_, prepare) => {
  const store = createStore();
  const app = await createApp({ store });
  const old = await prepare(app);
  const kept = old?.cookies(/_session|_browser_/).map((cookie) => ({ ...cookie })) ?? [];
  if (old) await signOut(old);
  const stranger = app.browser();
  await stranger.go(LOGIN);
  const keys = [...store.records.keys()];
  await signOut(plant(stranger, kept));
  expect([...store.records.keys()]).toEqual(keys);
});

describe("the cookie that holds a browser's id", () => {
  /** Signs out from a browser that has nothing but that cookie. Resolves to who the session then names. */
  async function afterSignOutWith(change, other = {}) {
    const store = createStore();
    const browser = await signedIn(await createApp({ store }));
    const [cookie] = browser.cookies(/_browser_/);
    const bearer = plant((await createApp({ store, ...other })).browser(), [
      { ...cookie, value: change(cookie.value) },
    ]);
    expect(await bearer.user()).toBeUndefined();
    await signOut(bearer);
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
    ["another tag", (value) => value.slice(0, -16) + "A".repeat(16)],
    ["a tag that is not ASCII", (value) => `${value.slice(0, -1)}é`],
    ["no tag", (value) => value.slice(0, -16)],
  ])("ends nothing with %s", async (_, change) => {
    expect(await afterSignOutWith(change)).toBe(USER);
  });
});
