// Ends the sessions that changes to the directory have made void. A change notes an ending in the statement that stores
// it, and the note goes only once the store has the revocations. So whatever fails, a later request finishes the work.
import type { Storage } from "../storage/tables.js";
import { isAnothersName, loginsOf, matchField } from "../storage/users.js";

export type Revoke = (registrationId: string, name: string) => Promise<unknown>;

const BATCH = 500;

export async function finishEndings({ query, schema }: Storage, registrationId: string, revoke: Revoke): Promise<void> {
  // An inactive user's sessions have ended already, and by now their name may be someone else's.
  const concernsSessions = `(e.cause = 'left' OR EXISTS (SELECT FROM ${schema}.users WHERE id = e.user_id AND active))`;
  // A session that is older than the directory has no record, but is likely to go by the value that would match.
  const unrecorded = `SELECT unnest(ARRAY[i.value, CASE i.field WHEN 'userName' THEN i.key ELSE i.value END]), i.key,
      NULL::timestamptz
    FROM ${schema}.identifiers i
    WHERE e.cause = 'left' AND i.user_id = e.user_id AND i.field = ${matchField(schema)} AND NOT EXISTS (
      SELECT FROM ${schema}.identifiers other JOIN ${schema}.users u ON u.id = other.user_id
      WHERE other.key = i.key AND other.registration_id = $1 AND other.field = i.field
        AND u.id <> e.user_id AND u.active AND u.attributes->>i.field = other.value)`;
  // A name by which another user signs in is spared, unless this one may still have a session under it. The margin is
  // for a database whose clock is ahead of the app's.
  const names = `SELECT name FROM (${loginsOf(schema, "e.user_id", matchField(schema))} UNION ${unrecorded}) known
    WHERE ${concernsSessions} AND (expires_at > now() - interval '1 day' OR NOT ${isAnothersName(schema, "e.user_id")})`;

  for (;;) {
    // The array hides the batch's size from the planner, which would spend longer compiling this than running it.
    const endings = await query<{ id: string; names: string[] }>(
      `SELECT e.id::text, ARRAY(${names}) AS names
      FROM unnest(ARRAY(
        SELECT due FROM ${schema}.endings due WHERE registration_id = $1 ORDER BY id LIMIT ${BATCH})) e`,
      [registrationId],
    );
    if (endings.length === 0) return;
    const distinct = new Set(endings.flatMap((ending) => ending.names));
    await Promise.all([...distinct].map((name) => revoke(registrationId, name)));
    await query(`DELETE FROM ${schema}.endings WHERE id = ANY ($1::text[]::bigint[])`, [endings.map(({ id }) => id)]);
    if (endings.length < BATCH) return;
  }
}
