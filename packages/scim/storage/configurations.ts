// Each registration's configuration, with every match that it has had.
import type { Saml2DirectoryConfiguration, Saml2DirectoryMatch } from "../types.js";
import { type Storage, WHOLE_REGISTRATION } from "./tables.js";

export interface EarlierMatch extends Saml2DirectoryMatch {
  /** The position of the last identifier that existed while it applied. */
  readonly until: number;
}

export interface StoredConfiguration extends Saml2DirectoryConfiguration {
  readonly earlierMatches: readonly EarlierMatch[];
}

const DEFAULTS: StoredConfiguration = {
  match: { field: "userName" },
  requireProvisioned: false,
  groups: "assertion",
  earlierMatches: [],
};

/** The JSON of a match. An attribute that is empty text stands for the principal's name. */
export function matchShape(row: string): string {
  return `jsonb_strip_nulls(
    jsonb_build_object('field', ${row}.match_field, 'attribute', nullif(${row}.match_attribute, '')))`;
}

/** The JSON of the configuration of the registration `$1`. */
export function configurationShape(schema: string): string {
  return `coalesce((SELECT jsonb_build_object('match', ${matchShape("c")}, 'earlierMatches', earlier_matches,
      'requireProvisioned', require_provisioned, 'groups', groups_source)
    FROM ${schema}.configurations c WHERE registration_id = $1), '${JSON.stringify(DEFAULTS)}')`;
}

export function toConfiguration({
  match,
  requireProvisioned,
  groups,
}: StoredConfiguration): Saml2DirectoryConfiguration {
  return { match, requireProvisioned, groups };
}

export async function readConfiguration({ query, schema }: Storage, registrationId: string) {
  const text = `SELECT ${configurationShape(schema)} AS found`;
  const [row] = await query<{ found: StoredConfiguration }>(text, [registrationId]);
  return toConfiguration(row?.found ?? DEFAULTS);
}

/** A new match may find sessions of leavers that the old one missed, so it notes an ending for each leaver. */
export async function writeConfiguration(
  { query, schema }: Storage,
  registrationId: string,
  { match, requireProvisioned, groups }: Partial<Saml2DirectoryConfiguration>,
): Promise<void> {
  await query(
    `INSERT INTO ${schema}.configurations VALUES ($1, $2, '', '[]', $3::boolean, $4) ON CONFLICT DO NOTHING`,
    [registrationId, DEFAULTS.match.field, DEFAULTS.requireProvisioned, DEFAULTS.groups],
  );
  await query(
    `WITH earlier AS (
      SELECT ${matchShape("c")} AS match, (match_field, match_attribute) <> ($2, $3) AS is_replaced
      FROM ${schema}.configurations c WHERE registration_id = $1 FOR UPDATE),
    written AS (
      UPDATE ${schema}.configurations SET match_field = coalesce($2, match_field),
        match_attribute = coalesce($3, match_attribute), groups_source = coalesce($5, groups_source),
        require_provisioned = coalesce($4::boolean, require_provisioned),
        earlier_matches = CASE WHEN is_replaced THEN earlier_matches || (earlier.match || jsonb_build_object(
          'until', (SELECT coalesce(max(position), 0) FROM ${schema}.identifiers))) ELSE earlier_matches END
      FROM earlier WHERE registration_id = $1)
    INSERT INTO ${schema}.endings (registration_id, user_id, cause)
    SELECT DISTINCT registration_id, user_id, 'left' FROM ${schema}.identifiers i
    WHERE (SELECT is_replaced FROM earlier) AND registration_id = $1
      AND NOT EXISTS (SELECT FROM ${schema}.users WHERE id = i.user_id AND active)`,
    [registrationId, match?.field, match && (match.attribute ?? ""), requireProvisioned, groups],
  );
}

export async function deleteRegistration({ query, schema }: Storage, registrationId: string): Promise<void> {
  const from = (table: string, column = "registration_id"): string =>
    `DELETE FROM ${schema}.${table} WHERE ${column} = $1`;
  // On its own, so that the tokens are dead even if the rest takes too long.
  await query(from("tokens"), [registrationId]);
  await query(
    `WITH users AS (${from("users", WHOLE_REGISTRATION)}), groups AS (${from("groups", WHOLE_REGISTRATION)}),
      identifiers AS (${from("identifiers")}), logins AS (${from("logins")}), endings AS (${from("endings")})
    ${from("configurations")}`,
    [registrationId],
  );
}
