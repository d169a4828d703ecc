import { randomUUID } from "node:crypto";
import { expect, test } from "@playwright/test";
import { getMigrations } from "better-auth/db/migration";
import { saml2Plugin } from "next-saml2/better-auth";
import pg from "pg";
import { lacksPostgres, startPostgres } from "../../test-support/postgres.js";
import { click, cookieHeader, cookieNames, expectRefusal, expectTitle, follow } from "../support/browser.js";
import {
  ALICE,
  BOB,
  chooseUser,
  connectDirectory,
  enterUser,
  expectIdpPrompt,
  pressForProvisioning,
} from "../support/development-idp.js";
import { closeAfterAll } from "../support/keep.js";
import { authJs5App, betterAuthApp, nextAuth4App, PASSWORD, startWithIdp } from "./apps.js";

const CAROL = "carol@elsewhere.example";

async function expectSignedIn(page, app, email) {
  await page.goto(`${app.url}/dashboard`);
  await expectTitle(page, "Dashboard");
  await page.goto(app.url);
  await expect(page.getByText(`Signed in as ${email}`)).toBeVisible();
}

/** Both the gate and the page turn these cookies away. */
async function expectEnded(app, cookie) {
  const get = (path) => fetch(app.url + path, { headers: { cookie }, redirect: "manual" });
  expect((await get("/dashboard")).status).toBe(307);
  expect(await (await get("/")).text()).toContain("Sign in with SSO");
}

async function signInWithSso(page, app, user) {
  await page.goto(app.url);
  await page.getByText("Sign in with SSO").click();
  await chooseUser(page, user);
  await expect(page).toHaveURL(`${app.url}/dashboard`);
}

/** @param running Holds `app` and `idp` once the tests begin. */
function handsOver(running, { sessionPath, usePassword }) {
  test("a SAML login gives the library's session, and signing out tells the IdP", async ({ page }) => {
    const { app } = running;
    await signInWithSso(page, app, ALICE);
    await expectSignedIn(page, app, ALICE);
    const session = await (await page.request.get(app.url + sessionPath)).json();
    expect(session.user).toMatchObject({ email: ALICE, name: "Alice Example" });
    expect(await cookieNames(page, "saml2_session")).toEqual([]);
    // A cookie that Next.js has rewritten stays behind, empty, in place of being deleted.
    expect((await page.context().cookies()).filter(({ value }) => value === "")).toEqual([]);

    const copy = await cookieHeader(page, app.url);
    await click(page, "Sign out");
    await page.getByText("Sign in with SSO").click();
    await expectIdpPrompt(page);
    await expectEnded(app, copy);
  });

  test("the IdP's logout ends it from another browser, and a password login goes on", async ({ page, browser }) => {
    const { app, idp } = running;
    const other = await browser.newPage();
    await usePassword(other, app);
    await signInWithSso(page, app, BOB);
    await expectSignedIn(page, app, BOB);

    const elsewhere = await browser.newPage();
    await elsewhere.goto(idp.url);
    await elsewhere
      .getByRole("button", { name: `Sign out ${BOB}` })
      .last()
      .click();
    await expectTitle(elsewhere, "Signed out");
    await expectEnded(app, await cookieHeader(page, app.url));

    await expectSignedIn(other, app, CAROL);
    await click(other, "Sign out");
    await expect(other.getByText("Sign in with SSO")).toBeVisible();
    await Promise.all([other.close(), elsewhere.close()]);
  });

  test("revokeSessions ends it", async ({ page }) => {
    const { app } = running;
    await signInWithSso(page, app, ALICE);
    await page.request.post(`${app.url}/revoke`, { data: { relyingPartyRegistrationId: "acme", name: ALICE } });
    await expectEnded(app, await cookieHeader(page, app.url));
  });

  test("another site's link asks before it replaces a password login", async ({ page }) => {
    const { app, idp } = running;
    await usePassword(page, app);
    await page.goto(idp.url);
    await page.evaluate((url) => location.assign(url), `${app.url}/saml2/authenticate`);
    await expectTitle(page, "Switch accounts?");
    await page.getByRole("link", { name: "Sign in through" }).click();
    await chooseUser(page, ALICE);
    await expect(page.getByText(`Signed in as ${ALICE}`)).toBeVisible();
  });
}

