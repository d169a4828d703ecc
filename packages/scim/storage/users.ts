// Reads and writes users. Each write is one statement, which also keeps the user's identifiers and notes an ending.
import { normalised } from "../protocol/filter.js";
import { type Attribute, findAttribute, fold, USER } from "../protocol/schemas.js";
import type { UserAttributes } from "../protocol/user-changes.js";
import { type Attributes, isObject } from "../protocol/values.js";
import type { Saml2DirectoryGroup, Saml2DirectoryUser } from "../types.js";
import { emailKey, type Search, search } from "./search.js";
import { isDuplicate, keyOf, milliseconds, type Storage } from "./tables.js";

export interface StoredUser {
  readonly id: string;
  readonly version: number;
  readonly attributes: UserAttributes;
  readonly groups: readonly Saml2DirectoryGroup[];
  readonly createdAt: number;
  readonly modifiedAt: number;
}

export interface UserHistory {
  /** The keys of every `externalId` that this person has had. */
  readonly externalIdKeys: readonly string[];
  readonly principalNames: readonly string[];
}

export function toDirectoryUser({ id, attributes, groups }: StoredUser): Saml2DirectoryUser {
  const { userName, externalId = null, active } = attributes;
  return { id, userName, externalId, active, groups, attributes };
}

/** The JSON of the user in the row `r`. */
export function userShape(schema: string): string {
  return `jsonb_build_object('id', r.id, 'version', r.version, 'attributes', r.attributes,
    'createdAt', ${milliseconds("r.created_at")}, 'modifiedAt', ${milliseconds("r.modified_at")},
    'groups', ARRAY(SELECT jsonb_build_object('id', g.id, 'displayName', g.display_name, 'externalId', g.external_id)
      FROM ${schema}.groups g WHERE g.id = ANY (ARRAY(SELECT group_id FROM ${schema}.members WHERE user_id = r.id))
      ORDER BY g.position))`;
}

/**
 * The record's logins: those that matched it, and those that matched no one by a value that it ever had. A
 * predecessor's count too, since their sessions may have yet to end.
 *
 * @param field Logins that were looked up in another field count for this one too, as they would match by it today.
 */
export function loginsOf(schema: string, userId: string, field: string): string {
  return `SELECT name, name_key, expires_at FROM ${schema}.logins WHERE user_id = ${userId}
    UNION SELECT l.name, l.name_key, l.expires_at FROM ${schema}.identifiers i, LATERAL (
      SELECT * FROM ${schema}.logins WHERE key = i.key AND registration_id = i.registration_id OFFSET 0) l
    WHERE i.user_id = ${userId} AND l.user_id IS NULL AND i.field IN (l.match_field, ${field})`;
}

/** Whether another active user of the registration `$1` signs in under the name in the row `known`. */
export function isAnothersName(schema: string, userId: string): string {
  return `EXISTS (SELECT FROM ${schema}.logins other
    WHERE other.name_key = known.name_key AND other.registration_id = $1 AND other.name = known.name
      AND other.user_id <> ${userId} AND (SELECT active FROM ${schema}.users WHERE id = other.user_id))`;
}

/** The field by which the registration `$1` matches. */
export function matchField(schema: string): string {
  return `coalesce((SELECT match_field FROM ${schema}.configurations WHERE registration_id = $1), 'userName')`;
}

/** The app heard a leaver's names when they left, and may since have given one's account to someone else. */
function withHistory(schema: string): string {
  return `${userShape(schema)} || jsonb_build_object(
    'externalIdKeys', ARRAY(SELECT key FROM ${schema}.identifiers
      WHERE user_id = r.id AND field = 'externalId' AND NOT of_predecessor),
    'principalNames', ARRAY(SELECT DISTINCT name FROM (${loginsOf(schema, "r.id", matchField(schema))}) known
      WHERE r.active OR NOT ${isAnothersName(schema, "r.id")}))`;
}

export function searchUsers(storage: Storage, registrationId: string, wanted: Search) {
  return search<StoredUser>(storage, USER, registrationId, wanted, userShape(storage.schema));
}

async function one<Result>({ query }: Storage, text: string, values: unknown[]): Promise<Result | undefined> {
  const [row] = await query<{ found: Result }>(text, values);
  return row?.found;
}

export function findUser(storage: Storage, registrationId: string, id: string) {
  const { schema } = storage;
  const text = `SELECT ${withHistory(schema)} AS found FROM ${schema}.users r WHERE id = $2 AND registration_id = $1`;
  return one<StoredUser & UserHistory>(storage, text, [registrationId, id]);
}

/** The attributes as a filter compares them. The database's own `lower` depends on its locale. */
function folded(value: unknown, find: (name: string) => Attribute | undefined, attribute?: Attribute): unknown {
  if (Array.isArray(value)) return value.map((item) => folded(item, find));
  if (!isObject(value)) return attribute && normalised(attribute, value);
  const entries = Object.entries(value).map(([name, member]) => {
    const found = find(name);
    return [name, folded(member, (part) => found?.subAttributes?.find((other) => other.name === part), found)];
  });
  return Object.fromEntries(entries);
}

