import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { lacks, which } from "../../../test-support/system.js";
import { configWith, ROUTE, routeWith } from "./sample-app.js";
import { appWith, cli, cliJson, folderWith, hasScript, onTerminal, read, snapshot, write } from "./support.js";

const ENV = ".env.development.local";
const init = (cwd, env = {}) => cliJson(["init", "--yes"], { cwd, env });
const alias = (target) => ({ compilerOptions: { paths: { "@/*": [target] } } });

test("sets up a bare app, ends with the ACS URL and entity ID, and changes nothing the second time", async () => {
  const cwd = appWith({ "tsconfig.json": alias("./*"), "app/page.tsx": "" });
  const { code, stdout } = await cli(["init", "--yes"], { cwd });
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /ACS URL +http:\/\/localhost:3000\/login\/saml2\/sso\/idp\n +Entity ID +http:\/\/localhost:3000\/saml2\/service-provider-metadata\/idp\n$/,
  );
  const files = snapshot(cwd);
  expect(Object.keys(files).sort()).toEqual(
    [
      ENV,
      ".gitignore",
      ROUTE,
      "app/page.tsx",
      "next.config.mjs",
      "package.json",
      "proxy.ts",
      "saml2.ts",
      "tsconfig.json",
    ].sort(),
  );
  expect(files[ENV]).toContain(
    "SAML2_BASE_URL=http://localhost:3000\nSAML2_IDP_METADATA_URL=http://127.0.0.1:4000/metadata\n",
  );
  expect(stdout).not.toContain(/SECRET=([\w-]{43})\n/.exec(files[ENV])[1]);
  expect(statSync(path.join(cwd, ENV)).mode & 0o077).toBe(0);

  expect(await cliJson(["init"], { cwd })).toMatchObject({ code: 0, changed: false });
  expect(snapshot(cwd)).toEqual(files);
});

test.each([
  [
    "src/ with the alias",
    { "tsconfig.json": alias("./src/*"), "src/app/page.tsx": "" },
    `src/${ROUTE}`,
    "@/saml2",
    "src/proxy.ts",
  ],
  [
    "src/ with an alias for the root",
    { "tsconfig.json": alias("./*"), "src/app/page.tsx": "" },
    `src/${ROUTE}`,
    "@/src/saml2",
    "src/proxy.ts",
  ],
  [
    "an alias that leads elsewhere",
    { "tsconfig.json": alias("./src/*"), "app/page.tsx": "" },
    ROUTE,
    "../../../../../saml2",
    "proxy.ts",
  ],
  [
    "an inherited alias",
    { "tsconfig.json": { extends: "./base.json" }, "base.json": alias("./*") },
    ROUTE,
    "@/saml2",
    "proxy.ts",
  ],
  ["TypeScript without a tsconfig yet", { "app/page.tsx": "" }, ROUTE, "../../../../../saml2", "proxy.ts"],
  [
    "JavaScript",
    { "jsconfig.json": alias("./*"), "app/page.js": "" },
    ROUTE.replace(".ts", ".js"),
    "@/saml2",
    "proxy.js",
  ],
  [
    "only src/pages",
    { "tsconfig.json": {}, "src/pages/index.tsx": "" },
    `src/${ROUTE}`,
    "../../../../../saml2",
    "src/proxy.ts",
  ],
  [
    "a saml2.ts of the user's own",
    { "tsconfig.json": alias("./*"), "saml2.ts": "export {};" },
    ROUTE,
    "@/saml2-session",
    "proxy.ts",
  ],
  [
    "an instance in lib/",
    {
      "tsconfig.json": alias("./*"),
      "lib/auth.ts": 'import { createSaml2 } from "next-saml2";\nexport const saml2 = createSaml2();',
    },
    ROUTE,
    "@/lib/auth",
    "proxy.ts",
  ],
  [
    "pageExtensions",
    { "tsconfig.json": alias("./*"), "next.config.mjs": 'export default { pageExtensions: ["page.tsx", "page.ts"] };' },
    ROUTE.replace(".ts", ".page.ts"),
    "@/saml2",
    "proxy.page.ts",
  ],
])("follows the layout of %s", async (_, files, route, specifier, gate) => {
  const cwd = appWith(files);
  expect((await init(cwd)).code).toBe(0);
  const after = snapshot(cwd);
  expect(after[route]).toContain(`import { saml2 } from "${specifier}";`);
  expect(after[gate]).toContain("export default saml2.middleware(");
  const { steps } = await cliJson(["init", "--dry-run"], { cwd });
  expect(steps.filter(({ action }) => action !== "keep")).toEqual([]);
});

