// The rules for accounts, which must hold wherever users are stored.
import { describe, expect, test, vi } from "vitest";
import { ALICE, emailOf, sessionOf, signedIn, signIn, startApp, tenant } from "./app.js";

const OUTSIDE = [401, "hand_over_failed", "user_outside_domains"];
const NOT_LINKED = [401, "hand_over_failed", "account_not_linked"];
export const TRANSIENT_NAME = [401, "hand_over_failed", "transient_name"];
export const asEmail = (value) => ({ value, format: "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress" });
export const asTransient = (value) => ({ value, format: "urn:oasis:names:tc:SAML:2.0:nameid-format:transient" });
export const userAfter = async (app, login) => (await sessionOf(await signedIn(app, login))).user;
const withEmail = (email, id = "acme") => ({ id, nameId: "00u1", attributes: { email } });

/** @param needsEmail Every user of this library has an address. */
export function followsTheAccountRules(library, { needsEmail }) {
  const start = (options) => startApp(library, options);

  /** Alice has signed in, and then her domain went to another tenant. */
  async function afterTheDomainLeft(handOver) {
    const rows = { acme: tenant(["acme.example", "new.example"]) };
    const app = await start({ registrations: { findByRegistrationId: (id) => rows[id] }, handOver });
    const { id } = await userAfter(app, withEmail(ALICE));
    Object.assign(rows, { acme: tenant(["new.example"]), buyer: tenant(["acme.example"]) });
    return { app, id };
  }

  describe("a domain that leaves a registration", () => {
    test("takes its users out of that IdP's reach", async () => {
      const { app } = await afterTheDomainLeft({ linkByEmail: true });
      expect((await signIn(app.browser(), withEmail("mallory@new.example"))).refusal).toEqual(OUTSIDE);
      expect((await signIn(app.browser(), withEmail(ALICE, "buyer"))).refusal).toEqual(NOT_LINKED);
      expect(app.users().map(({ email }) => email)).toEqual([ALICE]);
    });

    test("lets the app move a user to the renamed domain", async () => {
      const moveUser = vi.fn(() => true);
      const { app, id } = await afterTheDomainLeft({ moveUser });
      expect(await userAfter(app, withEmail("alice@new.example"))).toMatchObject({ id, email: "alice@new.example" });
      await signedIn(app, withEmail("alice@new.example"));
      expect(moveUser.mock.calls).toMatchObject([
        [{ user: { id }, registrationId: "acme", email: "alice@new.example" }],
      ]);
    });

    test("lets the app move a user to the new owner, and the old one stays out", async () => {
      const { app, id } = await afterTheDomainLeft({ moveUser: ({ registrationId }) => registrationId === "buyer" });
      expect((await userAfter(app, withEmail(ALICE, "buyer"))).id).toBe(id);
      const old = app.browser();
      await signIn(old, withEmail("mallory@new.example"));
      expect((await sessionOf(old))?.user.id).not.toBe(id);
    });

    test("moves no one onto another user's address", async () => {
      const { app } = await afterTheDomainLeft({ moveUser: () => true });
      await app.addUser("bob@new.example", true);
      expect((await signIn(app.browser(), withEmail("bob@new.example"))).refusal).toEqual(OUTSIDE);
    });
  });

  describe("an address", () => {
    test("that the IdP does not vouch for moves no one", async () => {
      const app = await start({ registrations: { acme: tenant() }, handOver: { moveUser: () => true } });
      await app.addUser(ALICE, true);
      expect((await signIn(app.browser())).refusal).toEqual(NOT_LINKED);
    });

    test("that changes at the IdP changes for the same user, unless another user has it", async () => {
      const app = await start({ handOver: { linkByEmail: true } });
      const { id } = await userAfter(app, withEmail(ALICE));
      await app.addUser("bob@acme.example", true);
      const renamed = { id, email: "a.example@acme.example" };
      expect(await userAfter(app, withEmail("A.Example@acme.example"))).toMatchObject(renamed);
      expect(await userAfter(app, withEmail("bob@acme.example"))).toMatchObject(renamed);
    });

    test("stays as it is for a registration without allowedDomains", async () => {
      const app = await start({ registrations: { acme: tenant() } });
      await signedIn(app, withEmail(ALICE));
      expect((await userAfter(app, withEmail("ceo@other.example"))).email).toBe(ALICE);
    });

    test.each([true, false])("with the Kelvin sign is never kate's (she exists: %s)", async (exists) => {
      const app = await start({ handOver: { linkByEmail: true } });
      if (exists) await app.addUser("kate@acme.example", true);
      const browser = app.browser();
      await signIn(browser, withEmail("\u212Aate@acme.example"));
      expect(await emailOf(browser)).not.toBe("kate@acme.example");
      expect(app.users().filter(({ email }) => email === "kate@acme.example")).toHaveLength(exists ? 1 : 0);
    });

    test("with a capital of another alphabet still signs in, again and again", async () => {
      const app = await start();
      const login = withEmail("Émile@acme.example");
      expect((await userAfter(app, login)).id).toBe((await userAfter(app, login)).id);
    });
  });

  describe("a guest", () => {
    const guests = { allow: { guests: true } };
    test.each([
      ["an #EXT# name", ["acme.example"], {}, { nameId: "ann_home.example#EXT#@acme.example" }],
      ["a foreign name", ["acme.example"], guests, { nameId: "ann@home.example" }],
      ["a foreign address", ["acme.example"], guests, withEmail("ann@home.example")],
    ])("with %s is a user of their own, with no real address", async (_, domains, more, login) => {
      const app = await start({ registrations: { acme: tenant(domains, more) }, handOver: { linkByEmail: true } });
      const ann = await app.addUser("ann@home.example", true);
      const { id } = await userAfter(app, login);
      expect([id === ann, (await userAfter(app, login)).id]).toEqual([false, id]);
      const { email, emailVerified } = app.users().at(-1);
      expect([email, Boolean(emailVerified)]).toEqual([
        needsEmail ? expect.stringMatching(/^\w+@saml2\.invalid$/) : undefined,
        false,
      ]);
    });

    test("who gets an address in the domain keeps the user", async () => {
      const app = await start({ registrations: { acme: tenant(["acme.example"], guests) } });
      const { id } = await userAfter(app, withEmail("ann@home.example"));
      expect(await userAfter(app, withEmail("ann@acme.example"))).toMatchObject({ id, email: "ann@acme.example" });
    });
  });

  describe("a name", () => {
    test("in the e-mail format is the same user in any case", async () => {
      const app = await start();
      for (const name of ["Alice@Acme.example", ALICE, "ALICE@acme.example"])
        await signedIn(app, { nameId: asEmail(name) });
      expect([app.users().length, app.accountKeys()]).toEqual([1, [`acme:${ALICE}`]]);
    });

    test("that an earlier release stored with capitals keeps its key and its user", async () => {
      const app = await start();
      // Without the format, the key is what every name had then.
      const { id } = await userAfter(app, { nameId: "Alice@acme.example" });
      for (const name of ["Alice@acme.example", ALICE, "aLICE@acme.example"])
        expect((await userAfter(app, { nameId: asEmail(name) })).id).toBe(id);
      expect(app.accountKeys()[0]).toBe("acme:%41lice@acme.example");
    });

    test("that an earlier release stored in two spellings stays two users", async () => {
      const app = await start();
      const logins = [
        ["Al@acme.example", ALICE],
        ["al@acme.example", "albert@acme.example"],
      ];
      for (const [nameId, email] of logins) await signedIn(app, { nameId, attributes: { email } });
      for (const [name, email] of logins)
        expect((await userAfter(app, { nameId: asEmail(name), attributes: { email } })).email).toBe(email);
    });

    test("that is transient is refused at the first login, which leaves no user", async () => {
      const app = await start({ handOver: { linkByEmail: true } });
      const page = await signIn(app.browser(), { nameId: asTransient("_t1"), attributes: { email: ALICE } });
      expect([page.refusal, app.users()]).toEqual([TRANSIENT_NAME, []]);
      expect(page.log).toContain("principalNameAttribute");
    });

    test("that is only called transient works if it is an address, or has an account already", async () => {
      const app = await start();
      await signedIn(app, { nameId: asTransient("bob@acme.example") });
      const { id } = await userAfter(app, withEmail(ALICE));
      expect((await userAfter(app, { ...withEmail(ALICE), nameId: asTransient("00u1") })).id).toBe(id);
    });
  });
}
