import { existsSync } from "node:fs";
import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { lacksPostgres, startPostgres } from "../test-support/postgres.js";
import { registrationFor, startFixture } from "./support/apps.js";
import { expectAccessible } from "./support/audit.js";
import { cookieHeader, expectRefusal, expectUser } from "./support/browser.js";
import {
  ALICE,
  BOB,
  chooseUser,
  connectDirectory,
  expectIdpPrompt,
  pressForProvisioning,
  signIn,
} from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

/** Requests as real IdPs send them, which are kept beside the checkout. */
const TRAFFIC = new URL("../../shared/scim-traffic.mjs", import.meta.url);
const { scimChecks } = existsSync(TRAFFIC) ? await import(TRAFFIC.href) : {};

test.skip(lacksPostgres());
const keep = closeAfterAll();
let env;

test.beforeAll(async () => {
  const { url } = await keep(startPostgres());
  env = { FIXTURE_DIRECTORY_URL: url, FIXTURE_STORE_URL: url, SAML2_SESSION_SECRET: newSecret() };
});

/** An app with an IdP of its own, whose provisioning page is open in another browser. */
async function startConnected(browser, id, configuration = {}) {
  const idp = await keep(startDevelopmentIdp());
  const registrations = { [id]: registrationFor(idp) };
  const app = await keep(startFixture(registrations, { env }));
  const admin = await keep(browser.newPage());
  await connectDirectory(admin, idp, app, { id, ...configuration });
  const startSecondInstance = () => keep(startFixture(registrations, { env: { ...env, SAML2_BASE_URL: app.url } }));
  return { app, admin, startSecondInstance };
}

test("a deactivation throws a signed-in user out of every instance, and keeps them out", async ({ page, browser }) => {
  const { app, admin, startSecondInstance } = await startConnected(browser, "acme");
  const second = await startSecondInstance();
  await pressForProvisioning(admin, "Provision everyone");
  const colleague = await keep(browser.newPage());
  await signIn(colleague, `${app.url}/private`, BOB);
  await signIn(page, `${app.url}/private`, ALICE);
  const headers = { cookie: await cookieHeader(page, app.url) };
  const statusAtSecond = async () => (await fetch(`${second.url}/private`, { headers, redirect: "manual" })).status;
  expect(await statusAtSecond()).toBe(200);

  await pressForProvisioning(admin, `Deactivate: ${ALICE}`);
  expect(await statusAtSecond()).toBe(401);
  await page.reload();
  await chooseUser(page, ALICE);
  await expectRefusal(page, app, "username_not_found", "user_deactivated");
  await colleague.reload();
  await expectUser(colleague, BOB);
  await expectAccessible(admin, "provisioning");

  await pressForProvisioning(admin, `Reactivate: ${ALICE}`);
  await signIn(page, `${app.url}/private`, ALICE);
  await expectUser(page, ALICE);
  expect(await statusAtSecond()).toBe(401);
});

test("deleting throws out someone who signed in before they were provisioned", async ({ page, browser }) => {
  const { app, admin } = await startConnected(browser, "globex");
  await signIn(page, `${app.url}/private`, BOB);
  await pressForProvisioning(admin, `Provision: ${BOB}`);
  await page.reload();
  await expectUser(page, BOB);

  await pressForProvisioning(admin, `Delete: ${BOB}`);
  await page.reload();
  await chooseUser(page, BOB);
  await expectRefusal(page, app, "username_not_found", "user_deactivated");
});

test("losing a directory group ends the session, and the next one lacks its role", async ({ page, browser }) => {
  const { app, admin } = await startConnected(browser, "initech", { groups: "directory" });
  await pressForProvisioning(admin, "Provision everyone");
  await signIn(page, `${app.url}/admin`, ALICE);
  expect((await page.reload()).status()).toBe(200);

  await pressForProvisioning(admin, `Remove from admins: ${ALICE}`);
  await page.reload();
  await expectIdpPrompt(page);
  // The assertion still names the group.
  await signIn(page, `${app.url}/private`, ALICE);
  expect((await page.goto(`${app.url}/admin`)).status()).toBe(403);
});

test.describe("what real IdPs send over SCIM", () => {
  if (!scimChecks) {
    test("is replayed", () => {
      test.skip(!process.env.CI, "../shared/scim-traffic.mjs is missing.");
      throw new Error("../shared/scim-traffic.mjs is missing.");
    });
    return;
  }
  let checks;
  test.beforeAll(async ({ request }) => {
    const app = await keep(startFixture({}, { env }));
    const answer = await request.post(`${app.url}/open/directory`, { data: { id: "traffic" } });
    const { url: base, token } = await answer.json();
    checks = scimChecks({ base, token, send: fetch });
  });
  for (const name of Object.keys(scimChecks({ base: "", token: "", send: fetch }))) test(name, () => checks[name]());
});