test("writes Node middleware for Next.js 15, and refuses an older one", async () => {
  const cwd = appWith({}, "15.5.2");
  await init(cwd);
  expect(read(cwd, "middleware.js")).toMatch(/from "\.\/saml2".*export const config = \{ runtime: "nodejs" \}/s);
  expect(await init(appWith({}, "15.4.9"))).toMatchObject({ code: 1, error: expect.stringContaining("15.5 or later") });
});

test("works before anything is installed, and says to install", async () => {
  const cwd = folderWith({
    "package.json": { dependencies: { next: "^15.5.0" } },
    "next.config.js": 'module.exports = { basePath: "/shop" };',
  });
  const { code, stdout } = await cli(["init", "--yes"], { cwd });
  expect([code, Object.keys(snapshot(cwd))]).toEqual([0, expect.arrayContaining(["middleware.js"])]);
  expect(stdout).toMatch(/npm install next-saml2.*localhost:3000\/shop\/login\/saml2\/sso\/idp/s);
});

test.each([
  ['{ trailingSlash: true }, { loginProcessingUrl: "/acs" }', "/acs/", "/saml2/metadata/idp/"],
  ['{}, { loginProcessingUrl: "/acs/:registrationId" }', "/acs/idp", "/saml2/metadata/idp"],
  ['{ trailingSlash: process.env.EXPORT === "true" }', "/login/saml2/sso/idp", "/saml2/metadata/idp"],
  ['{ env: { metadataUrl: "https://idp.example/metadata" } }', "/login/saml2/sso/idp", "/saml2/metadata/idp"],
  ['{ basePath: process.env.BASE !== "none" ? "/a" : "" }', "/a/login/saml2/sso/idp", "/a/saml2/metadata/idp"],
])("before anything is installed, the addresses follow the text of withSaml2(%s)", async (options, acs, metadata) => {
  const cwd = folderWith({
    "package.json": { dependencies: { next: "16" } },
    "next.config.mjs": configWith(`withSaml2(${options})`),
  });
  expect((await init(cwd)).registrations).toMatchObject([
    { acsUrl: `http://localhost:3000${acs}`, metadataUrl: `http://localhost:3000${metadata}` },
  ]);
});

test("does not take a route file in a private folder for the app's own", async () => {
  const cwd = appWith({ "app/_old/[registrationId]/route.ts": routeWith() });
  await init(cwd);
  expect(read(cwd, ROUTE)).toContain("createSaml2RouteHandler");
});

test("prints the addresses that the app's own settings give", async () => {
  const cwd = appWith({
    "package.json": { scripts: { dev: "next dev --turbopack -p 3100" }, dependencies: { next: "16" } },
    "next.config.mjs":
      'import { withSaml2 as saml } from "next-saml2/plugin";\nexport default saml({ basePath: "/shop" }, { loginProcessingUrl: "/acs" });',
  });
  expect((await init(cwd)).registrations).toMatchObject([
    {
      acsUrl: "http://localhost:3100/shop/acs",
      entityId: "http://localhost:3100/shop/saml2/service-provider-metadata/idp",
    },
  ]);
});

test("prints what will be public before it asks, and never widens a gate that exists", async () => {
  const cwd = appWith({ "public/logo.svg": "" });
  const { stdout } = await cli(["init", "--dry-run"], { cwd });
  expect(stdout).toContain("without signing in\n  /\n  /favicon.ico\n  /logo.svg\n  /robots.txt\n");

  await init(cwd);
  const gate = read(cwd, "proxy.js");
  write(cwd, { "public/later.svg": "" });
  expect([(await init(cwd)).changed, read(cwd, "proxy.js")]).toEqual([false, gate]);
});

describe("--id", () => {
  test.each(["okta", "acme-corp"])("%s names the registration, and ends the URLs for the admin", async (id) => {
    const { registrations } = await cliJson(["init", "--yes", "--id", id], { cwd: appWith() });
    expect(registrations).toEqual([
      {
        registrationId: id,
        acsUrl: `http://localhost:3000/login/saml2/sso/${id}`,
        entityId: `http://localhost:3000/saml2/service-provider-metadata/${id}`,
        metadataUrl: `http://localhost:3000/saml2/metadata/${id}`,
      },
    ]);
  });

  test("does not rename a registration, whose URLs an IdP may have", async () => {
    const cwd = appWith();
    await init(cwd);
    const before = snapshot(cwd);
    const { code, steps, registrations } = await cliJson(["init", "--yes", "--id", "okta"], { cwd });
    expect([code, snapshot(cwd), registrations[0].registrationId]).toEqual([1, before, "idp"]);
    expect(steps.find(({ action }) => action === "manual").lines.at(-1)).toMatch(/^okta: /);
  });

  test.each(["a/b", "my idp", "__proto__", 'a"', "x".repeat(65)])("%s is refused", async (id) => {
    const cwd = appWith();
    const { code, error } = await cliJson(["init", "--yes", "--id", id], { cwd });
    expect([code, error]).toEqual([2, expect.stringContaining("--id must be")]);
    expect(Object.keys(snapshot(cwd))).toEqual(["package.json"]);
  });
});

