import { describe, expect, test, vi } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { NAME_ID_EMAIL } from "../../../core/uris.js";
import { createApp, createStore, signedIn, signOut, wait } from "../support/app.js";
import { guids } from "../support/claims.js";
import { answer, sentBy } from "../support/idp.js";

const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000);

/** As a thief would keep them. */
function forEver(browser) {
  const copy = browser.copy();
  for (const cookie of copy.cookies()) cookie.end = Number.POSITIVE_INFINITY;
  return copy;
}

describe.each([
  ["in memory", () => undefined],
  ["with a shared store", createStore],
])("a session %s", (_, newStore) => {
  const start = (options) => createApp({ store: newStore(), ...options });

  test.each([
    ["after 8 hours", {}, undefined, 28_800],
    ["after maxAgeSeconds", { maxAgeSeconds: 600 }, undefined, 600],
    ["at SessionNotOnOrAfter", {}, 120, 120],
    ["after maxAgeSeconds, if SessionNotOnOrAfter is later", { maxAgeSeconds: 600 }, 86_400, 600],
    ["after maxAgeSeconds, however active it is", { maxAgeSeconds: 600, idleTimeoutSeconds: 600 }, undefined, 600],
  ])("ends %s, whatever the browser keeps", async (_, session, idpSeconds, seconds) => {
    const browser = await signedIn(await start({ session }), {
      sessionNotOnOrAfter: idpSeconds && inSeconds(idpSeconds),
    });
    expect(browser.cookies(/_session$/)[0]["max-age"]).toBe(String(seconds));
    const copy = forEver(browser);
    wait(seconds - 1);
    expect(await copy.user()).toBe(USER);
    wait(1);
    expect(await copy.user()).toBeUndefined();
  });

  test("lasts while it is used, and ends for good when it is idle", async () => {
    const browser = await signedIn(await start({ session: { idleTimeoutSeconds: 600 } }));
    for (let visit = 0; visit < 4; visit++) {
      wait(590);
      expect(await browser.user()).toBe(USER);
    }
    wait(600);
    expect([await browser.user(), await browser.user()]).toEqual([undefined, undefined]);
  });

  test("is not kept alive by prefetches", async () => {
    const browser = await signedIn(await start({ session: { idleTimeoutSeconds: 600 } }));
    wait(400);
    expect((await browser.send("/deep", { headers: { "sec-purpose": "prefetch" } })).user).toBe(USER);
    wait(400);
    expect(await browser.user()).toBeUndefined();
  });

  test("is read without a cookie being written", async () => {
    const browser = await signedIn(await start({ session: { idleTimeoutSeconds: 600 } }));
    wait(400);
    expect(await browser.send("/deep")).toMatchObject({ user: USER, setCookies: [] });
  });

  test("that is signed out ends in every copy of its cookie, but in no other browser", async () => {
    const app = await start();
    const [browser, other] = [await signedIn(app), await signedIn(app)];
    const [copy, padded] = [forEver(browser), forEver(browser)];
    padded.cookies(/_session$/)[0].value += "~2";
    expect([await copy.user(), await padded.user()]).toEqual([USER, USER]);
    await signOut(browser);
    wait(28_000);
    expect([await copy.user(), await padded.user(), await other.user()]).toEqual([undefined, undefined, USER]);
  });

  test("that a new login replaces ends too, since signing out could no longer reach it", async () => {
    const browser = await signedIn(await start());
    const copy = browser.copy();
    expect((await browser.signIn()).user).toBe(USER);
    expect(await copy.user()).toBeUndefined();
  });

  test("ends with revokeSessions, for that user of that IdP only, who can sign in again", async () => {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const app = await start({ route: { registrations } });
    const browsers = Array.from({ length: 4 }, () => app.browser());
    for (const [index, [id, nameId]] of [
      ["okta", USER],
      ["okta", USER],
      ["okta", "second"],
      ["other", USER],
    ].entries())
      await browsers[index].signIn({ nameId }, `/saml2/authenticate/${id}`);
    const users = () => Promise.all(browsers.map((browser) => browser.user()));

    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
    wait(28_000);
    expect(await users()).toEqual([undefined, undefined, "second", USER]);
    await browsers[0].signIn({}, "/saml2/authenticate/okta");
    expect(await users()).toEqual([USER, undefined, "second", USER]);
  });

  test("ends with everyone's of its registration, as does a login in progress, and users can sign in again", async () => {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const app = await start({ route: { registrations } });
    const browsers = [app.browser(), app.browser(), app.browser(), app.browser()];
    await browsers[0].signIn({}, "/saml2/authenticate/okta");
    await browsers[1].signIn({ nameId: "second" }, "/saml2/authenticate/okta");
    await browsers[2].signIn({}, "/saml2/authenticate/other");
    const toIdp = await browsers[3].go("/saml2/authenticate/okta");
    wait(1);

    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", everyone: true });
    expect((await browsers[3].post(answer(toIdp))).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
    expect(await Promise.all(browsers.map((browser) => browser.user()))).toEqual([
      undefined,
      undefined,
      USER,
      undefined,
    ]);
    expect((await browsers[0].signIn({}, "/saml2/authenticate/okta")).user).toBe(USER);
  });

  test.each([
    ["an address in another case", NAME_ID_EMAIL, "KATE@acme.example", undefined],
    ["an address with the Kelvin sign", NAME_ID_EMAIL, "\u212Aate@acme.example", "Kate@acme.example"],
    ["an opaque name in another case", undefined, "KATE@acme.example", "Kate@acme.example"],
  ])("is revoked or not by %s", async (_, format, name, left) => {
    const app = await start();
    const browser = await signedIn(app, { nameId: { value: "Kate@acme.example", format } });
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name });
    expect(await browser.user()).toBe(left);
  });

  test.each([
    [600, 600],
    [86_400, 28_800],
  ])("of a registration whose own lifetime is %i seconds lasts %i", async (maxAgeSeconds, seconds) => {
    const copy = forEver(await signedIn(await start({ registration: { session: { maxAgeSeconds } } })));
    wait(seconds - 1);
    expect(await copy.user()).toBe(USER);
    wait(1);
    expect(await copy.user()).toBeUndefined();
  });

  test.each([
    [undefined, true],
    [{ renew: false }, false],
  ])("that isSessionLive is asked about with %j is kept from its idle timeout: %s", async (options, kept) => {
    const create = vi.fn();
    const handOver = { create, destroy() {}, signOut() {} };
    const app = await start({ session: { idleTimeoutSeconds: 600 }, route: { handOver } });
    await app.browser().signIn();
    const [[{ idpSession }]] = create.mock.calls;
    wait(400);
    expect(await app.saml2.isSessionLive(idpSession, options)).toBe(true);
    wait(400);
    expect(await app.saml2.isSessionLive(idpSession, options)).toBe(kept);
  });

  test("is revoked by the principal's name when that is not the NameID", async () => {
    const app = await start({ registration: { principalNameAttribute: "uid" } });
    const browser = await signedIn(app, { attributes: { uid: "u-7" } });
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: "u-7" });
    expect(await browser.user()).toBeUndefined();
  });
});

