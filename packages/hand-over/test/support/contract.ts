// What must hold whichever library keeps the session.
import { createHandOverSession } from "next-saml2/testing";
import { describe, expect, test } from "vitest";
import { spCredential } from "../../../../test-support/parties.js";
import { APP, createStore, wait } from "../../../web/test/support/app.js";
import { answer, STATUS, sentBy, tile } from "../../../web/test/support/idp.js";
import { asEmail } from "./accounts.js";
import { ALICE, emailOf, logOut, sessionOf, signedIn, signIn, signOut, startApp, tenant } from "./app.js";

const BOB = "bob@acme.example";
const HOUR = 3600;
const NOT_LINKED = [401, "hand_over_failed", "account_not_linked"];
const ANOTHER_SITE = { from: "https://elsewhere.example" };
const two = () => ({ acme: tenant(["acme.example"]), other: tenant(["other.example"]) });
const idOf = async (browser) => (await sessionOf(browser)).user.id;

/**
 * @param hasUsers The library keeps users, and so can link them.
 * @param asksStore The library's sessions consult our store.
 */
export function keepsTheContract(library, { hasUsers = true, asksStore = true } = {}) {
  const start = (options) => startApp(library, options);

  async function withPassword(app, email) {
    const browser = app.browser();
    await app.addUser(email, true);
    await app.usePassword(browser, email);
    expect(await emailOf(browser)).toBe(email);
    return browser;
  }

  describe("a login", () => {
    test("gives the library's own session and user, and no session cookie of ours", async () => {
      const app = await start();
      const browser = app.browser();
      const attributes = { email: "Alice@ACME.example", givenName: "Alice", surname: "<Example>" };
      const page = await signIn(browser, { nameId: "00u1", attributes, start: "?returnTo=/reports?year=2" });
      expect(page.url).toBe(`${APP}/reports?year=2`);
      expect(page.authentication).toBeNull();
      expect((await sessionOf(browser)).user).toMatchObject({ email: ALICE, name: "Alice <Example>" });
      expect(browser.cookies(/saml2.*session/)).toEqual([]);
      expect(app.events.at(-1).type).toBe("login_succeeded");
      expect(app.logs).toEqual([]);
    });

    test("gives the same person the same user every time, even with a new address", async () => {
      const app = await start();
      const first = await signedIn(app, { nameId: "00u1", attributes: { email: ALICE } });
      const second = await signedIn(app, { nameId: "00u1", attributes: { email: "a.example@acme.example" } });
      expect(await idOf(first)).toEqual(expect.any(String));
      expect(await idOf(second)).toBe(await idOf(first));
    });

    test("gives another user for the same name from another registration, or in another case", async () => {
      const app = await start({ registrations: two() });
      const ids = [];
      for (const [id, nameId, email] of [
        ["acme", "abc", ALICE],
        ["other", "abc", "alice@other.example"],
        ["acme", "ABC", BOB],
      ]) {
        ids.push((await idOf(await signedIn(app, { id, nameId, attributes: { email } }))).toLowerCase());
      }
      expect(new Set(ids).size).toBe(3);
    });

    test.each([{}, { linkByEmail: true }])("never shares a user with another registration (%j)", async (handOver) => {
      const registrations = { acme: tenant(["acme.example"]), other: tenant(["acme.example"]) };
      const app = await start({ registrations, handOver });
      const first = await idOf(await signedIn(app));
      const browser = app.browser();
      const page = await signIn(browser, { id: "other" });
      if (hasUsers) expect([page.refusal, await sessionOf(browser)]).toEqual([NOT_LINKED, undefined]);
      else expect(await idOf(browser)).not.toBe(first);
    });

    test("does not join whoever is signed in, even if the browser's cookies come with it", async () => {
      const app = await start();
      const browser = await withPassword(app, "carol@elsewhere.example");
      const carol = await idOf(browser);
      const { url, fields } = await answer(await browser.go("/saml2/authenticate"), { nameId: ALICE });
      await browser.go(url, { fields, from: APP });
      expect(await emailOf(browser)).toBe(ALICE);
      expect(await idOf(await signedIn(app))).not.toBe(carol);
    });

    test("ends the session that it replaces, and has an index of its own", async () => {
      const app = await start();
      const browser = await signedIn(app, { sessionIndex: "old" });
      const copy = browser.copy();
      const again = await answer(await browser.go("/saml2/authenticate"), { nameId: ALICE, sessionIndex: "new" });
      await browser.go(again.url, { fields: again.fields, from: APP });
      expect(await emailOf(copy)).toBeUndefined();
      await logOut(app, { indexes: ["old"] });
      expect(await emailOf(browser)).toBe(ALICE);
      await logOut(app, { indexes: ["new"] });
      expect(await emailOf(browser)).toBeUndefined();
    });

    test("keeps apart several people who sign in at the same moment", async () => {
      const app = await start();
      const names = Array.from({ length: 6 }, (_, index) => `user${index}@acme.example`);
      const browsers = await Promise.all(names.map((nameId) => signedIn(app, { nameId })));
      await logOut(app, { nameId: names[2] });
      expect(await Promise.all(browsers.map(emailOf))).toEqual(names.with(2, undefined));
    });

    test("that onSuccess refuses leaves no user and no session", async () => {
      const app = await start({ route: { onSuccess: () => Promise.reject(new Error("No.")) } });
      const browser = app.browser();
      expect((await signIn(browser)).status).toBe(401);
      expect([await sessionOf(browser), app.users()]).toEqual([undefined, []]);
    });

    test("is refused if a logout arrives while the library makes its session", async () => {
      const app = await start({ route: { onSuccess: async () => void (await logOut(app)) } });
      const browser = app.browser();
      expect((await signIn(browser)).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
      expect(await sessionOf(browser)).toBeUndefined();
    });

    test("is refused if a converter brings in an address outside allowedDomains", async () => {
      const principal = { name: "00u1", attributes: { email: ["ceo@other.example"] } };
      const app = await start({ route: { responseAuthenticationConverter: () => ({ principal }) } });
      expect((await signIn(app.browser())).refusal).toEqual([401, "invalid_assertion", "domain_not_allowed"]);
    });
  });

  if (hasUsers) {
    describe("a user who exists already", () => {
      test("is joined with linkByEmail, within allowedDomains, once the address is verified", async () => {
        const app = await start({ handOver: { linkByEmail: true } });
        const id = await app.addUser(ALICE, true);
        expect([await idOf(await signedIn(app)), await idOf(await signedIn(app))]).toEqual([id, id]);
        expect(app.users()).toHaveLength(1);
      });

      test.each([
        ["without linkByEmail", { handOver: {} }, true, "linkByEmail: true"],
        ["without allowedDomains", { registrations: { acme: tenant() } }, true, "with `allowedDomains`"],
        [
          "with only `domains`",
          { registrations: { acme: tenant(undefined, { domains: ["acme.example"] }) } },
          true,
          "with `allowedDomains`",
        ],
        ["before the address is verified", {}, false, "must verify"],
      ])("is not joined %s", async (_, change, verified, fix) => {
        const app = await start({ handOver: { linkByEmail: true }, ...change });
        await app.addUser(ALICE, verified);
        const browser = app.browser();
        const page = await signIn(browser);
        expect(page.refusal).toEqual(NOT_LINKED);
        expect(page.log).toContain(fix);
        expect(await sessionOf(browser)).toBeUndefined();
        expect(app.events.map(({ type }) => type)).toEqual(["login_started", "login_failed"]);
      });

      test("is out of reach of another tenant, with linkByEmail too", async () => {
        const app = await start({ registrations: two(), handOver: { linkByEmail: true } });
        await app.addUser(ALICE, true);
        const page = await signIn(app.browser(), { id: "other" });
        expect(page.refusal).toEqual([401, "invalid_assertion", "domain_not_allowed"]);
      });
    });
  }

  test("the IdP's logout covers every spelling of an address, and of no other name", async () => {
    const app = await start();
    const address = await signedIn(app, { nameId: asEmail("Alice@acme.example") });
    const opaque = await signedIn(app, { nameId: BOB });
    for (const nameId of ["ALICE@acme.example", "BOB@acme.example"]) await logOut(app, { nameId });
    expect([await emailOf(address), await emailOf(opaque)]).toEqual([undefined, BOB]);
  });

  test("createHandOverSession gives a test the session of a SAML user, under the rules of a login", async () => {
    const app = await start();
    const { headers, cookies } = await createHandOverSession(app.route, { name: "00u1", attributes: { email: ALICE } });
    const read = async () => (await app.handle(new Request(APP + app.sessionPath, { headers }))).json();
    expect((await read()).user.email).toBe(ALICE);
    expect(cookies).toContainEqual(
      expect.objectContaining({ name: expect.stringMatching(/session.token$/), secure: true }),
    );
    await logOut(app, { nameId: "00u1" });
    expect((await read())?.user).toBeUndefined();
    const refusal = createHandOverSession(app.route, { name: "eve@other.example" });
    await expect(refusal).rejects.toMatchObject({ reason: "domain_not_allowed" });
  });

  describe("allowedDomains", () => {
    test("gets a warning for a federation", async () => {
      const assertingParty = {
        discoveryUrl: "https://discovery.example/",
        mdqUrl: "https://mdq.example/",
        metadataSigningCertificates: [spCredential.certificate],
      };
      const app = await start({ registrations: { edu: { assertingParty } } });
      await app.browser().send("/saml2/metadata");
      expect(app.logs).toEqual([expect.stringMatching(/Give allowedDomains to each of "edu"/)]);
    });

    test("is required of a registration from a repository", async () => {
      const rows = { acme: tenant(["acme.example"]), open: tenant() };
      const app = await start({ registrations: { findByRegistrationId: (id) => rows[id] } });
      await signedIn(app);
      const page = await app.browser().go("/saml2/authenticate/open");
      expect(page.status).toBe(500);
      expect(page.log).toContain("registrations.open.allowedDomains: is needed");
    });

    test("is required of an unsolicited response too", async () => {
      const findByRegistrationId = () => tenant(undefined, { allow: { unsolicited: true } });
      const browser = (await start({ registrations: { findByRegistrationId } })).browser();
      const page = await browser.post(tile(APP, { id: "open", nameId: ALICE }));
      expect(page.log).toContain("registrations.open.allowedDomains: is needed");
      expect(await sessionOf(browser)).toBeUndefined();
    });

    test("gets a warning in a list of several, and none for a single IdP", async () => {
      const several = await start({ registrations: { acme: tenant(), other: tenant(["other.example"]) } });
      await signedIn(several);
      expect(several.logs).toEqual([expect.stringMatching(/allowedDomains.*"acme"\. /)]);
      const single = await start({ registrations: { acme: tenant() } });
      await signedIn(single);
      expect(single.logs).toEqual([]);
    });
  });

  describe("the session", () => {
    test.each(["Redirect", "POST", "SOAP"])("ends at the IdP's logout by %s, and no other does", async (binding) => {
      const app = await start({ registrations: two() });
      const alice = { nameId: "00u1", attributes: { email: ALICE } };
      const browsers = [
        await signedIn(app, alice),
        await signedIn(app, alice),
        await signedIn(app, { nameId: BOB }),
        await signedIn(app, { id: "other", nameId: "00u1", attributes: { email: "alice@other.example" } }),
        await withPassword(app, "carol@acme.example"),
      ];
      const reply = await logOut(app, { binding, nameId: "00u1" });
      expect(binding === "SOAP" ? reply.text : sentBy(reply).xml).toContain(`${STATUS}Success`);
      const left = [undefined, undefined, BOB, "alice@other.example", "carol@acme.example"];
      expect(await Promise.all(browsers.map(emailOf))).toEqual(left);
      await signedIn(app, alice);
    });

    test("ends by its index and its NameID, when the name is an attribute", async () => {
      const app = await start({
        registrations: { acme: tenant(["acme.example"], { principalNameAttribute: "email" }) },
      });
      const login = (sessionIndex) => signedIn(app, { nameId: "_t1", attributes: { email: ALICE }, sessionIndex });
      const browsers = [await login("a"), await login("b")];
      await logOut(app, { nameId: "_t1", indexes: ["a"] });
      expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, ALICE]);
    });

    test.each([
      ["SessionNotOnOrAfter", () => ({ sessionNotOnOrAfter: new Date(Date.now() + HOUR * 1000) }), {}],
      ["session.maxAgeSeconds", () => ({}), { maxAgeSeconds: HOUR }],
    ])("ends at %s, however often it is read", async (_, login, session) => {
      const browser = await signedIn(await start({ session }), login());
      for (const seconds of [1, HOUR / 2, HOUR / 2 - 10]) {
        wait(seconds);
        expect(await emailOf(browser)).toBe(ALICE);
      }
      for (const cookie of browser.jar.values()) if (cookie.value) cookie.end = Number.POSITIVE_INFINITY;
      wait(10);
      expect(await emailOf(browser)).toBeUndefined();
    });

    test("of a password login outlives our limit", async () => {
      const browser = await withPassword(await start({ session: { maxAgeSeconds: HOUR } }), BOB);
      wait(48 * HOUR);
      expect(await emailOf(browser)).toBe(BOB);
    });

    if (asksStore) {
      test.each([
        ["memory", () => undefined],
        ["a shared store", createStore],
      ])("ends at revokeSessions, with %s", async (_, store) => {
        const app = await start({ store: store() });
        const browsers = [await signedIn(app), await signedIn(app, { nameId: BOB })];
        await app.saml2.revokeSessions({ relyingPartyRegistrationId: "acme", name: ALICE });
        expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, BOB]);
        await signedIn(app);
      });

      test("ends with the one that another tab was given, at the library's own sign-out", async () => {
        const app = await start();
        const browser = app.browser();
        const tabs = [await browser.go("/saml2/authenticate"), await browser.go("/saml2/authenticate")];
        await browser.post(answer(tabs[0], { nameId: ALICE }));
        const copy = browser.copy();
        await browser.post(answer(tabs[1], { nameId: ALICE }));
        expect(await emailOf(copy)).toBe(ALICE);
        await app.ownSignOut(browser);
        expect([await emailOf(browser), await emailOf(copy)]).toEqual([undefined, undefined]);
        await signIn(browser);
        expect(await emailOf(browser)).toBe(ALICE);
      });

      test("ends at the idle timeout, which each read puts off", async () => {
        const browser = await signedIn(await start({ session: { idleTimeoutSeconds: 600 } }));
        for (const [seconds, email] of [
          [500, ALICE],
          [500, ALICE],
          [601, undefined],
        ]) {
          wait(seconds);
          expect(await emailOf(browser)).toBe(email);
        }
      });

      test("is not served while the store is down, though a password login's is", async () => {
        const store = createStore();
        const app = await start({ store });
        const browsers = [await signedIn(app), await withPassword(app, BOB)];
        expect(JSON.stringify([...store.records])).not.toContain("alice");
        store.state = "down";
        expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, BOB]);
      });
    }
  });

  describe("a POST to our logout URL", () => {
    test("ends the session and its copies, and tells the IdP", async () => {
      const browser = await signedIn(await start(), { sessionIndex: "index-1" });
      const copy = browser.copy();
      const { all } = sentBy(await signOut(browser));
      expect([all("NameID")[0].text, all("SessionIndex")[0].text]).toEqual([ALICE, "index-1"]);
      expect(browser.cookies(/session.(token|data)/)).toEqual([]);
      expect(await emailOf(copy)).toBeUndefined();
    });

    test("ends a password login's session with no word to the IdP, and needs no session", async () => {
      const browser = await withPassword(await start(), BOB);
      expect((await signOut(browser)).location).toBe(`${APP}/`);
      expect(await emailOf(browser)).toBeUndefined();
      expect((await signOut(browser)).location).toBe(`${APP}/`);
    });

    test("from another site ends nothing", async () => {
      const browser = await signedIn(await start());
      expect((await browser.send("/saml2/logout", { fields: {}, ...ANOTHER_SITE })).status).toBe(403);
      expect(await emailOf(browser)).toBe(ALICE);
    });
  });

  describe("our defences", () => {
    test("ask before another site's link replaces a session, whichever way it began", async () => {
      const app = await start({ registrations: two() });
      for (const browser of [await signedIn(app), await withPassword(app, BOB)]) {
        expect((await browser.go("/saml2/authenticate/other", ANOTHER_SITE)).text).toContain("Switch accounts?");
        expect(sentBy(await browser.go("/saml2/authenticate/other", { from: APP })).name).toBe("AuthnRequest");
        expect(await emailOf(browser)).toBeDefined();
      }
    });

    test("ask nothing of a visitor, or for the registration that they are signed in with", async () => {
      const app = await start({ registrations: two() });
      for (const browser of [app.browser(), await signedIn(app)])
        expect(sentBy(await browser.go("/saml2/authenticate/acme", ANOTHER_SITE)).name).toBe("AuthnRequest");
    });

    test("answer the back button quietly, and refuse the same response in another browser", async () => {
      const app = await start();
      const browser = app.browser();
      const form = await answer(await browser.go("/saml2/authenticate"), { nameId: ALICE });
      const thief = browser.copy();
      await browser.post(form);
      expect(await browser.post(form)).toMatchObject({ status: 200, url: `${APP}/` });
      expect((await thief.post(form)).refusal).toEqual([401, "invalid_assertion", "assertion_replayed"]);
      expect([await emailOf(browser), await emailOf(thief)]).toEqual([ALICE, undefined]);
    });
  });
}
