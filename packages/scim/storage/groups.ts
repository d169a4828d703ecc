// Reads and writes groups.
import type { GroupUpdate } from "../protocol/group-changes.js";
import { fold, GROUP } from "../protocol/schemas.js";
import type { Saml2DirectoryGroup } from "../types.js";
import { type Search, search } from "./search.js";
import { isDuplicate, milliseconds, type Storage } from "./tables.js";

export interface StoredGroup extends Saml2DirectoryGroup {
  readonly createdAt: number;
  readonly modifiedAt: number;
  /** Each member's id and `userName`, if they were asked for. */
  readonly members?: readonly (readonly [string, string])[];
}

/** What a write came to. */
export interface GroupChange {
  readonly group: Saml2DirectoryGroup;
  /** Whether its name or `externalId` changed. */
  readonly edited: boolean;
  /** How many of the ids that were to join are no user's. */
  readonly strangers: number;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

function shapeOf(schema: string, withMembers: boolean): string {
  const members = `, 'members', ARRAY(SELECT jsonb_build_array(u.id, u.attributes->'userName')
    FROM ${schema}.members m JOIN ${schema}.users u ON u.id = m.user_id WHERE m.group_id = r.id ORDER BY u.position)`;
  return `jsonb_build_object('id', r.id, 'displayName', r.display_name, 'externalId', r.external_id,
    'createdAt', ${milliseconds("r.created_at")}, 'modifiedAt', ${milliseconds("r.modified_at")}
    ${withMembers ? members : ""})`;
}

export function searchGroups(storage: Storage, registrationId: string, wanted: Search, withMembers: boolean) {
  return search<StoredGroup>(storage, GROUP, registrationId, wanted, shapeOf(storage.schema, withMembers));
}

export async function findGroup(
  { query, schema }: Storage,
  registrationId: string,
  id: string,
  withMembers: boolean,
): Promise<StoredGroup | undefined> {
  const [row] = await query<{ found: StoredGroup }>(
    `SELECT ${shapeOf(schema, withMembers)} AS found FROM ${schema}.groups r WHERE id = $2 AND registration_id = $1`,
    [registrationId, id],
  );
  return row?.found;
}

/** Makes the whole change at once, and notes whose sessions it ends. An id that is no user's here joins nothing. */
export async function writeGroup(
  { query, schema }: Storage,
  registrationId: string,
  id: string,
  action: "create" | "update" | "delete",
  { displayName, externalId, onlyAdded, add, remove }: GroupUpdate,
): Promise<GroupChange | "missing" | "name-taken"> {
  const change = { action, displayName, foldedName: displayName && fold(displayName), externalId, onlyAdded };
  try {
    const [row] = await query<{ result: GroupChange | null }>(
      `SELECT ${schema}.change_group($1, $2, $3::jsonb, $4::text[], $5::text[]) AS result`,
      [registrationId, id, change, [...add], [...remove]],
    );
    return row?.result ?? "missing";
  } catch (error) {
    if (isDuplicate(error)) return "name-taken";
    throw error;
  }
}
