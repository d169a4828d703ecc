// A sign-out has several ways to find a browser's sessions. Each test leaves it only one.
import { expect, test } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { createApp, createStore, signedIn, signOut } from "../support/app.js";
import { guids } from "../support/claims.js";
import { answer } from "../support/idp.js";

const LOGIN = "/saml2/authenticate?auto=1";

/** A copy of the browser that lacks these cookies. */
function without(browser, pattern) {
  const copy = browser.copy();
  for (const [key, { name }] of copy.jar) if (pattern.test(name)) copy.jar.delete(key);
  return copy;
}

test("the session's cookie alone ends the session of another tab", async () => {
  const browser = await signedIn(await createApp());
  const tab = browser.copy();
  expect((await tab.signIn({}, LOGIN)).user).toBe(USER);
  await signOut(without(browser, /^(?!.*_session$)/));
  expect([await browser.user(), await tab.user()]).toEqual([undefined, undefined]);
});

test("a sign-out clears the browser, and the store no longer lists the session", async () => {
  const store = createStore();
  const browser = await signedIn(await createApp({ store }));
  await browser.go(LOGIN);
  await signOut(browser);
  expect(browser.cookies()).toEqual([]);
  expect([...store.records.keys()].filter((key) => key.startsWith("v1:live:"))).toEqual([]);
});

test("a sign-out that the store missed is finished at the next try, for a login in progress too", async () => {
  const store = createStore();
  const app = await createApp({ store });
  const browser = await signedIn(app);
  const thief = browser.copy();
  // Nothing but the login's own cookie ties this tab to the browser.
  const tab = app.browser();
  const form = await answer(await tab.go(LOGIN), { nameId: "second" });
  for (const [key, cookie] of without(tab, /_browser/).jar) browser.jar.set(key, cookie);
  store.state = "down";
  expect((await signOut(browser)).status).toBe(503);
  store.state = "up";
  expect(await browser.user()).toBeUndefined();
  await signOut(browser);
  await tab.post(form);
  expect([await thief.user(), await tab.user()]).toEqual([undefined, undefined]);
  expect([...store.records.keys()].filter((key) => key.startsWith("v1:ended:"))).toHaveLength(1);
});

test.each([
  ["in its cookie", {}],
  ["in the store", { attributes: { groups: guids(1500) } }],
])("the next try still knows whose session it was, with a session %s", async (_, response) => {
  const store = createStore();
  const authoritiesMapper = (principal) => principal.getAttribute("groups");
  const app = await createApp({ store, route: { authoritiesMapper } });
  const browser = (await signedIn(app, response)).copy(await createApp({ store }));
  store.state = "down";
  expect((await signOut(browser)).status).toBe(503);
  store.state = "up";
  await signOut(browser);
  expect(browser.app.events.at(-1)).toMatchObject({ type: "logout", principal: { name: USER } });
});

test("a login that it cannot see is cancelled by the browser's offer, though an older id has ended", async () => {
  const app = await createApp();
  const [browser, earlier] = [await signedIn(app), await signedIn(app, { nameId: "second" })];
  await signOut(earlier.copy());
  const tab = app.browser();
  const form = await answer(await tab.go(LOGIN));
  const carried = [...without(tab, /^(?!.*_browser)/).jar, ...without(earlier, /^(?!.*_browser_)/).jar];
  for (const [key, cookie] of carried) browser.jar.set(key, cookie);
  await signOut(browser);
  await tab.post(form);
  expect(app.events.at(-1)).toMatchObject({ type: "login_failed", reason: "login_cancelled" });
});

test("another library hears of each of the browser's sessions, and its failure is no sign-out", async () => {
  const [made, ended] = [[], []];
  const handOver = {
    create: ({ idpSession }) => void made.push(idpSession.id),
    destroy() {},
    signOut: () => Promise.reject(new Error("The library's database is down.")),
    end: ({ id }) => void ended.push(id),
  };
  const browser = (await createApp({ route: { handOver } })).browser();
  for (const _ of [1, 2]) await browser.signIn({}, LOGIN);
  expect(ended).toEqual([]);
  expect((await signOut(browser)).status).toBeGreaterThanOrEqual(500);
  expect(ended.toSorted()).toEqual(made.toSorted());
});
