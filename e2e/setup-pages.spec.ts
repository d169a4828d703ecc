// The set-up pages in a browser. They are plain handlers, so no Next.js build is needed to serve them.
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { PGlite } from "@electric-sql/pglite";
import { expect, test } from "@playwright/test";
import { createSaml2 } from "next-saml2";
import { createConnections } from "next-saml2/connections";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { createDirectory } from "next-saml2/scim";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { match } from "path-to-regexp";
import { freePort } from "../test-support/system.js";
import { expectAccessible, expectStrictPolicyKept, watchPolicy } from "./support/audit.js";
import { click, expectTitle, follow } from "./support/browser.js";
import { ALICE, BOB, chooseUser, enterUser } from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

const keep = closeAfterAll();
const dns = new Map();
let idp;
let app;

async function startApp() {
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const database = new PGlite();
  const logger = { warn() {}, error: console.error };
  const saml2 = createSaml2({ baseUrl: url, session: { secret: newSecret() }, pages: { appName: "Ledger" }, logger });
  const directory = createDirectory(saml2, { database });
  const connections = createConnections(saml2, {
    database,
    directory,
    roles: { ROLE_ADMIN: "Administrator", ROLE_BILLING: "Billing" },
    registration: { allow: { privateNetwork: true } },
    resolveTxt: async (name) => dns.get(name) ?? [],
  });
  const saml = createSaml2RouteHandler(saml2, { registrations: connections, directory });
  const rewrites = await withSaml2().rewrites();

  function respond(request) {
    const { pathname } = new URL(request.url);
    const setup = match("/api/saml2/setup/:path*")(pathname);
    if (setup) return connections.handlers[request.method](request, setup);
    for (const { source, destination } of rewrites) {
      const found = match<{ registrationId?: string }>(source)(pathname);
      if (!found) continue;
      const registrationId = destination.split("/").pop().replace(":registrationId", found.params.registrationId);
      return saml[request.method](request, { params: { registrationId } });
    }
    return new Response("The app");
  }

  const server = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const body = method === "POST" ? await buffer(incoming) : undefined;
    const response = await respond(new Request(url + incoming.url, { method, headers: Object(headers), body }));
    outgoing.writeHead(response.status, [...response.headers].flat()).end(await response.text());
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  async function close() {
    server.close();
    server.closeAllConnections();
    await database.close();
  }
  return { url, connections, close };
}

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await keep(startApp());
});

async function linkFor(connection) {
  const { id } = await app.connections.create(connection);
  return (await app.connections.createSetupLink(id)).url;
}

async function publishRecord(page) {
  const [name, value] = await page.locator(".copy code").allTextContents();
  dns.set(name, [[value]]);
}

test("every set-up page is accessible, in light and dark, on a desktop and a phone", async ({ page, context }) => {
  test.slow();
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  const violations = await watchPolicy(page);
  const open = (name) => page.getByRole("navigation").getByRole("link", { name }).click();
  async function audit(name, text) {
    await expect(page.getByRole("main")).toContainText(text);
    await expectAccessible(page, name);
  }

  const link = await linkFor({ id: "acme", name: "Acme" });
  await page.goto(link);
  await audit("link", "Treat this link as a password");
  await click(page, "Start set-up");
  await audit("overview", "0 of 5 done");

  await open("Domains");
  await page.getByLabel("Domain", { exact: true }).fill("example.com");
  await click(page, "Add domain");
  await page.getByRole("button", { name: "Check the record" }).click();
  await audit("domains", "There is no TXT record");
  await publishRecord(page);
  await page.getByRole("button", { name: "Check the record" }).click();

  await open("Identity provider");
  await click(page, "Okta");
  await page.getByRole("button", { name: "Copy Single sign-on URL" }).click();
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(`${app.url}/login/saml2/sso/acme`);
  await audit("provider", "Audience URI");

  await follow(page, "Continue");
  const buffer = await (await page.request.get(idp.metadataUrl)).body();
  await page.getByLabel("Metadata file").setInputFiles({ name: "metadata.xml", mimeType: "text/xml", buffer });
  await click(page, "Save metadata");
  await audit("metadata", idp.entityId);

  await open("Roles");
  await page.getByLabel("Group").fill("admins");
  await click(page, "Add rule");
  await audit("roles", "The rule was added");

  await open("Test");
  await click(page, "Start the test");
  await enterUser(page, "eve@other.example", {});
  await audit("test-failed", "The test failed");
  await context.clearCookies({ domain: "127.0.0.1" });
  await click(page, "Test again");
  await chooseUser(page, ALICE);
  await audit("test-passed", "Administrator");
  await follow(page, "Continue to activation");
  await audit("activate", "Passed its test");
  await click(page, "Activate");
  await audit("active", "Your settings are live");

  const overview = page.url();
  for (const signIn of [() => enterUser(page, "eve@other.example", {}), () => chooseUser(page, BOB)]) {
    await context.clearCookies({ domain: "127.0.0.1" });
    await page.goto(`${app.url}/saml2/authenticate/acme`);
    await signIn();
    await expect(page.locator("body")).toContainText(/^The app$|Error code/);
  }
  await page.goto(overview);
  await open("Attributes");
  await audit("attributes", "User ID");
  await open("Provisioning");
  await click(page, "Make a token");
  await audit("provisioning", "It is not shown again");
  await open("Require SSO");
  await audit("require-sso", "Not required");
  await open("Certificates");
  await page.getByLabel("Or paste its text").fill(generateCredential({ commonName: "Acme", days: 20 }).certificate);
  await click(page, "Add to the draft");
  await audit("certificates", "Expires in 20 days");
  await open("History");
  await audit("history", "domain_not_allowed");
  await expectStrictPolicyKept(page, violations);

  await click(page, "End this visit");
  await page.goto(link);
  await audit("dead-link", "This link no longer works");
});

