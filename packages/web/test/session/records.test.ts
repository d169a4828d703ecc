// Each rule by which the store's records end a session or refuse a login, at its exact boundary.
import { describe, expect, test } from "vitest";
import { idFromOffer } from "../../session/browser/id.js";
import { chooseBrowserId, mergeIdCookies, replacedIds } from "../../session/browser/join.js";
import { admitSession, refuseEndedLogin, storeStateForNewLogin } from "../../session/records/admit.js";
import { createEndings } from "../../session/records/endings.js";
import { LAST_REVOCATION_KEY, revocationKey, revocationKeysOf, STORE_CREATED_KEY } from "../../session/records/keys.js";
import { createLivenessCheck, signedOutAmong } from "../../session/records/liveness.js";
import { createStore, wait } from "../support/app.js";

const HOUR = 3600;
const idOf = (id, generation = 0, user = "ann") => ({ id, user, generation });
const reasonOf = (promise) =>
  promise.then(
    () => "let in",
    (error) => error.reason ?? Promise.reject(error),
  );

/** An instance. One that is not `shared` keeps its records in memory. */
function instance(shared, options = {}, store = createStore()) {
  const settings = { maxAgeSeconds: HOUR, store: shared ? store : undefined, ...options };
  const check = createLivenessCheck(settings, store, { sparingly() {} });
  const begin = async () => ({
    startedAt: Date.now(),
    storeState: shared ? await storeStateForNewLogin(store) : undefined,
  });
  function admit(changes = {}, login = undefined) {
    const subject = { registrationId: "okta", name: "ann", nameId: null, sessionIndexes: [] };
    const times = { issuedAt: Date.now(), expiresAt: Date.now() + HOUR * 1000 };
    const session = { v: 3, id: crypto.randomUUID(), ...subject, ...times, browser: idOf("a"), ...changes };
    return admitSession({ store, shared }, session, login, [session.browser.id]);
  }
  const isLive = async (session, renew = false) => check(session, await revocationKeysOf(session), renew);
  return {
    ...createEndings(settings, store),
    store,
    begin,
    admit,
    isLive,
    areLive: (...sessions) => Promise.all(sessions.map((session) => isLive(session))),
    finish: (login, changes) => reasonOf(admit(changes, login)),
  };
}

