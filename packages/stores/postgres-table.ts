// The store's table, and how it and our other tables are kept from the web's roles.
import type { StoreWarning } from "../core/store/inspect.js";
import { quoteName, quoteText } from "./database.js";

/** The roles as which Supabase, Neon and PostgREST run requests from the web. */
const WEB_ROLES = "'anon', 'anonymous', 'authenticated', 'web_anon'";
const POLICY = "saml2_login_roles";

export const DEFAULT_TABLE = "saml2_store";

export function quoteTable(table: string): string {
  if (!/^[^.\0]+(\.[^.\0]+)?$/.test(table)) {
    throw new TypeError(`postgresStore's table must be "name" or "schema.name", but is ${JSON.stringify(table)}`);
  }
  return table.split(".").map(quoteName).join(".");
}

/**
 * An app logs in as its role, while an HTTP API switches to roles that cannot log in. So a plain GRANT still admits an
 * app, and a later grant on every table does not admit the web.
 */
function protection(table: string): string {
  const appRoles = `SELECT rolname FROM pg_catalog.pg_roles WHERE rolcanlogin AND rolname NOT IN (${WEB_ROLES})`;
  return [
    `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;`,
    `CREATE POLICY ${POLICY} ON ${table} USING (current_user IN (${appRoles}));`,
  ].join(" ");
}

/**
 * PL/pgSQL that takes back what the database's default privileges gave away. It needs the variable `holder text`.
 *
 * @param rights A query for an object's access list and its owner.
 * @param object An expression for the object's name.
 */
function revokeGrants(rights: string, object: string): string {
  return `FOR holder IN SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM (${rights}) AS rights (list, owner), aclexplode(list) WHERE grantee <> owner
  LOOP EXECUTE format('REVOKE ALL ON %s FROM %s', ${object}, holder); END LOOP;`;
}

/**
 * PL/pgSQL that creates a missing schema, closed to other roles. It first waits for any other instance that is
 * changing the schema. It needs the variable `holder text`.
 */
export function createSchema(schema: string): string {
  const rights = `SELECT nspacl, nspowner FROM pg_catalog.pg_namespace WHERE nspname = ${quoteText(schema)}`;
  return `PERFORM pg_advisory_xact_lock(hashtext('next-saml2'), hashtext(${quoteText(schema)}));
IF NOT EXISTS (${rights}) THEN
  CREATE SCHEMA ${quoteName(schema)};
  ${revokeGrants(rights, quoteText(`SCHEMA ${quoteName(schema)}`))}
END IF;`;
}

/**
 * PL/pgSQL that protects the new tables whose ids the query `tables` gives. Grants are revoked too, because row-level
 * security does not cover TRUNCATE. It needs the variables `created regclass` and `holder text`.
 */
export function protectTables(tables: string): string {
  return `FOR created IN ${tables} LOOP
  EXECUTE format(${quoteText(protection("%1$s"))}, created);
  ${revokeGrants("SELECT relacl, relowner FROM pg_catalog.pg_class WHERE oid = created", "created")}
END LOOP;`;
}

/** One statement, so the table never exists unprotected. It fails, and changes nothing, if the table is there. */
export function createTableStatement(name: string): string {
  const table = quoteTable(name);
  const [, schema] = name.split(".").reverse();
  // The UNIQUE constraint is there for its index, which serves the purge.
  return `DO ${quoteText(`DECLARE created regclass; holder text; BEGIN
    ${schema === undefined ? "" : createSchema(schema)}
    CREATE TABLE ${table} (
      key text PRIMARY KEY, value text NOT NULL, expires_at timestamptz NOT NULL, UNIQUE (expires_at, key));
    ${protectTables(`SELECT ${quoteText(table)}::regclass`)}
  END`)}`;
}

/** Describes the table named by $1, with the web's roles that hold a right to it which no row policy shuts off. */
export const EXPOSURE_QUERY = `SELECT relrowsecurity AS secured, relnamespace::regnamespace::text AS schema, (
    SELECT string_agg(name, ', ' ORDER BY name)
    FROM (SELECT oid, rolname::text FROM pg_catalog.pg_roles WHERE rolname IN (${WEB_ROLES})
      UNION ALL SELECT 0, 'public') AS web (id, name)
    WHERE has_table_privilege(name, stored.oid, 'SELECT, INSERT, UPDATE, DELETE') AND (NOT relrowsecurity OR EXISTS (
      SELECT FROM pg_catalog.pg_policy WHERE polrelid = stored.oid AND polpermissive
        AND polroles && ARRAY[0::oid, id] AND (polname <> '${POLICY}' OR id = 0)))
  ) AS roles FROM pg_catalog.pg_class AS stored WHERE oid = to_regclass($1)`;

/** The warnings for a row of `EXPOSURE_QUERY`. */
export function exposureWarnings(table: string, { secured, schema, roles }: Record<string, unknown>): StoreWarning[] {
  if (!roles && (secured || schema !== "public")) return [];
  const exposure = roles ? `is open to these roles: ${roles}` : "is in the schema public and has no row-level security";
  const statements = [roles && `REVOKE ALL ON ${table} FROM ${roles};`, !secured && protection(table)];
  return [
    {
      note:
        `The store's table ${table} ${exposure}. Hosts such as Supabase serve such a table over HTTP, ` +
        "and whoever can write to it can bring back a session that has ended.",
      fix: `Run this as the table's owner: ${statements.filter(Boolean).join(" ")}`,
    },
  ];
}
