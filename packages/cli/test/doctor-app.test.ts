import { Pool } from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { freePort } from "../../../test-support/system.js";
import { configWith, doctor, instanceWith, ROUTE, routeWith, SECRET } from "./sample-app.js";
import { check, cli } from "./support.js";

const finding = (id, status, note) => ({ id, status, note: expect.stringMatching(note) });
const MAP_STORE = (add) => `const map = new Map();
const store = { add: ${add}, set() {}, get: async (key) => map.get(key), delete: async (key) => map.delete(key) };`;
const SOUND_STORE = MAP_STORE("async (key, value) => !map.has(key) && Boolean(map.set(key, value))");

test("a sound app passes every check, and gets the addresses for its IdP", async () => {
  const { code, checks, registrations, cwd } = await doctor({
    files: { "next.config.mjs": configWith('withSaml2(() => ({ basePath: "/shop" }))') },
  });
  expect([code, [...new Set(checks.map(({ status }) => status))]]).toEqual([0, ["passed"]]);
  expect(registrations).toEqual([
    {
      registrationId: "corp",
      entityId: "https://app.example/shop/saml2/service-provider-metadata/corp",
      acsUrl: "https://app.example/shop/login/saml2/sso/corp",
      metadataUrl: "https://app.example/shop/saml2/metadata/corp",
    },
  ]);
  const { stdout } = await cli(["doctor", cwd]);
  expect(stdout).toMatch(/passed +Plugin.*ACS URL.*0 failed/s);
  expect(stdout).not.toContain(SECRET);
});

test("reads the .env files of its mode, in Next.js's order, under the environment", async () => {
  const files = {
    ".env.development.local": "HOST=dev.example\nSAML2_BASE_URL=https://$HOST",
    ".env.production": "SAML2_BASE_URL=https://prod.example",
  };
  const baseUrl = async (options) => check(await doctor({ files, ...options }), "baseUrl").received;
  expect(await baseUrl()).toBe("https://dev.example");
  expect(await baseUrl({ args: ["--production"] })).toBe("https://prod.example");
  expect(await baseUrl({ env: { NODE_ENV: "production" } })).toBe("https://prod.example");
  expect(await baseUrl({ env: { SAML2_BASE_URL: "https://shell.example" } })).toBe("https://shell.example");
});

test("names every wrong setting at once", async () => {
  const { code, findings } = await doctor({
    files: { [ROUTE]: routeWith("entityID: 'a'") },
    env: { SAML2_SESSION_SECRET: "short" },
  });
  expect(code).toBe(1);
  expect(findings).toMatchObject([
    finding("settings", "failed", /SAML2_SESSION_SECRET.*under 32/),
    finding("settings", "failed", /registrations\.corp\.entityID is not a setting/),
  ]);
});

describe("the files", () => {
  const gate = 'import { saml2 } from "@/saml2";\nexport default saml2.middleware();';

  test.each([
    [{ "next.config.mjs": null }, finding("plugin", "failed", /lacks the plugin/)],
    [
      { "next.config.mjs": configWith("{ ...withSaml2({}), rewrites: async () => [] }") },
      finding("plugin", "failed", /changes the rewrites/),
    ],
    [
      { "next.config.mjs": configWith('{ ...withSaml2({}), basePath: "/a" }') },
      finding("plugin", "failed", /changes basePath/),
    ],
    [
      { "next.config.mjs": configWith('withSaml2({ output: "export" })') },
      finding("plugin", "failed", /static export/),
    ],
    [{ "next.config.mjs": configWith("withSaml2(absent)") }, finding("plugin", "warning", /could not be run/)],
    [{ [ROUTE]: routeWith().replace("GET, POST", "GET") }, finding("route", "failed", /does not export POST/)],
    [{ "proxy.ts": null }, finding("gate", "warning", /no proxy or middleware file/)],
    [{ "proxy.ts": "export default function proxy() {}" }, finding("gate", "warning", /has no saml2\.middleware/)],
    [
      { "proxy.ts": null, "package.json": { dependencies: { next: "16", "better-auth": "1" } } },
      finding("gate", "warning", /the route has no handOver/),
    ],
    [
      { "proxy.ts": "export default function proxy() {}", "lib/login.ts": 'cookies.set("session", token);' },
      finding("gate", "warning", /the route has no handOver/),
    ],
    [{ "proxy.ts": null, "src/proxy.ts": gate }, finding("gate", "failed", /does not run src\/proxy\.ts/)],
    [{ "middleware.ts": gate }, finding("gate", "failed", /Both proxy\.ts and middleware\.ts/)],
    [{ "proxy.ts": null, "middleware.ts": gate }, finding("gate", "warning", /Edge runtime/)],
  ])("with one fault (%#) give that finding alone", async (files, expected) => {
    const { code, findings } = await doctor({ files });
    expect([code, findings]).toMatchObject([expected.status === "failed" ? 1 : 0, [expected]]);
  });

  test("a CommonJS config that init has edited has the plugin", async () => {
    const { cwd } = await doctor({
      files: { "next.config.mjs": null, "next.config.js": 'module.exports = { basePath: "/a" };' },
    });
    await cli(["init", "--yes"], { cwd });
    expect(await cli(["doctor"], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("/a/login/saml2/sso/corp"),
    });
  });

  test.each([
    ["15.5.17", "15.5.18"],
    ["16.0.10", "16.2.6"],
    ["16.2.5", "16.2.6"],
  ])("Next.js %s, whose middleware can be bypassed, is told to upgrade to %s", async (next, patched) => {
    const expected = `${patched} or later`;
    expect(check(await doctor({ next }), "packages")).toMatchObject({ status: "warning", expected, received: next });
  });

  test("a later Next.js passes, whatever its last number", async () => {
    expect(check(await doctor({ next: "16.10.0-canary.1" }), "packages").status).toBe("passed");
  });

  test("Next.js 15 does not run proxy.ts", async () => {
    expect((await doctor({ next: "15.5.18" })).findings).toMatchObject([
      finding("gate", "failed", /15 does not run proxy\.ts/),
    ]);
  });

  test("a route file in the wrong folder is named, with the right one", async () => {
    const report = await doctor({ files: { [ROUTE]: null, "app/api/saml/[id]/route.ts": routeWith() } });
    expect(check(report, "route")).toMatchObject({
      status: "failed",
      expected: ROUTE,
      received: "app/api/saml/[id]/route.ts",
    });
  });

  test("a route file may be in a route group, where routeUrl says, and import server-only", async () => {
    const files = {
      "next.config.mjs": configWith('withSaml2({}, { routeUrl: "/sso" })'),
      [ROUTE]: null,
      "app/(auth)/sso/[registrationId]/route.ts": `import "server-only";${routeWith()}`,
    };
    expect((await doctor({ files })).findings).toEqual([]);
  });
});

