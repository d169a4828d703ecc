// Follows the README and the tutorial in an app from create-next-app, and then adds next-intl to it.
import { mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { codeBlocks } from "../../test-support/docs.js";
import { freePort } from "../../test-support/system.js";
import { click, expectTitle } from "../support/browser.js";
import { ALICE, BOB, signIn } from "../support/development-idp.js";
import { PAGE_LOAD, send } from "../support/http.js";
import { closeAfterAll } from "../support/keep.js";
import { startServer } from "../support/server.js";
import { INSTALL_TIMEOUT_MS, run, runWith, scratchFolder, tarball, writeFiles } from "./scratch.js";

const CREATE_NEXT_APP = "create-next-app@16.4.3";
const NEXT_INTL = "next-intl@4.16.2";
const TUTORIAL = "docs/tutorial.md";
const ROUTE = "app/api/saml2/sso/[registrationId]/route.ts";
const STATIC_FILES = ["/favicon.ico", "/file.svg", "/globe.svg", "/next.svg", "/vercel.svg", "/window.svg"];

const printed = (page, title) => codeBlocks(page).find((block) => block.title === title).code;
const addedLines = (diff) => diff.match(/(?<=^\+).*/gm);

/** The words of the tutorial's command that starts like this. */
function command(start) {
  const lines = codeBlocks(TUTORIAL).flatMap(({ language, code }) => (language === "sh" ? code.split("\n") : []));
  return lines.find((line) => line.startsWith(start)).split(" ");
}

/** The template's fonts come from Google, which Next.js lets a test stand in for. */
const FONTS = `module.exports = ${JSON.stringify(
  Object.fromEntries(
    ["Geist", "Geist Mono"].map((family) => [
      `https://fonts.googleapis.com/css2?family=${family.replace(" ", "+")}:wght@100..900&display=swap`,
      `@font-face { font-family: "${family}"; src: local("Arial"); }`,
    ]),
  ),
)};`;

const EXTRA_ROUTES = {
  "app/reports/chart.svg/route.ts": 'export const GET = () => new Response("<svg/>");',
  "app/sitemap.ts": 'export default function sitemap() { return [{ url: "https://app.example" }]; }',
  "app/manifest.ts": 'export default function manifest() { return { name: "App" }; }',
  "app/(site)/icon.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
  "public/logo (für 100%).svg": "<svg/>",
};

const INTL_MIDDLEWARE = `import createMiddleware from "next-intl/middleware";
import { routing } from "./i18n/routing";

export default createMiddleware(routing);
`;
const INTL_FILES = {
  "proxy.ts": `${INTL_MIDDLEWARE}\nexport const config = { matcher: "/((?!_next|.*\\\\..*).*)" };\n`,
  "i18n/routing.ts": `import { defineRouting } from "next-intl/routing";
export const routing = defineRouting({ locales: ["en", "de"], defaultLocale: "en" });`,
  "app/[locale]/layout.tsx": `export const generateStaticParams = () => [{ locale: "en" }, { locale: "de" }];
