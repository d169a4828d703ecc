// Set-up links, the visits that they start, and each visit's test login. Secrets are stored only as hashes.
import { createHash, randomBytes } from "node:crypto";
import type { Query } from "../../stores/database.js";
import type { Saml2SetupLink, Saml2SetupPurpose } from "../types.js";
import type { IdpSettings } from "./connections.js";

/** Why a test login failed, or what a real one would have given the app. */
export type TestReport =
  | { readonly passed: false; readonly user: string | null; readonly faults: readonly TestFault[] }
  | {
      readonly passed: true;
      readonly user: string;
      readonly email: string | null;
      readonly attributes: readonly (readonly [name: string, values: readonly string[]])[];
      readonly groups: readonly string[];
      readonly roles: readonly string[];
      /** The `userName` of the directory's user. */
      readonly provisionedAs: string | null;
      readonly warnings: readonly string[];
    };

export interface TestFault {
  readonly reason: string;
  readonly advice: string;
  readonly expected?: string | undefined;
  readonly received?: string | undefined;
}

export interface Visit {
  readonly hash: string;
  readonly connectionId: string;
  readonly linkId: string;
  readonly purposes: readonly Saml2SetupPurpose[];
  readonly testId: string | null;
  /** The settings with which the last test login began. */
  readonly tested: IdpSettings | null;
  readonly report: TestReport | null;
}

export const VISIT_SECONDS = 4 * 3600;
const VISITS_PER_LINK = 20;

export const newSecret = (): string => randomBytes(32).toString("base64url");
const hashOf = (secret: string): string => createHash("sha256").update(secret).digest("base64url");

type LinkRow = Omit<Saml2SetupLink, "expiresAt"> & { readonly expiresAt: number };
const toLink = (row: LinkRow): Saml2SetupLink => ({ ...row, expiresAt: new Date(row.expiresAt) });

export type LinkTable = ReturnType<typeof linkTable>;

/** @param s The schema, quoted. */
export function linkTable(query: Query, s: string) {
  const link = `id, purposes, (extract(epoch FROM expires_at) * 1000)::float8 AS "expiresAt"`;
  async function findVisit(column: "hash" | "test_id", value: string): Promise<Visit | undefined> {
    const text = `SELECT v.hash, connection_id AS "connectionId", link_id AS "linkId", purposes, test_id AS "testId", tested, report
      FROM ${s}.visits v JOIN ${s}.links l ON l.id = link_id WHERE v.${column} = $1 AND v.expires_at > now()`;
    return (await query<Visit>(text, [value]))[0];
  }

  return {
    async create(connectionId: string, secret: string, purposes: readonly string[], seconds: number) {
      const text = `INSERT INTO ${s}.links SELECT $2, id, $3, $4::text[], now() + make_interval(secs => $5::float8)
        FROM ${s}.connections WHERE id = $1 RETURNING ${link}`;
      const rows = await query<LinkRow>(text, [connectionId, crypto.randomUUID(), hashOf(secret), purposes, seconds]);
      return rows.map(toLink)[0];
    },
    /** Those that can be opened, or whose visits go on. */
    async list(connectionId: string): Promise<Saml2SetupLink[]> {
      const text = `SELECT ${link} FROM ${s}.links l WHERE connection_id = $1 AND (expires_at > now()
        OR EXISTS (SELECT FROM ${s}.visits v WHERE link_id = l.id AND v.expires_at > now())) ORDER BY expires_at, id`;
      return (await query<LinkRow>(text, [connectionId])).map(toLink);
    },
    async revoke(connectionId: string, linkId: string): Promise<boolean> {
      const text = `DELETE FROM ${s}.links WHERE connection_id = $1 AND id = $2 RETURNING id`;
      return (await query(text, [connectionId, linkId])).length > 0;
    },
    async find(secret: string) {
      const text = `SELECT id, connection_id AS "connectionId", expires_at > now() AS "isOpen" FROM ${s}.links WHERE hash = $1`;
      return (await query<{ id: string; connectionId: string; isOpen: boolean }>(text, [hashOf(secret)]))[0];
    },

    /** Resolves to false if the link has ended meanwhile. */
    async startVisit(linkId: string, secret: string): Promise<boolean> {
      const text = `WITH trimmed AS (
          DELETE FROM ${s}.visits WHERE hash IN (
            SELECT hash FROM ${s}.visits WHERE link_id = $1 ORDER BY expires_at DESC OFFSET ${VISITS_PER_LINK - 1})
        ) INSERT INTO ${s}.visits (hash, link_id, expires_at)
        SELECT $2, id, now() + interval '${VISIT_SECONDS} seconds' FROM ${s}.links WHERE id = $1 AND expires_at > now()
        RETURNING hash`;
      return (await query(text, [linkId, hashOf(secret)])).length > 0;
    },
    findVisit: (secret: string) => findVisit("hash", hashOf(secret)),
    async endVisit(hash: string): Promise<void> {
      await query(`DELETE FROM ${s}.visits WHERE hash = $1`, [hash]);
    },

    async startTest(visitHash: string, testId: string, settings: IdpSettings): Promise<void> {
      const text = `UPDATE ${s}.visits SET test_id = $2, tested = $3::jsonb, report = NULL WHERE hash = $1`;
      await query(text, [visitHash, testId, settings]);
    },
    findTest: (testId: string) => findVisit("test_id", testId),
    async finishTest(testId: string, report: TestReport): Promise<void> {
      await query(`UPDATE ${s}.visits SET report = $2::jsonb WHERE test_id = $1`, [testId, report]);
    },

    /** Drops the visits that have ended, whose reports name people, and the links that can have no visit left. */
    async purge(): Promise<void> {
      await query(`DELETE FROM ${s}.visits WHERE expires_at <= now()`);
      await query(`DELETE FROM ${s}.links WHERE expires_at <= now() - interval '${VISIT_SECONDS} seconds'`);
    },
  };
}