describe("the app's own code", () => {
  test.each([
    ['throw new Error("No database");', /No database/],
    ['import "./absent.js";', /Cannot find module/],
    ["process.exit(3);", /ended the process with code 3/],
  ])("that does %s leaves the environment to check, and says so", async (code, received) => {
    const report = await doctor({ files: { "saml2.ts": instanceWith("", code) } });
    expect(check(report, "source")).toMatchObject({
      ...finding("source", "warning", /SAML2_ variables alone/),
      received: expect.stringMatching(received),
    });
    expect(check(report, "metadata").status).toBe("passed");
  });

  test("may print, and keep its process alive for ever", async () => {
    const { code, findings } = await doctor({
      files: { "saml2.ts": instanceWith("", 'console.log("noise"); setInterval(() => {}, 1000);') },
    });
    expect([code, findings]).toEqual([0, []]);
  });
});

describe("the store", () => {
  const withStore = (code, args = []) => doctor({ files: { "saml2.ts": instanceWith("store", code) }, args });

  test("in memory is a warning in production, which --strict fails on", async () => {
    const expected = [finding("store", "warning", /in-memory store covers one process/)];
    expect(await doctor({ args: ["--production"] })).toMatchObject({ code: 0, findings: expected });
    expect(await doctor({ args: ["--production", "--strict"] })).toMatchObject({ code: 1, findings: expected });
  });

  test("passes when it works, and fails when `add` overwrites", async () => {
    expect((await withStore(SOUND_STORE, ["--production"])).findings).toEqual([]);
    const { findings } = await withStore(MAP_STORE("async (key, value) => Boolean(map.set(key, value))"));
    expect(findings).toMatchObject([finding("store", "failed", /would not stop a replay/)]);
  });

  test.skipIf(lacksPostgres())("warns of a PostgreSQL table that is exposed, with a fix that works", async () => {
    const server = await startPostgres();
    onTestFinished(server.close);
    const pool = new Pool({ connectionString: server.url });
    onTestFinished(() => pool.end());
    const findings = async () => {
      const report = await withStore(`import { Pool } from "pg";
import { postgresStore } from "next-saml2/stores";
const store = postgresStore(new Pool({ connectionString: "${server.url}" }));`);
      return report.findings;
    };
    await pool.query(`CREATE ROLE anon;
      CREATE TABLE saml2_store (key text PRIMARY KEY, value text NOT NULL, expires_at timestamptz NOT NULL);
      GRANT ALL ON saml2_store TO anon;`);
    const before = await findings();
    expect(before).toMatchObject([finding("store", "warning", /"saml2_store" is open to these roles: anon/)]);

    await pool.query(before[0].fix.replace(/^.*?: /, ""));
    expect(await findings()).toEqual([]);
  });

  test("fails when its server is down, while the client goes on trying", async () => {
    const report = await withStore(`import { createClient } from "redis";
import { redisStore } from "next-saml2/stores";
const client = createClient({ url: "redis://127.0.0.1:${await freePort()}" }).on("error", () => {});
client.connect();
const store = redisStore(client);`);
    expect([report.code, check(report, "store").reason]).toEqual([1, "store_unavailable"]);
  });
});

test.each([
  ["http://app.example", [], finding("baseUrl", "warning", /plain http/)],
  ["http://app.example", ["--production"], finding("baseUrl", "failed", /plain http/)],
  ["http://localhost:3000", ["--production"], finding("baseUrl", "warning", /Only this machine/)],
])("the base URL %s with %j is reported", async (SAML2_BASE_URL, args, expected) => {
  expect(check(await doctor({ env: { SAML2_BASE_URL }, args }), "baseUrl")).toMatchObject(expected);
});
