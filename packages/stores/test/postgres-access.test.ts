import { readFileSync } from "node:fs";
import { postgresStore } from "next-saml2/stores";
import { Pool } from "pg";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { INSPECT } from "../../core/store/inspect.js";

// The roles and default privileges of a Supabase project, and one role of PostgREST's under a name of its own.
const HOST = `
  CREATE ROLE anon; CREATE ROLE authenticated; CREATE ROLE visitor; CREATE ROLE "Odd analyst" LOGIN;
  CREATE ROLE authenticator LOGIN NOINHERIT IN ROLE anon, authenticated, visitor;
  CREATE ROLE owner LOGIN; CREATE ROLE your_app LOGIN;
  GRANT CREATE ON SCHEMA public TO owner; CREATE SCHEMA private AUTHORIZATION owner;
  ALTER DEFAULT PRIVILEGES FOR ROLE owner IN SCHEMA public
    GRANT ALL ON TABLES TO anon, authenticated, visitor, "Odd analyst"`;
const RELEASED_COLUMNS =
  "(key text PRIMARY KEY, value text NOT NULL, expires_at timestamptz NOT NULL, UNIQUE (expires_at, key))";

describe.skipIf(lacksPostgres())("the table of postgresStore", () => {
  let server;
  const pools = new Map();

  function as(user, role = user) {
    const name = `${user}/${role}`;
    const connectionString = server.url.replace("postgres@", `${encodeURIComponent(user)}@`);
    if (!pools.has(name))
      pools.set(name, new Pool({ connectionString, ...(role !== user && { options: `-c role=${role}` }) }));
    return pools.get(name);
  }
  const storeOf = (user, table) => postgresStore(as(user), { table });
  const warnings = (table) => storeOf("your_app", table)[INSPECT]();
  const grantToApp = (table) => as("owner").query(`GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO your_app`);
  const revive = (pool, table) => pool.query(`INSERT INTO ${table} VALUES ('revived', '1', 'infinity')`);

  async function expectFullAccess(store) {
    expect(await store.add("own", "first", 60)).toBe(true);
    await store.set("own", "second", 60);
    expect(await store.get("own")).toBe("second");
    await store.delete("own");
    expect(await store.get("own")).toBeNull();
  }

  beforeAll(async () => {
    server = await startPostgres();
    await as("postgres").query(HOST);
  });
  afterAll(async () => {
    await Promise.all([...pools.values()].map((pool) => pool.on("error", () => {}).end()));
    await server.close();
  });

  it("is closed to the roles that the host's default privileges name", async () => {
    await expectFullAccess(storeOf("owner", "fresh"));
    for (const pool of [as("authenticator", "anon"), as("authenticator", "visitor"), as("Odd analyst")]) {
      await expect(revive(pool, "fresh")).rejects.toThrow("permission denied");
      await expect(pool.query("SELECT * FROM fresh")).rejects.toThrow("permission denied");
      await expect(pool.query("TRUNCATE fresh")).rejects.toThrow("permission denied");
    }
    expect(await warnings("fresh")).toEqual([]);
  });

  it("opens to an app's role by a plain GRANT, and not to the web's roles", async () => {
    await storeOf("owner", "granted").set("kept", "1", 60);
    await grantToApp("granted");
    await as("owner").query("GRANT ALL ON granted TO anon, authenticated, visitor");

    await expectFullAccess(storeOf("your_app", "granted"));
    for (const role of ["anon", "authenticated", "visitor"]) {
      const pool = as("authenticator", role);
      await expect(revive(pool, "granted")).rejects.toThrow("violates row-level security");
      expect((await pool.query("SELECT * FROM granted")).rows).toEqual([]);
      expect((await pool.query("DELETE FROM granted")).rowCount).toBe(0);
    }
    expect(await storeOf("your_app", "granted").get("kept")).toBe("1");
    expect(await warnings("granted")).toEqual([]);
  });

  it("is protected by the manual's migration too", async () => {
    const manual = readFileSync(new URL("../../../docs/stores.md", import.meta.url), "utf8");
    await as("owner").query(/```sql\n(CREATE TABLE[^`]+)```/.exec(manual)[1]);
    await expectFullAccess(postgresStore(as("your_app"), { createTable: false }));
    await expect(revive(as("authenticator", "anon"), "saml2_store")).rejects.toThrow("violates row-level security");
    expect(await warnings("saml2_store")).toEqual([]);
  });

  it("is left as it is when it exists, and reported with a fix that keeps the app working", async () => {
    await as("owner").query(`CREATE TABLE released ${RELEASED_COLUMNS}`);
    await grantToApp("released");
    await expectFullAccess(storeOf("owner", "released"));
    expect((await revive(as("authenticator", "anon"), "released")).rowCount).toBe(1);

    const [{ note, fix }] = await warnings("released");
    expect(note).toContain('"released" is open to these roles: anon, authenticated.');
    await as("owner").query(fix.replace("Run this as the table's owner:", ""));
    expect(await warnings("released")).toEqual([]);
    await expect(revive(as("authenticator", "anon"), "released")).rejects.toThrow("permission denied");
    await expect(revive(as("authenticator", "visitor"), "released")).rejects.toThrow("violates row-level security");
    await expectFullAccess(storeOf("your_app", "released"));
  });

  it.each([
    ["bare", "REVOKE ALL ON bare FROM anon, authenticated", "has no row-level security"],
    ["private.shared", "GRANT UPDATE ON private.shared TO PUBLIC", "roles: anon, authenticated, public."],
    [
      "lax",
      "ALTER TABLE lax ENABLE ROW LEVEL SECURITY; CREATE POLICY everyone ON lax TO authenticated USING (true)",
      "roles: authenticated.",
    ],
    ["private.hidden", "SELECT 1", undefined],
  ])("is judged when %s is followed by %s", async (table, statements, expected) => {
    await as("owner").query(`CREATE TABLE ${table} ${RELEASED_COLUMNS}; ${statements}`);
    const notes = (await storeOf("owner", table)[INSPECT]()).map(({ note }) => note);
    expect(notes).toEqual(expected ? [expect.stringContaining(expected)] : []);
  });

  it("is not created by looking at it", async () => {
    expect(await storeOf("owner", "absent")[INSPECT]()).toEqual([]);
    await expect(as("owner").query("SELECT FROM absent")).rejects.toMatchObject({ code: "42P01" });
  });

  it("is protected under any name", async () => {
    const table = `a'b\\c$$%s"`;
    await expectFullAccess(storeOf("owner", table));
    await expect(revive(as("Odd analyst"), `"a'b\\c$$%s"""`)).rejects.toThrow("permission denied");
  });
});
