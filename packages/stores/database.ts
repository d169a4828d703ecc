// The one way to PostgreSQL: a single kind of query over whichever client the app has.

export type Row = Record<string, unknown>;

/** A `pg` Pool, PGlite, or an object of your own that runs one statement. */
interface QueryClient {
  query(text: string, values: unknown[]): PromiseLike<{ rows: unknown[] }>;
}

/** The `sql` function of postgres.js. */
interface PostgresJs {
  unsafe(text: string, values: never[]): PromiseLike<readonly unknown[]>;
}

/** A `pg` Pool, postgres.js, PGlite, or any `{ query(text, values) }` that resolves to `{ rows }`. */
export type Database = QueryClient | PostgresJs;

/**
 * Runs one statement, as a transaction of its own, and resolves to its rows. The next may reach another connection.
 *
 * Give every parameter that is not text a cast, such as `$1::int`, `$2::text[]` or `$3::timestamptz`. A parameter
 * written `$4::jsonb` takes an object, an array or JSON text. Clients agree on how they return text, int, float8,
 * boolean, text[] and jsonb. They differ on bigint, `count(*)` and timestamps, so cast those to one of the former.
 * Read an array that may hold a null as jsonb, because postgres.js 3 returns that null as the text `NULL`.
 */
export type Query = <Result = Row>(text: string, values?: readonly unknown[]) => Promise<Result[]>;

type Send = (text: string, values: never[]) => Promise<readonly unknown[]>;

interface Emitter {
  on(event: "error", listener: () => void): unknown;
  listenerCount(event: "error"): number;
}

const JSON_PARAMETER = /\$(\d+)(::jsonb?)(?![\w[])/g;

/** Opens no connection. `caller` names the function that the app called, for the error about a wrong argument. */
export function queryOf(database: Database, caller: string): Query {
  const send = senderOf(database, caller);
  return async <Result>(text: string, values: readonly unknown[] = []) => {
    const sent = values.map(portable);
    // Told that a parameter is JSON, postgres.js encodes JSON text again, and `pg` writes an array as PostgreSQL's.
    const asText = (_: string, position: string, cast: string): string => {
      const value = values[Number(position) - 1];
      if (typeof value !== "string" && value != null) sent[Number(position) - 1] = JSON.stringify(value);
      return `$${position}::text${cast}`;
    };
    const statement = values.length === 0 ? text : text.replace(JSON_PARAMETER, asText);
    return (await send(statement, sent as never[])) as Result[];
  };
}

function portable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(portable);
  if (value instanceof Date) return value.toISOString();
  return typeof value === "bigint" ? String(value) : (value ?? null);
}

function senderOf(database: Database, caller: string): Send {
  const client = database as Partial<QueryClient & PostgresJs & Emitter> | undefined;
  if (typeof client?.query === "function") {
    // A pool reports a lost idle connection as an event, which unheard would end the process. It reconnects by itself.
    if (client.listenerCount?.("error") === 0) client.on?.("error", () => {});
    return async (text, values) => {
      const rows = (await (database as QueryClient).query(text, values))?.rows;
      if (!Array.isArray(rows)) throw new TypeError(`the query() given to ${caller} must resolve to { rows }`);
      return rows;
    };
  }
  if (typeof client?.unsafe === "function") {
    if (renamesResults(client)) {
      throw new TypeError(
        `${caller} needs a postgres.js client without \`transform\`, which renames what is read. Make a second client.`,
      );
    }
    // `unsafe` only means that the text is not a template. It prepares no named statement, which a pooler would lose.
    const inTurn = turnsOf(database);
    return (text, values) => inTurn(async () => [...(await (database as PostgresJs).unsafe(text, values))]);
  }
  const mistake = typeof database === "string" ? ", not a URL" : database instanceof Promise ? ", not a promise" : "";
  throw new TypeError(
    `${caller} takes a Pool from pg, postgres.js, PGlite, or an object with query(text, values)${mistake}`,
  );
}

/** `postgres.camel` changes the keys inside stored JSON too, and version 3 cannot switch it off for one query. */
function renamesResults(client: object): boolean {
  const { options } = client as { options?: { transform?: Record<string, { from?: unknown } | null | undefined> } };
  return Object.values(options?.transform ?? {}).some((step) => step?.from);
}

type InTurn = <Result>(run: () => Promise<Result>) => Promise<Result>;
const turns = new WeakMap<object, InTurn>();

/**
 * Given more statements than it has connections, postgres.js sends several on one without waiting for the answers, and
 * a pooler in transaction mode may then never answer. So the rest wait here.
 */
function turnsOf(sql: object): InTurn {
  let free = (sql as { options?: { max?: number } }).options?.max || Number.POSITIVE_INFINITY;
  const waiting: (() => void)[] = [];
  const inTurn: InTurn = async (run) => {
    if (--free < 0) await new Promise<void>((resume) => waiting.push(resume));
    try {
      return await run();
    } finally {
      free++;
      waiting.shift()?.();
    }
  };
  if (!turns.has(sql)) turns.set(sql, inTurn);
  return turns.get(sql) as InTurn;
}

/** PostgreSQL's code for a failure, such as `23505` for a duplicate, also where a library has wrapped the error. */
export function sqlState(error: unknown): string | undefined {
  if (typeof error !== "object" || error === null) return undefined;
  const { code, originalCode, cause, meta, driverAdapterError } = error as Record<string, unknown>;
  // Prisma has a code of its own, and keeps PostgreSQL's further in.
  const inner = sqlState(meta) ?? sqlState(driverAdapterError) ?? sqlState(cause);
  const own = String(originalCode ?? code);
  return inner ?? (/^(?=.*\d)[\dA-Z]{5}$/.test(own) ? own : undefined);
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Between dollar signs, so that SQL within SQL stays readable. */
export function quoteText(text: string): string {
  let tag = "$$";
  for (let depth = 1; `${text}$`.includes(tag); depth++) tag = `$q${depth}$`;
  return `${tag}${text}${tag}`;
}
