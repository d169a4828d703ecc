// Ends the sessions that changes to the directory have made void. A change notes an ending in the statement that stores
// it, and the note goes only once the store has the revocations. So whatever fails, a later request finishes the work.
import type { Storage } from "../storage/tables.js";
import { loginsOf, matchField } from "../storage/users.js";

export type Revoke = (registrationId: string, name: string) => Promise<unknown>;

const BATCH = 500;

export async function finishEndings({ query, schema }: Storage, registrationId: string, revoke: Revoke): Promise<void> {
  // An inactive user's sessions have ended already, and by now their name may be someone else's.
  const concernsSessions = `(e.cause = 'left' OR EXISTS (SELECT FROM ${schema}.users WHERE id = e.user_id AND active))`;
  // The margin is for a database whose clock is ahead of the app's.
  const recorded = `SELECT name FROM (${loginsOf(schema, "e.user_id", matchField(schema))}) known
    WHERE expires_at > now() - interval '1 day' AND ${concernsSessions}`;
  // A session that is older than the directory has no record, but is likely to go by the value that would match.
  const unrecorded = `SELECT unnest(ARRAY[i.value, CASE i.field WHEN 'userName' THEN i.key ELSE i.value END])
    FROM ${schema}.identifiers i
    WHERE e.cause = 'left' AND i.user_id = e.user_id AND i.field = ${matchField(schema)} AND NOT EXISTS (
      SELECT FROM ${schema}.identifiers other JOIN ${schema}.users u ON u.id = other.user_id
      WHERE other.key = i.key AND other.registration_id = $1 AND other.field = i.field
        AND u.id <> e.user_id AND u.active AND u.attributes->>i.field = other.value)`;

  for (;;) {
    const endings = await query<{ id: string; names: string[] }>(
      `SELECT e.id::text, ARRAY(${recorded} UNION ${unrecorded}) AS names
      FROM (SELECT * FROM ${schema}.endings WHERE registration_id = $1 ORDER BY id LIMIT ${BATCH}) e`,
      [registrationId],
    );
    if (endings.length === 0) return;
    const distinct = new Set(endings.flatMap(({ names }) => names));
    await Promise.all([...distinct].map((name) => revoke(registrationId, name)));
    await query(`DELETE FROM ${schema}.endings WHERE id = ANY ($1::text[]::bigint[])`, [endings.map(({ id }) => id)]);
    if (endings.length < BATCH) return;
  }
}
