import { PGlite } from "@electric-sql/pglite";
import { postgresStore } from "next-saml2/stores";
import { Pool } from "pg";
import postgres from "postgres";
import postgres3 from "postgres-3";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { eventually, keepsTheContract, survivesOutages } from "./contract.js";

describe.skipIf(lacksPostgres())("postgresStore", () => {
  let server;
  const pools = [];

  function connect(role = "postgres") {
    pools.push(new Pool({ connectionString: server.url.replace("postgres@", `${role}@`) }));
    return pools.at(-1);
  }
  const keysIn = async (pool, table) =>
    (await pool.query(`SELECT key FROM ${table} ORDER BY key`)).rows.map((row) => row.key);

  beforeAll(async () => {
    server = await startPostgres();
  });
  afterEach(async () => {
    vi.useRealTimers();
    await Promise.all(pools.splice(0).map((pool) => pool.on("error", () => {}).end()));
  });
  afterAll(() => server.close());

  const open = () => postgresStore(connect());
  keepsTheContract(open);
  survivesOutages(open, () => server);

  describe.each([
    ["postgres.js 3", postgres3],
    ["postgres.js 4", postgres],
  ])("over %s", (name, create) => {
    const clients = [];
    afterEach(() => Promise.all(clients.splice(0).map((sql) => sql.end({ timeout: 1 }))));
    keepsTheContract(() => {
      clients.push(create(server.url, { max: 2 }));
      return postgresStore(clients.at(-1), { table: name.replace(".", "") });
    });
  });

  it("opens no connection until it is used", () => {
    const pool = connect();
    postgresStore(pool);
    expect(pool.totalCount).toBe(0);
  });

  it("creates its table when several instances start at once", async () => {
    const instances = Array.from({ length: 8 }, () => connect());
    for (let round = 0; round < 10; round++) {
      const table = round % 2 ? `race_${round}` : `race_${round}.store`;
      const adds = instances.map((pool) => postgresStore(pool, { table }).add("key", "value", 60));
      expect((await Promise.all(adds)).filter(Boolean)).toHaveLength(1);
    }
  });

  it("says why it could not create the table, and tries again", async () => {
    await connect().query("CREATE ROLE early LOGIN");
    const store = postgresStore(connect("early"), { table: "later.records" });
    await expect(store.get("key")).rejects.toThrow("could not be created: permission denied for database");
    await connect().query("CREATE SCHEMA later AUTHORIZATION early");
    expect(await store.add("key", "value", 60)).toBe(true);
  });

  it("works for a role that may not create tables, once the table exists", async () => {
    const owner = connect();
    await owner.query("CREATE ROLE app LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC");
    const store = postgresStore(connect("app"), { table: "granted" });
    await expect(store.get("key")).rejects.toThrow("could not be created: permission denied");
    await postgresStore(owner, { table: "granted" }).get("key");
    await owner.query("GRANT SELECT, INSERT, UPDATE, DELETE ON granted TO app");
    expect(await store.add("key", "value", 60)).toBe(true);
    expect(await store.get("key")).toBe("value");
  });

  it("creates nothing with createTable: false", async () => {
    const pool = connect();
    const store = postgresStore(pool, { table: "unwanted", createTable: false });
    await expect(store.add("key", "value", 60)).rejects.toThrow("createTable is false");
    await expect(keysIn(pool, "unwanted")).rejects.toMatchObject({ code: "42P01" });
  });

  it("takes the table's name literally", async () => {
    const pool = connect();
    await postgresStore(pool, { table: 'Odd"; name $1 --' }).set("key", "value", 60);
    expect(await keysIn(pool, '"Odd""; name $1 --"')).toEqual(["key"]);
  });

  it.each(["", "a.", "a.b.c", "a\0"])("refuses the table name %j", (table) => {
    expect(() => postgresStore(connect(), { table })).toThrow('must be "name" or "schema.name"');
  });

  it("goes by the database's clock", async () => {
    const store = open();
    vi.useFakeTimers({ toFake: ["Date"], now: new Date("2001-01-01") });
    await store.add("clock", "value", 60);
    vi.setSystemTime(new Date("2101-01-01"));
    expect(await store.get("clock")).toBe("value");
    expect(await store.add("clock", "other", 60)).toBe(false);
  });

  it("purges only expired rows, once a minute or until a backlog is gone", async () => {
    const pool = connect();
    const store = postgresStore(pool, { table: "purged" });
    const insertExpired = (count) =>
      pool.query(`INSERT INTO purged SELECT n, '', now() FROM generate_series(1, ${count}) n`);
    vi.useFakeTimers({ toFake: ["Date"] });
    await store.get("live");
    await insertExpired(12_000);
    await eventually(async () => {
      await store.set("live", "value", 600);
      expect(await keysIn(pool, "purged")).toEqual(["live"]);
    });
    await eventually(() => expect(pool.idleCount).toBe(pool.totalCount));

    vi.advanceTimersByTime(60_000);
    const query = vi.spyOn(pool, "query");
    await store.set("live", "value", 600);
    await store.set("live", "value", 600);
    expect(query.mock.calls.filter(([text]) => text.includes("DELETE"))).toHaveLength(1);
  });

  it("sends the gets of one tick as one query", async () => {
    const pool = connect();
    const store = postgresStore(pool);
    await store.set("a", "1", 60);
    await store.set("b", "2", 60);
    const query = vi.spyOn(pool, "query");
    expect(await Promise.all(["a", "absent", "b", "a"].map((key) => store.get(key)))).toEqual(["1", null, "2", "1"]);
    expect(query).toHaveBeenCalledOnce();
  });

  it("sends the sets of that tick in the same query", async () => {
    const pool = connect();
    const store = postgresStore(pool);
    await store.set("a", "1", 60);
    const query = vi.spyOn(pool, "query");
    const answers = await Promise.all([store.set("c", "3", 60), store.get("a"), store.set("d", "4", 60)]);
    expect(answers).toEqual([undefined, "1", undefined]);
    expect(query).toHaveBeenCalledOnce();
    expect(await Promise.all([store.get("c"), store.get("d")])).toEqual(["3", "4"]);
  });

  it("answers the gets of a tick whose set fails", async () => {
    await open().set("a", "1", 60);
    await connect().query(
      "CREATE ROLE reader LOGIN SUPERUSER; ALTER ROLE reader SET default_transaction_read_only = on",
    );
    const store = postgresStore(connect("reader"));
    const [write, read] = await Promise.allSettled([store.set("b", "2", 60), store.get("a")]);
    expect(write.reason.message).toContain("read-only transaction");
    expect(read.value).toBe("1");
  });
});

describe("postgresStore over PGlite", () => {
  let database;
  beforeAll(async () => {
    database = await PGlite.create();
  }, 60_000);
  afterAll(() => database.close());
  keepsTheContract(() => postgresStore(database));
});

it("postgresStore refuses a URL as a pool", () => {
  expect(() => postgresStore("postgres://127.0.0.1")).toThrow("postgresStore takes a Pool");
});
