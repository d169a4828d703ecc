// Reads and changes connections and their domains. Each function is one statement.
import type { AssertingPartyMetadata } from "../../core/metadata/asserting-party.js";
import { type Query, sqlState } from "../../stores/database.js";
import type { Saml2ConnectionRegistration } from "../types.js";

/** All that decides whose word is trusted and whom it names. A customer changes it only by a draft that has passed. */
export interface IdpSettings {
  /** What the metadata said when it was saved. */
  readonly party: Omit<AssertingPartyMetadata, "validUntil" | "cacheDurationSeconds" | "additionalEntityIds">;
  /** With this, the keys and endpoints follow the IdP's, and only the entity ID of `party` is fixed. */
  readonly metadataUrl?: string | undefined;
  readonly nameAttribute?: string | undefined;
  readonly aliases?: Readonly<Record<string, string>> | undefined;
  readonly groupSeparator?: string | undefined;
}

/** The customer's choices that can let no one in and lock no one out, and so need no test. */
export interface Preferences {
  readonly vendor?: string;
  readonly encryption?: boolean;
  readonly singleLogout?: boolean;
}

export interface RoleRule {
  readonly role: string;
  readonly group: string;
  /** Of a directory's group, which is then known by this and not by its name. */
  readonly groupId?: string;
}

export interface Domain {
  readonly domain: string;
  readonly challenge: string | null;
  readonly proved: boolean;
}

export interface StoredConnection {
  readonly id: string;
  readonly name: string;
  readonly disabled: boolean;
  readonly options: Saml2ConnectionRegistration;
  readonly sealedOptions: string | null;
  readonly sealedKey: string | null;
  readonly preferences: Preferences;
  readonly roles: readonly RoleRule[];
  readonly draft: IdpSettings | null;
  readonly live: IdpSettings | null;
  readonly previous: IdpSettings | null;
  readonly requireSso: boolean;
  /** Someone has really signed in through the live IdP. */
  readonly hasSignedIn: boolean;
  readonly createdAt: number;
  readonly domains: readonly Domain[];
}

export interface StoredChanges {
  readonly name?: string | undefined;
  readonly options?: Saml2ConnectionRegistration | undefined;
  readonly sealedOptions?: string | undefined;
  readonly sealedKey?: string | undefined;
  readonly live?: IdpSettings | undefined;
  readonly requireSso?: boolean | undefined;
  readonly domains?: readonly string[] | undefined;
}

export const MAX_DOMAINS = 100;
export const MAX_ROLE_RULES = 200;
const UNIQUE_VIOLATION = "23505";
const LIVE_ENTITY_ID = "live#>>'{party,entityId}'";
const HAS_SIGNED_IN = `coalesce(signed_in_through = ${LIVE_ENTITY_ID}, false)`;

export function provedDomains({ domains }: StoredConnection): string[] {
  return domains.filter(({ proved }) => proved).map(({ domain }) => domain);
}

export type ConnectionTable = ReturnType<typeof connectionTable>;

