// What PGlite cannot show: other clients, a pooler, requests on several connections, rights and outages.
import { createDirectory } from "next-saml2/scim";
import { Pool } from "pg";
import postgres from "postgres";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { lacksPgbouncer, startPgbouncer } from "../../../test-support/pgbouncer.js";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { migrationSql } from "../../stores/migrations.js";
import { signedIn } from "../../web/test/support/app.js";
import { answer } from "../../web/test/support/idp.js";
import { directoryTables } from "../storage/tables.js";
import { DEACTIVATE, join, leave, refs, set, startDirectory, startProvisionedApp } from "./support.js";

const together = (length, make) => Promise.all(Array.from({ length }, (_, index) => make(index)));
const statusesOf = (answers) => answers.map(({ status }) => status).sort();

describe.skipIf(lacksPostgres() || lacksPgbouncer())("the directory on PostgreSQL", () => {
  let server;
  let pooler;
  let owner;
  const opened = [];
  const keep = (client) => opened[opened.push(client) - 1];
  const pool = (url = server.url, options) => keep(new Pool({ connectionString: url, options }));

  beforeAll(async () => {
    server = await startPostgres();
    pooler = await startPgbouncer(server.url);
    owner = pool().on("error", () => {});
  });
  afterAll(async () => {
    await Promise.all(opened.map((client) => client.end()));
    await pooler?.close();
    await server.close();
  });

  describe.each([
    ["pg", () => pool()],
    ["pg behind PgBouncer", () => pool(pooler.url)],
    ["postgres.js behind PgBouncer", () => keep(postgres(pooler.url))],
  ])("over %s", (name, connect) => {
    let database;
    beforeAll(() => {
      database = connect();
    });

    it("makes its tables from several instances at once", async () => {
      const { app } = await startProvisionedApp(database);
      const instance = () => createDirectory(app.saml2, { database, schema: name });
      await together(5, () => instance().createToken("okta"));
      expect(await instance().listTokens("okta")).toHaveLength(5);
    });

    it("takes a user from provisioning to deletion", async () => {
      const configuration = { match: { field: "externalId", attribute: "id" }, groups: "directory" };
      const { app, directory, scim, verdictOn } = await startProvisionedApp(database, { configuration });
      const awkward = '{"a",\\b} 日本語 $1';
      const user = await scim.user(awkward, { externalId: awkward, emails: [{ value: awkward }] });
      await scim.group(awkward, user);
      const filter = `emails eq ${JSON.stringify(awkward)} and meta.created gt "2001-01-01T00:00:00Z"`;
      expect(await scim.find("Users", filter)).toEqual([awkward]);
      const ann = await signedIn(app, { nameId: "ann", attributes: { id: awkward } });
      expect((await ann.go("/")).authentication.principal.attributes.groups).toEqual([awkward]);
      await verdictOn("bob", { id: "other" });
      expect(await directory.listUnmatchedLogins("okta")).toMatchObject([{ name: "bob", value: "other" }]);
      await scim.patch(user, DEACTIVATE);
      await scim.delete(user);
      expect([await ann.user(), await verdictOn("ann", { id: awkward })]).toEqual([undefined, "user_deactivated"]);
    });

    it("creates once what arrives several times together", async () => {
      const { scim, changes } = await startDirectory(database);
      for (const endpoint of ["/Users", "/Groups"]) {
        const answers = await together(4, () => scim.send("POST", endpoint, { userName: "ann", displayName: "Staff" }));
        expect(statusesOf(answers)).toEqual([201, 409, 409, 409]);
      }
      expect(changes).toHaveLength(2);
    });

    it("loses none of the changes that arrive together", async () => {
      const { scim, changes } = await startDirectory(database);
      const users = await together(12, (index) => scim.user(`user${index}`));
      const group = await scim.group("Staff");
      const addRole = (index) => ({ op: "add", path: "roles", value: [{ value: `role${index}` }] });
      await Promise.all([
        together(12, (index) => scim.patch(group, join(users[index]))),
        together(12, (index) => scim.patch(users[0], index % 4 ? addRole(index) : DEACTIVATE)),
      ]);
      const { roles, active } = await scim.read(users[0]);
      expect([(await scim.members(group)).length, roles.length, active]).toEqual([12, 9, false]);
      expect(changes.filter(({ type }) => type === "user_deactivated")).toHaveLength(1);
    });

    it("keeps one of several member lists whole, while users are deleted", async () => {
      const { scim } = await startDirectory(database, { configuration: { groups: "directory" } });
      const users = await together(16, (index) => scim.user(`user${index}`));
      const [leavers, stayers] = [users.slice(0, 8), users.slice(8)];
      const group = await scim.group("Staff", ...users);
      await Promise.all([
        together(8, (index) => scim.patch(group, set("members", refs(stayers[index], ...leavers)))),
        together(8, (index) => scim.delete(leavers[index])),
      ]);
      expect(await scim.members(group)).toHaveLength(1);
    });

    it("leaves no session of logins that race with their deactivation or a lost group", async () => {
      const { app, scim } = await startProvisionedApp(database, { configuration: { groups: "directory" } });
      const group = await scim.group("Admins");
      const after = await together(12, async (index) => {
        const user = await scim.user(`user${index}`);
        await scim.patch(group, join(user));
        const browser = app.browser();
        const message = await answer(await browser.go("/saml2/authenticate"), { nameId: `USER${index}` });
        const change = index % 2 ? scim.patch(user, DEACTIVATE) : scim.patch(group, leave(user));
        await Promise.all([browser.post(message), change]);
        return (await browser.go("/")).authentication?.principal.attributes.groups ?? [];
      });
      expect(after.flat()).toEqual([]);
    });
  });

  it("serves a role that may create nothing, once the printed migration has run", async () => {
    await owner.query(`CREATE ROLE app LOGIN; ${migrationSql(directoryTables("by_hand"), { role: "app" })}`);
    const database = pool(server.url.replace("postgres@", "app@"));
    const { scim } = await startDirectory(database, { schema: "by_hand", migrate: false });
    const user = await scim.user("ann");
    expect(await scim.members(await scim.group("Staff", user))).toEqual(["ann"]);
    await scim.delete(user);
  });

  it("is closed to the roles that a host gives to the web", async () => {
    await owner.query(`CREATE ROLE anon; GRANT USAGE ON SCHEMA public TO anon;
      ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO anon`);
    await startDirectory(owner, { schema: "public" });
    const web = pool(server.url, "-c role=anon").on("error", () => {});
    for (const statement of [
      "SELECT FROM tokens",
      "DELETE FROM identifiers",
      `SELECT change_group('okta', 'x', '{"action":"delete"}', '{}', '{}')`,
    ]) {
      await expect(web.query(statement)).rejects.toThrow("permission denied");
    }
  });

  it("lets no one in while the server is stopped, keeps pages working, and resumes by itself", async () => {
    const { app, scim, verdictOn } = await startProvisionedApp(pool());
    const user = await scim.user("ann");
    const ann = await signedIn(app, { nameId: "ann" });
    await server.stop();
    const during = [(await scim.tryPatch(user, DEACTIVATE)).status, await verdictOn("bob"), await ann.user()];
    await server.start();
    expect(during).toEqual([503, "directory_unavailable", "ann"]);
    await scim.patch(user, DEACTIVATE);
    expect([await ann.user(), await verdictOn("bob")]).toEqual([undefined, "let in"]);
  });
});

it("answers before Okta gives up, if the database never does", async () => {
  let isFrozen = false;
  const database = { query: () => (isFrozen ? new Promise(() => {}) : Promise.resolve({ rows: [{ version: 1 }] })) };
  const { scim } = await startDirectory(database);
  isFrozen = true;
  vi.useFakeTimers();
  const answering = scim.send("GET", "/Users");
  await vi.advanceTimersByTimeAsync(31_000);
  expect((await answering).status).toBe(503);
});