describe.each([
  ["in memory", false],
  ["in a shared store", true],
])("with records %s", (_, shared) => {
  test.each([
    ["its own end", HOUR, 60],
    ["a lifetime that was shortened since", 60, HOUR],
  ])("a session lasts until %s", async (_, maxAgeSeconds, seconds) => {
    const app = instance(shared, { maxAgeSeconds });
    const session = await app.admit({ expiresAt: Date.now() + seconds * 1000 });
    wait(59);
    expect(await app.isLive(session)).toBe(true);
    wait(1);
    expect(await app.isLive(session)).toBe(false);
  });

  test("an ended session stays ended to its last second, on a clock that is behind too", async () => {
    const app = instance(shared);
    const [session, other] = [await app.admit(), await app.admit()];
    await app.end(session);
    wait(HOUR - 1);
    expect(await app.areLive(session, other)).toEqual([false, true]);
    wait(240);
    expect(await app.isLive({ ...session, issuedAt: Date.now(), expiresAt: Date.now() + 1000 })).toBe(false);
  });

  test.each([
    ["sessions", (session) => [session]],
    ["unborn", ({ id }) => [id]],
    ["replaced", ({ browser }) => [browser]],
    ["signedOut", ({ browser }) => [browser.id]],
  ])("an ending that lists a session under `%s` ends that one alone", async (kind, listOf) => {
    const app = instance(shared);
    const [session, other] = [await app.admit(), await app.admit({ browser: idOf("b") })];
    await app.endInBrowser({ [kind]: listOf(session) });
    expect(await app.areLive(session, other)).toEqual([false, true]);
  });

  test("another library's sign-out ends the other tabs' sessions, and one that names no browser", async () => {
    const app = instance(shared);
    const [session, tab] = [await app.admit(), await app.admit()];
    const old = { ...(await app.admit()), browser: undefined };
    await app.signOut(session);
    expect(await app.areLive(session, tab, old)).toEqual([false, false, true]);
    await app.signOut(old);
    expect(await app.isLive(old)).toBe(false);
  });

  test.each([
    ["a user", (app) => app.revoke("okta", "ann"), [false, false, false, true]],
    ["an index", (app) => app.revoke("okta", "ann", ["1"]), [false, false, true, true]],
    ["everyone", (app) => app.revokeEveryone("okta"), [false, false, false, false]],
  ])("a revocation of %s ends the sessions of that very millisecond, and no later one", async (_, revoke, live) => {
    const app = instance(shared);
    const kinds = [{}, { sessionIndexes: ["1"] }, { sessionIndexes: ["2"] }, { name: "bob" }];
    const sessions = await Promise.all(kinds.map((kind) => app.admit(kind)));
    await revoke(app);
    expect(await app.areLive(...sessions)).toEqual(live);
    wait(1);
    expect(await app.isLive(await app.admit())).toBe(true);
  });

  test("a revocation refuses a login in progress, even beside an older one, and no later login", async () => {
    const app = instance(shared);
    await app.revokeEveryone("okta");
    wait(1);
    const login = await app.begin();
    expect(await app.finish(login)).toBe("let in");
    wait(1);
    await app.revoke("okta", "ann");
    expect([await app.finish(login), await app.finish(login, { name: "bob" })]).toEqual([
      "idp_session_expired",
      "let in",
    ]);
    expect(await app.finish(await app.begin())).toBe("let in");
  });

  test.each([
    [{ unborn: ["s"] }, "login_cancelled", "login_cancelled"],
    [{ signedOut: ["a"] }, "login_cancelled", "login_cancelled"],
    [{ replaced: [idOf("a")] }, "let in", "login_cancelled"],
    [{}, "let in", "idp_session_expired"],
  ])("after the ending %j, a login is %s, and one already admitted %s", async (ending, before, after) => {
    const app = instance(shared);
    await app.endInBrowser(ending);
    expect(await app.finish(await app.begin(), { id: "s" })).toBe(before);
    expect(await reasonOf(refuseEndedLogin(app.store, { id: "s", browser: idOf("a") }))).toBe(after);
  });

  test("a login takes the first generation that was not replaced", async () => {
    const app = instance(shared);
    await app.endInBrowser({ replaced: [idOf("a", 0), idOf("a", 1)] });
    expect((await app.admit()).browser).toEqual(idOf("a", 2));
  });

  test.each([
    [600, 61, true, true],
    [600, 60, true, false],
    [600, 61, false, false],
    [100, 11, true, true],
    [1200, 61, true, true],
  ])("with %i idle seconds, a request after %i (renewing: %s) adds time: %s", async (idle, after, renew, adds) => {
    const app = instance(shared, { idleTimeoutSeconds: idle });
    const session = await app.admit();
    wait(after);
    expect(await app.isLive(session, renew)).toBe(true);
    wait(idle - after);
    expect(await app.isLive(session)).toBe(adds);
    wait(after);
    expect(await app.isLive(session, true)).toBe(false);
  });
});

describe("with a shared store", () => {
  test("a session ends with its record, which lasts no longer than it does", async () => {
    const app = instance(true);
    const session = await app.admit();
    expect([...app.store.records.values()].map(({ end }) => end)).toEqual([session.expiresAt]);
    app.store.records.clear();
    expect(await app.isLive(session)).toBe(false);
  });

  test("a second answer to one request does not revive the first one's session", async () => {
    const app = instance(true);
    const first = await app.admit();
    await app.end(first);
    wait(1);
    expect(await app.areLive(await app.admit({ id: first.id }), first)).toEqual([true, false]);
  });

  test("a session from before the store is ended too, as is one of the store's on an instance without it", async () => {
    const [withStore, without] = [instance(true), instance(false)];
    for (const [issuer, app] of [
      [without, withStore],
      [withStore, without],
    ]) {
      const session = await issuer.admit();
      expect(await app.isLive(session)).toBe(true);
      await app.end(session);
      expect(await app.isLive(session)).toBe(false);
    }
  });

  test("a revocation ends a session that the store never saw, though the last revocation is long past", async () => {
    const app = instance(true);
    await app.revoke("okta", "bob");
    wait(60);
    const session = await instance(false).admit();
    await app.revoke("okta", "ann");
    expect(await app.isLive(session)).toBe(false);
  });

  test("a revocation on a clock that is behind still comes after the last one", async () => {
    const app = instance(true);
    await app.revoke("okta", "bob");
    const login = await app.begin();
    wait(-45);
    await app.revoke("okta", "ann");
    expect(await app.finish(login)).toBe("idp_session_expired");
  });

  test("an earlier revocation refuses no login, whatever the clocks, the races and other users' say", async () => {
    const app = instance(true);
    const lost = await app.revoke("okta", "bob");
    wait(45);
    await app.revoke("okta", "ann");
    wait(-45);
    const login = await app.begin();
    await app.revoke("okta", "bob");
    expect(await app.finish(login)).toBe("let in");
    await app.store.set(LAST_REVOCATION_KEY, lost, HOUR);
    expect(await app.finish(await app.begin())).toBe("let in");
  });

  test("a revocation in format 1 refuses a login in progress", async () => {
    const app = instance(true);
    const login = await app.begin();
    await app.store.set(await revocationKey("okta", "ann"), String(Date.now() + 1), HOUR);
    expect(await app.finish(login)).toBe("idp_session_expired");
  });

  test("a login that began while the store was down is judged by the clock", async () => {
    const app = instance(true);
    const startedAt = Date.now();
    expect(await app.finish({ startedAt })).toBe("store_reset");
    await app.begin();
    expect([await app.finish({ startedAt: startedAt - 1 }), await app.finish({ startedAt })]).toEqual([
      "store_reset",
      "let in",
    ]);
    wait(1);
    await app.revoke("okta", "ann");
    expect(await app.finish({ startedAt })).toBe("idp_session_expired");
  });

  test("a store that was emptied refuses a login in progress, though another has begun since", async () => {
    const app = instance(true);
    const [login, twin] = await Promise.all([app.begin(), app.begin()]);
    expect([await app.finish(login), await app.finish(twin)]).toEqual(["let in", "let in"]);
    await app.store.delete(STORE_CREATED_KEY);
    wait(1);
    await app.begin();
    expect(await app.finish(login)).toBe("store_reset");
  });

  test("an id counts as signed out only if the store says so", async () => {
    const app = instance(true);
    await app.endInBrowser({ signedOut: ["a"] });
    const signedOut = async () => [...(await signedOutAmong(app.store, [idOf("b"), idOf("a")]))];
    expect(await signedOut()).toEqual(["a"]);
    app.store.state = "down";
    expect(await signedOut()).toEqual([]);
  });
});

