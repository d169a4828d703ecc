// The directory's tables, and the way to them.
import { lowerAscii } from "../../core/attribute-aliases.js";
import { type Query, quoteName, quoteText, sqlState } from "../../stores/database.js";
import type { Tables } from "../../stores/migrations.js";
import { LIMITS } from "../protocol/errors.js";

export const DEFAULT_SCHEMA = "saml2_directory";

export function directoryTables(schema: string = DEFAULT_SCHEMA): Tables {
  return { name: "directory", schema, migrations: [version1(quoteName(schema))] };
}

/** `schema` is quoted, ready for a statement. */
export interface Storage {
  readonly query: Query;
  readonly schema: string;
}

/** A deadlock and a serialisation failure. The statement did nothing, and can simply run again. */
const CONFLICTS = ["40P01", "40001"];
const CONFLICT_TRIES = 10;

/** A statement that is given up on may still finish, which every caller allows for. */
export function storageWithin(seconds: number, query: Query, { schema }: Tables): Storage {
  async function run<Result>(text: string, values: readonly unknown[] | undefined): Promise<Result[]> {
    for (let tries = 1; ; tries++) {
      try {
        return await query<Result>(text, values);
      } catch (error) {
        if (tries === CONFLICT_TRIES || !CONFLICTS.includes(sqlState(error) ?? "")) throw error;
      }
    }
  }
  return {
    schema: quoteName(schema),
    query: <Result>(text: string, values?: readonly unknown[]) =>
      new Promise<Result[]>((resolve, reject) => {
        const timer = setTimeout(() => reject(new Error(`no answer within ${seconds} seconds`)), seconds * 1000);
        run<Result>(text, values)
          .then(resolve, reject)
          .finally(() => clearTimeout(timer));
      }),
  };
}

/** How a login's value and a user's are compared. One that is cut short is still longer than any user's. */
export function keyOf(value: string): string {
  const key = lowerAscii(value.trim());
  return key.length > LIMITS.nameLength ? [...key].slice(0, LIMITS.nameLength + 1).join("") : key;
}

export function isDuplicate(error: unknown): boolean {
  return sqlState(error) === "23505";
}

export function milliseconds(column: string): string {
  return `(extract(epoch FROM ${column}) * 1000)::float8`;
}

/**
 * To the planner a new registration seems to have no rows, so for any look-up it would as soon walk through all of
 * them. Each index that begins with the registration therefore has this collation, and serves only those who ask for it.
 */
export const WHOLE_REGISTRATION = 'registration_id COLLATE "C"';

function version1(schema: string): string {
  return `
CREATE TABLE ${schema}.configurations (
  registration_id text PRIMARY KEY,
  match_field text NOT NULL,
  match_attribute text NOT NULL,
  earlier_matches jsonb NOT NULL,
  require_provisioned boolean NOT NULL,
  groups_source text NOT NULL
);

CREATE TABLE ${schema}.tokens (
  hash text PRIMARY KEY,
  id text NOT NULL,
  registration_id text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  last_used_at timestamptz
);
CREATE INDEX ON ${schema}.tokens (registration_id);

CREATE TABLE ${schema}.users (
  id text PRIMARY KEY,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  version int NOT NULL DEFAULT 1,
  folded_name text NOT NULL,
  external_id text,
  active boolean NOT NULL,
  attributes jsonb NOT NULL,
  folded jsonb NOT NULL,
  created_at timestamptz(3) NOT NULL DEFAULT now(),
  modified_at timestamptz(3) NOT NULL DEFAULT now(),
  UNIQUE (folded_name, registration_id)
);
CREATE INDEX ON ${schema}.users (external_id, registration_id);
CREATE INDEX ON ${schema}.users (registration_id COLLATE "C", position);

CREATE TABLE ${schema}.emails (
  user_id text REFERENCES ${schema}.users ON DELETE CASCADE,
  key text,
  PRIMARY KEY (user_id, key)
);
CREATE INDEX ON ${schema}.emails (key);

CREATE TABLE ${schema}.groups (
  id text PRIMARY KEY,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  display_name text NOT NULL,
  folded_name text NOT NULL,
  external_id text,
  created_at timestamptz(3) NOT NULL DEFAULT now(),
  modified_at timestamptz(3) NOT NULL DEFAULT now(),
  UNIQUE (folded_name, registration_id)
);
CREATE INDEX ON ${schema}.groups (external_id, registration_id);
CREATE INDEX ON ${schema}.groups (registration_id COLLATE "C", position);

CREATE TABLE ${schema}.members (
  group_id text REFERENCES ${schema}.groups ON DELETE CASCADE,
  user_id text REFERENCES ${schema}.users ON DELETE CASCADE,
  PRIMARY KEY (user_id, group_id)
);
CREATE INDEX ON ${schema}.members (group_id, user_id);

CREATE TABLE ${schema}.identifiers (
  user_id text,
  field text,
  value text,
  key text NOT NULL,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  of_predecessor boolean NOT NULL DEFAULT false,
  PRIMARY KEY (user_id, field, value)
);
CREATE INDEX ON ${schema}.identifiers (key, registration_id);

CREATE TABLE ${schema}.logins (
  digest text PRIMARY KEY,
  registration_id text NOT NULL,
  name text NOT NULL,
  name_key text NOT NULL,
  match_field text NOT NULL,
  match_attribute text NOT NULL,
  value text,
  key text,
  user_id text,
  last_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL
);
CREATE INDEX ON ${schema}.logins (key, registration_id);
CREATE INDEX ON ${schema}.logins (name_key, registration_id);
CREATE INDEX ON ${schema}.logins (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX ON ${schema}.logins (registration_id COLLATE "C", last_at) WHERE user_id IS NULL;

CREATE TABLE ${schema}.endings (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  registration_id text NOT NULL,
  user_id text NOT NULL,
  cause text NOT NULL
);
CREATE INDEX ON ${schema}.endings (registration_id, id);

CREATE FUNCTION ${schema}.change_group(registration text, target text, change jsonb, joining text[], leaving text[])
RETURNS jsonb LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS ${quoteText(changeGroup(schema))};`;
}

