import { describe, expect, test } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { createApp, createStore, signedIn, signOut, wait } from "../support/app.js";
import { answer } from "../support/idp.js";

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

  test("is revoked by the principal's name when that is not the NameID", async () => {
    const app = await start({ registration: { principalNameAttribute: "uid" } });
    const browser = await signedIn(app, { attributes: { uid: "u-7" } });
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: "u-7" });
    expect(await browser.user()).toBeUndefined();
  });
});

test("revokeSessions refuses a user that it cannot name", async () => {
  await expect((await createApp()).saml2.revokeSessions({ name: USER })).rejects.toThrow("relyingPartyRegistrationId");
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

  test("clear the cookie but report the failure when it is down during a sign-out", async () => {
    const { store, one } = await start();
    const browser = await signedIn(one);
    store.state = "down";
    expect((await signOut(browser)).refusal).toEqual(UNAVAILABLE);
    expect(browser.cookies()).toEqual([]);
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