describe("a login's browser id", () => {
  const bobs = idOf("b", 5, "bob");
  test.each([
    ["joins the session that it began with", { browser: idOf("a", 2) }, [], idOf("a", 2), ["a"]],
    ["follows one that it replaces", { browser: idOf("a", 2), replace: true }, [], idOf("a", 3), ["a"]],
    ["keeps another user's id, so that their sign-out counts", { browser: bobs }, [], idOf("b"), ["b"]],
    ["is the user's own", {}, [bobs, idOf("a", 1), idOf("a", 2), idOf("c", 7)], idOf("a", 2), ["a", "c"]],
  ])("%s", (_, start, adopted, browser, relatedIds) => {
    expect(chooseBrowserId("ann", start, { adopted })).toEqual({ browser, relatedIds });
  });

  test("is related to the offers of its start and of its end", () => {
    const { relatedIds } = chooseBrowserId("ann", { offer: "then" }, { offer: "now", adopted: [] });
    expect(relatedIds).toEqual([idFromOffer("now", "ann"), idFromOffer("then", "ann")]);
  });

  test.each([
    [false, [idOf("a", 0), idOf("a", 2, "bob"), bobs]],
    [true, [idOf("a", 0), idOf("a", 2, "bob"), bobs, idOf("c")]],
  ])("ends older generations and other users' ids (replacing: %s)", (replace, ended) => {
    const earlier = [idOf("a", 0), idOf("a", 1), idOf("a", 2), idOf("a", 2, "bob"), bobs, idOf("c")];
    expect(replacedIds(idOf("a", 1), earlier, replace)).toEqual(ended);
  });

  test("ends the ids that the browser has no room to remember", () => {
    const earlier = [..."bbcdef"].map((id) => idOf(id));
    expect(replacedIds(idOf("a"), earlier, false)).toEqual([idOf("e"), idOf("f")]);
  });

  test("is remembered as long as its last session, and each session is either listed or ended", () => {
    const ids = Array.from({ length: 21 }, (_, index) => String(30 - index));
    const cookies = [
      { expiresAt: 9, sessionIds: ids.slice(10) },
      { expiresAt: 1 },
      { expiresAt: 1, sessionIds: ids.slice(0, 11) },
    ];
    expect(mergeIdCookies({ ...idOf("a"), expiresAt: 5, sessionIds: ["new"] }, cookies)).toEqual({
      merged: { ...idOf("a"), expiresAt: 9, sessionIds: ["new", ...ids.slice(0, 19)] },
      overflow: ids.slice(19),
    });
    expect(mergeIdCookies({ expiresAt: 5 }, [])).toEqual({ merged: { expiresAt: 5 }, overflow: [] });
  });
});
