import { cpSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { Miniflare } from "miniflare";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { freePort } from "../../test-support/system.js";
import wrangler from "../cloudflare-app/wrangler.json" with { type: "json" };
import { click, cookieHeader, expectRefusal, expectTitle, expectUser } from "../support/browser.js";
import { ALICE, BOB, chooseUser, signIn } from "../support/development-idp.js";
import { send } from "../support/http.js";
import { closeAfterAll } from "../support/keep.js";
import { newSecret } from "../support/server.js";
import { INSTALL_TIMEOUT_MS, npx, ROOT, run, scratchFolder, tarball } from "./scratch.js";

/** Builds e2e/cloudflare-app with OpenNext, and bundles it as Wrangler would for an upload. */
async function buildWorker() {
  const folder = scratchFolder("cloudflare");
  cpSync(path.join(ROOT, "e2e/cloudflare-app"), folder, { recursive: true });
  Object.assign(process.env, {
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_SEND_ERROR_REPORTS: "false",
    // The banner is what looks for a newer version.
    WRANGLER_HIDE_BANNER: "true",
    WRANGLER_LOG_PATH: path.join(folder, ".wrangler/logs"),
  });
  await run(folder, "npm", "install", "--prefer-offline", "--ignore-scripts", await tarball());
  await npx(folder, "opennextjs-cloudflare", "build", "--openNextConfigPath", "open-next.config.mjs");
  await npx(folder, "wrangler", "deploy", "--dry-run", "--outdir", "bundle");
  return folder;
}

/** Runs the bundle under workerd, which can reach nothing but loopback. `env` is the Worker's variables. */
async function startWorker(folder, env) {
  const port = await freePort();
  const url = `http://localhost:${port}`;
  let log = "";
  const miniflare = new Miniflare({
    host: "127.0.0.1",
    port,
    // Otherwise it downloads a sample of `request.cf` from Cloudflare.
    cf: false,
    modulesRoot: path.join(folder, "bundle"),
    modules: [{ type: "ESModule", path: path.join(folder, "bundle/worker.js") }],
    compatibilityDate: wrangler.compatibility_date,
    compatibilityFlags: wrangler.compatibility_flags,
    assets: {
      binding: wrangler.assets.binding,
      directory: path.join(folder, wrangler.assets.directory),
      routerConfig: { has_user_worker: true },
    },
    bindings: { SAML2_BASE_URL: url, SAML2_SESSION_SECRET: newSecret(), ...env },
    outboundService: { network: { allow: ["local"] } },
    handleRuntimeStdio(...streams) {
      for (const stream of streams) stream.on("data", (text) => (log += text));
    },
  });
  await miniflare.ready;
  return { url, port, log: () => log, close: () => miniflare.dispose() };
}

test.describe("an OpenNext build for Cloudflare Workers, under workerd", () => {
  test.describe.configure({ mode: "serial" });
  const keep = closeAfterAll();
  let idp;
  let app;

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    const folder = await buildWorker();
    const { privateKey, certificate } = generateCredential();
    idp = await keep(startDevelopmentIdp());
    const env = {
      SAML2_IDP_METADATA_URL: idp.metadataUrl,
      SAML2_PRIVATE_KEY: privateKey,
      SAML2_CERTIFICATE: certificate,
    };
    app = await keep(startWorker(folder, env));
  });

  const statusOfAdminPage = async (cookie) => (await send(app, "/admin", { headers: { cookie } })).status;

  test("signs in from a deep link, with the IdP's metadata fetched by the Worker", async ({ page }) => {
    await signIn(page, `${app.url}/account?tab=2&q=a%26b`);
    await expectUser(page, ALICE);
    await page.goto(`${app.url}/admin`);
    await expectTitle(page, "Admin");
  });

  test("keeps a static page from a visitor, and from a user without the authority", async ({ page }) => {
    expect(await statusOfAdminPage("")).toBe(401);
    await signIn(page, `${app.url}/account`, BOB);
    expect(await statusOfAdminPage(await cookieHeader(page, app.url))).toBe(403);
  });

  for (const algorithm of ["aes-256-gcm", "aes-256-cbc"]) {
    test(`reads an assertion that is encrypted with ${algorithm}`, async ({ page }) => {
      await signIn(page, `${app.url}/account`, ALICE, { Assertion: algorithm });
      await expectUser(page, ALICE);
    });
  }

  test("refuses a response that is signed with another key", async ({ page }) => {
    await page.goto(`${app.url}/account`);
    await chooseUser(page, ALICE, { Response: "wrong-key" });
    await expectRefusal(page, app, "invalid_signature", "unknown_signing_key");
  });

  test("signs out through the IdP", async ({ page }) => {
    await signIn(page, `${app.url}/account`);
    const answer = page.waitForRequest(/\/logout\/saml2\/slo\/idp\?SAMLResponse=/);
    await click(page, "Sign out");
    await answer;
    await expectUser(page, "nobody");
    await expect(page).toHaveURL(`${app.url}/`);
  });

  test("ends the session when the IdP asks", async ({ page }) => {
    await signIn(page, `${app.url}/account`);
    await page.goto(new URL(idp.metadataUrl).origin);
    await page
      .getByRole("button", { name: `Sign out ${ALICE}` })
      .first()
      .click();
    await expectTitle(page, "Signed out");
    await page.goto(app.url);
    await expectUser(page, "nobody");
  });
});
