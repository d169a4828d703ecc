import { cpSync, readFileSync, renameSync } from "node:fs";
import { createServer } from "node:net";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { freePort } from "../../test-support/system.js";
import { ALICE, chooseUser } from "../support/development-idp.js";
import { closeAfterAll } from "../support/keep.js";
import { newSecret, nextBin, startServer } from "../support/server.js";
import { accountFiles, signInAndOut } from "./account.js";
import { expectEveryConfigFormToLoad } from "./config-forms.js";
import { bareApp, freshApp } from "./installations.js";
import { INSTALL_TIMEOUT_MS, npx, scratchFolder, writeFiles } from "./scratch.js";

const DEFAULT_IDP_PORT = 4000;
/** `next dev` compiles a page at the first request for it. */
const COMPILE_TIMEOUT_MS = 120_000;
const CONFIG = `import type { NextConfig } from "next";

const nextConfig: NextConfig = {
  agentRules: false,
  experimental: { agentUpgrade: false },
};

export default nextConfig;
`;

function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().on("error", () => resolve(false));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });
}

test.describe("a Next.js 16 app with the package from npm pack", () => {
  test.describe.configure({ mode: "serial", timeout: INSTALL_TIMEOUT_MS });
  const keep = closeAfterAll();
  let app;
  let port;
  let development;

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    port = await freePort();
    const files = bareApp({ within: "src/", compilerOptions: { paths: { "@/*": ["./src/*"] } } });
    app = await freshApp("16", { ...files, "next.config.ts": CONFIG }, { dev: `next dev --port ${port}` });
  });

  test("goes from bare to a signed-in page through init, idp and next dev, with no edit by hand", async ({ page }) => {
    // The commands run without options, unless the developer has the default port in use.
    const idpPort = (await isFree(DEFAULT_IDP_PORT)) ? DEFAULT_IDP_PORT : await freePort();
    const moved = (flag) => (idpPort === DEFAULT_IDP_PORT ? [] : [flag, String(idpPort)]);
    const output = await npx(app, "next-saml2", "init", "--yes", ...moved("--idp-port"));
    const idp = await keep(
      startServer(["node_modules/.bin/next-saml2", "idp", ...moved("--port")], { port: idpPort, cwd: app }),
    );
    const args = [nextBin(app), "dev", "--port", String(port), "--hostname", "127.0.0.1"];
    development = await keep(startServer(args, { port, cwd: app }));

    await page.goto(`${development.url}/saml2/authenticate`);
    await chooseUser(page);
    await page.waitForURL(`${development.url}/`, { timeout: COMPILE_TIMEOUT_MS });
    await expect(page.getByRole("heading", { name: "Home page" })).toBeVisible();
    expect(idp.log()).toContain(`http://127.0.0.1:${idpPort}/metadata`);

    const metadata = await (await page.request.get(`${development.url}/saml2/metadata`)).text();
    const [, acsUrl, entityId] = /ACS URL +(\S+)\n +Entity ID +(\S+)\n$/.exec(output);
    expect(metadata).toContain(`Location="${acsUrl}"`);
    expect(metadata).toContain(`entityID="${entityId}"`);
  });

  test("has nothing for doctor to find", async () => {
    const { checks } = JSON.parse(await npx(app, "next-saml2", "doctor", "--json"));
    expect(checks.filter(({ status }) => status !== "passed")).toEqual([]);
    expect(checks.map(({ id }) => id)).toContain("idpCertificate");
  });

  test("shows the checklist in development when the IdP misbehaves", async ({ page }) => {
    await page.goto(`${development.url}/saml2/authenticate`);
    await chooseUser(page, ALICE, { Response: "wrong-audience" });
    const audience = page.getByRole("listitem").filter({ has: page.getByRole("heading", { name: "Audience failed" }) });
    await expect(audience).toContainText(`${development.url}/saml2/service-provider-metadata/idp`);
    await expect(audience).toContainText("https://another-app.example/saml");
    await expect(audience).toContainText("Enter the expected value at the IdP");
    await expect(page.getByRole("heading", { name: "Signature passed" })).toBeVisible();
  });

  test("names SAML2_BASE_URL in development when the app is opened at another address", async ({ page }) => {
    await page.goto(`http://127.0.0.1:${port}/account`);
    await expect(page.getByRole("listitem")).toContainText(/SAML2_BASE_URL.*opened at "127\.0\.0\.1:\d+".*Set it to/);
  });

  test("signs in from a standalone build with cacheComponents, copied elsewhere", async ({ page }) => {
    await development.close();
    const config = readFileSync(path.join(app, "next.config.ts"), "utf8");
    writeFiles(app, {
      "next.config.ts": config.replace("agentRules", 'output: "standalone",\n  cacheComponents: true,\n  agentRules'),
      ...accountFiles("src/app", "@/saml2"),
    });
    const output = await npx(app, "next", "build");
    expect(output).toMatch(/Running TypeScript/);
    expect(output).toMatch(/Cache Components/i);
    expect(output).not.toContain(".env.development.local");

    const elsewhere = scratchFolder("standalone");
    cpSync(path.join(app, ".next/standalone"), elsewhere, { recursive: true, verbatimSymlinks: true });
    cpSync(path.join(app, ".next/static"), path.join(elsewhere, ".next/static"), { recursive: true });
    const idp = await keep(startDevelopmentIdp());
    const own = await freePort();
    const env = {
      PORT: String(own),
      HOSTNAME: "127.0.0.1",
      SAML2_BASE_URL: `http://localhost:${own}`,
      SAML2_SESSION_SECRET: newSecret(),
      SAML2_IDP_METADATA_URL: idp.metadataUrl,
    };
    // With the original out of the way, the copy cannot lean on it.
    renameSync(app, `${app}-away`);
    try {
      await signInAndOut(page, (await keep(startServer(["server.js"], { port: own, cwd: elsewhere, env }))).url);
    } finally {
      renameSync(`${app}-away`, app);
    }
  });

  test("loads every form of next.config that init edits, also without require(esm)", () =>
    expectEveryConfigFormToLoad(app));
});
