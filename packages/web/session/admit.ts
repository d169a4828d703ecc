// Enters a new session in the store, unless the store shows that something ended its login on the way.
import { createHash } from "node:crypto";
import { refuse } from "../../core/errors/reasons.js";
import type { Saml2Store } from "../../core/store/store.js";
import type { Saml2IdpSession } from "./idp-session.js";
import { LAST_REVOCATION_KEY, revocationKeysOf, STORE_CREATED_KEY, sessionKey } from "./keys.js";

/** How the shared store stood at one moment. Comparing two of these needs no instance's clock. */
export interface StoreMarks {
  /** When its memory began. A store that restarts empty has lost this, along with the used assertions. */
  readonly createdAt: string | null;
  /** Its latest revocation, of any user. */
  readonly revokedAt: string | null;
}

/** When a login began: by the marks if the shared store gave any, and otherwise by the clock. */
export interface LoginStart {
  readonly startedAt: number;
  readonly marks?: StoreMarks | undefined;
}

const CENTURY_SECONDS = 100 * 365 * 86_400;

async function readMarks(store: Saml2Store): Promise<StoreMarks> {
  const [createdAt, revokedAt] = await Promise.all([store.get(STORE_CREATED_KEY), store.get(LAST_REVOCATION_KEY)]);
  return { createdAt, revokedAt };
}

export async function marksForNewLogin(store: Saml2Store): Promise<StoreMarks> {
  const marks = await readMarks(store);
  if (marks.createdAt !== null) return marks;
  const now = String(Date.now());
  return (await store.add(STORE_CREATED_KEY, now, CENTURY_SECONDS)) ? { ...marks, createdAt: now } : readMarks(store);
}

/**
 * Resolves to the session with what a shared store adds to it. All of this usually takes one round trip.
 *
 * @param login Absent for an unsolicited response, which has no start to compare with.
 */
export async function admitSession(
  { store, shared }: { store: Saml2Store; shared: boolean },
  session: Saml2IdpSession,
  login: LoginStart | undefined,
): Promise<Saml2IdpSession> {
  const { id, issuedAt, expiresAt } = session;
  const keys = await revocationKeysOf(session, (text) => createHash("sha256").update(text).digest("base64"));
  const [found, createdAt] = await Promise.all([
    Promise.all(keys.map((key) => store.get(key))),
    shared ? store.get(STORE_CREATED_KEY) : null,
    // If the login is refused below, no cookie ever names this record.
    shared && store.set(sessionKey("live", id), String(issuedAt), (expiresAt - issuedAt) / 1000),
  ]);
  const revocations = [...new Set(found.filter((value) => value !== null))];

  if (login && shared && wasEmptied(login, createdAt)) refuse("store_reset");
  // SAML Core 3.7.3.1: a logout also applies to an assertion that arrives after it. So does a revocation.
  if (login && (await wasRevokedDuring(login, revocations, shared ? store : undefined))) refuseEndedLogin();
  return shared ? { ...session, tracked: true, after: revocations } : session;
}

export function refuseEndedLogin(): never {
  refuse("idp_session_expired", { received: "a logout or revocation since this login began", fix: "Sign in again." });
}

function wasEmptied({ startedAt, marks }: LoginStart, createdAt: string | null): boolean {
  return marks ? marks.createdAt !== createdAt : createdAt === null || !(startedAt >= Number(createdAt));
}

async function wasRevokedDuring(
  { startedAt, marks }: LoginStart,
  revocations: readonly string[],
  sharedStore: Saml2Store | undefined,
): Promise<boolean> {
  const anyAfter = (time: number, list: readonly string[]): boolean => list.some((value) => Number(value) > time);
  if (!marks || !sharedStore) return anyAfter(startedAt, revocations);
  // A whole number was written in format 1, which left no mark.
  const unmarked = revocations.filter((revocation) => !revocation.includes("."));
  if (anyAfter(startedAt, unmarked)) return true;
  const marked = revocations.filter((revocation) => revocation.includes("."));
  if (!anyAfter(Number(marks.revokedAt), marked)) return false;
  // Revocations that race can leave the mark behind one of them, so it must also have moved. It is read only now,
  // because a store need not answer the reads of one round trip in order.
  return (await sharedStore.get(LAST_REVOCATION_KEY)) !== marks.revokedAt;
}
