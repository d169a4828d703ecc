import { connectionTables } from "../connections/storage/tables.js";
import { messageOf, quote } from "../core/errors/text.js";
import { directoryTables } from "../scim/storage/tables.js";
import { quoteName, quoteText } from "../stores/database.js";
import { migrationSql } from "../stores/migrations.js";
import { createTableStatement, DEFAULT_TABLE, quoteTable } from "../stores/postgres-table.js";
import { defineCommand, JSON_OPTION, UsageError } from "./command.js";
import { print, printJson } from "./terminal.js";

interface Names {
  readonly table?: string;
  readonly schema?: string;
  readonly role?: string;
}

function storeSql({ table = DEFAULT_TABLE, role }: Names): string {
  const quoted = quoteTable(table);
  const create = `BEGIN IF to_regclass(${quoteText(quoted)}) IS NULL THEN\n  ${createTableStatement(table)};\nEND IF; END`;
  const statements = [`DO ${quoteText(create)};`];
  if (role === undefined) return statements.join("\n");
  const [schema, name] = table.split(".");
  if (schema && name) statements.push(`GRANT USAGE ON SCHEMA ${quoteName(schema)} TO ${quoteName(role)};`);
  return [...statements, `GRANT SELECT, INSERT, UPDATE, DELETE ON ${quoted} TO ${quoteName(role)};`].join("\n");
}

const PARTS: ReadonlyMap<string, (names: Names) => string> = new Map([
  ["store", storeSql],
  ["directory", ({ schema, role }) => migrationSql(directoryTables(schema), { role })],
  ["connections", ({ schema, role }) => migrationSql(connectionTables(schema), { role })],
]);

function write(part: string, names: Names): { name: string; sql: string } {
  const sqlOf = PARTS.get(part);
  if (!sqlOf) throw new UsageError(`${quote(part)} has no tables. Name one of ${[...PARTS.keys()].join(", ")}.`);
  try {
    return { name: part, sql: sqlOf(names) };
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export const command = defineCommand({
  usage: "migrations [store | directory | connections] [options]",
  description: [
    "Prints the SQL that creates or upgrades the PostgreSQL tables of one part, or of all three. It connects to nothing.",
    "The SQL can be run again: it changes only what is behind this release.",
  ],
  options: {
    role: { value: "NAME", help: "Also let this role use the tables, for an app that does not own them" },
    schema: { value: "NAME", help: "The `schema` option of the directory or the connections" },
    table: { value: "NAME", help: `The \`table\` option of the store (default: ${DEFAULT_TABLE})` },
    json: JSON_OPTION,
  },
  takesOperand: true,
  async run({ json, ...names }, part) {
    if (part === "store" && names.schema) throw new UsageError("The store takes --table SCHEMA.NAME, not --schema.");
    if (part && part !== "store" && names.table) throw new UsageError("Only the store takes --table.");
    const migrations = (part ? [part] : [...PARTS.keys()]).map((each) => write(each, names));
    if (json) printJson({ ok: true, migrations });
    else for (const { name, sql } of migrations) print(`-- next-saml2: ${name}`, ...sql.split("\n"), "");
    return 0;
  },
});