/** @param s The schema, quoted. */
export function connectionTable(query: Query, s: string) {
  const select = `SELECT id, name, disabled, options, sealed_options AS "sealedOptions", sealed_key AS "sealedKey",
      preferences, roles, draft, live, previous, require_sso AS "requireSso", ${HAS_SIGNED_IN} AS "hasSignedIn",
      (extract(epoch FROM created_at) * 1000)::float8 AS "createdAt",
      (SELECT coalesce(jsonb_agg(to_jsonb(d) - 'connection_id' ORDER BY domain), '[]')
        FROM ${s}.domains d WHERE connection_id = c.id) AS domains
    FROM ${s}.connections c`;
  const ownerOfDomain = `(SELECT connection_id FROM ${s}.domains WHERE domain = $1 AND proved)`;
  const one = async (where: string, value: string): Promise<StoredConnection | undefined> =>
    (await query<StoredConnection>(`${select} WHERE ${where}`, [value]))[0];
  /** Resolves to whether the connection exists and met the condition. */
  const update = async (change: string, values: unknown[], condition = "true"): Promise<boolean> =>
    (await query(`UPDATE ${s}.connections SET ${change} WHERE id = $1 AND ${condition} RETURNING id`, values)).length >
    0;

  return {
    byId: (id: string) => one("id = $1", id),
    byDomain: (domain: string) => one(`id = ${ownerOfDomain}`, domain),
    list: (after: string, limit: number) =>
      query<StoredConnection>(`${select} WHERE id > $1 ORDER BY id LIMIT $2::int`, [after, limit]),
    async requiresSso(domain: string): Promise<boolean> {
      return (
        (await query(`SELECT id FROM ${s}.connections WHERE id = ${ownerOfDomain} AND require_sso`, [domain])).length >
        0
      );
    },

    /** Resolves to `saved`, `not_found`, `id_taken`, or `domain_taken` and the domain. Only the first changes anything. */
    async save(id: string, isNew: boolean, changes: StoredChanges): Promise<string> {
      const [row] = await query(`SELECT ${s}.save_connection($1, $2::boolean, $3::jsonb) AS result`, [
        id,
        isNew,
        changes,
      ]);
      return String(row?.result);
    },
    setDisabled: (id: string, disabled: boolean) => update("disabled = $2::boolean", [id, disabled]),
    /** Resolves to whether there ever was such a connection. */
    async delete(id: string): Promise<boolean> {
      const text = `WITH gone AS (DELETE FROM ${s}.connections WHERE id = $1) SELECT id FROM ${s}.used_ids WHERE id = $1`;
      return (await query(text, [id])).length > 0;
    },
    wasUsed: async (id: string) => (await query(`SELECT id FROM ${s}.used_ids WHERE id = $1`, [id])).length > 0,
    /** Does nothing if another writer has changed the column since it was read. */
    replaceSealed: (id: string, column: "sealed_key" | "sealed_options", read: string | null, sealed: string) =>
      update(`${column} = $3`, [id, read, sealed], `${column} IS NOT DISTINCT FROM $2`),

    setPreferences: (id: string, preferences: Preferences) =>
      update("preferences = preferences || $2::jsonb", [id, preferences]),
    /** A draft that equals the live settings is no draft. Does nothing if the settings are no longer `base`. */
    saveDraft: (id: string, base: IdpSettings | null, draft: IdpSettings | null) =>
      update(
        "draft = nullif($3::jsonb, live)",
        [id, base, draft],
        "coalesce(draft, live) IS NOT DISTINCT FROM $2::jsonb",
      ),
    /** Makes the draft live if it passed this visit's test, and if it and the live settings are still as given. */
    async activate(id: string, visitHash: string, draft: IdpSettings, replaced: IdpSettings | null): Promise<boolean> {
      const text = `WITH activated AS (
          UPDATE ${s}.connections SET live = draft, previous = live, draft = NULL
          WHERE id = $1 AND NOT disabled AND draft = $3::jsonb AND live IS NOT DISTINCT FROM $4::jsonb
            AND draft = (SELECT tested FROM ${s}.visits WHERE hash = $2 AND report->'passed' = 'true')
          RETURNING id
        ), closed AS (
          UPDATE ${s}.links SET expires_at = least(expires_at, now())
          WHERE connection_id IN (SELECT id FROM activated) AND 'sso' = ANY (purposes)
        ) SELECT id FROM activated`;
      return (await query(text, [id, visitHash, draft, replaced])).length > 0;
    },
    /** Swaps the live settings and the previous ones, if those are still `restored`. */
    restore: (id: string, restored: IdpSettings) =>
      update(
        "live = previous, previous = live, draft = nullif(draft, previous)",
        [id, restored],
        "NOT disabled AND previous = $2::jsonb",
      ),

    noteLogin: (id: string) => update(`signed_in_through = ${LIVE_ENTITY_ID}`, [id], `NOT ${HAS_SIGNED_IN}`),
    requireSso: (id: string, on: boolean) =>
      update("require_sso = $2::boolean", [id, on], `NOT disabled AND (${HAS_SIGNED_IN} OR NOT $2::boolean)`),
    addRoleRule: (id: string, rule: RoleRule) =>
      update(
        `roles = ${without("$2::jsonb")} || $2::jsonb`,
        [id, rule],
        `jsonb_array_length(roles) < ${MAX_ROLE_RULES}`,
      ),
    removeRoleRule: (id: string, rule: RoleRule) => update(`roles = ${without("$2::jsonb")}`, [id, rule]),

    /** Resolves to false if the connection has no room for another. */
    async claimDomain(id: string, domain: string, challenge: string): Promise<boolean> {
      const [row] = await query(`SELECT ${s}.claim_domain($1, $2, $3, ${MAX_DOMAINS}) AS claimed`, [
        id,
        domain,
        challenge,
      ]);
      return row?.claimed === true;
    },
    /** The proof is recorded against the very claim that was checked, which may have been removed since. */
    async proveDomain(id: string, { domain, challenge }: Domain): Promise<"proved" | "taken" | "gone"> {
      const text = `UPDATE ${s}.domains SET proved = true
        WHERE connection_id = $1 AND domain = $2 AND challenge = $3 RETURNING domain`;
      try {
        return (await query(text, [id, domain, challenge])).length > 0 ? "proved" : "gone";
      } catch (error) {
        if (sqlState(error) === UNIQUE_VIOLATION) return "taken";
        throw error;
      }
    },
    async removeDomain(id: string, domain: string): Promise<void> {
      await query(`DELETE FROM ${s}.domains WHERE connection_id = $1 AND domain = $2`, [id, domain]);
    },
  };
}

function without(rule: string): string {
  return `(SELECT coalesce(jsonb_agg(kept), '[]') FROM jsonb_array_elements(roles) kept WHERE kept <> ${rule})`;
}
