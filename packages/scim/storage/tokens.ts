// The bearer tokens. Each belongs to one registration, and only its hash is kept.
import { createHash, randomBytes } from "node:crypto";
import type { Saml2DirectoryToken } from "../types.js";
import { milliseconds, type Storage } from "./tables.js";

const TOKEN = /^scim_[\w-]{43}$/;

/** A token has 256 random bits, so a slow hash would add nothing. */
function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("base64url");
}

export async function insertToken({ query, schema }: Storage, registrationId: string) {
  const id = crypto.randomUUID();
  const token = `scim_${randomBytes(32).toString("base64url")}`;
  const text = `INSERT INTO ${schema}.tokens (hash, id, registration_id) VALUES ($1, $2, $3)`;
  await query(text, [hashOf(token), id, registrationId]);
  return { id, token };
}

export async function listTokens({ query, schema }: Storage, registrationId: string): Promise<Saml2DirectoryToken[]> {
  const rows = await query<{ id: string; created: number; used: number | null }>(
    `SELECT id, ${milliseconds("created_at")} AS created, ${milliseconds("last_used_at")} AS used
    FROM ${schema}.tokens WHERE registration_id = $1 ORDER BY created_at`,
    [registrationId],
  );
  return rows.map(({ id, created, used }) => ({
    id,
    createdAt: new Date(created),
    lastUsedAt: used === null ? null : new Date(used),
  }));
}

export async function deleteToken({ query, schema }: Storage, registrationId: string, id: string): Promise<boolean> {
  const text = `DELETE FROM ${schema}.tokens WHERE registration_id = $1 AND id = $2 RETURNING id`;
  return (await query(text, [registrationId, id])).length > 0;
}

export interface Bearer {
  readonly registrationId: string;
  /** Whether sessions of this registration are still to be ended. */
  readonly hasEndings: boolean;
}

export async function findBearer({ query, schema }: Storage, token: string): Promise<Bearer | undefined> {
  if (!TOKEN.test(token)) return undefined;
  const [bearer] = await query<Bearer>(
    `WITH used AS (
      UPDATE ${schema}.tokens SET last_used_at = now()
      WHERE hash = $1 AND (last_used_at IS NULL OR last_used_at < now() - interval '1 minute'))
    SELECT registration_id AS "registrationId",
      EXISTS (SELECT FROM ${schema}.endings WHERE registration_id = t.registration_id) AS "hasEndings"
    FROM ${schema}.tokens t WHERE hash = $1`,
    [hashOf(token)],
  );
  return bearer;
}
