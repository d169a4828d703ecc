import { PGlite } from "@electric-sql/pglite";
import { drizzle } from "drizzle-orm/postgres-js";
import { Pool } from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { queryOf, quoteName, quoteText, sqlState } from "../database.js";
import { migrationSql, openTables } from "../migrations.js";

const caller = "createNotes";
const AWKWARD = ['a"b', "c,d", "{e}", "NULL", "", "back\\slash", "it's", "日本語 😀", "$1::jsonb"];

function notes(schema, version = 2) {
  const table = `${quoteName(schema)}.notes`;
  const count = `${quoteName(schema)}.count_notes()`;
  const migrations = [
    `CREATE TABLE ${table} (id serial PRIMARY KEY, body text); INSERT INTO ${table} (body) VALUES ('first')`,
    `CREATE TABLE ${quoteName(schema)}.tags (name text);
     CREATE FUNCTION ${count} RETURNS int LANGUAGE sql AS ${quoteText(`SELECT count(*)::int FROM ${table}`)}`,
  ];
  return { name: "notes", schema, migrations: migrations.slice(0, version) };
}

describe.skipIf(lacksPostgres())("the way to PostgreSQL", () => {
  let server;
  const opened = [];
  const keep = (client) => opened[opened.push(client) - 1];
  const pool = (role = "postgres", options) =>
    keep(new Pool({ connectionString: server.url.replace("postgres@", `${role}@`), options }));

  beforeAll(async () => {
    server = await startPostgres();
  });
  afterAll(async () => {
    await Promise.all(opened.map((client) => (client.end ? client.end() : client.close())));
    await server.close();
  });

  describe.each([
    ["pg", () => pool()],
    ["postgres.js 3", () => keep(postgres3(server.url))],
    ["postgres.js 4", () => keep(postgres(server.url))],
    ["postgres.js under Drizzle", () => keep(drizzle(postgres3(server.url)).$client)],
    ["PGlite", () => keep(new PGlite())],
    ["a bare query", (inner = pool()) => ({ query: async (...call) => ({ rows: (await inner.query(...call)).rows }) })],
  ])("over %s", (name, connect) => {
    let database;
    let query;
    beforeAll(async () => {
      database = connect();
      query = queryOf(database, caller);
      await query("SELECT 1");
    }, 60_000);

    it.each([
      ["$1::text[]", AWKWARD, AWKWARD],
      ["$1::text[]", [], []],
      ["to_jsonb($1::text[])", ["a", null], ["a", null]],
      ["$1::jsonb", { snake_case: AWKWARD }, { snake_case: AWKWARD }],
      ["$1::jsonb", [{ a: 1 }], [{ a: 1 }]],
      ["$1::jsonb", '{"a":1}', { a: 1 }],
      ["$1::jsonb IS NULL", null, true],
      ["$1::text", undefined, null],
      ["$1::boolean", false, false],
      ["$1::float8", 1.5, 1.5],
      ["$1::bigint::text", 9007199254740993n, "9007199254740993"],
      ["(extract(epoch FROM $1::timestamptz) * 1000)::float8", new Date(1700000000123), 1700000000123],
    ])("carries %s (case %#)", async (expression, value, expected) => {
      expect(await query(`SELECT ${expression} AS the_value`, [value])).toEqual([{ the_value: expected }]);
    });

    it("gives PostgreSQL's code for a failure", async () => {
      expect(await query("SELECT 1 / $1::int", [0]).catch(sqlState)).toBe("22012");
    });

    it("migrates at first use, and later from an older version", async () => {
      const schema = `${name} "$$%s'`;
      await openTables(database, notes(schema, 1), { caller })(`INSERT INTO ${quoteName(schema)}.notes DEFAULT VALUES`);
      const upgraded = openTables(database, notes(schema), { caller });
      expect(await upgraded(`SELECT ${quoteName(schema)}.count_notes() AS count`)).toEqual([{ count: 2 }]);
      await expect(openTables(database, notes(schema, 1), { caller })("SELECT 1")).rejects.toThrow(
        "have version 2, but this release of next-saml2 knows only version 1",
      );
    });
  });

  it.each(["read\\ committed", "serializable"])("migrates once from many instances under %s", async (level) => {
    const instances = Array.from({ length: 6 }, () => pool("postgres", `-c default_transaction_isolation=${level}`));
    for (let round = 0; round < 5; round++) {
      const schema = `race_${level[0]}${round}`;
      const counts = instances.map((one) =>
        openTables(one, notes(schema), { caller })(`SELECT ${schema}.count_notes()`),
      );
      expect(await Promise.all(counts)).toEqual(instances.map(() => [{ count_notes: 1 }]));
    }
  });

  it("leaves nothing of a migration that fails", async () => {
    const broken = { ...notes("broken"), migrations: [...notes("broken").migrations, "SELECT 1 / 0"] };
    const database = pool();
    await expect(openTables(database, broken, { caller })("SELECT 1")).rejects.toThrow("failed: division by zero");
    expect((await database.query("SELECT to_regnamespace('broken') AS id")).rows).toEqual([{ id: null }]);
  });

  it("serves a role without CREATE once the printed SQL has run", async () => {
    const owner = pool();
    await owner.query("CREATE ROLE app LOGIN");
    const query = openTables(pool("app"), notes("by_hand"), { caller });
    await expect(query("SELECT 1")).rejects.toThrow("are missing, and migrating failed: permission denied");
    for (let run = 0; run < 2; run++) await owner.query(migrationSql(notes("by_hand"), { role: "app" }));
    await query("INSERT INTO by_hand.notes DEFAULT VALUES");
    expect(await query("SELECT by_hand.count_notes()")).toEqual([{ count_notes: 2 }]);
  });

  it("creates nothing with migrate: false", async () => {
    const query = openTables(pool(), notes("unwanted"), { caller, migrate: false });
    await expect(query("SELECT 1")).rejects.toThrow('the notes tables in the schema "unwanted" are missing. Run');
  });

  it("closes its tables to the web's roles, and leaves the schema's other tables alone", async () => {
    const owner = pool();
    await owner.query(`CREATE ROLE anon; CREATE SCHEMA mixed; GRANT USAGE ON SCHEMA mixed TO anon;
      ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO anon; ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO anon;
      CREATE TABLE mixed.theirs AS SELECT 1 AS id`);
    for (const schema of ["mixed", "own"]) await openTables(owner, notes(schema), { caller })("SELECT 1");
    const web = pool("postgres", "-c role=anon");
    expect((await web.query("SELECT * FROM mixed.theirs")).rows).toEqual([{ id: 1 }]);
    await expect(web.query("SELECT FROM own.notes")).rejects.toThrow("permission denied for schema");
    for (const table of ["notes", "tags", "saml2_versions"]) {
      await expect(web.query(`TRUNCATE mixed.${table}`)).rejects.toThrow("permission denied for table");
    }
    await owner.query("GRANT ALL ON ALL TABLES IN SCHEMA mixed TO anon");
    expect((await web.query("SELECT * FROM mixed.notes")).rows).toEqual([]);
  });
});

it.each([
  ["postgres://127.0.0.1", /^createNotes takes a Pool from pg, .*, not a URL$/],
  [Promise.resolve({}), /not a promise$/],
  [undefined, /query\(text, values\)$/],
])("refuses %o as a database", (database, message) => {
  expect(() => queryOf(database, caller)).toThrow(message);
});

it("says so when a query resolves to something other than { rows }", async () => {
  await expect(queryOf({ query: async () => [] }, caller)("SELECT 1")).rejects.toThrow("must resolve to { rows }");
});

it.each([postgres3, postgres])("refuses a postgres.js client that renames what it reads (%#)", (create) => {
  const connect = (transform) => create("postgres://127.0.0.1", { transform });
  expect(() => queryOf(connect(create.camel), caller)).toThrow("needs a postgres.js client without `transform`");
  expect(() => queryOf(connect({ undefined: null }), caller)).not.toThrow();
});
