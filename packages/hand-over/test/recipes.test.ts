import { PGlite } from "@electric-sql/pglite";
import { admin } from "better-auth/plugins";
import { findOrCreateUser } from "next-saml2/hand-over";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { createHandOverSession } from "next-saml2/testing";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { codeBlocks, createScratchApp } from "../../../test-support/docs.js";
import { APP, SECRET, wait } from "../../web/test/support/app.js";
import { sentBy } from "../../web/test/support/idp.js";
import { ALICE, logOut, serveBoth, sessionOf, signIn, signOut, tenant } from "./support/app.js";
import * as authJs from "./support/auth-js.js";
import * as betterAuth from "./support/better-auth.js";

const ROUTE = "app/api/saml2/sso/[registrationId]/route";
const ROLES = "Map groups to roles";

/** Loads the modules under one heading. The app's own modules have two tenants, and `config`. */
async function recipe(page, heading, config) {
  const scratch = createScratchApp(codeBlocks(page).filter((block) => block.heading === heading));
  onTestFinished(scratch.remove);
  const load = (name) => import(scratch.write(scratch.resolve(name, { page, heading })));
  const environment = { SAML2_BASE_URL: APP, SAML2_SESSION_SECRET: SECRET, JWT_SECRET: SECRET, ...withSaml2().env };
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);

  const registrations = { acme: tenant(["acme.example"]), other: tenant(["other.example"]) };
  Object.assign((await load("lib/registrations")).registrations, registrations);
  Object.assign((await load("auth.config")).config, config);
  const { saml2 } = await load("saml2");

  const logs = [];
  const warn = vi.spyOn(console, "warn").mockImplementation((line) => logs.push(line));
  onTestFinished(() => warn.mockRestore());

  async function serve(library, handlers) {
    const handOver = library?.handOver({ linkByEmail: true });
    handlers ??= createSaml2RouteHandler(saml2, { registrations, handOver });
    return Object.assign(await serveBoth({ ...library, saml2, handlers, logs }), library);
  }
  return { load, saml2, serve };
}

async function withAuthJs(heading) {
  const { config, tables } = authJs.baseConfig("jwt");
  const { load, serve } = await recipe("docs/auth-js.md", heading, config);
  return serve(authJs.drive(await load("auth"), tables));
}

async function betterAuthWithRoles() {
  const page = "docs/better-auth.md";
  const { load, saml2, serve } = await recipe(page, ROLES);
  const library = betterAuth.connected(saml2, { plugins: [admin()] });
  // The recipe leaves `@/auth` to the app.
  vi.doMock("@/auth", () => ({ auth: library.auth }));
  onTestFinished(() => vi.doUnmock("@/auth"));
  return serve(library, await load(ROUTE));
}

test.each([
  ["Better Auth", betterAuthWithRoles],
  ["Auth.js", () => withAuthJs(ROLES)],
])("%s maps groups to roles at each login, for one registration only", async (_, start) => {
  const app = await start();
  async function roleAfter(login) {
    const browser = app.browser();
    await signIn(browser, login);
    return (await sessionOf(browser)).user.role;
  }
  expect(await roleAfter({ attributes: { groups: ["staff", "admins"] } })).toBe("admin");
  expect(await roleAfter({ attributes: { groups: ["staff"] } })).toBe("user");
  expect(await roleAfter({ id: "other", nameId: "eve@other.example", attributes: { groups: "admins" } })).toBe("user");
});