/**
 * A function, because it must lock the group first and read its members afterwards. Its plans are kept while the tables
 * grow, so it is told never to plan a scan of a whole one.
 */
function changeGroup(schema: string): string {
  return `
DECLARE earlier ${schema}.groups; later ${schema}.groups; added text[]; removed text[]; losing text[];
BEGIN
  IF change->>'action' = 'create' THEN
    INSERT INTO ${schema}.groups (id, registration_id, display_name, folded_name, external_id)
    VALUES (target, registration, change->>'displayName', change->>'foldedName', change->>'externalId');
  END IF;
  SELECT * INTO earlier FROM ${schema}.groups WHERE id = target AND registration_id = registration FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;

  IF (change->>'onlyAdded')::boolean THEN
    leaving := ARRAY(SELECT user_id FROM ${schema}.members WHERE group_id = target
      EXCEPT SELECT unnest(joining));
  END IF;
  WITH gone AS (DELETE FROM ${schema}.members WHERE user_id = ANY (leaving) AND group_id = target RETURNING user_id)
  SELECT ARRAY(SELECT user_id FROM gone) INTO removed;
  WITH come AS (
    INSERT INTO ${schema}.members (group_id, user_id)
    SELECT target, id FROM ${schema}.users WHERE id = ANY (joining) AND registration_id = registration FOR KEY SHARE
    ON CONFLICT DO NOTHING RETURNING user_id)
  SELECT ARRAY(SELECT user_id FROM come) INTO added;

  later := earlier;
  later.display_name := coalesce(change->>'displayName', earlier.display_name);
  IF change->'externalId' IS NOT NULL THEN later.external_id := change->>'externalId'; END IF;
  IF change->>'action' = 'delete' THEN
    DELETE FROM ${schema}.groups WHERE id = target;
  ELSIF later IS DISTINCT FROM earlier OR cardinality(added) + cardinality(removed) > 0 THEN
    UPDATE ${schema}.groups SET display_name = later.display_name, external_id = later.external_id,
      folded_name = coalesce(change->>'foldedName', folded_name), modified_at = now()
    WHERE id = target;
  END IF;

  IF EXISTS (SELECT FROM ${schema}.configurations WHERE registration_id = registration AND groups_source = 'directory') THEN
    losing := removed;
    IF later.display_name <> earlier.display_name THEN
      losing := removed || ARRAY(SELECT user_id FROM ${schema}.members WHERE group_id = target
        EXCEPT SELECT unnest(added));
    END IF;
    INSERT INTO ${schema}.endings (registration_id, user_id, cause) SELECT registration, unnest(losing), 'lost_group';
  END IF;
  RETURN jsonb_build_object('added', added, 'removed', removed, 'edited', later IS DISTINCT FROM earlier,
    'strangers', cardinality(joining) - (
      SELECT count(*) FROM ${schema}.users WHERE id = ANY (joining) AND registration_id = registration),
    'group', jsonb_build_object('id', target, 'displayName', later.display_name, 'externalId', later.external_id));
END`;
}
