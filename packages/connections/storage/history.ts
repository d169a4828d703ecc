// What happened at each connection, within bounds on age and size.
import { createHash } from "node:crypto";
import { printable } from "../../core/errors/text.js";
import type { Query } from "../../stores/database.js";
import type { Saml2HistoryEntry } from "../types.js";

export type NewEntry = Pick<Saml2HistoryEntry, "type" | "outcome" | "summary"> & {
  readonly [Field in "user" | "email" | "reason" | "reference"]?: string | null | undefined;
};

export interface HistoryFilter {
  /** A whole name or address. */
  readonly user?: string | undefined;
  /** Part of a name or address, or of a reference. */
  readonly search?: string | undefined;
  readonly type?: string | undefined;
  readonly outcome?: string | undefined;
  readonly before?: string | undefined;
  readonly limit: number;
}

/** For one connection, of each type and outcome. Refusals that name no user have a lane to themselves. */
export const ENTRIES_PER_LANE = 5000;
const MAX_TEXT_LENGTH = 600;
const PURGE_BATCH = 5000;

/** Fit for the database, which refuses NUL and half a character, and for a reader. */
export function storable(text: string, maxLength = MAX_TEXT_LENGTH): string {
  return printable(text.slice(0, maxLength)) + (text.length > maxLength ? "…" : "");
}

function toStored({ type, outcome, summary, user, email, reason, reference }: NewEntry): object {
  const texts = Object.entries({ summary, user, email, reason, reference });
  return { type, outcome, ...Object.fromEntries(texts.map(([name, text]) => [name, text ? storable(text) : null])) };
}

function laneOf({ type, outcome, user }: NewEntry): string {
  return `${type} ${outcome}${type === "login" && !user ? " unnamed" : ""}`;
}

function repeatKeyOf({ type, outcome, user, reason }: NewEntry): string | null {
  if (type !== "login" || outcome !== "failed") return null;
  return createHash("sha256")
    .update(JSON.stringify([user, reason]))
    .digest("base64url");
}

export type HistoryTable = ReturnType<typeof historyTable>;

/** @param s The schema, quoted. */
export function historyTable(query: Query, s: string, days: number) {
  const cutOff = `now() - make_interval(secs => ${days * 86_400})`;
  return {
    /**
     * Anyone can have a login refused as often as they like, and whoever has got hold of a genuine response can do so
     * in its user's name. So refusals share one entry for each user, reason and day.
     */
    async add(connectionId: string, entry: NewEntry): Promise<void> {
      const today = "$4::text || floor(extract(epoch FROM now()) / 86400)";
      const repeated = "id = DEFAULT, at = now(), entry = $3::jsonb, count = least(h.count, 999999999) + 1";
      const text = `WITH earlier AS (
          UPDATE ${s}.history h SET ${repeated} WHERE connection_id = $1 AND repeat_key = ${today} RETURNING 1
        ), next AS (
          INSERT INTO ${s}.history_lanes AS l
          SELECT id, $2, 1 FROM ${s}.connections WHERE id = $1 AND NOT EXISTS (SELECT FROM earlier)
          ON CONFLICT (connection_id, lane) DO UPDATE SET last_number = l.last_number + 1 RETURNING last_number
        ), trimmed AS (
          DELETE FROM ${s}.history
          WHERE connection_id = $1 AND lane = $2 AND number <= (SELECT last_number FROM next) - ${ENTRIES_PER_LANE}
        ) INSERT INTO ${s}.history AS h (connection_id, lane, number, entry, repeat_key)
        SELECT $1, $2, last_number, $3::jsonb, ${today} FROM next
        ON CONFLICT (connection_id, repeat_key) DO UPDATE SET ${repeated}`;
      await query(text, [connectionId, laneOf(entry), toStored(entry), repeatKeyOf(entry)]);
    },

    /** Newest first. */
    async list(connectionId: string, filter: HistoryFilter): Promise<Saml2HistoryEntry[]> {
      const text = `SELECT h.id::text, (extract(epoch FROM at) * 1000)::float8 AS at, count, entry FROM ${s}.history h
        WHERE connection_id = $1 AND at > ${cutOff}
          AND ($2::text IS NULL OR lower($2) IN (lower(entry->>'user'), lower(entry->>'email')))
          AND ($3::text IS NULL
            OR strpos(lower(concat_ws(' ', entry->>'user', entry->>'email', entry->>'reference')), lower($3)) > 0)
          AND ($4::text IS NULL OR entry->>'type' = $4) AND ($5::text IS NULL OR entry->>'outcome' = $5)
          AND ($6::bigint IS NULL OR h.id < $6::bigint)
        ORDER BY h.id DESC LIMIT $7::int`;
      const { user, search, type, outcome, before, limit } = filter;
      const values = [connectionId, user && storable(user), search && storable(search), type, outcome, before, limit];
      type Row = { id: string; at: number; count: number; entry: Omit<Saml2HistoryEntry, "id" | "at" | "count"> };
      const rows = await query<Row>(text, values);
      return rows.map(({ id, at, count, entry }) => ({ id, at: new Date(at), ...entry, count }));
    },

    /** Resolves to whether more may be left. */
    async purge(): Promise<boolean> {
      const text = `WITH gone AS (
          DELETE FROM ${s}.history WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM ${s}.history WHERE at <= ${cutOff} LIMIT ${PURGE_BATCH} FOR UPDATE SKIP LOCKED))
          RETURNING 1
        ) SELECT count(*)::int AS count FROM gone`;
      return (await query(text))[0]?.count === PURGE_BATCH;
    },
  };
}