test.each([
  { name: USER },
  { everyone: true },
  { relyingPartyRegistrationId: "okta" },
  { relyingPartyRegistrationId: "okta", name: undefined, everyone: "true" },
  { relyingPartyRegistrationId: "okta", name: USER, everyone: true },
])("revokeSessions refuses %j, and ends nothing", async (who) => {
  const app = await createApp();
  const browser = await signedIn(app);
  await expect(app.saml2.revokeSessions(who)).rejects.toThrow(
    "relyingPartyRegistrationId, and either name or everyone",
  );
  expect(await browser.user()).toBe(USER);
});

test("a lifetime that is shortened applies to sessions that exist", async () => {
  const browser = await signedIn(await createApp());
  wait(601);
  expect(await browser.copy(await createApp({ session: { maxAgeSeconds: 600 } })).user()).toBeUndefined();
});

test("what one request reads cannot be changed for the next", async () => {
  const responseAuthenticationConverter = () => ({ principal: { name: USER }, details: { teams: ["a"] } });
  const app = await createApp({ route: { responseAuthenticationConverter } });
  const headers = new Headers({ cookie: (await signedIn(app)).cookieHeader() });
  const { authorities, details, authenticatedAt } = await app.saml2.getAuthentication({ headers });
  expect(() => authorities.push("ROLE_ADMIN")).toThrow(TypeError);
  expect(() => details.teams.push("b")).toThrow(TypeError);
  authenticatedAt.setTime(0);
  expect((await app.saml2.getAuthentication({ headers })).authenticatedAt.getTime()).toBeGreaterThan(0);
});

