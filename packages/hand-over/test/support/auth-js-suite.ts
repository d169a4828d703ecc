// The tests that Auth.js 5 and next-auth 4 both run.
import { NextRequest } from "next/server.js";
import { getToken } from "next-auth/jwt";
import { withSaml2Provider } from "next-saml2/auth-js";
import { describe, expect, test, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { APP, createStore, SECRET, wait } from "../../../web/test/support/app.js";
import { answer, sentBy } from "../../../web/test/support/idp.js";
import { ALICE, emailOf, logOut, sessionOf, signedIn, signIn, signOut, startApp, tenant } from "./app.js";
import { authJs, postForm } from "./auth-js.js";
import { keepsTheContract } from "./contract.js";

const REFUSED = [401, "hand_over_failed", "hand_over_refused"];
const start = (storage, config, options) => startApp(authJs(storage), { config, ...options });

export function behavesAsAuthJs() {
  describe("JWT sessions without an adapter", () => keepsTheContract(authJs("none"), { hasUsers: false }));
  describe("JWT sessions with an adapter", () => keepsTheContract(authJs("jwt")));
  describe("database sessions", () => keepsTheContract(authJs("database")));

  describe.each(["none", "jwt", "database"])("the provider (storage: %s)", (storage) => {
    test("gives the app's callbacks and events the login, and one id for the user", async () => {
      const [callback, event] = [vi.fn(() => true), vi.fn()];
      const app = await start(storage, { callbacks: { signIn: callback }, events: { signIn: event } });
      await signedIn(app);
      const { id } = (await sessionOf(await signedIn(app))).user;
      const [{ account, profile, user }] = callback.mock.lastCall;
      expect(account).toMatchObject({ provider: "saml2", providerAccountId: `acme:${ALICE}` });
      expect(profile.principal.getAttribute("groups")).toEqual(["staff", "admins"]);
      expect([user.id, event.mock.lastCall[0].user.id]).toEqual([id, id]);
      expect(app.tables.accounts.map((row) => row.access_token)).toEqual(storage === "none" ? [] : [undefined]);
      expect(app.errors).toEqual([]);
    });

    test.each([
      ["false", () => false],
      ["a URL", () => "/not-invited"],
      ["an error", () => Promise.reject(new Error("No."))],
    ])("reports no success when the signIn callback answers with %s", async (_, callback) => {
      const app = await start(storage, { callbacks: { signIn: callback } });
      const browser = app.browser();
      expect((await signIn(browser)).refusal).toEqual(REFUSED);
      expect([await sessionOf(browser), app.events.at(-1).type]).toEqual([undefined, "login_failed"]);
    });

    test("gives no session to a browser that calls its callback", async () => {
      const app = await start(storage);
      await signedIn(app);
      const browser = app.browser();
      expect((await browser.send("/api/auth/callback/saml2?code=unused")).location).toContain("error=");
      expect(await sessionOf(browser)).toBeUndefined();
    });

    test("needs no address", async () => {
      const browser = await signedIn(await start(storage), { nameId: "00u1" });
      expect((await sessionOf(browser)).user.name).toBe("00u1");
    });

    test("ends a session's copies at Auth.js's own sign-out", async () => {
      const event = vi.fn();
      const browser = await signedIn(await start(storage, { events: { signOut: event } }));
      const copy = browser.copy();
      await postForm(browser, "signout");
      expect([await emailOf(browser), await emailOf(copy)]).toEqual([undefined, undefined]);
      expect(event).toHaveBeenCalledOnce();
    });

    test("follows configured cookie names", async () => {
      const options = { httpOnly: true, path: "/", sameSite: "lax", secure: true };
      const cookies = { sessionToken: { name: "sid", options }, callbackUrl: { name: "next", options } };
      const browser = (await start(storage, { cookies })).browser();
      const toIdp = await postForm(browser, "signin/saml2", { callbackUrl: "/reports" });
      expect((await browser.post(answer(toIdp, { nameId: ALICE }))).url).toBe(`${APP}/reports`);
      expect(await emailOf(browser)).toBe(ALICE);
      expect(sentBy(await signOut(browser)).name).toBe("LogoutRequest");
      expect(browser.cookies(/^sid/)).toEqual([]);
    });
  });

  describe('signIn("saml2")', () => {
    test("passes on a registration, and keeps its callbackUrl through the picker", async () => {
      const app = await start("none", {}, { registrations: { acme: tenant(["acme.example"]), other: tenant([]) } });
      const browser = app.browser();
      const direct = await postForm(browser, "signin/saml2?registrationId=other");
      expect(sentBy(direct).root.AssertionConsumerServiceURL).toMatch(/other$/);
      const picker = await postForm(browser, "signin/saml2", { callbackUrl: "/reports?year=2" });
      const toIdp = await browser.go(picker.links[0].href, { from: APP });
      expect((await browser.post(answer(toIdp, { nameId: ALICE }))).url).toBe(`${APP}/reports?year=2`);
      // The cookie is still there, but this login did not come through Auth.js.
      expect((await signIn(browser)).url).toBe(`${APP}/`);
    });

    test("leads a new user to pages.newUser", async () => {
      const app = await start("database", { pages: { newUser: "/welcome" } });
      expect((await signIn(app.browser())).url).toContain(`${APP}/welcome?callbackUrl=`);
    });

    test("does not stop a password login when our settings are wrong", async () => {
      const app = await start("none", {}, { session: { secret: "short" } });
      const browser = app.browser();
      app.addUser(ALICE, true);
      await postForm(browser, "callback/credentials", { email: ALICE, password: "a sample password" }, "send");
      expect(await emailOf(browser)).toBe(ALICE);
      expect(app.logs).toEqual([expect.stringContaining('signIn("saml2") cannot work')]);
    });
  });

  describe("a JWT", () => {
    async function update(browser, data) {
      const { csrfToken } = JSON.parse((await browser.send("/api/auth/csrf")).text);
      const headers = { "content-type": "application/json" };
      await browser.send("/api/auth/session", {
        method: "POST",
        from: APP,
        headers,
        body: JSON.stringify({ csrfToken, data }),
      });
    }
    const tokenOf = (browser) =>
      getToken({
        req: new NextRequest(APP, { headers: { cookie: browser.cookieHeader() } }),
        secret: SECRET,
        secureCookie: true,
      });

    test("ends though the app's callback drops our claim", async () => {
      const app = await start("none", { callbacks: { jwt: ({ token: { sub, email } }) => ({ sub, email }) } });
      const browser = await signedIn(app);
      expect(await emailOf(browser)).toBe(ALICE);
      await logOut(app);
      expect(await emailOf(browser)).toBeUndefined();
      expect(browser.cookies(/session-token/)).toEqual([]);
    });

    test("takes no claim of ours from the browser, though the app copies in whatever it sends", async () => {
      const app = await start("none", { callbacks: { jwt: ({ token, session }) => ({ ...token, ...session }) } });
      const [alice, bob] = [await signedIn(app), app.browser()];
      const { saml2IdpSession } = await tokenOf(alice);
      app.addUser("bob@acme.example", true);
      await app.usePassword(bob, "bob@acme.example");
      await update(bob, { saml2IdpSession, theme: "dark" });
      await update(alice, { saml2IdpSession: null });
      expect(await tokenOf(bob)).toMatchObject({ theme: "dark" });
      expect(await tokenOf(bob)).not.toHaveProperty("saml2IdpSession");
      expect((await tokenOf(alice)).saml2IdpSession).toEqual(saml2IdpSession);
    });

    test("that has ended still passes getToken, which is why a gate must ask isSessionLive", async () => {
      const app = await start("none");
      const token = await tokenOf(await signedIn(app));
      expect(await app.saml2.isSessionLive(token.saml2IdpSession)).toBe(true);
      await logOut(app);
      expect(await app.saml2.isSessionLive(token.saml2IdpSession)).toBe(false);
    });

    test("is not shown to the app's callback when we only look at it", async () => {
      const jwt = vi.fn(({ token }) => token);
      const browser = await signedIn(await start("none", { callbacks: { jwt } }));
      jwt.mockClear();
      await browser.go("/saml2/authenticate");
      expect(jwt).not.toHaveBeenCalled();
    });

    test("leaves no pieces of a larger or smaller one behind", async () => {
      const jwt = ({ token, profile }) => ({ ...token, ...(profile && { notes: profile.principal.attributes.notes }) });
      const browser = (await start("none", { callbacks: { jwt } })).browser();
      for (const [length, pieces] of [
        [7000, 3],
        [1, 1],
        [3500, 2],
      ]) {
        await signIn(browser, { attributes: { notes: "x".repeat(length) } });
        expect(browser.cookies(/session-token/)).toHaveLength(pieces);
        expect(await emailOf(browser)).toBe(ALICE);
      }
    });

    test.each([
      ["live", true],
      ["ended", false],
    ])("that is %s lets an OAuth account join its user: %s", async (_, live) => {
      const { url } = await serve((request, response) => {
        const body =
          request.url === "/token"
            ? { access_token: "a", token_type: "bearer" }
            : { id: "1", email: "m@elsewhere.example" };
        response.setHeader("content-type", "application/json").end(JSON.stringify(body));
      });
      const endpoints = { authorization: url, token: `${url}/token`, userinfo: `${url}/user` };
      const social = {
        id: "social",
        name: "Social",
        type: "oauth",
        clientId: "a",
        clientSecret: "b",
        checks: ["none"],
      };
      const app = await start("jwt", { providers: [{ ...social, ...endpoints, profile: (profile) => profile }] });
      const browser = await signedIn(app);
      if (!live) await logOut(app);
      await browser.send("/api/auth/callback/social?code=a");
      const [saml, linked] = app.tables.accounts;
      expect([linked.provider, linked.userId === saml.userId]).toEqual(["social", live]);
    });
  });

  describe("a database session", () => {
    test("keeps its short expiry without a write at each read, and loses its row once it has ended", async () => {
      const updateSession = vi.fn();
      const app = await start("database", ({ adapter }) => ({ adapter: { ...adapter, updateSession } }));
      const sessionNotOnOrAfter = new Date(Date.now() + 3_600_000);
      const browser = await signedIn(app, { sessionNotOnOrAfter });
      expect(Date.parse((await sessionOf(browser)).expires)).toBeCloseTo(+sessionNotOnOrAfter, -4);
      expect(updateSession).not.toHaveBeenCalled();
      await logOut(app);
      expect([await emailOf(browser), app.tables.sessions]).toEqual([undefined, []]);
    });

    test("still slides, up to the IdP's limit, if Auth.js's own lifetime is shorter", async () => {
      const app = await start(
        "database",
        { session: { maxAge: 1000, updateAge: 10 } },
        { session: { maxAgeSeconds: 2000 } },
      );
      const end = Date.now() + 2_000_000;
      const browser = await signedIn(app);
      for (const seconds of [900, 900]) {
        wait(seconds);
        expect(await emailOf(browser)).toBe(ALICE);
      }
      expect(+app.tables.sessions[0].expires).toBeCloseTo(end, -4);
    });

    test("ends if our store loses its record", async () => {
      const store = createStore();
      const browser = await signedIn(await start("database", {}, { store }));
      store.records.delete([...store.records.keys()].find((key) => key.includes("auth-js")));
      expect(await emailOf(browser)).toBeUndefined();
    });

    test("is checked though the database ignores the case of its token", async () => {
      const app = await start("database", ({ adapter }) => ({
        adapter: { ...adapter, getSessionAndUser: (token) => adapter.getSessionAndUser(token.toLowerCase()) },
      }));
      const browser = await signedIn(app);
      await logOut(app);
      for (const cookie of browser.cookies(/session-token/)) cookie.value = cookie.value.toUpperCase();
      expect(await emailOf(browser)).toBeUndefined();
    });

    test("is refused if the adapter makes up its own token", async () => {
      const app = await start("database", ({ adapter }) => ({
        adapter: { ...adapter, createSession: (row) => adapter.createSession({ ...row, sessionToken: "own" }) },
      }));
      expect((await signIn(app.browser())).refusal).toEqual(REFUSED);
    });

    test("that cannot be read is not reported as signed out", async () => {
      const store = createStore();
      const app = await start("database", {}, { store });
      const browser = await signedIn(app);
      store.state = "down";
      expect((await signOut(browser)).status).toBe(503);
    });

    test("does not go to a user whose address only looks the same to the database", async () => {
      const getUserByEmail = () => ({ id: "1", email: "álice@acme.example", emailVerified: new Date() });
      const config = ({ adapter }) => ({ adapter: { ...adapter, getUserByEmail } });
      const page = await signIn((await start("database", config, { handOver: { linkByEmail: true } })).browser());
      expect(page.refusal).toEqual([401, "hand_over_failed", "account_not_linked"]);
    });
  });

  test.each([
    ["is not wrapped", (_, config) => config],
    [
      "gets its adapter after it was wrapped",
      (saml2, { adapter, ...rest }) => ({ ...withSaml2Provider(saml2, rest), adapter }),
    ],
  ])("a configuration that %s is refused at the start", async (_, wrap) => {
    const app = await startApp(authJs("database", wrap), { config: { session: undefined } });
    const page = await app.browser().go("/saml2/authenticate");
    expect(page.refusal).toEqual([500, "invalid_configuration", undefined]);
    expect(page.log).toContain("withSaml2Provider()");
  });
}
