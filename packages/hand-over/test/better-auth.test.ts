import { betterAuth } from "better-auth";
import { getCookieCache } from "better-auth/cookies";
import { admin, bearer, magicLink, twoFactor } from "better-auth/plugins";
import { describe, expect, test } from "vitest";
import { APP, SECRET, wait } from "../../web/test/support/app.js";
import { STATUS } from "../../web/test/support/idp.js";
import {
  ALICE,
  emailOf,
  logOut,
  PASSWORD,
  sessionOf,
  signedIn,
  signIn,
  signOut,
  startApp,
  tenant,
} from "./support/app.js";
import { bare, baseConfig, connected, drive, postJson } from "./support/better-auth.js";
import { keepsTheContract } from "./support/contract.js";

const REFUSED = [401, "hand_over_failed", "hand_over_refused"];
const NOT_LINKED = [401, "hand_over_failed", "account_not_linked"];
const start = (config, options) => startApp(bare, { config, ...options });

function secondaryStorage() {
  const map = new Map();
  return {
    get: (key) => map.get(key),
    set: (key, value) => void map.set(key, value),
    delete: (key) => void map.delete(key),
  };
}

describe("saml2Plugin()", () => keepsTheContract(bare, { asksStore: false }));
describe("saml2Plugin(saml2)", () => keepsTheContract(connected));

