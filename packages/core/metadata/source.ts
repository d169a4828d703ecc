// Keeps an IdP's metadata current, through outages and until its publisher withdraws it.
import { refuse } from "../errors/reasons.js";
import { messageOf, quote } from "../errors/text.js";
import { type Fetched, type FetchOptions, type FetchPolicy, fetchBounded, HttpStatusError } from "../http/fetch.js";
import { LIMITS } from "../limits.js";
import { type AssertingPartyMetadata, requireUnexpired } from "./asserting-party.js";
import { Withdrawal } from "./withdrawal.js";

/** Where a registration gets its IdP's current keys and endpoints. */
export interface AssertingPartySource {
  current(now: Date): Promise<AssertingPartyMetadata>;
  /** Like `current`, but first looks for new keys, unless it looked a moment ago. */
  afterUnknownKey(now: Date): Promise<AssertingPartyMetadata>;
}

/**
 * Gets the IdP as it is now, or throws a `Withdrawal` if it is gone.
 *
 * @param entityId That of the first copy, so that a refresh cannot swap one IdP for another.
 * @param spend Hears for how many milliseconds the answer kept this process busy.
 */
export type Load = (
  entityId: string | undefined,
  now: Date,
  spend: (ms: number) => void,
) => Promise<AssertingPartyMetadata>;

const DEFAULT_CACHE_MS = 3_600_000;
const MIN_CACHE_MS = 1000;
const MAX_CACHE_MS = 86_400_000;
const UNKNOWN_KEY_INTERVAL_MS = 10_000;
/** In a row. A publisher whose keys change at every fetch must not escape the limit. */
const FREE_KEY_CHANGES = 3;
const RETRY_WITH_COPY_MS = 30_000;
const RETRY_WITHOUT_COPY_MS = 5000;
const IMMEDIATE_RETRIES = 2;
/** A refresh that blocks for longer than this is followed by a rest, so that refreshing takes 2% of the time at most. */
const COSTLY_MS = 200;
const REST_FACTOR = 50;
/** workerd drops a cancelled request's fetch and its timers, so the promise that others await may never settle. */
const ABANDONED_MS = 60_000;

export function fixedSource(party: AssertingPartyMetadata): AssertingPartySource {
  const current = async (now: Date): Promise<AssertingPartyMetadata> => requireUnexpired(party, now);
  return { current, afterUnknownKey: current };
}

export function fetchMetadata(url: string, options: FetchPolicy & Partial<FetchOptions>): Promise<Fetched> {
  const accept = "application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1";
  const { headers, maxBytes = LIMITS.metadataBytes } = options;
  return fetchBounded(url, { ...options, maxBytes, headers: { accept, ...headers } }).catch((error) => {
    // The query and user name may hold a token.
    const { origin, pathname } = new URL(url);
    const expected = `metadata at ${quote(origin + pathname)}`;
    refuse("metadata_unavailable", { expected, received: messageOf(error), fix: fixFor(error) }, error);
  });
}

function fixFor(error: unknown): string | undefined {
  if (error instanceof HttpStatusError && [401, 403].includes(error.status)) {
    return "Use the IdP's public metadata URL, or download the file and pass it as `assertingParty.metadata`.";
  }
  return /^(UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)|.*SELF_SIGNED)/.test(String((error as { code?: unknown })?.code))
    ? "Have the IdP serve its whole TLS chain. If a private authority issued it, name that in NODE_EXTRA_CA_CERTS."
    : undefined;
}

/** In any order, since the servers behind one URL may each have their own. */
export function sameKeys(a: AssertingPartyMetadata, b: AssertingPartyMetadata): boolean {
  return a.verificationCertificates.toSorted().join() === b.verificationCertificates.toSorted().join();
}

/**
 * Keeps a fetched copy fresh: one fetch at a time, and through an outage the last good copy until its `validUntil`.
 *
 * @param onStale Hears of a failed refresh that the copy in hand covers for.
 */
export function refreshingSource(load: Load, onStale: (error: unknown) => void = () => {}): AssertingPartySource {
  let copy: AssertingPartyMetadata | undefined;
  let entityId: string | undefined;
  let failure: { error: unknown; count: number } | undefined;
  let attemptedAt = Number.NEGATIVE_INFINITY;
  let waitMs = 0;
  let restMs = 0;
  let forcedAt = Number.NEGATIVE_INFINITY;
  let forcedWaitMs = 0;
  let keyChanges = 0;
  let running: { done: Promise<void>; since: number } | undefined;

  const usable = (now: Date): boolean => copy !== undefined && !(copy.validUntil && copy.validUntil <= now);

  async function fetchCopy(now: Date): Promise<void> {
    restMs = 0;
    try {
      const fresh = await load(entityId, now, (ms) => {
        restMs = ms > COSTLY_MS ? ms * REST_FACTOR : 0;
      });
      // Only fruitless or costly fetches count against the limit, so one real key change never delays the next.
      if (copy && !sameKeys(copy, fresh) && ++keyChanges <= FREE_KEY_CHANGES) forcedWaitMs = 0;
      entityId = fresh.entityId;
      copy = fresh;
      failure = undefined;
      const cacheMs = fresh.cacheDurationSeconds === undefined ? DEFAULT_CACHE_MS : fresh.cacheDurationSeconds * 1000;
      const halfLifeMs = ((fresh.validUntil?.getTime() ?? Number.POSITIVE_INFINITY) - now.getTime()) / 2;
      waitMs = Math.max(MIN_CACHE_MS, Math.min(cacheMs, halfLifeMs, MAX_CACHE_MS));
    } catch (error) {
      failure = { error, count: (failure?.count ?? 0) + 1 };
      if (error instanceof Withdrawal) copy = undefined;
      if (usable(now)) onStale(error);
      // Backing off, or with a short cacheDuration every login would wait for a server that hangs.
      waitMs = Math.min(waitMs * 2, RETRY_WITH_COPY_MS);
    }
    attemptedAt = now.getTime();
  }

  function inFlight(): Promise<void> | undefined {
    return running && performance.now() - running.since < ABANDONED_MS ? running.done : undefined;
  }

  function refresh(now: Date): Promise<void> {
    const underWay = inFlight();
    if (underWay) return underWay;
    const done = fetchCopy(now).finally(() => {
      running = undefined;
    });
    running = { done, since: performance.now() };
    return done;
  }

  async function current(now: Date): Promise<AssertingPartyMetadata> {
    const age = Math.abs(now.getTime() - attemptedAt);
    const patience = (failure?.count ?? 0) > IMMEDIATE_RETRIES ? RETRY_WITHOUT_COPY_MS : 0;
    if (age >= Math.max(restMs, usable(now) ? waitMs : patience)) await refresh(now);
    if (failure && !usable(now)) throw failure.error;
    return requireUnexpired(copy as AssertingPartyMetadata, now);
  }

  return {
    current,
    async afterUnknownKey(now) {
      // A fetch under way may have begun before the key changed, so it is awaited but not counted on.
      const before = copy;
      await inFlight();
      const changed = before && copy && !sameKeys(before, copy);
      const sinceForced = Math.abs(now.getTime() - forcedAt);
      if (sinceForced >= UNKNOWN_KEY_INTERVAL_MS) keyChanges = 0;
      if (!changed && sinceForced >= Math.max(forcedWaitMs, restMs)) {
        forcedAt = now.getTime();
        forcedWaitMs = UNKNOWN_KEY_INTERVAL_MS;
        refresh(now);
      }
      await inFlight();
      return current(now);
    },
  };
}
