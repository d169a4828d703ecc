// The route's `handOver` option itself, with the three functions that it requires.
import { describe, expect, test, vi } from "vitest";
import { APP, createStore, wait } from "../../web/test/support/app.js";
import { answer, STATUS, sentBy } from "../../web/test/support/idp.js";
import { ALICE, logOut, signIn, signOut, startApp, tenant } from "./support/app.js";

const ANOTHER_SITE = { from: "https://elsewhere.example" };

async function start(changes, options) {
  const logins = [];
  const handOver = {
    create: (login) => ({ headers: { "set-cookie": `sid=${logins.push(login) - 1}; Path=/; SameSite=Lax` } }),
    destroy: vi.fn(),
    signOut: ({ request }) => ({
      idpSession: logins[/sid=(\d+)/.exec(request.headers.get("cookie"))?.[1]]?.idpSession,
      headers: { "set-cookie": "sid=; Path=/; Max-Age=0" },
    }),
    ...changes,
  };
  const registrations = { acme: tenant(), other: tenant() };
  const app = await startApp(() => ({ handOver: () => handOver }), { registrations, ...options });
  return { app, browser: app.browser(), logins, handOver };
}

describe("create", () => {
  test("gets the login, and its cookie takes the place of ours", async () => {
    const { app, browser, logins } = await start();
    const page = await signIn(browser, { sessionIndex: "a", start: "?returnTo=/reports" });
    expect([page.url, page.authentication]).toEqual([`${APP}/reports`, null]);
    expect(logins).toMatchObject([
      {
        authentication: { principal: { name: ALICE } },
        registration: { registrationId: "acme" },
        origin: APP,
        returnTo: "/reports",
        idpSession: { registrationId: "acme", name: ALICE, nameId: { value: ALICE }, sessionIndexes: ["a"] },
      },
    ]);
    expect((await logins[0].request.formData()).has("SAMLResponse")).toBe(true);
    expect(browser.cookies(/sid|session/).map(({ name }) => name)).toEqual(["sid"]);
    expect(app.logs).toEqual([]);
  });

  test("may name another page, or return nothing", async () => {
    expect((await signIn((await start({ create: () => ({ location: "/welcome" }) })).browser)).url).toBe(
      `${APP}/welcome`,
    );
    expect((await signIn((await start({ create() {} })).browser)).url).toBe(`${APP}/`);
  });

  test("keeps its cookie when onSuccess answers", async () => {
    const { browser } = await start({}, { route: { onSuccess: () => new Response("Welcome") } });
    expect((await signIn(browser)).text).toBe("Welcome");
    expect(browser.cookies(/sid/)).toHaveLength(1);
  });

  test("refuses the login by throwing, and the session that it would replace stays", async () => {
    const { app, browser, logins, handOver } = await start();
    await signIn(browser);
    handOver.create = () => Promise.reject(new Error("No seats left."));
    expect((await signIn(browser)).log).toContain("No seats left.");
    expect(await app.saml2.isSessionLive(logins[0].idpSession)).toBe(true);
  });

  test("is undone through `end` if a logout arrives while it runs", async () => {
    const { app, browser, handOver } = await start({ end: vi.fn() });
    let id;
    handOver.create = async ({ idpSession }) => {
      id = idpSession.id;
      await logOut(app);
      return { headers: { "set-cookie": "sid=1; Path=/" } };
    };
    expect((await signIn(browser)).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
    expect([handOver.end.mock.calls, browser.cookies(/sid/)]).toEqual([[[{ id }]], []]);
  });
});

describe("destroy", () => {
  test("gets what the IdP named", async () => {
    const { app, handOver } = await start();
    await logOut(app, { indexes: ["a", "b"] });
    const named = { registrationId: "acme", nameId: { value: ALICE }, sessionIndexes: ["a", "b"] };
    expect(handOver.destroy.mock.calls).toMatchObject([[named]]);
  });

  test("that throws is no success", async () => {
    const { app } = await start({ destroy: () => Promise.reject(new Error("The database is down.")) });
    const reply = await logOut(app);
    expect([reply.status, reply.text.includes(`${STATUS}Success`)]).toEqual([500, false]);
  });
});

test("signOut clears the app's cookie, and the IdP is told if it gives back a record", async () => {
  const { app, browser, logins } = await start();
  await signIn(browser);
  expect(sentBy(await signOut(browser)).all("NameID")[0].text).toBe(ALICE);
  expect([browser.cookies(/sid/), await app.saml2.isSessionLive(logins[0].idpSession)]).toEqual([[], false]);
  expect((await signOut(browser)).location).toBe(`${APP}/`);
});

describe("without `current`", () => {
  test("another site's link still cannot switch accounts unasked, until the user signs out", async () => {
    const { browser } = await start();
    await signIn(browser);
    expect((await browser.go("/saml2/authenticate/other", ANOTHER_SITE)).text).toContain("Switch accounts?");
    await signOut(browser);
    expect(sentBy(await browser.go("/saml2/authenticate/other", ANOTHER_SITE)).name).toBe("AuthnRequest");
  });

  test("a new login ends the one that it replaces, and the back button is no error", async () => {
    const { app, browser, logins } = await start();
    await signIn(browser);
    const form = await answer(await browser.go("/saml2/authenticate/other"));
    await browser.post(form);
    expect((await browser.post(form)).status).toBe(200);
    expect(await Promise.all(logins.map(({ idpSession }) => app.saml2.isSessionLive(idpSession)))).toEqual([
      false,
      true,
    ]);
  });
});

describe("isSessionLive", () => {
  test("takes a record that went through JSON, and none that is damaged or expired", async () => {
    const { app, browser, logins } = await start({}, { session: { maxAgeSeconds: 600 } });
    await signIn(browser);
    const record = JSON.parse(JSON.stringify(logins[0].idpSession));
    expect(await app.saml2.isSessionLive(record)).toBe(true);
    const cutDown = ["id", "name", "nameId", "sessionIndexes", "issuedAt"].map((key) => ({
      ...record,
      [key]: undefined,
    }));
    for (const damaged of [null, undefined, "text", {}, { ...record, sessionIndexes: 1 }, ...cutDown])
      expect(await app.saml2.isSessionLive(damaged)).toBe(false);
    wait(600);
    expect(await app.saml2.isSessionLive(record)).toBe(false);
  });

  test("throws while the store is down", async () => {
    const store = createStore();
    const { app, browser, logins } = await start({}, { store });
    await signIn(browser);
    store.state = "down";
    await expect(app.saml2.isSessionLive(logins[0].idpSession)).rejects.toMatchObject({ reason: "store_unavailable" });
  });
});

test("a handOver that lacks a function is refused by name", async () => {
  const { browser } = await start({ destroy: undefined });
  expect((await browser.go("/saml2/authenticate/acme")).log).toMatch(/handOver.*destroy/);
});
