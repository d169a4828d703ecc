// Enters a new session in the store, unless the store shows that something ended its login on the way.
import { createHash } from "node:crypto";
import { refuse } from "../../../core/errors/reasons.js";
import type { Saml2Store } from "../../../core/store/store.js";
import type { BrowserId, Saml2IdpSession } from "../idp-session.js";
import {
  LAST_REVOCATION_KEY,
  replacedKey,
  revocationKeysOf,
  STORE_CREATED_KEY,
  sessionKey,
  signedOutKey,
} from "./keys.js";
import { announceLifetime } from "./lifetime.js";
import { endingKeysOf, hasAnyRecord } from "./liveness.js";

/** How the shared store stood at one moment. Comparing two of these needs no instance's clock. */
export interface StoreState {
  /** When its memory began. A store that restarts empty has lost this, along with the used assertions. */
  readonly createdAt: string | null;
  /** Its latest revocation, of any user. */
  readonly revokedAt: string | null;
}

/** When a login began: by the shared store's state if it answered, and otherwise by the clock. */
export interface LoginStart {
  readonly startedAt: number;
  readonly storeState?: StoreState | undefined;
}

/** A session that names its browser, as every one from a login does. */
export type BrowserSession = Saml2IdpSession & { readonly browser: BrowserId };

const CENTURY_SECONDS = 100 * 365 * 86_400;

async function readStoreState(store: Saml2Store): Promise<StoreState> {
  const [createdAt, revokedAt] = await Promise.all([store.get(STORE_CREATED_KEY), store.get(LAST_REVOCATION_KEY)]);
  return { createdAt, revokedAt };
}

export async function storeStateForNewLogin(store: Saml2Store): Promise<StoreState> {
  const state = await readStoreState(store);
  if (state.createdAt !== null) return state;
  const createdAt = String(Date.now());
  const isFirst = await store.add(STORE_CREATED_KEY, createdAt, CENTURY_SECONDS);
  return isFirst ? { ...state, createdAt } : readStoreState(store);
}

/**
 * Resolves to the session with what the store adds to it. All of this usually takes one round trip.
 *
 * @param login Absent for an unsolicited response, which has no start to compare with.
 * @param browserIds Every id that the browser has had during the login.
 */
export async function admitSession(
  { store, shared }: { store: Saml2Store; shared: boolean },
  session: BrowserSession,
  login: LoginStart | undefined,
  browserIds: readonly string[],
): Promise<BrowserSession> {
  const { id, issuedAt, expiresAt } = session;
  const seconds = (expiresAt - issuedAt) / 1000;
  const keys = await revocationKeysOf(session, (text) => createHash("sha256").update(text).digest("base64"));
  const [found, signedOut, browser, createdAt] = await Promise.all([
    Promise.all(keys.map((key) => store.get(key))),
    hasAnyRecord(store, [sessionKey("ended", id), ...browserIds.map(signedOutKey)]),
    firstOpenGeneration(store, session.browser),
    shared ? store.get(STORE_CREATED_KEY) : null,
    // If the login is refused below, no cookie ever names this record.
    shared && store.set(sessionKey("live", id), String(issuedAt), seconds),
    announceLifetime(store, seconds),
  ]);
  const revocations = [...new Set(found.filter((value) => value !== null))];

  if (login && shared && wasEmptied(login, createdAt)) refuse("store_reset");
  if (signedOut) refuse("login_cancelled");
  // SAML Core 3.7.3.1: a logout also applies to an assertion that arrives after it. So does a revocation.
  if (login && (await wasRevokedDuring(login, revocations, shared ? store : undefined))) refuseRevokedLogin();
  return { ...session, browser, ...(shared && { tracked: true, after: revocations }) };
}

/** Refuses a login whose session has ended since it was admitted, for the reason that admission would give. */
export async function refuseEndedLogin(store: Saml2Store, { id, browser }: BrowserSession): Promise<never> {
  if (await hasAnyRecord(store, [sessionKey("ended", id), ...endingKeysOf(browser)])) refuse("login_cancelled");
  refuseRevokedLogin();
}

function refuseRevokedLogin(): never {
  refuse("idp_session_expired", { received: "a logout or revocation since this login began", fix: "Sign in again." });
}

/** Another tab may have replaced the generation that this request's cookies name. */
async function firstOpenGeneration(store: Saml2Store, browser: BrowserId): Promise<BrowserId> {
  if ((await store.get(replacedKey(browser))) === null) return browser;
  return firstOpenGeneration(store, { ...browser, generation: browser.generation + 1 });
}

function wasEmptied({ startedAt, storeState }: LoginStart, createdAt: string | null): boolean {
  return storeState ? storeState.createdAt !== createdAt : createdAt === null || !(startedAt >= Number(createdAt));
}

async function wasRevokedDuring(
  { startedAt, storeState }: LoginStart,
  revocations: readonly string[],
  sharedStore: Saml2Store | undefined,
): Promise<boolean> {
  const anyAfter = (time: number, list: readonly string[]): boolean => list.some((value) => Number(value) > time);
  if (!storeState || !sharedStore) return anyAfter(startedAt, revocations);
  // The first release wrote a bare time, and did not update the latest revocation. Only the clock can place those.
  const bareTimes = revocations.filter((revocation) => !revocation.includes("."));
  if (anyAfter(startedAt, bareTimes)) return true;
  const ordered = revocations.filter((revocation) => revocation.includes("."));
  if (!anyAfter(Number(storeState.revokedAt), ordered)) return false;
  // When revocations race, the "latest" record can end up with the earlier one, so it must also have changed. It is
  // read only now, because a store need not answer the reads of one round trip in order.
  return (await sharedStore.get(LAST_REVOCATION_KEY)) !== storeState.revokedAt;
}