describe("users and accounts", () => {
  test("a registration called google does not own that provider's accounts", async () => {
    const app = await start({}, { registrations: { google: tenant(["acme.example"]) } });
    const userId = await app.addUser("victim@elsewhere.example", true);
    await (await app.auth.$context).internalAdapter.createAccount({ userId, providerId: "google", accountId: "1234" });
    const browser = await signedIn(app, { id: "google", nameId: "1234", attributes: { email: ALICE } });
    expect(await emailOf(browser)).toBe(ALICE);
    expect(app.tables.account.at(-1)).toMatchObject({ providerId: "saml2:google", accountId: "1234" });
  });

  test.each([
    ["Ab é", "%41b%20%c3%a9"],
    ["%41", "%2541"],
    ["x".repeat(256), expect.stringMatching(/^#[0-9a-f]{64}$/)],
  ])("the name %s is stored so that no collation can merge it with another", async (nameId, accountId) => {
    const app = await start();
    await signedIn(app, { nameId, attributes: { email: ALICE } });
    expect(app.tables.account[0].accountId).toEqual(accountId);
  });

  test("a domain with an accent cannot pass for one without", async () => {
    const app = await start({}, { registrations: { acme: tenant(["ácme.example"]) } });
    expect(await emailOf(await signedIn(app, { nameId: "alice@ácme.example" }))).toBe("alice@xn--cme-dla.example");
  });

  test.each([
    ["a trusted provider", { trustedProviders: ["saml2:acme"] }, true, {}],
    ["requireLocalEmailVerified: false", { requireLocalEmailVerified: false }, false, { linkByEmail: true }],
    ["linkByEmail where linking is off", { enabled: false }, true, { linkByEmail: true }],
  ])("%s links no one", async (_, accountLinking, verified, handOver) => {
    const app = await start({ account: { accountLinking } }, { handOver });
    await app.addUser(ALICE, verified);
    expect((await signIn(app.browser())).refusal).toEqual(NOT_LINKED);
  });

  test("a user who appears in the middle of a first login is not joined", async () => {
    const app = await start();
    const { internalAdapter } = await app.auth.$context;
    const { findUserByEmail } = internalAdapter;
    internalAdapter.findUserByEmail = async () => {
      internalAdapter.findUserByEmail = findUserByEmail;
      await app.addUser(ALICE, true);
      return null;
    };
    expect((await signIn(app.browser())).refusal).toEqual(NOT_LINKED);
  });

  test("a login without an address is refused by name", async () => {
    const page = await signIn((await start()).browser(), { nameId: "00u1" });
    expect(page.refusal).toEqual([401, "hand_over_failed", "email_missing"]);
  });

  test.each([
    ["survives a magic link if the registration has allowedDomains", ["acme.example"], undefined],
    ["loses its SAML account to a magic link if it has none", undefined, NOT_LINKED],
  ])("a new user %s", async (_, domains, refusal) => {
    const links = [];
    const plugins = [magicLink({ sendMagicLink: ({ url }) => void links.push(url) })];
    const app = await start({ plugins }, { registrations: { acme: tenant(domains) } });
    expect((await sessionOf(await signedIn(app))).user.emailVerified).toBe(Boolean(domains));
    const browser = app.browser();
    await postJson(browser, "/sign-in/magic-link", { email: ALICE });
    await browser.go(links[0]);
    expect(await emailOf(browser)).toBe(ALICE);
    expect((await signIn(app.browser())).refusal).toEqual(refusal);
  });
});

describe("the app's own rules", () => {
  test("validateUserInfo sees the attributes, and can refuse", async () => {
    const validateUserInfo = ({ source }) =>
      source.sso.profile.groups.includes("staff") ? undefined : { error: "not_staff" };
    const app = await start({ user: { validateUserInfo } });
    await signedIn(app);
    const page = await signIn(app.browser(), { attributes: { groups: "guests" } });
    expect(page.refusal).toEqual(REFUSED);
    expect(page.log).toContain("not_staff");
  });

  test("a ban holds", async () => {
    const app = await start({ plugins: [admin()] });
    await signedIn(app);
    app.tables.user[0].banned = true;
    expect((await signIn(app.browser())).refusal).toEqual(REFUSED);
  });

  test("a database hook can refuse", async () => {
    const app = await start({ databaseHooks: { session: { create: { before: async () => false } } } });
    expect((await signIn(app.browser())).refusal).toEqual(REFUSED);
  });

  test("a second factor is not asked for, and turning it on does not free the session from the IdP", async () => {
    const plugins = [twoFactor({ skipVerificationOnEnable: true })];
    const app = await start({ plugins }, { handOver: { linkByEmail: true } });
    await app.addUser(ALICE, true);
    const browser = await signedIn(app);
    const before = (await sessionOf(browser)).session;
    await postJson(browser, "/two-factor/enable", { password: PASSWORD });
    const { session, user } = await sessionOf(browser);
    expect([user.twoFactorEnabled, session.expiresAt]).toEqual([true, before.expiresAt]);
    expect(session.token).not.toBe(before.token);
    await signedIn(app);
    await logOut(app);
    expect(await emailOf(browser)).toBeUndefined();
  });
});

describe("sessions", () => {
  test("show the browser their expiry and none of our other columns, which it cannot set", async () => {
    const app = await start();
    const browser = await signedIn(app);
    expect(Object.keys((await sessionOf(browser)).session).filter((name) => /saml/.test(name))).toEqual([
      "saml2ExpiresAt",
    ]);
    const before = structuredClone(app.tables.session);
    expect((await postJson(browser, "/update-session", { saml2Subject: "x" })).status).toBe(400);
    expect(app.tables.session).toEqual(before);
  });

  test("have no URL through which a browser could make one", async () => {
    const { auth } = await start();
    const ours = Object.entries(auth.api).filter(([name]) => name.startsWith("saml2"));
    expect(ours.map(([, { path, options }]) => [path, options.metadata.SERVER_ONLY])).toEqual([
      [undefined, true],
      [undefined, true],
    ]);
  });

  test("keep their short expiry without a write at each read", async () => {
    const writes = [];
    const app = await start({
      databaseHooks: { session: { update: { after: async (row) => void writes.push(row) } } },
    });
    const sessionNotOnOrAfter = new Date(Date.now() + 3_600_000);
    const browser = await signedIn(app, { sessionNotOnOrAfter });
    wait(600);
    expect(Date.parse((await sessionOf(browser)).session.expiresAt)).toBeCloseTo(+sessionNotOnOrAfter, -4);
    expect(writes).toEqual([]);
  });

  test("still slide, up to the IdP's limit, if Better Auth's own lifetime is shorter", async () => {
    const app = await start({ session: { expiresIn: 1000, updateAge: 10 } }, { session: { maxAgeSeconds: 2000 } });
    const browser = await signedIn(app);
    for (const seconds of [900, 900]) {
      wait(seconds);
      expect(await emailOf(browser)).toBe(ALICE);
    }
    expect(app.tables.session[0].expiresAt).toEqual(app.tables.session[0].saml2ExpiresAt);
  });

  test("of other logins keep their cookie cache, with the app's own version", async () => {
    let version = "a";
    const app = await start({ session: { cookieCache: { enabled: true, version: () => version } } });
    const browser = app.browser();
    await app.addUser(ALICE, true);
    await app.usePassword(browser, ALICE);
    app.tables.session.length = 0;
    expect(await emailOf(browser)).toBe(ALICE);
    version = "b";
    expect(await emailOf(browser)).toBeUndefined();
  });

  test.each(["compact", "jwt", "jwe"])("end at a guarded endpoint despite a %s cookie cache", async (strategy) => {
    const app = await start({ session: { cookieCache: { enabled: true, strategy } } });
    const browser = await signedIn(app);
    expect((await browser.send("/api/auth/list-accounts")).status).toBe(200);
    await logOut(app);
    // The manual warns of this: the helper reads the cookie and nothing else.
    const headers = new Headers({ cookie: browser.cookieHeader() });
    expect((await getCookieCache(headers, { secret: SECRET, isSecure: true, strategy })).user.email).toBe(ALICE);
    expect((await browser.send("/api/auth/list-accounts")).status).toBe(401);
  });

  test("end at revokeSessions when the token comes in a header", async () => {
    const app = await startApp(connected, { config: { plugins: [bearer()] } });
    const headers = new Headers({ authorization: `Bearer ${(await sessionOf(await signedIn(app))).session.token}` });
    expect((await app.auth.api.getSession({ headers })).user.email).toBe(ALICE);
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "acme", name: ALICE });
    expect([await app.auth.api.getSession({ headers }), app.tables.session]).toEqual([null, []]);
  });

  test("all end at a logout, though there are more than one page of them", async () => {
    const app = await start();
    await signedIn(app);
    const [row] = app.tables.session;
    app.tables.session.push(
      ...Array.from({ length: 119 }, (_, index) => ({ ...row, id: `${index}`, token: `${index}` })),
    );
    await logOut(app);
    expect(app.tables.session).toEqual([]);
  });

  test.each([{}, { preserveSessionInDatabase: true }])("end in secondary storage too (%j)", async (more) => {
    const config = { secondaryStorage: secondaryStorage(), session: { storeSessionInDatabase: true, ...more } };
    const app = await start(config);
    const browser = await signedIn(app);
    await logOut(app);
    expect(await emailOf(browser)).toBeUndefined();
  });

  test("work with a base URL that Better Auth takes from the request", async () => {
    const app = await start({ baseURL: { allowedHosts: [new URL(APP).host], protocol: "https" } });
    const browser = await signedIn(app);
    await logOut(app);
    expect(await emailOf(browser)).toBeUndefined();
  });

  test("that cannot be deleted make a logout fail, until the database is back", async () => {
    let down = false;
    const before = async () => (down ? Promise.reject(new Error("The database is down.")) : undefined);
    const app = await start({ databaseHooks: { session: { delete: { before } } } });
    const browser = await signedIn(app);
    down = true;
    expect((await logOut(app)).text).not.toContain(`${STATUS}Success`);
    expect((await signOut(browser)).status).toBe(500);
    down = false;
    expect((await logOut(app)).text).toContain(`${STATUS}Success`);
    expect(app.tables.session).toEqual([]);
  });
});

