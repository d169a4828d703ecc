import { createSaml2 } from "next-saml2";
import { createConnections } from "next-saml2/connections";
import { createDirectory } from "next-saml2/scim";
import { postgresStore } from "next-saml2/stores";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { recordLogin } from "../../scim/storage/logins.js";
import { queryOf } from "../../stores/database.js";
import { configWith, doctor, ROUTE, routeWith, SECRET } from "./sample-app.js";
import { appWith, check, cli, cliJson, read, snapshot } from "./support.js";

const SCIM_ROUTE = "app/api/saml2/scim/[...path]/route.ts";
const PUBLIC = '"/api/saml2/scim/:path*"';
const TSCONFIG = { "tsconfig.json": { compilerOptions: { paths: { "@/*": ["./*"] } } } };

const gateWith = (options) => `import { saml2 } from "@/saml2";\nexport default saml2.middleware(${options});`;
const directoryWith = (options = "") => `import { createDirectory } from "next-saml2/scim";
import { Pool } from "pg";
import { saml2 } from "@/saml2";
const database = new Pool({ connectionString: process.env.DATABASE_URL });
export const directory = createDirectory(saml2, { database, ${options} });`;
const scimRouteWith = (methods = "GET, POST, PUT, PATCH, DELETE") =>
  `import { directory } from "@/sso";\nexport const { ${methods} } = directory.handlers;`;
const askingRoute = (registration = "", from = "@/sso") =>
  `import { directory } from "${from}";${routeWith(registration, "directory,")}`;

describe("init --scim", () => {
  async function init(files, args = ["--scim"]) {
    const cwd = appWith({ ...TSCONFIG, ...files });
    const report = await cliJson(["init", "--yes", ...args], { cwd });
    return { ...report, cwd, manual: report.steps.filter(({ action }) => action === "manual") };
  }

  test("gives the same files at once as afterwards, says what to install, and then changes nothing", async () => {
    const [atOnce, afterwards] = await Promise.all([init({}), init({}, [])]);
    expect(Object.keys(snapshot(afterwards.cwd)).filter((file) => /scim|sso\.ts/.test(file))).toEqual([]);
    const { code, stdout } = await cli(["init", "--yes", "--scim"], { cwd: afterwards.cwd });
    expect([code, stdout]).toEqual([0, expect.stringContaining("npm install pg @types/pg\n")]);
    for (const file of ["sso.ts", SCIM_ROUTE, ROUTE, "proxy.ts"])
      expect(read(afterwards.cwd, file)).toBe(read(atOnce.cwd, file));
    expect(read(atOnce.cwd, ROUTE)).toContain("(saml2, {\n  directory,\n  registrations: {");
    expect(atOnce.steps.find(({ publicPaths }) => publicPaths).publicPaths).toContain(JSON.parse(PUBLIC));
    expect(await cliJson(["init", "--scim"], { cwd: atOnce.cwd })).toMatchObject({ code: 0, changed: false });
  });

  test.each([
    ["", `{ public: [${PUBLIC}] }`],
    ["{}", `{ public: [${PUBLIC}] }`],
    ["{ rules: [] }", `{ public: [${PUBLIC}], rules: [] }`],
    ["{ public: [] }", `{ public: [${PUBLIC}] }`],
    ["{ public: [...open] }", `{ public: [${PUBLIC}, ...open] }`],
    ['{ public: [\r\n\t"/" // Home\r\n] }', `{ public: [\r\n\t${PUBLIC},\r\n\t"/" // Home\r\n] }`],
  ])("opens SCIM's path in a gate with the options %j", async (before, after) => {
    expect(read((await init({ "proxy.ts": gateWith(before) })).cwd, "proxy.ts")).toBe(gateWith(after));
  });

  test.each([
    ["proxy.ts", gateWith("options"), PUBLIC],
    ["proxy.ts", gateWith("{ public: open }"), PUBLIC],
    ["proxy.ts", gateWith("{ ...options }"), PUBLIC],
    [ROUTE, routeWith("", "...hooks,"), "directory,"],
    [ROUTE, `const directory = "/tmp";${routeWith()}`, "directory,"],
  ])("leaves %s alone where an edit is not safe, and prints the line", async (file, content, line) => {
    const { code, cwd, manual } = await init({ [file]: content });
    expect([code, read(cwd, file)]).toEqual([1, content]);
    expect(manual).toMatchObject([{ file, lines: expect.arrayContaining([expect.stringContaining(line)]) }]);
  });

  test("follows a directory that the app has, with its path", async () => {
    const { cwd } = await init({ "lib/people.ts": directoryWith('path: "/scim/v2"') });
    expect(read(cwd, "app/scim/v2/[...path]/route.ts")).toContain('import { directory } from "@/lib/people";');
    expect(read(cwd, "proxy.ts")).toContain('"/scim/v2/:path*"');
  });

  test("keeps an sso.ts of the app's, and takes the client that the app has", async () => {
    const manifest = { dependencies: { next: "16.2.6", postgres: "3" } };
    const { cwd } = await init({ "sso.ts": "export {};", "package.json": manifest });
    expect(read(cwd, "sso.ts")).toBe("export {};");
    expect(read(cwd, "saml2-directory.ts")).toContain('import postgres from "postgres";');
  });

  test("beside a hand-over it writes no gate, and warns of the app's own middleware", async () => {
    const manifest = { dependencies: { next: "16.2.6", "better-auth": "1" } };
    const { cwd, steps } = await init({ "package.json": manifest, "proxy.ts": "export default () => {};" });
    expect(read(cwd, "proxy.ts")).toBe("export default () => {};");
    expect(read(cwd, ROUTE)).toContain("  directory,\n");
    expect(steps.find(({ file }) => file === SCIM_ROUTE).notes).toEqual([expect.stringMatching(/^proxy.ts must let/)]);
  });
});

