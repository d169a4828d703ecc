// Versioned tables in a schema of their own, brought up to date at first use.
import { type Database, type Query, queryOf, quoteName, quoteText, sqlState } from "./database.js";
import { createSchema, protectTables } from "./postgres-table.js";

export interface Tables {
  /** What the tables are for, such as `directory`. Their version is recorded under this name. */
  readonly name: string;
  /** Unquoted. Several sets of tables may share a schema. */
  readonly schema: string;
  /**
   * The SQL that leads to version 1, to version 2 and so on. Each may hold several statements, and names the schema
   * wherever it names a table. A released one never changes.
   */
  readonly migrations: readonly string[];
}

const VERSIONS = "saml2_versions";
/** An undefined table, and an undefined schema. */
const MISSING = ["42P01", "3F000"];

/**
 * Like `queryOf`, but the first query waits until the tables have this release's version. A failure is tried again by
 * the next query. Tables that are up to date cost one read, and ask for no right to create anything.
 *
 * @param options.migrate With `false`, tables that are behind are an error.
 */
export function openTables(
  database: Database,
  tables: Tables,
  { caller, migrate = true }: { caller: string; migrate?: boolean | undefined },
): Query {
  const query = queryOf(database, caller);
  let ready: Promise<void> | undefined;
  return async (text, values) => {
    ready ??= bringUpToDate(query, tables, migrate).catch((error: unknown) => {
      ready = undefined;
      throw error;
    });
    await ready;
    return query(text, values);
  };
}

async function bringUpToDate(query: Query, tables: Tables, migrate: boolean): Promise<void> {
  const subject = `the ${tables.name} tables in the schema ${quoteName(tables.schema)}`;
  const wanted = tables.migrations.length;
  let found = await versionOf(query, tables);
  let cause: unknown;
  if (found < wanted && migrate) {
    // Under a stricter isolation level the loser of a race fails, so the version is the judge.
    cause = await query(migrationSql(tables)).catch((error: unknown) => error);
    found = await versionOf(query, tables);
  }
  if (found === wanted) return;
  if (found > wanted) {
    throw new Error(
      `${subject} have version ${found}, but this release of next-saml2 knows only version ${wanted}. Upgrade next-saml2.`,
    );
  }
  const state = found === 0 ? "are missing" : `have version ${found} instead of ${wanted}`;
  const advice = `Run what \`npx next-saml2 migrations ${tables.name}\` prints, as a role that may create tables.`;
  if (!(cause instanceof Error)) throw new Error(`${subject} ${state}. ${advice}`);
  throw new Error(`${subject} ${state}, and migrating failed: ${cause.message}. ${advice}`, { cause });
}

/** 0 where the tables are missing. */
export async function versionOf(query: Query, { name, schema }: Tables): Promise<number> {
  try {
    const [row] = await query(`SELECT version FROM ${quoteName(schema)}.${VERSIONS} WHERE name = $1`, [name]);
    return Number(row?.version ?? 0);
  } catch (error) {
    if (MISSING.includes(sqlState(error) ?? "")) return 0;
    throw error;
  }
}

/**
 * One statement that takes the tables from any earlier version to the last, or changes nothing. It can be run again,
 * and from several places at once. Only what it creates is protected, so the schema's other tables stay as they are.
 *
 * @param options.role The app's role, where another runs the statement. It is given the right to use the tables.
 */
export function migrationSql(
  { name, schema, migrations }: Tables,
  { role }: { role?: string | undefined } = {},
): string {
  const versions = `${quoteName(schema)}.${VERSIONS}`;
  const namespace = `(SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ${quoteText(schema)})`;
  const relations = `SELECT oid FROM pg_catalog.pg_class WHERE relnamespace = ${namespace}`;
  const steps = migrations.map(
    (sql, index) => `IF reached < ${index + 1} THEN EXECUTE ${quoteText(`\n${sql.trim()}\n`)}; END IF;`,
  );
  return `DO ${quoteText(`
DECLARE reached int; earlier oid[]; created regclass; holder text;
BEGIN
SET LOCAL client_min_messages = warning;
${createSchema(schema)}
earlier := ARRAY(${relations});
IF NOT EXISTS (${relations} AND relname = '${VERSIONS}') THEN
  CREATE TABLE ${versions} (name text PRIMARY KEY, version int NOT NULL);
END IF;
reached := coalesce((SELECT version FROM ${versions} WHERE name = ${quoteText(name)}), 0);

${steps.join("\n\n")}

IF reached < ${migrations.length} THEN
  INSERT INTO ${versions} VALUES (${quoteText(name)}, ${migrations.length})
    ON CONFLICT (name) DO UPDATE SET version = excluded.version;
END IF;
${protectTables(`${relations} AND relkind IN ('r', 'p') AND oid <> ALL (earlier)`)}
${role === undefined ? "" : grants(quoteName(schema), quoteName(role))}END
`)};`;
}

function grants(schema: string, role: string): string {
  return `GRANT USAGE ON SCHEMA ${schema} TO ${role};
GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO ${role};
GRANT USAGE ON ALL SEQUENCES IN SCHEMA ${schema} TO ${role};
`;
}