test("a reload or Back sends no form again, and repeats no notice", async ({ page }) => {
  const open = (name) => page.getByRole("navigation").getByRole("link", { name }).click();
  await page.goto(await linkFor({ id: "initech", name: "Initech" }));
  await click(page, "Start set-up");
  await open("Domains");
  await page.getByLabel("Domain", { exact: true }).fill("initech.example");
  await click(page, "Add domain");
  await page.getByRole("button", { name: "Check the record" }).click();
  await expect(page.getByRole("alert")).toContainText("There is no TXT record");
  await page.waitForLoadState();
  await open("Provisioning");
  await expectTitle(page, "Provisioning with SCIM");
  await page.goBack();
  await expectTitle(page, "Prove your domains");
  await expect(page.getByRole("status")).toHaveCount(0);

  await open("Provisioning");
  await click(page, "Make a token");
  await expect(page.getByRole("main")).toContainText("Your new token");
  await page.waitForLoadState();
  await page.reload();
  await expect(page.getByRole("button", { name: "Revoke" })).toHaveCount(1);
});

test.describe("without JavaScript", () => {
  test.use({ javaScriptEnabled: false });

  test("an admin gets from the link to a live IdP by keyboard alone", async ({ page }) => {
    async function tabTo(target) {
      await expect(target).toBeVisible();
      for (let presses = 0; (await target.and(page.locator(":focus")).count()) === 0; presses++) {
        expect(presses).toBeLessThan(40);
        await page.keyboard.press("Tab");
      }
    }
    async function press(role, name, title?) {
      await tabTo(page.getByRole(role, { name }).first());
      await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
      if (title) await expectTitle(page, title);
    }
    async function type(label, text) {
      await tabTo(page.getByLabel(label, { exact: true }));
      await page.keyboard.insertText(text);
    }

    await app.connections.delete("acme").catch(() => {});
    await page.goto(await linkFor({ id: "globex", name: "Globex" }));
    await press("button", "Start set-up");
    await press("link", "Continue");
    await type("Domain", "example.com");
    await press("button", "Add domain");
    await expect(page.getByRole("button", { name: "Copy" })).toHaveCount(0);
    await publishRecord(page);
    await press("button", "Check the record");
    await press("link", "Continue");
    await press("button", "Another provider");
    await press("link", "Continue");
    await type("Metadata URL", idp.metadataUrl);
    await press("button", "Fetch metadata");
    await press("link", "Continue to the test");
    await press("button", "Start the test");
    await press("button", ALICE, "Back to the app");
    await press("button", "Continue", "Signing in");
    await press("button", "Continue", "Test a sign-in");
    await press("link", "Continue to activation");
    await press("button", "Activate");
    expect(await app.connections.get("globex")).toMatchObject({ status: "active", domains: ["example.com"] });
  });
});