describe.skipIf(lacksPostgres())("with PostgreSQL", () => {
  const saml2 = createSaml2({ baseUrl: "https://app.example", session: { secret: SECRET } });
  let server;
  let owner;
  beforeAll(async () => {
    server = await startPostgres();
    owner = new pg.Pool({ connectionString: server.url });
  });
  afterAll(async () => {
    await owner.end();
    await server.close();
  });

  const examine = (files = {}, { args = [], url = server.url } = {}) =>
    doctor({
      args,
      env: { DATABASE_URL: url },
      files: {
        "sso.ts": directoryWith(),
        [SCIM_ROUTE]: scimRouteWith(),
        [ROUTE]: askingRoute(),
        "proxy.ts": gateWith(`{ public: [${PUBLIC}] }`),
        ...files,
      },
    });

  describe("doctor", () => {
    const scimChecks = ({ checks }) => checks.filter(({ id }) => /scim|directory/i.test(id));

    test("passes a sound set-up, and says nothing of SCIM to an app without it", async () => {
      const [sound, without] = await Promise.all([examine(), doctor()]);
      expect(sound.findings).toEqual([]);
      expect(scimChecks(sound).map(({ status }) => status)).toEqual(Array(4).fill("passed"));
      expect(scimChecks(without)).toEqual([]);
    });

    const config = (options) => ({ "next.config.mjs": configWith(`withSaml2({ ${options} })`) });
    const turnsApiAway = `(request) => request.nextUrl.pathname.startsWith("/api/saml2/scim") ? new Response("", { status: 401 }) : undefined`;
    test.each([
      ["no route file", { [SCIM_ROUTE]: null }, "scimRoute", /no route file/],
      [
        "a route file without a catch-all",
        { [SCIM_ROUTE]: null, "app/api/saml2/scim/route.ts": scimRouteWith() },
        "scimRoute",
        /no route file/,
      ],
      [
        "a route file elsewhere",
        { [SCIM_ROUTE]: null, "app/scim/[...path]/route.ts": scimRouteWith() },
        "scimRoute",
        /no route file/,
      ],
      ["a missing method", { [SCIM_ROUTE]: scimRouteWith("GET, POST, PUT") }, "scimRoute", /export PATCH, DELETE/],
      ["a gate that wants a session", { "proxy.ts": gateWith("") }, "scimRequests", /wants a session/],
      [
        "middleware behind the gate",
        { "proxy.ts": gateWith(`{ public: [${PUBLIC}], next: ${turnsApiAway} }`) },
        "scimRequests",
        /takes SCIM's requests/,
      ],
      [
        "a rewrite of /api",
        config('rewrites: async () => [{ source: "/api/:path*", destination: "/backend/:path*" }]'),
        "scimRequests",
        /rewrite of \/api/,
      ],
      ["trailingSlash", config("trailingSlash: true"), "scimRequests", /With trailingSlash/],
      ["a SAML route without it", { [ROUTE]: routeWith() }, "directory", /lacks `directory`/],
      [
        "two directories",
        { "other.ts": directoryWith('schema: "other"'), [ROUTE]: askingRoute("", "@/other") },
        "directory",
        /different directories/,
      ],
    ])("fails for %s", async (_, files, id, note) => {
      const { findings } = await examine(files);
      expect(findings.filter(({ status }) => status === "failed")).toMatchObject([
        { id, note: expect.stringMatching(note) },
      ]);
    });

    test("sees the missing `directory` in a SAML route that cannot be run", async () => {
      const report = await examine({ [ROUTE]: `import "not-installed";${routeWith()}` });
      expect(check(report, "directory")).toMatchObject({ status: "failed", note: expect.stringContaining("lacks") });
    });

    test("fails for a database that cannot be read", async () => {
      const { findings } = await examine({}, { url: server.url.replace(/postgres$/, "absent") });
      expect(findings).toMatchObject([{ id: "directory", received: expect.stringContaining('"absent" does not') }]);
    });

    test("names DATABASE_URL if it is not set", async () => {
      const database = '{ query: () => Promise.reject(new Error("no server")) }';
      const sso = `import { createDirectory } from "next-saml2/scim";
import { saml2 } from "./saml2";
export const directory = createDirectory(saml2, { database: ${database} });`;
      const { findings } = await examine({ "sso.ts": sso }, { url: "" });
      expect(findings).toMatchObject([
        { id: "directory", fix: expect.stringContaining("DATABASE_URL, which is not set") },
      ]);
    });

    test("warns of Entra's object ID beside the default match, until the match is set", async () => {
      const named = 'principalNameAttribute: "http://schemas.microsoft.com/identity/claims/objectidentifier"';
      const files = { "sso.ts": directoryWith('schema: "entra"'), [ROUTE]: askingRoute(named) };
      expect((await examine(files)).findings).toMatchObject([{ note: expect.stringContaining("Entra's object ID") }]);
      const match = { field: "externalId", attribute: "objectId" };
      await createDirectory(saml2, { database: owner, schema: "entra" }).configure("corp", { match });
      expect((await examine(files)).findings).toEqual([]);
    });

    test("names the logins that matched no one", async () => {
      const directory = createDirectory(saml2, { database: owner, schema: "unmatched" });
      const { url, token } = await directory.createToken("corp");
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/scim+json" };
      const body = JSON.stringify({ userName: "ann@example.com" });
      await directory.handlers.POST(new Request(`${url}/Users`, { method: "POST", headers, body }));
      const login = { name: "ann", values: ["ann"], match: { field: "userName" }, expiresAt: Date.now() + 60_000 };
      await recordLogin({ query: queryOf(owner, "test"), schema: "unmatched" }, "corp", login);
      const { findings } = await examine({ "sso.ts": directoryWith('schema: "unmatched"') });
      expect(findings).toMatchObject([{ id: "directory", status: "warning", received: '"ann"' }]);
    });

    test.each([
      ["passed", '{ "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"] }'],
      ["failed", "Unauthorized"],
    ])("--url has %s for a 401 with the body %s", async (status, body) => {
      const app = await serve((_, response) => response.writeHead(401).end(body));
      expect(check(await examine({}, { args: ["--url", app.url] }), "liveScim").status).toBe(status);
      expect(app.requests.map(({ url }) => url)).toContain("/api/saml2/scim/Users");
    });
  });

  test("after what `migrations` prints, twice, a role that may create nothing can use all three", async () => {
    await owner.query('CREATE ROLE "the app" LOGIN');
    const database = new pg.Pool({ connectionString: server.url.replace("postgres@", "the%20app@") });
    onTestFinished(() => database.end());
    const options = { database, schema: "By Hand", migrate: false };
    const directory = createDirectory(saml2, options);
    await expect(directory.createToken("acme")).rejects.toThrow("npx next-saml2 migrations directory");

    const { stdout } = await cli(["migrations", "--role", "the app", "--schema", "By Hand", "--table", "sso.records"]);
    for (const _ of [1, 2]) await owner.query(stdout);
    const store = postgresStore(database, { table: "sso.records", createTable: false });
    expect(await store.add("key", "value", 60)).toBe(true);
    const connections = createConnections(saml2, { ...options, directory });
    const { id } = await connections.create({ name: "Acme" });
    await directory.createToken(id);
    expect(await directory.listTokens(id)).toHaveLength(1);
    await connections.delete(id);
    expect(await directory.listTokens(id)).toEqual([]);
  });
});

test("`migrations` prints only the part that is named", async () => {
  const { migrations } = await cliJson(["migrations", "directory"]);
  expect(migrations).toEqual([{ name: "directory", sql: expect.stringContaining('CREATE SCHEMA "saml2_directory"') }]);
});

test.each([
  [["users"], "Name one of store, directory, connections."],
  [["store", "--schema", "sso"], "--table SCHEMA.NAME"],
  [["directory", "--table", "users"], "Only the store"],
  [["store", "--table", "a.b.c"], '"name" or "schema.name"'],
])("`migrations` refuses %j", async (args, message) => {
  expect(await cli(["migrations", ...args])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