describe("an app with its own users table and JWTs", () => {
  const PAGE = "docs/own-session.md";
  const CAROL = "carol@elsewhere.example";
  const database = new PGlite();
  const rows = async (sql, ...values) => (await database.query(sql, values)).rows;
  afterAll(() => database.close());

  async function start() {
    await database.exec(`DROP TABLE IF EXISTS users;
      CREATE TABLE users (id serial PRIMARY KEY, name text, email text NOT NULL UNIQUE, password_hash text NOT NULL);
      INSERT INTO users (email, password_hash) VALUES ('${CAROL}', 'hash'), ('Bob@acme.example', 'hash');
      ${codeBlocks(PAGE).find(({ language }) => language === "sql").code}`);
    const { load, serve } = await recipe(PAGE, "Set it up");
    (await load("lib/db")).pool.query = (sql, values) => database.query(sql, values);
    const route = await load(ROUTE);
    const app = await serve(undefined, route);
    const { getUser, sessionCookie } = await load("lib/session");
    const browser = app.browser();
    await signIn(browser, { sessionNotOnOrAfter: new Date(Date.now() + 600_000) });
    const emailIn = async (cookie) => (await getUser(new Headers({ cookie })))?.email;
    const passwordCookie = async (id) => (await sessionCookie(id)).split(";")[0];
    return { app, route, browser, load, emailIn, passwordCookie };
  }

  test.each([
    ["the IdP's logout", ({ app }) => logOut(app)],
    ["a sign-out", async ({ browser }) => expect(sentBy(await signOut(browser)).name).toBe("LogoutRequest")],
    ["revokeSessions", ({ app }) => app.saml2.revokeSessions({ relyingPartyRegistrationId: "acme", name: ALICE })],
    ["SessionNotOnOrAfter", () => wait(600)],
    ["a new login", ({ browser }) => signIn(browser)],
  ])("learns of %s, which leaves its other tokens alone", async (_, end) => {
    const started = await start();
    const { browser, passwordCookie, emailIn } = started;
    const cookies = [browser.cookieHeader(), await passwordCookie(1)];
    expect(await Promise.all(cookies.map(emailIn))).toEqual([ALICE, CAROL]);
    await end(started);
    expect(await Promise.all(cookies.map(emailIn))).toEqual([undefined, CAROL]);
  });

  test("ignores a password session where SSO is required", async () => {
    const { emailIn, passwordCookie } = await start();
    expect(await emailIn(await passwordCookie(2))).toBeUndefined();
  });

  test("joins a user only once the address is verified, and follows a change of address", async () => {
    const { app } = await start();
    const asBob = (email) => signIn(app.browser(), { nameId: "00u2", attributes: { email } });
    expect((await asBob("bob@acme.example")).refusal).toEqual([401, "hand_over_failed", "account_not_linked"]);
    await rows("UPDATE users SET email_verified = true");
    for (const email of ["bob@acme.example", "robert@acme.example", ALICE]) await asBob(email);
    expect(await rows("SELECT email, saml_account, password_hash FROM users WHERE id = 2")).toEqual([
      { email: "robert@acme.example", saml_account: "acme:00u2", password_hash: "hash" },
    ]);
  });

  test("keeps an IdP from a user whose domain it has lost", async () => {
    const { app } = await start();
    await rows("UPDATE users SET email = 'alice@sold.example' WHERE email = $1", ALICE);
    expect((await signIn(app.browser())).refusal).toEqual([401, "hand_over_failed", "user_outside_domains"]);
  });

  test("drops the password of an unverified user who is moved", async () => {
    const { app, load } = await start();
    const { userTable } = await load("lib/user-table");
    const create = async (login) => void (await findOrCreateUser(login, userTable, { moveUser: () => true }));
    const handOver = { create, destroy() {}, signOut() {} };
    const route = createSaml2RouteHandler(app.saml2, { registrations: { acme: tenant(["acme.example"]) }, handOver });
    await createHandOverSession(route, { name: "bob@acme.example" });
    expect(await rows("SELECT saml_account, password_hash FROM users WHERE id = 2")).toEqual([
      { saml_account: "acme:bob@acme.example", password_hash: null },
    ]);
  });

  test("gives first logins that come together one user, in tests that need no IdP", async () => {
    const { route, emailIn } = await start();
    const dan = { name: "dan@other.example", relyingPartyRegistrationId: "other" };
    const sessions = await Promise.all([dan, dan].map((user) => createHandOverSession(route, user)));
    for (const { headers } of sessions) expect(await emailIn(headers.get("cookie"))).toBe(dan.name);
    expect(await rows("SELECT id FROM users")).toHaveLength(4);
    await expect(createHandOverSession(route, { name: dan.name })).rejects.toThrow("relyingPartyRegistrationId");
  });

  test("asks before another site's link switches accounts", async () => {
    const { browser } = await start();
    const page = await browser.go("/saml2/authenticate/other", { from: "https://elsewhere.example" });
    expect(page.text).toContain("Switch accounts?");
  });
});
