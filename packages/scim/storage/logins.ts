// What a login reads from the directory, and the record that it leaves there.
import { createHash } from "node:crypto";
import type { Saml2DirectoryMatch, Saml2UnmatchedLogin } from "../types.js";
import { configurationShape, matchShape, type StoredConfiguration } from "./configurations.js";
import { keyOf, milliseconds, type Storage, WHOLE_REGISTRATION } from "./tables.js";
import { matchField, type StoredUser, userShape } from "./users.js";

/** A `userName` or `externalId` that a user has, or once had. */
export interface Identifier {
  readonly field: Saml2DirectoryMatch["field"];
  readonly key: string;
  readonly position: number;
  /** It belonged to the person who had the record before. */
  readonly ofPredecessor: boolean;
  /** `null` if the user is inactive or deleted. */
  readonly user: StoredUser | null;
}

export interface LoginFacts {
  readonly configuration: StoredConfiguration;
  /** Whether an IdP was ever set up to provision this registration. */
  readonly isProvisioned: boolean;
  /** What was looked for at this name's earlier logins. */
  readonly earlierLogins: readonly { readonly match: Saml2DirectoryMatch; readonly value: string }[];
  readonly identifiers: readonly Identifier[];
}

/**
 * All that bears on a login, as of one moment. Which of its values count depends on the configuration, so to save a
 * round trip they are all looked up along with that.
 */
export async function readLoginFacts(
  { query, schema }: Storage,
  registrationId: string,
  name: string,
  values: readonly string[],
): Promise<LoginFacts> {
  const [facts] = await query<LoginFacts>(
    `WITH earlier AS (
      SELECT DISTINCT ${matchShape("l")} AS match, value, key FROM ${schema}.logins l
      WHERE name_key = $2 AND registration_id = $1 AND key IS NOT NULL)
    SELECT ${configurationShape(schema)} AS configuration,
      EXISTS (SELECT FROM ${schema}.tokens WHERE registration_id = $1) AS "isProvisioned",
      to_jsonb(ARRAY(SELECT to_jsonb(earlier) FROM earlier)) AS "earlierLogins",
      to_jsonb(ARRAY(
        SELECT jsonb_build_object('field', field, 'key', key, 'position', position, 'ofPredecessor', of_predecessor,
          'user', (SELECT ${userShape(schema)} FROM ${schema}.users r WHERE r.id = i.user_id AND r.active))
        FROM ${schema}.identifiers i
        WHERE key = ANY ($3::text[] || ARRAY(SELECT key FROM earlier)) AND registration_id = $1)) AS identifiers`,
    [registrationId, keyOf(name), [...new Set(values.map(keyOf))]],
  );
  return facts as LoginFacts;
}

export interface LoginRecord {
  readonly name: string;
  readonly match: Saml2DirectoryMatch;
  /** What was looked for. */
  readonly values: readonly (string | null)[];
  readonly userId: string | undefined;
  /** Of the session, in milliseconds. It is 0 for a login that was refused. */
  readonly expiresAt: number;
}

const KEPT = "interval '90 days'";

/** It also clears away old records that matched no one, and those that a newer one of the same value stands in for. */
export async function recordLogin(
  { query, schema }: Storage,
  registrationId: string,
  { name, match: { field, attribute = "" }, values, userId, expiresAt }: LoginRecord,
): Promise<void> {
  const rows = values.map((value) => ({
    value,
    key: value === null ? null : keyOf(value),
    digest: createHash("sha256")
      .update(JSON.stringify([registrationId, name, field, attribute, value, userId]))
      .digest("base64url"),
  }));
  const isOld = `last_at < now() - ${KEPT} AND expires_at < now() - ${KEPT} AND digest NOT IN (SELECT digest FROM given)`;
  await query(
    `WITH given AS (SELECT * FROM jsonb_to_recordset($8::jsonb) AS given (digest text, value text, key text)),
    cleared AS (
      DELETE FROM ${schema}.logins WHERE digest = ANY (
        ARRAY(SELECT digest FROM ${schema}.logins WHERE ${WHOLE_REGISTRATION} = $1 AND user_id IS NULL AND ${isOld}
          LIMIT 10 FOR UPDATE SKIP LOCKED) ||
        ARRAY(SELECT digest FROM ${schema}.logins WHERE user_id = $6 AND ${isOld} LIMIT 10 FOR UPDATE SKIP LOCKED)))
    INSERT INTO ${schema}.logins AS known
      (digest, registration_id, name, name_key, match_field, match_attribute, value, key, user_id, expires_at)
    SELECT digest, $1, $2, $3, $4, $5, value, key, $6, $7::timestamptz FROM given
    ON CONFLICT (digest) DO UPDATE SET last_at = now(), expires_at = greatest(known.expires_at, excluded.expires_at)`,
    [registrationId, name, keyOf(name), field, attribute, userId, new Date(expiresAt), rows],
  );
}

export async function listUnmatchedLogins(
  { query, schema }: Storage,
  registrationId: string,
): Promise<Saml2UnmatchedLogin[]> {
  const rows = await query<{ name: string; value: string | null; at: number }>(
    `SELECT name, value, ${milliseconds("max(last_at)")} AS at FROM ${schema}.logins l
    WHERE ${WHOLE_REGISTRATION} = $1 AND user_id IS NULL AND last_at > now() - ${KEPT}
      AND NOT EXISTS (SELECT FROM ${schema}.logins later WHERE name_key = l.name_key AND registration_id = $1
        AND name = l.name AND user_id IS NOT NULL AND last_at >= l.last_at)
      AND NOT EXISTS (SELECT FROM ${schema}.identifiers i LEFT JOIN ${schema}.users u ON u.id = i.user_id
        WHERE key = l.key AND i.registration_id = $1 AND field = ${matchField(schema)}
          AND (u.active IS NOT TRUE OR u.attributes->>field = CASE field WHEN 'userName' THEN i.value ELSE l.value END))
    GROUP BY name, value ORDER BY at DESC LIMIT 1000`,
    [registrationId],
  );
  return rows.map(({ name, value, at }) => ({ name, value, lastAt: new Date(at) }));
}
