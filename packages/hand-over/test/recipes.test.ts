import { admin } from "better-auth/plugins";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeBlocks, createScratchApp } from "../../../test-support/docs.js";
import { APP, SECRET, wait } from "../../web/test/support/app.js";
import { sentBy } from "../../web/test/support/idp.js";
import { ALICE, emailOf, logOut, serveBoth, sessionOf, signIn, signOut, tenant } from "./support/app.js";
import * as authJs from "./support/auth-js.js";
import * as betterAuth from "./support/better-auth.js";

const ROUTE = "app/api/saml2/sso/[registrationId]/route";
const ROLES = "Map groups to roles";
const REQUIRE_SSO = "Require SSO for a domain";

/** Loads the modules under one heading. The app's own modules have two tenants, and `config`. */
async function recipe(page, heading, config) {
  const scratch = createScratchApp(codeBlocks(page).filter((block) => block.heading === heading));
  onTestFinished(scratch.remove);
  const load = (name) => import(scratch.write(scratch.resolve(name, { page, heading })));
  const environment = { SAML2_BASE_URL: APP, SAML2_SESSION_SECRET: SECRET, JWT_SECRET: SECRET, ...withSaml2().env };
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);

  const registrations = { acme: tenant(["acme.example"]), other: tenant(["other.example"]) };
  Object.assign((await load("lib/registrations")).registrations, registrations);
  (await load("lib/tenants")).tenants.findByEmailDomain = async (domain) =>
    Object.values(registrations).find(({ allowedDomains }) => allowedDomains.includes(domain));
  Object.assign((await load("auth.config")).config, config);
  const { saml2 } = await load("saml2");

  async function serve(library, handlers) {
    const handOver = library?.handOver({ linkByEmail: true });
    handlers ??= createSaml2RouteHandler(saml2, { registrations, handOver });
    return Object.assign(await serveBoth({ ...library, saml2, handlers, logs: [] }), library);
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

async function betterAuthWithSsoRequired() {
  const { config, tables } = betterAuth.baseConfig();
  const { load, serve } = await recipe("docs/better-auth.md", REQUIRE_SSO, config);
  return serve(betterAuth.drive((await load("auth")).auth, tables));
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

test.each([
  ["Better Auth", betterAuthWithSsoRequired, "SSO_REQUIRED"],
  ["Auth.js", () => withAuthJs(REQUIRE_SSO), "AccessDenied"],
])("%s refuses a password for an address whose domain has a registration", async (_, start, refusal) => {
  const app = await start();
  const [alice, carol] = [app.browser(), app.browser()];
  for (const email of [ALICE, "carol@elsewhere.example"]) await app.addUser(email, true);
  const page = await app.usePassword(alice, ALICE);
  expect(page.url + page.text).toContain(refusal);
  await app.usePassword(carol, "carol@elsewhere.example");
  expect([await emailOf(alice), await emailOf(carol)]).toEqual([undefined, "carol@elsewhere.example"]);
  await signIn(alice);
  expect(await emailOf(alice)).toBe(ALICE);
});

describe("an app with its own JWTs", () => {
  async function start() {
    const { load, serve } = await recipe("docs/hand-over.md", "Your own JWTs");
    const app = await serve(undefined, await load(ROUTE));
    const { getUserId, sessionCookie } = await load("lib/session");
    const browser = app.browser();
    await signIn(browser, { sessionNotOnOrAfter: new Date(Date.now() + 600_000) });
    return { app, browser, sessionCookie, userOf: (cookie) => getUserId(new Headers({ cookie })) };
  }

  test.each([
    ["the IdP's logout", ({ app }) => logOut(app)],
    ["a sign-out", async ({ browser }) => expect(sentBy(await signOut(browser)).name).toBe("LogoutRequest")],
    ["revokeSessions", ({ app }) => app.saml2.revokeSessions({ relyingPartyRegistrationId: "acme", name: ALICE })],
    ["SessionNotOnOrAfter", () => wait(600)],
    ["a new login", ({ browser }) => signIn(browser)],
  ])("learns of %s, which leaves its other tokens alone", async (_, end) => {
    const started = await start();
    const { browser, sessionCookie, userOf } = started;
    const cookies = [browser.cookieHeader(), (await sessionCookie("7")).split(";")[0]];
    expect(await Promise.all(cookies.map(userOf))).toEqual([JSON.stringify(["acme", ALICE]), "7"]);
    await end(started);
    expect(await Promise.all(cookies.map(userOf))).toEqual([undefined, "7"]);
  });

  test("asks before another site's link switches accounts", async () => {
    const { browser } = await start();
    const page = await browser.go("/saml2/authenticate/other", { from: "https://elsewhere.example" });
    expect(page.text).toContain("Switch accounts?");
  });
});