/** The parameters `$1` to `$9` of both writes. */
function rowOf(registrationId: string, id: string, attributes: UserAttributes): unknown[] {
  const { userName, externalId, active, emails = [] } = attributes;
  const identifiers = Object.entries({ userName, externalId }).flatMap(([field, value]) =>
    value?.trim() ? { field, value, key: keyOf(value) } : [],
  );
  const addresses = (emails as Attributes[]).flatMap(({ value }) => (typeof value === "string" ? emailKey(value) : []));
  const searchable = folded(attributes, (name) => findAttribute(USER, name)?.[0]);
  return [registrationId, id, fold(userName), externalId, active, attributes, searchable, identifiers, addresses];
}

const GIVEN_IDENTIFIERS = "jsonb_to_recordset($8::jsonb) AS given (field text, value text, key text)";

/** What follows from the row `r` having been written. */
function companions(schema: string): string {
  return `identified AS (
      INSERT INTO ${schema}.identifiers AS known (user_id, field, value, key, registration_id)
      SELECT r.id, field, value, key, $1 FROM r, ${GIVEN_IDENTIFIERS}
      ON CONFLICT (user_id, field, value) DO UPDATE SET of_predecessor = false WHERE known.of_predecessor
      RETURNING 1),
    addressed AS (
      INSERT INTO ${schema}.emails (user_id, key) SELECT r.id, unnest($9::text[]) FROM r ON CONFLICT DO NOTHING)`;
}

function noteLeaver(schema: string, condition: string): string {
  return `ending AS (
    INSERT INTO ${schema}.endings (registration_id, user_id, cause) SELECT $1, r.id, 'left' FROM r WHERE ${condition})`;
}

export async function insertUser(
  storage: Storage,
  registrationId: string,
  attributes: UserAttributes,
): Promise<StoredUser | "name-taken"> {
  const { schema } = storage;
  const id = crypto.randomUUID();
  const createdAt = await one<number>(
    storage,
    `WITH r AS (
      INSERT INTO ${schema}.users (registration_id, id, folded_name, external_id, active, attributes, folded)
      VALUES ($1, $2, $3, $4, $5::boolean, $6::jsonb, $7::jsonb)
      ON CONFLICT DO NOTHING RETURNING id, active, created_at),
    ${companions(schema)}, ${noteLeaver(schema, "NOT r.active")}
    SELECT ${milliseconds("created_at")} AS found FROM r`,
    rowOf(registrationId, id, attributes),
  );
  if (createdAt === undefined) return "name-taken";
  return { id, version: 1, attributes, groups: [], createdAt, modifiedAt: createdAt };
}

/** @param isSuccessor Another person takes the record over. They get no groups, and the earlier values stay barred. */
export async function updateUser(
  storage: Storage,
  registrationId: string,
  earlier: StoredUser,
  attributes: UserAttributes,
  isSuccessor: boolean,
): Promise<StoredUser | "name-taken" | "outdated"> {
  const { schema } = storage;
  try {
    const user = await one<StoredUser>(
      storage,
      `WITH r AS (
        UPDATE ${schema}.users SET folded_name = $3, external_id = $4, active = $5::boolean, attributes = $6::jsonb,
          folded = $7::jsonb, version = version + 1, modified_at = now()
        WHERE id = $2 AND registration_id = $1 AND version = $10::int RETURNING *),
      unaddressed AS (DELETE FROM ${schema}.emails WHERE user_id = (SELECT id FROM r) AND key <> ALL ($9::text[])),
      ungrouped AS (DELETE FROM ${schema}.members WHERE user_id = (SELECT id FROM r) AND $12::boolean),
      succeeded AS (
        UPDATE ${schema}.identifiers SET of_predecessor = true WHERE user_id = (SELECT id FROM r) AND $12::boolean
          AND (field, value) NOT IN (SELECT field, value FROM ${GIVEN_IDENTIFIERS})),
      ${companions(schema)},
      ${noteLeaver(schema, "NOT r.active AND ($11::boolean OR EXISTS (SELECT FROM identified))")}
      SELECT ${userShape(schema)} AS found FROM r`,
      [...rowOf(registrationId, earlier.id, attributes), earlier.version, earlier.attributes.active, isSuccessor],
    );
    if (!user) return "outdated";
    return isSuccessor ? { ...user, groups: [] } : user;
  } catch (error) {
    if (isDuplicate(error)) return "name-taken";
    throw error;
  }
}

/** The user's identifiers stay behind, and go on barring logins. */
export function deleteUser(storage: Storage, registrationId: string, id: string) {
  const { schema } = storage;
  return one<StoredUser & UserHistory>(
    storage,
    `WITH r AS (DELETE FROM ${schema}.users WHERE id = $2 AND registration_id = $1 RETURNING *),
    ${noteLeaver(schema, "r.active")}
    SELECT ${withHistory(schema)} AS found FROM r`,
    [registrationId, id],
  );
}