describe("a set-up in which a logout could end nothing", () => {
  const withoutPlugin = () => drive(betterAuth(baseConfig().config));
  const older = async (saml2) => {
    const library = bare(saml2);
    (await library.auth.$context).version = "1.7.4";
    return library;
  };

  test.each([
    ["saml2Plugin()", withoutPlugin, {}],
    ["`database`", bare, { database: undefined }],
    ["`session.storeSessionInDatabase`", bare, { secondaryStorage: secondaryStorage() }],
    ["1.7.30 or later", older, {}],
  ])("is refused at the start, for want of %s", async (name, library, config) => {
    const page = await (await startApp(library, { config })).browser().go("/saml2/authenticate");
    expect(page.refusal).toEqual([500, "invalid_configuration", undefined]);
    expect(page.log).toContain(name);
  });
});

test("an admin's impersonation of a user ends with the admin's logout at the IdP", async () => {
  const handOver = { mapUser: () => ({ role: "admin" }) };
  const app = await start({ plugins: [admin()], session: {} }, { handOver });
  const userId = await app.addUser("bob@else.example", true);
  const browser = await signedIn(app);
  await postJson(browser, "/admin/impersonate-user", { userId });
  expect(await emailOf(browser)).toBe("bob@else.example");
  await logOut(app);
  expect(await emailOf(browser)).toBeUndefined();
});

test("a logout with an index also deletes the user's sessions that have none", async () => {
  const app = await start();
  const browsers = [await signedIn(app, { sessionIndex: "" }), await signedIn(app, { sessionIndex: "b" })];
  await logOut(app, { indexes: ["a"] });
  expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, ALICE]);
});