test("leaves another handler at the route's URL alone", async () => {
  const cwd = appWith({ "app/api/saml2/sso/[id]/route.js": "export function GET() {}" });
  const { code, steps } = await init(cwd);
  expect([code, steps.filter(({ action }) => action === "manual").length]).toEqual([1, 1]);
  expect(Object.keys(snapshot(cwd)).filter((name) => name.startsWith("app/"))).toEqual([
    "app/api/saml2/sso/[id]/route.js",
  ]);
});

describe("the variables", () => {
  test("that the user has, in any file or in the environment, are neither replaced nor shadowed", async () => {
    const own = { ".env.local": "SAML2_BASE_URL=http://localhost:8080\n", [ENV]: "OWN=1\r\nSAML2_SESSION_SECRET=" };
    const cwd = appWith(own);
    const { registrations } = await init(cwd, { SAML2_IDP_METADATA_URL: "https://idp.example/metadata" });
    expect(read(cwd, ".env.local")).toBe(own[".env.local"]);
    expect(read(cwd, ENV)).toMatch(/^OWN=1\r\nSAML2_SESSION_SECRET=\r\n\r\n#.*\r\nSAML2_SESSION_SECRET=[\w-]{43}\r\n$/);
    expect(registrations[0].acsUrl).toBe("http://localhost:8080/login/saml2/sso/idp");
  });

  test("follow --idp-port", async () => {
    const cwd = appWith();
    expect((await cli(["init", "-y", "--idp-port", "4100"], { cwd })).stdout).toContain("next-saml2 idp --port 4100");
    expect(read(cwd, ENV)).toContain("http://127.0.0.1:4100/metadata");
    expect((await cli(["init", "-y"], { cwd })).stdout).toContain("next-saml2 idp --port 4100");
  });

  describe.skipIf(lacks("git", which("git")))("in a repository", () => {
    const git = (cwd, ...args) =>
      execFileSync("git", args, { cwd, encoding: "utf8", stdio: "pipe", env: { PATH: process.env.PATH } });

    test.each([
      ["dist", "dist\n\n.env*.local\n"],
      [".env*\n", ".env*\n"],
      [`.env*\n!${ENV}\n`, `.env*\n!${ENV}\n\n.env*.local\n`],
    ])("are ignored by git when .gitignore was %j", async (before, after) => {
      const cwd = appWith({ ".gitignore": before });
      git(cwd, "init");
      await init(cwd);
      expect([read(cwd, ".gitignore"), git(cwd, "check-ignore", ENV)]).toEqual([after, `${ENV}\n`]);
    });

    test("never go into a file that git tracks", async () => {
      const cwd = appWith({ [ENV]: "OWN=1\n" });
      git(cwd, "init");
      git(cwd, "add", ENV);
      const { code, steps } = await init(cwd);
      expect([code, read(cwd, ENV)]).toEqual([1, "OWN=1\n"]);
      expect(steps.at(-1)).toMatchObject({ action: "manual", summary: expect.stringContaining("git tracks it") });
    });
  });
});

describe("without --yes", () => {
  test.each([
    [[], 2, "Pass --yes"],
    [["--dry-run"], 0, ""],
  ])("and with no terminal, %j shows the plan and changes nothing", async (args, code, message) => {
    const cwd = appWith();
    const result = await cli(["init", ...args], { cwd, input: "y\n" });
    expect(result).toEqual({
      code,
      stdout: expect.stringContaining("create  proxy.js"),
      stderr: expect.stringContaining(message),
    });
    expect(Object.keys(snapshot(cwd))).toEqual(["package.json"]);
  });

  test.skipIf(lacks("bsdutils", hasScript)).each([
    ["y\r", 0, true],
    ["\r", 1, false],
    ["\x03", 1, false],
  ])("a terminal is asked, and the answer %j is followed", async (answer, code, changed) => {
    const cwd = appWith();
    expect([(await onTerminal(["init"], { cwd, answer })).code, "proxy.js" in snapshot(cwd)]).toEqual([code, changed]);
  });
});