test.describe("Better Auth on PostgreSQL", () => {
  test.skip(lacksPostgres());
  const keep = closeAfterAll();
  const running = {};
  let databaseUrl;

  async function query(work) {
    const pool = new pg.Pool({ connectionString: databaseUrl });
    return work(pool).finally(() => pool.end());
  }

  const post = (request, path, email) =>
    request.post(`${running.app.url}/api/auth/${path}/email`, {
      data: { email, password: PASSWORD, name: "Existing" },
      headers: { origin: running.app.url },
    });

  test.beforeAll(async ({ request }) => {
    databaseUrl = (await keep(startPostgres())).url;
    // As in an app that has Better Auth already, the columns are added to a table that exists.
    for (const plugins of [[], [saml2Plugin()]])
      await query(async (database) => (await getMigrations({ database, plugins })).runMigrations());
    Object.assign(running, await startWithIdp(keep, betterAuthApp(), { DATABASE_URL: databaseUrl }));
    await expect(await post(request, "sign-up", CAROL)).toBeOK();
  });

  handsOver(running, {
    sessionPath: "/api/auth/get-session",
    usePassword: async (page) => expect(await post(page.request, "sign-in", CAROL)).toBeOK(),
  });

  test("a user who exists is joined only once the address is verified", async ({ page, request }) => {
    const { app } = running;
    await query((pool) => pool.query('DELETE FROM "user" WHERE email = $1', [BOB]));
    const { user } = await (await post(request, "sign-up", BOB)).json();
    await page.goto(`${app.url}/saml2/authenticate`);
    await chooseUser(page, BOB);
    await expectRefusal(page, app, "hand_over_failed", "account_not_linked");

    await query((pool) => pool.query('UPDATE "user" SET "emailVerified" = true WHERE id = $1', [user.id]));
    await follow(page, "Sign in again");
    await chooseUser(page, BOB);
    await expect(page.getByText(`Signed in as ${BOB}`)).toBeVisible();
    expect((await (await page.request.get(`${app.url}/api/auth/get-session`)).json()).user.id).toBe(user.id);
  });
});

const AUTH_JS_APPS = [
  ["Auth.js 5 with JWT sessions", authJs5App, "jwt"],
  ["Auth.js 5 with database sessions", authJs5App, "database"],
  ["next-auth 4", nextAuth4App, "jwt"],
];

for (const [name, layout, SESSIONS] of AUTH_JS_APPS) {
  test.describe(name, () => {
    const keep = closeAfterAll();
    const running = {};
    test.beforeAll(async () => Object.assign(running, await startWithIdp(keep, layout(), { SESSIONS })));

    handsOver(running, {
      sessionPath: "/api/auth/session",
      async usePassword(page, app) {
        await page.goto(`${app.url}/api/auth/signin`);
        await page.getByLabel("Email").fill(CAROL);
        await page.getByLabel("Password").fill(PASSWORD);
        await click(page, "Sign in with Password");
        await expect(page.getByText(`Signed in as ${CAROL}`)).toBeVisible();
      },
    });

    test("the library's own sign-in page has a button, which keeps the callbackUrl", async ({ page }) => {
      const { app } = running;
      await page.goto(`${app.url}/api/auth/signin?callbackUrl=/dashboard?tab=2`);
      await page.getByRole("button", { name: "Sign in with SSO" }).click();
      await chooseUser(page, ALICE);
      await expect(page).toHaveURL(`${app.url}/dashboard?tab=2`);
      const [cookie] = (await page.context().cookies()).filter(({ name }) => name.includes("session-token"));
      expect(cookie.name).toBe(`${layout === nextAuth4App ? "next-auth" : "authjs"}.session-token`);
      expect(cookie.value.startsWith("saml2.")).toBe(SESSIONS === "database");
    });

    if (layout === authJs5App && SESSIONS === "jwt") {
      test("the wrapped configuration runs in the Edge runtime", async ({ page }) => {
        await signInWithSso(page, running.app, ALICE);
        expect((await (await page.request.get(`${running.app.url}/edge`)).json()).user.email).toBe(ALICE);
      });
    }
  });
}

test.describe("with a directory", () => {
  test.skip(lacksPostgres());
  const keep = closeAfterAll();
  let url;

  test.beforeAll(async () => {
    ({ url } = await keep(startPostgres()));
    const database = new pg.Pool({ connectionString: url });
    await (await getMigrations({ database, plugins: [saml2Plugin()] })).runMigrations();
    await database.end();
  });

  for (const [name, layout, SESSIONS] of [["Better Auth", betterAuthApp, ""], ...AUTH_JS_APPS]) {
    test(`a deactivation throws a signed-in user out of ${name}`, async ({ page, browser }) => {
      const env = { DATABASE_URL: url, FIXTURE_DIRECTORY_URL: url, SESSIONS };
      const { app, idp } = await startWithIdp(keep, layout(), env);
      const [admin, colleague] = [await keep(browser.newPage()), await keep(browser.newPage())];
      await connectDirectory(admin, idp, app, { id: "acme" });
      // The apps share the database, so each starts with a user whom it has yet to meet.
      const leaver = `${randomUUID()}@example.com`;
      await page.goto(`${app.url}/saml2/authenticate`);
      await enterUser(page, leaver, { email: leaver });
      await expect(page.getByText(`Signed in as ${leaver}`)).toBeVisible();
      await admin.goto(admin.url());
      await pressForProvisioning(admin, "Provision everyone");
      await signInWithSso(colleague, app, BOB);
      await expectSignedIn(page, app, leaver);
      const copy = await cookieHeader(page, app.url);

      await pressForProvisioning(admin, `Deactivate: ${leaver}`);
      await expectEnded(app, copy);
      await page.goto(`${app.url}/dashboard`);
      await page.getByText("Sign in with SSO").click();
      await enterUser(page, leaver, { email: leaver });
      await expectRefusal(page, app, "username_not_found", "user_deactivated");
      await expectSignedIn(colleague, app, BOB);
    });
  }
});
