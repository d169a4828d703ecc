import { describe, expect, test } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { APP, createApp, createStore, OTHER_SECRET, SECRET, signedIn, signOut, wait } from "../support/app.js";

const STATUS = "/api/saml2/sso/~status~";
const SCRIPT = { accept: "application/json", "sec-fetch-mode": "cors", "sec-fetch-dest": "empty" };

const ask = (browser) => browser.send(STATUS, { from: APP, headers: SCRIPT });
const isSignedIn = async (browser) => JSON.parse((await ask(browser)).text).signedIn;
const screenCookie = (browser) => browser.cookies(/_screen$/)[0];

describe("the screen cookie", () => {
  test("is the only one that scripts can read, lasts as long as the session, and goes with it", async () => {
    const browser = await signedIn(await createApp());
    expect(browser.cookies().filter(({ httponly }) => !httponly)).toMatchObject([
      { name: "__Host-saml2_screen", value: expect.stringMatching(/^[\da-f]{16}\.$/), "max-age": "28800" },
    ]);
    await signOut(browser);
    expect(screenCookie(browser)).toBeUndefined();
  });

  test("is the same at each login of a user, and differs for another user or secret", async () => {
    const app = await createApp();
    const valueIn = async (...login) => screenCookie(await signedIn(...login)).value;
    const first = await valueIn(app);
    expect(await valueIn(app)).toBe(first);
    expect(await valueIn(app, { nameId: "other" })).not.toBe(first);
    expect(await valueIn(await createApp({ session: { secret: OTHER_SECRET } }))).not.toBe(first);
  });

  test("signs no one in", async () => {
    const browser = await signedIn(await createApp());
    browser.cookies(/_session$/)[0].end = 0;
    expect(await isSignedIn(browser)).toBe(false);
  });

  test.each([
    ["missing", { end: 0 }],
    ["another user's", { value: "0123456789abcdef." }],
  ])("is put right by asking when it is %s", async (_, damage) => {
    const browser = await signedIn(await createApp());
    const { value } = screenCookie(browser);
    Object.assign(screenCookie(browser), damage);
    await ask(browser);
    expect(screenCookie(browser).value).toBe(value);
  });

  test("stays as it is when a new secret comes first, so that no open page reloads", async () => {
    const browser = await signedIn(await createApp());
    browser.app = await createApp({ session: { secret: [OTHER_SECRET, SECRET] } });
    expect(await ask(browser)).toMatchObject({ text: '{"signedIn":true}', setCookies: [] });
  });
});

describe("a script that asks", () => {
  test("learns of a revocation", async () => {
    const app = await createApp();
    const browser = await signedIn(app);
    expect(await isSignedIn(browser)).toBe(true);
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
    expect(await isSignedIn(browser)).toBe(false);
  });

  test("does not put off the idle timeout", async () => {
    const browser = await signedIn(await createApp({ session: { idleTimeoutSeconds: 600 } }));
    wait(400);
    expect(await isSignedIn(browser)).toBe(true);
    wait(400);
    expect(await isSignedIn(browser)).toBe(false);
  });

  test("gets no verdict while the store is down", async () => {
    const store = createStore();
    const browser = await signedIn(await createApp({ store }));
    store.state = "down";
    expect(await ask(browser)).toMatchObject({ status: 503, text: "{}", setCookies: [] });
  });
});

describe("a tab that comes as a page", () => {
  test.each([
    ["/reports?year=2026", "/reports?year=2026"],
    ["https://elsewhere.example/", "/"],
    ["javascript:alert(1)", "/"],
  ])("from %s is offered %s, and goes there once it has a session", async (returnTo, path) => {
    const browser = (await createApp()).browser();
    const url = `${STATUS}?${new URLSearchParams({ returnTo })}`;
    expect((await browser.go(url)).links[0]).toEqual({ href: path, label: "Sign in again" });
    await browser.signIn();
    expect(await browser.go(url)).toMatchObject({ url: APP + path, user: USER });
  });
});