describe("two instances with a shared store", () => {
  const UNAVAILABLE = [503, "internal_validation_error", "store_unavailable"];
  async function start(options) {
    const store = createStore();
    return { store, one: await createApp({ store, ...options }), two: await createApp({ store, ...options }) };
  }

  test("share replays, sign-outs and revocations", async () => {
    const { one, two } = await start();
    const browser = one.browser();
    const form = await answer(await browser.go("/deep"));
    const replayer = browser.copy(two);
    await browser.post(form);
    expect((await replayer.post(form)).refusal).toEqual([401, "invalid_assertion", "assertion_replayed"]);

    const [copy, other] = [browser.copy(two), await signedIn(two)];
    expect(await copy.user()).toBe(USER);
    await signOut(browser);
    expect([await copy.user(), await other.user()]).toEqual([undefined, USER]);
    await one.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
    expect(await other.user()).toBeUndefined();
  });

  test("let no one in while it is down, and resume when it is back", async () => {
    const { store, one } = await start();
    const browser = await signedIn(one);
    store.state = "down";
    const page = await browser.send("/deep");
    expect(page.refusal).toEqual(UNAVAILABLE);
    expect(page.text).not.toContain("store.internal");
    expect((await one.browser().signIn()).refusal).toEqual(UNAVAILABLE);
    await expect(browser.user()).rejects.toMatchObject({ reason: "store_unavailable" });
    expect((await one.browser().go("/")).status).toBe(200);
    store.state = "up";
    expect([await browser.user(), (await one.browser().signIn()).user]).toEqual([USER, USER]);
  });

  test("give up on it when it hangs", async () => {
    const { store, one } = await start();
    const [browser, newcomer] = [await signedIn(one), one.browser()];
    const form = await answer(await newcomer.go("/deep"));
    store.state = "frozen";
    const pages = await Promise.all([browser.send("/deep"), newcomer.post(form)]);
    expect(pages.map(({ refusal }) => refusal)).toEqual([UNAVAILABLE, UNAVAILABLE]);
    expect(pages[0].log).toContain("no answer within 2000 ms");
  });

  test.each([
    ["in its cookie", {}],
    ["in the store", { attributes: { groups: guids(1500) } }],
  ])("finish a sign-out that failed while it was down, with a session %s", async (_, response) => {
    const party = assertingParty({ singleLogoutServiceLocation: "https://idp.example/slo" });
    const registration = { assertingParty: party, signingCredentials: [spCredential] };
    const route = { authoritiesMapper: (principal) => principal.getAttribute("groups") };
    const { store, one, two } = await start({ registration, route });
    const browser = (await signedIn(one, { ...response, sessionIndex: "index-1" })).copy(two);
    const copy = browser.copy(one);
    store.state = "down";
    for (const _try of [1, 2]) expect((await signOut(browser)).refusal).toEqual(UNAVAILABLE);
    store.state = "up";
    expect([await browser.user(), await copy.user()]).toEqual([undefined, USER]);
    for (const { value } of browser.cookies()) {
      const headers = new Headers({ cookie: `__Host-saml2_session=${value}` });
      expect(await one.saml2.getPrincipal({ headers })).toBeNull();
    }

    const request = sentBy(await signOut(browser));
    expect([request.all("NameID")[0].text, request.all("SessionIndex")]).toEqual([USER, [{ text: "index-1" }]]);
    expect(await copy.user()).toBeUndefined();
    expect(browser.cookies().map(({ name }) => name)).toEqual(["__Host-saml2_logout_0"]);
  });

  describe.each([28_800, 30 * 86_400])("whose lifetimes are 60 and %i seconds", (maxAgeSeconds) => {
    test.each([
      ["a revocation", (short) => short.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER })],
      [
        "a revocation of everyone",
        (short) => short.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", everyone: true }),
      ],
      ["a sign-out in another tab", (short, tab) => signOut(Object.assign(tab, { app: short }))],
    ])("keep a session ended after %s on the shorter", async (_, end) => {
      const store = createStore();
      const short = await createApp({ store, session: { maxAgeSeconds: 60 } });
      const browser = await signedIn(await createApp({ store, session: { maxAgeSeconds } }));
      const copy = forEver(browser);
      await browser.signIn({}, "/saml2/authenticate?auto=1");
      expect(await copy.user()).toBe(USER);
      await end(short, browser);
      wait(maxAgeSeconds - 10);
      expect(await copy.user()).toBeUndefined();
    });
  });

  test("revive no session and accept no replay when it restarts empty", async () => {
    const { store, one } = await start();
    const browser = one.browser();
    const form = await answer(await browser.go("/deep"));
    const replayer = browser.copy();
    await browser.post(form);
    const copy = browser.copy();
    await signOut(browser);
    store.records.clear();
    expect(await copy.user()).toBeUndefined();
    expect((await replayer.post(form)).refusal).toEqual([401, "internal_validation_error", "store_reset"]);
    expect((await browser.signIn()).user).toBe(USER);
  });

  test("do not let a slow request undo a sign-out", async () => {
    const { store, one, two } = await start({ session: { idleTimeoutSeconds: 600 } });
    const browser = await signedIn(one);
    const copy = browser.copy(two);
    wait(300);
    // The request has found the session live, and is about to record its activity.
    store.before = async (method) => {
      if (method !== "set") return;
      store.before = undefined;
      await signOut(browser);
    };
    expect(await copy.send("/")).toMatchObject({ user: USER, setCookies: [] });
    expect([await copy.user(), await browser.user()]).toEqual([undefined, undefined]);
  });
});
