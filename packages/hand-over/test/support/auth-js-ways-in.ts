// Every way in which Auth.js makes a session or links an account, and its rules for accounts. Both versions run these.
import { describe, expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { APP } from "../../../web/test/support/app.js";
import { sentBy } from "../../../web/test/support/idp.js";
import { asEmail, asTransient, followsTheAccountRules, userAfter } from "./accounts.js";
import { ALICE, emailOf, logOut, PASSWORD, sessionOf, signedIn, signIn, startApp } from "./app.js";
import { authJs, IS_VERSION_5, postForm } from "./auth-js.js";

const PRIVATE = "alice@home.example";

/** An app with a provider of each kind. `state.required` is the domain that requires SSO, if any. */
async function start(storage, sso) {
  const state = { required: undefined, socialEmail: PRIVATE, links: [] };
  const { url } = await serve((request, response) => {
    const profile = { id: "1", email: state.socialEmail };
    const body = request.url === "/token" ? { access_token: "a", token_type: "bearer" } : profile;
    response.setHeader("content-type", "application/json").end(JSON.stringify(body));
  });
  const social = {
    ...{ id: "social", name: "Social", type: "oauth", clientId: "a", clientSecret: "b", checks: ["none"] },
    ...{ authorization: url, token: `${url}/token`, userinfo: `${url}/user`, profile: (profile) => profile },
    allowDangerousEmailAccountLinking: true,
  };
  const mail = { id: "mail", name: "Mail", type: "email", sendVerificationRequest: ({ url }) => state.links.push(url) };
  const config = ({ providers, adapter }) => ({
    providers: [
      ...providers,
      social,
      { ...providers[0], id: "terse", authorize: () => ({ id: adapter.getUserByEmail(ALICE).id }) },
      ...(adapter ? [mail] : []),
    ],
    sso: { requireSso: async (domain) => domain === state.required, ...sso },
  });
  const app = await startApp(authJs(storage), { config, handOver: { linkByEmail: true } });
  const browser = app.browser();
  const useSocial = (from = browser) => from.send("/api/auth/callback/social?code=a");
  return { app, browser, state, useSocial, requireSso: () => Object.assign(state, { required: "acme.example" }) };
}

// Each prepares a way in, and gives its last step. SSO is required only after that.
const WAYS_IN = {
  "a password": (t) => () => postForm(t.browser, "callback/credentials", { email: ALICE, password: PASSWORD }, "send"),
  "an authorize that gives only the id": (t) => () => postForm(t.browser, "callback/terse", {}, "send"),
  async "an e-mail link"(t) {
    await postForm(t.browser, "signin/mail", { email: ALICE }, "send");
    return () => t.browser.send(t.state.links[0]);
  },
  "a social login that links by address": (t) => Object.assign(t.state, { socialEmail: ALICE }) && t.useSocial,
  "a private social account that was connected before"(t) {
    t.app.tables.accounts.push({ provider: "social", providerAccountId: "1", userId: t.app.users()[0].id });
    return t.useSocial;
  },
};

export function guardsEveryWayIn() {
  // Once version 5 has seen an e-mail provider or a passkey, it expects one of every app in the process. So order matters.
  test("without an adapter, the id keeps the name's case, and a transient name works", async () => {
    const app = await startApp(authJs("none"));
    expect((await userAfter(app, { nameId: asEmail("Alice@acme.example") })).id).toBe("acme:%41lice@acme.example");
    expect((await userAfter(app, { nameId: asTransient("_t1"), attributes: { email: ALICE } })).email).toBe(ALICE);
  });

  describe.each(["none", "jwt", "database"])("where SSO is required (storage: %s)", (storage) => {
    test.each([
      ALICE,
      `${ALICE}.`,
      "alice@ACME.example",
      "alice@ａcme。example",
      `${ALICE},home.example`,
      `<${ALICE}>`,
    ])("a social login as %s is refused", async (socialEmail) => {
      const t = await start(storage);
      Object.assign(t.requireSso(), { socialEmail });
      expect((await t.useSocial()).location).toContain("error=SSO_REQUIRED");
      expect([t.browser.cookies(/session-token/), t.app.users()]).toEqual([[], []]);
    });

    test("sessions that began another way end at their next read, but for other domains and exempt users", async () => {
      const t = await start(storage, { exemptUsers: ["root@acme.example"] });
      const browsers = [];
      for (const email of ["bob@acme.example", "root@acme.example", PRIVATE]) {
        browsers.push(t.app.browser());
        t.app.addUser(email, true);
        await t.app.usePassword(browsers.at(-1), email);
      }
      t.requireSso();
      browsers.push(await signedIn(t.app));
      expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, "root@acme.example", PRIVATE, ALICE]);
    });
  });

  describe.each(["jwt", "database"])("with an adapter and %s sessions", (storage) => {
    followsTheAccountRules(authJs(storage), { needsEmail: false });

    describe.each(Object.entries(WAYS_IN))("%s", (_, prepare) => {
      test.each([false, true])("makes a session unless SSO is required (%s)", async (required) => {
        const t = await start(storage);
        t.app.addUser(ALICE, true);
        const finish = await prepare(t);
        if (required) t.requireSso();
        const { location } = await finish();
        const toIdp = `${APP}/saml2/authenticate?loginHint=alice%40acme.example&error=SSO_REQUIRED`;
        expect([t.browser.cookies(/session-token/).length, location === toIdp]).toEqual([required ? 0 : 1, required]);
      });
    });

    test("no e-mail link is sent where SSO is required, and the visitor arrives at the IdP", async () => {
      const t = await start(storage);
      t.requireSso();
      const page = await postForm(t.browser, "signin/mail", { email: `${ALICE}.` });
      expect([sentBy(page).name, t.state.links]).toEqual(["AuthnRequest", []]);
    });

    test("a session that was made from the user's id alone ends once SSO is required", async () => {
      const t = await start(storage);
      t.app.addUser(ALICE, true);
      await postForm(t.browser, "callback/terse", {}, "send");
      expect(await sessionOf(t.browser)).toBeDefined();
      t.requireSso();
      expect(await sessionOf(t.browser)).toBeUndefined();
    });

    test("a stranger cannot sign up with an exempt address", async () => {
      const t = await start(storage, { exemptUsers: ["root@acme.example"] });
      Object.assign(t.requireSso(), { socialEmail: "root@acme.example" });
      await t.useSocial();
      expect([t.browser.cookies(/session-token/), t.app.users()]).toEqual([[], []]);
    });

    test("a user who must use SSO cannot connect a social account", async () => {
      const t = await start(storage);
      t.requireSso();
      await signIn(t.browser);
      expect((await t.useSocial()).location).toContain("error=");
      expect([t.app.tables.accounts.length, await emailOf(t.browser)]).toEqual([1, ALICE]);
    });

    test("a SAML session that connects a social account, or uses it again, still ends with the IdP's", async () => {
      const t = await start(storage);
      await signIn(t.browser);
      const copies = [];
      for (const _ of ["connects", "uses it again"]) {
        await t.useSocial();
        copies.push(t.browser.copy());
      }
      const independent = t.app.browser();
      await t.useSocial(independent);
      expect(await Promise.all(copies.map(emailOf))).toEqual([ALICE, ALICE]);
      await logOut(t.app);
      expect(await Promise.all([...copies, independent].map(emailOf))).toEqual([undefined, undefined, ALICE]);
    });

    test("sessions that connect at the same moment each keep their own login", async () => {
      const t = await start(storage);
      const browsers = [];
      for (const sessionIndex of ["c", "d", "e"]) browsers.push(await signedIn(t.app, { sessionIndex }));
      await t.useSocial(browsers[0]);
      await Promise.all(browsers.map((browser) => t.useSocial(browser)));
      await logOut(t.app, { indexes: ["d"] });
      expect(await Promise.all(browsers.map(emailOf))).toEqual([ALICE, undefined, ALICE]);
    });

    test("a ban in signIn holds at the login that would join the user", async () => {
      const config = { callbacks: { signIn: ({ user }) => !user.banned } };
      const app = await startApp(authJs(storage), { config, handOver: { linkByEmail: true } });
      app.addUser(ALICE, true);
      app.users()[0].banned = true;
      expect((await signIn(app.browser())).refusal).toEqual([401, "hand_over_failed", "hand_over_refused"]);
      expect(app.tables.accounts).toEqual([]);
    });

    test("a login that signIn refuses changes no address", async () => {
      const config = { callbacks: { signIn: ({ profile }) => profile.email === ALICE } };
      const app = await startApp(authJs(storage), { config });
      for (const email of [ALICE, "bob@acme.example"])
        await signIn(app.browser(), { nameId: "1", attributes: { email } });
      expect(app.users()[0].email).toBe(ALICE);
    });

    test.each([
      ["is verified", (app) => app.addUser(ALICE, true), false],
      ["becomes verified in an event", () => {}, true],
    ])("a transient name works with linkByEmail if the user %s", async (_, prepare, hasEvent) => {
      const events = { linkAccount: () => Object.assign(app.users()[0], { emailVerified: new Date() }) };
      const app = await startApp(authJs(storage), {
        config: hasEvent ? { events } : {},
        handOver: { linkByEmail: true },
      });
      prepare(app);
      for (const name of ["_t1", "_t2"])
        await signedIn(app, { nameId: asTransient(name), attributes: { email: ALICE } });
      expect(app.users()).toHaveLength(1);
    });
  });

  if (!IS_VERSION_5) return;
  test.each([false, true])("a passkey signs in unless SSO is required (%s)", async (required) => {
    const passkey = {
      ...{ id: "passkey", name: "Passkey", type: "webauthn", formFields: {}, simpleWebAuthnBrowserVersion: false },
      getRelayingParty: () => ({ id: new URL(APP).hostname, name: "App", origin: APP }),
      getUserInfo: async () => null,
      simpleWebAuthn: {
        generateAuthenticationOptions: async () => ({ challenge: "a" }),
        verifyAuthenticationResponse: async () => ({ verified: true, authenticationInfo: { newCounter: 1 } }),
      },
    };
    const config = ({ adapter }) => ({
      providers: [passkey],
      experimental: { enableWebAuthn: true },
      adapter: {
        ...adapter,
        getAccount: () => app.tables.accounts[0],
        getAuthenticator: () => ({ credentialID: "AA==", credentialPublicKey: "AA==", providerAccountId: "1" }),
        ...{ createAuthenticator() {}, listAuthenticatorsByUserId: () => [], updateAuthenticatorCounter() {} },
      },
      sso: { requireSso: () => required },
    });
    const app = await startApp(authJs("database"), { config });
    const userId = app.addUser(ALICE, true);
    app.tables.accounts.push({ provider: "passkey", type: "webauthn", providerAccountId: "1", userId });
    const browser = app.browser();
    await browser.send("/api/auth/webauthn-options/passkey?action=authenticate");
    await postForm(browser, "callback/passkey", { action: "authenticate", data: '{"id":"AA=="}' }, "send");
    expect([app.tables.sessions.length, app.errors.map(({ type }) => type)]).toEqual(
      required ? [0, ["AccessDenied"]] : [1, []],
    );
  });
}
