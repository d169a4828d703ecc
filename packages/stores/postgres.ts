import type { StoreWarning } from "../core/store/inspect.js";
import type { Saml2Store } from "../core/store/store.js";
import { batched } from "./batch.js";
import { type Database, queryOf, type Row, sqlState } from "./database.js";
import { createTableStatement, DEFAULT_TABLE, EXPOSURE_QUERY, exposureWarnings, quoteTable } from "./postgres-table.js";

interface Write {
  readonly key: string;
  readonly value: string;
  readonly ttlSeconds: number;
}

/** What a batch of reads and writes came to. The reads stand even if the writes failed. */
interface Outcome {
  readonly rows: Row[];
  readonly failure?: { readonly error: unknown };
}

const UNDEFINED_TABLE = "42P01";
const PURGE_INTERVAL_MS = 60_000;
const PURGE_BATCH = 5_000;

/**
 * A store in one PostgreSQL table. The database's clock decides expiry, and writes clear expired rows away.
 *
 * @param database A `pg` Pool, postgres.js, PGlite, or any `{ query(text, values) }` that resolves to `{ rows }`.
 * @param options.table `name` or `schema.name`, case-sensitive. Default `"saml2_store"`.
 * @param options.createTable Whether to create a missing table and schema, closed to other roles. Default `true`.
 *
 * @example
 * ```ts
 * import { createSaml2 } from "next-saml2";
 * import { postgresStore } from "next-saml2/stores";
 * import { Pool } from "pg";
 *
 * export const saml2 = createSaml2({ store: postgresStore(new Pool({ connectionString: process.env.DATABASE_URL })) });
 * ```
 */
export function postgresStore(database: Database, options: { table?: string; createTable?: boolean } = {}): Saml2Store {
  const run = queryOf(database, "postgresStore");
  const { table = DEFAULT_TABLE, createTable = true } = options;
  const quoted = quoteTable(table);
  const sql = statements(quoted);
  let creating: Promise<unknown> | undefined;
  let nextPurgeAt = 0;

  // Trying the statement first spares each cold start a query, and asks no CREATE right where the table exists.
  async function query(text: string, values: unknown[]): Promise<Row[]> {
    try {
      return await run(text, values);
    } catch (error) {
      if (sqlState(error) !== UNDEFINED_TABLE) throw error;
      if (!createTable) throw new Error(`the table "${table}" is missing, and createTable is false`, { cause: error });
    }
    creating ??= run(createTableStatement(table)).finally(() => {
      creating = undefined;
    });
    // Creating fails when another instance was first, so the retry is the judge.
    const cause = await creating.catch((error: unknown) => error);
    return run(text, values).catch((error: unknown) => {
      if (sqlState(error) !== UNDEFINED_TABLE || !(cause instanceof Error)) throw error;
      throw new Error(`the table "${table}" is missing and could not be created: ${cause.message}`, { cause });
    });
  }

  async function purge(): Promise<void> {
    nextPurgeAt = Date.now() + PURGE_INTERVAL_MS;
    const [purged] = await run(sql.purge);
    if (purged?.count === PURGE_BATCH) nextPurgeAt = 0;
  }

  async function write(text: string, values: unknown[]): Promise<Row[]> {
    const result = await query(text, values);
    // Expired rows already count as absent, so a login neither waits for this nor fails with it.
    if (Date.now() >= nextPurgeAt) purge().catch(() => {});
    return result;
  }

  const send = batched(async (calls: (string | Write)[]): Promise<Outcome> => {
    const keys = calls.filter((call) => typeof call === "string");
    const writes = calls.filter((call) => typeof call !== "string");
    if (writes.length === 0) return { rows: await query(sql.get, [keys]) };
    try {
      return { rows: await write(sql.getAndSet, [keys, ...columnsOf(writes)]) };
    } catch (error) {
      // A database that is full or read-only can still answer the reads, which may be other requests'.
      if (keys.length === 0) throw error;
      return { rows: await query(sql.get, [keys]), failure: { error } };
    }
  });

  const store: Saml2Store = {
    add: async (key, value, ttlSeconds) => (await write(sql.add, [key, value, ttlSeconds])).length === 1,
    async set(key, value, ttlSeconds) {
      const { failure } = await send({ key, value, ttlSeconds });
      if (failure) throw failure.error;
    },
    async get(key) {
      const found = (await send(key)).rows.find((row) => row.key === key);
      return found ? String(found.value) : null;
    },
    async delete(key) {
      await query(sql.delete, [key]);
    },
  };

  async function inspect(): Promise<StoreWarning[]> {
    const rows = await run(EXPOSURE_QUERY, [quoted]);
    return rows.flatMap((row) => exposureWarnings(quoted, row));
  }

  return Object.assign(store, { [Symbol.for("next-saml2.inspect")]: inspect });
}

/** A statement may write a row only once, so the last write of each key stands for the others. */
function columnsOf(writes: Write[]): unknown[][] {
  const rows = [...new Map(writes.map((write) => [write.key, write])).values()];
  return [rows.map((row) => row.key), rows.map((row) => row.value), rows.map((row) => row.ttlSeconds)];
}

function statements(table: string): Record<"add" | "get" | "getAndSet" | "delete" | "purge", string> {
  const upsert = (rows: string): string => `INSERT INTO ${table} AS stored (key, value, expires_at) ${rows}
    ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at`;
  const get = `SELECT key, value FROM ${table} WHERE key = ANY($1::text[]) AND expires_at > now()`;
  // In order of key, so that two batches cannot deadlock.
  const given = `SELECT key, value, now() + make_interval(secs => ttl)
    FROM unnest($2::text[], $3::text[], $4::float8[]) AS given (key, value, ttl) ORDER BY key`;
  return {
    add: `${upsert("VALUES ($1, $2, now() + make_interval(secs => $3::float8))")}
      WHERE stored.expires_at <= now() RETURNING key`,
    get,
    getAndSet: `WITH written AS (${upsert(given)}) ${get}`,
    delete: `DELETE FROM ${table} WHERE key = $1`,
    purge: `WITH purged AS (DELETE FROM ${table} WHERE key IN (
      SELECT key FROM ${table} WHERE expires_at <= now() LIMIT ${PURGE_BATCH} FOR UPDATE SKIP LOCKED) RETURNING 1)
      SELECT count(*)::int AS count FROM purged`,
  };
}