export default function Layout({ children }: { children: React.ReactNode }) { return children; }`,
  "app/[locale]/reports/page.tsx": "export default function Page() { return <h1>Reports</h1>; }",
};

test.describe("an app from create-next-app", () => {
  test.describe.configure({ mode: "serial", timeout: INSTALL_TIMEOUT_MS });
  test.use({ actionTimeout: 30_000, navigationTimeout: 60_000 });
  const keep = closeAfterAll();
  let app;
  let variables;
  let idpPort;
  let server;
  let initOutput;

  const read = (file) => readFileSync(path.join(app, file), "utf8");
  const edit = (file, from, to) => writeFiles(app, { [file]: read(file).replace(from, to) });
  const inApp = (...words) => runWith(variables, app, ...words);
  const init = () => inApp(...command("npx next-saml2 init"), "--yes", "--idp-port", String(idpPort));
  const statusOf = async (url) => (await send(server, url)).status;

  /** Its report, whatever its exit code. */
  async function doctor(...args) {
    const output = await inApp("npx", "next-saml2", "doctor", "--json", ...args).catch(({ message }) => message);
    const { checks, routes = [] } = JSON.parse(output.slice(output.indexOf("{\n")));
    const faults = checks.filter(({ status }) => status !== "passed");
    return { faults, access: Object.fromEntries(routes.map(({ path, access }) => [path, access])) };
  }

  async function buildAndStart() {
    await server?.close();
    expect(await inApp(...command("npm run build"))).toMatch(/Cache Components.*Running TypeScript/is);
    const [, ...args] = command("node --env-file");
    const options = { port: Number(variables.PORT), cwd: app, env: variables };
    server = await keep(startServer([...args, "--hostname", "localhost"], options));
  }

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    const parent = scratchFolder("new-app");
    writeFiles(parent, { "fonts.cjs": FONTS });
    const [, , name, ...flags] = command("npx create-next-app");
    const extra = ["--skip-install", "--no-eslint", "--disable-git", "--use-npm", "--no-agent-feedback"];
    // Without a folder of its own for settings, --yes would take the developer's saved answers.
    await runWith({ XDG_CONFIG_HOME: parent }, parent, "npx", "--yes", CREATE_NEXT_APP, name, ...flags, ...extra);
    app = path.join(parent, name);
    edit("next.config.ts", "cacheComponents: true,", "$&\n  experimental: { agentUpgrade: false },");
    writeFiles(app, EXTRA_ROUTES);
    await run(app, "npm", "install", "--prefer-offline", await tarball(), NEXT_INTL);

    variables = { PORT: String(await freePort()), NEXT_FONT_GOOGLE_MOCKED_RESPONSES: path.join(parent, "fonts.cjs") };
    idpPort = await freePort();
    initOutput = await init();
    const idp = ["node_modules/.bin/next-saml2", "idp", "--port", String(idpPort)];
    await keep(startServer(idp, { port: idpPort, cwd: app }));
  });

  test("gets the files that the README prints, and the URLs of the tutorial's message to the admin", () => {
    const withoutPublicList = (code) => code.replace(/public: \[.*\]/s, "");
    expect(read("saml2.ts")).toBe(printed("README.md", "saml2.ts"));
    expect(read(ROUTE)).toBe(printed("README.md", ROUTE).replace("idp:", "okta:"));
    expect(withoutPublicList(read("proxy.ts"))).toBe(withoutPublicList(printed("README.md", "proxy.ts")));
    for (const line of addedLines(printed("README.md", "next.config.ts")))
      expect(read("next.config.ts")).toContain(line);

    const message = codeBlocks(TUTORIAL).find(({ code }) => code.startsWith("Subject:")).code;
    for (const url of /ACS URL +(\S+)\n +Entity ID +(\S+)\n$/.exec(initOutput).slice(1))
      expect(message).toContain(` https://app.example.com${new URL(url).pathname}\n`);
  });

  test("builds with the README's page and the tutorial's changes", async () => {
    const pages = [...codeBlocks("README.md"), ...codeBlocks(TUTORIAL)].filter(({ language }) => language === "tsx");
    writeFiles(app, Object.fromEntries(pages.map(({ title, code }) => [title, code])));
    writeFiles(app, { [ROUTE]: printed(TUTORIAL, ROUTE) });
    edit("proxy.ts", "\n  ],\n", `$&${addedLines(printed(TUTORIAL, "proxy.ts")).join("\n")}\n`);
    await buildAndStart();
  });

  test("shows its home page, files and metadata routes to anyone, and nothing else", async ({ page }) => {
    await page.goto(server.url);
    await expect(page.getByAltText("Next.js logo")).not.toHaveJSProperty("naturalWidth", 0);
    const built = Object.values(JSON.parse(read(".next/app-path-routes-manifest.json")));
    const icon = built.find((url) => url.startsWith("/icon"));
    const logo = encodeURI("/logo (für 100%).svg");
    for (const url of [...STATIC_FILES, icon, logo, "/sitemap.xml", "/manifest.webmanifest"])
      expect([url, await statusOf(url)]).toEqual([url, 200]);
    expect(await statusOf("/robots.txt")).toBe(404);
    for (const url of ["/reports/chart.svg", "/other.svg", "/profile"])
      expect([url, await statusOf(url)]).toEqual([url, 401]);
  });

  test("signs in, keeps /admin for admins, and signs out", async ({ page }) => {
    await signIn(page, `${server.url}/account`);
    await expectTitle(page, "Hello, Alice");
    await page.goto(`${server.url}/profile`);
    await expectTitle(page, `Hello, ${ALICE}`);
    await page.goto(`${server.url}/admin`);
    await expectTitle(page, "For admins only");

    await page.goto(`${server.url}/account`);
    await click(page, "Sign out");
    await expect(page).toHaveURL(`${server.url}/`);
    await signIn(page, `${server.url}/account`, BOB);
    expect((await page.goto(`${server.url}/admin`)).status()).toBe(403);
  });

  test("has nothing for doctor --url to find, which lists its routes", async () => {
    const logged = server.log();
    expect(await doctor("--url", server.url)).toEqual({
      faults: [],
      access: {
        "/": "public",
        "/account": "protected",
        "/admin": "protected",
        "/profile": "protected",
        "/reports/chart.svg": "protected",
      },
    });
    expect(server.log()).toBe(logged);
  });

  test("signs in through the gate that init puts around next-intl's middleware", async ({ page }) => {
    for (const folder of ["account", "admin", "profile", "reports"])
      rmSync(path.join(app, "app", folder), { recursive: true });
    mkdirSync(path.join(app, "app/[locale]"));
    renameSync(path.join(app, "app/page.tsx"), path.join(app, "app/[locale]/page.tsx"));
    writeFiles(app, INTL_FILES);
    await init();
    await buildAndStart();

    expect(await doctor("--url", server.url)).toEqual({
      faults: [],
      access: { "/en": "public", "/de": "public", "/en/reports": "protected", "/de/reports": "protected" },
    });
    await signIn(page, `${server.url}/de/reports`);
    await expectTitle(page, "Reports");
  });

  test("fails doctor, with --url and without, for a looping middleware, a narrow matcher and a redirect of the ACS", async () => {
    const composed = `import type { NextRequest } from "next/server";
import { saml2 } from "@/saml2";

const gate = saml2.middleware({ public: ["/"], locales: routing.locales });
const intl = createMiddleware(routing);
export default async (request: NextRequest) => (await gate(request)) ?? intl(request);
export const config = { matcher: ["/en/:path*", "/saml2/:path*"] };`;
    writeFiles(app, { "proxy.ts": INTL_MIDDLEWARE.replace(/\nexport.*/, composed) });
    const redirect = '{ source: "/login/:path*", destination: "/", permanent: false }';
    edit("next.config.ts", "cacheComponents: true,", `$&\n  redirects: async () => [${redirect}],`);
    await buildAndStart();
    expect((await send(server, "/de/reports", { headers: PAGE_LOAD })).status).toBe(200);

    const failed = (id, details) => ({ id, status: "failed", ...details });
    const { faults, access } = await doctor("--url", server.url);
    expect(faults).toMatchObject([
      { id: "gate", status: "warning", fix: expect.stringContaining("Cache-Control: private") },
      failed("matcher", { note: expect.stringContaining(": /de/reports.") }),
      failed("endpoints", { note: expect.stringContaining("/login/:path* in next.config captures the ACS") }),
      failed("endpoints", { received: expect.stringContaining("redirected to /en/saml2/authenticate") }),
      failed("liveMetadata"),
      failed("liveLogin", { received: expect.stringContaining("a loop of redirects") }),
      failed("liveAcs", { received: expect.stringContaining("307 redirect") }),
      failed("liveRoutes", { note: expect.stringContaining(": /de/reports.") }),
    ]);
    expect(access).toMatchObject({ "/de/reports": "public", "/en/reports": "protected" });
  });
});
