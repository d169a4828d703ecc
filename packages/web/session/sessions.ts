import QuickLRU from "quick-lru";
import type { Saml2Authentication } from "../../core/authentication.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Saml2Store } from "../../core/store/store.js";
import { readCookies } from "../http/cookies.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { readSeal } from "./cookie.js";
import { type Envelope, openEnvelope, unpackAuthentication } from "./format.js";
import { revocationKey, revocationKeysOf, sessionKey } from "./keys.js";

export interface Session extends Omit<Envelope, "data"> {
  readonly authentication: Saml2Authentication;
  readonly revocationKeys: readonly string[];
}

/** What it takes to end a session. */
export type SessionReference = Pick<Session, "id" | "exp" | "tracked">;

/** Ends the sessions that began by this time and have one of these keys. */
export interface Revocation {
  readonly keys: readonly string[];
  readonly at: number;
}

export interface Sessions {
  /** The request's session, whether or not it is still live. */
  open(headers: Pick<Headers, "get">): Promise<Session | undefined>;
  /** The request's live session. With `renew`, the request counts as activity for the idle timeout. */
  read(headers: Pick<Headers, "get">, renew?: boolean): Promise<Session | undefined>;
  /** Ends one session, and every copy of its cookie. */
  end(session: SessionReference): Promise<void>;
  /** Ends the sessions that a user has now, or only those with one of these indexes. */
  revoke(registrationId: string, subject: string, sessionIndexes?: readonly string[]): Promise<Revocation>;
  /** Whether the app or the IdP has ended this principal's sessions after the given time. */
  revokedSince(principal: Saml2AuthenticatedPrincipal, time: number): Promise<boolean>;
}

// quick-lru holds up to twice its size.
const CACHE_SIZE = 500;
const LARGE_CACHE_SIZE = 16;
const LARGE_SESSION_LENGTH = 16_384;
/** Records outlive their sessions by this much, for an instance whose clock is behind. */
const MARGIN_SECONDS = 60;

export function createSessions(settings: Settings, store: Saml2Store, log: Log): Sessions {
  const { maxAgeSeconds, idleTimeoutSeconds } = settings;
  const baseUrls = settings.origins.map((origin) => origin + settings.paths.basePath);
  // Only the cost of unsealing is saved. Whether a session is live is asked anew every time.
  const cache = new QuickLRU<string, Session>({ maxSize: CACHE_SIZE });
  const largeCache = new QuickLRU<string, Session>({ maxSize: LARGE_CACHE_SIZE });

  /** An instance without the shared store, such as an Edge gate, cannot see a session's record. */
  const isTracked = (session: SessionReference): boolean => Boolean(session.tracked && settings.store);

  async function unseal(seal: string): Promise<Session | undefined> {
    const signedOut = (why: string): undefined =>
      void log.sparingly(why, `A session cookie ${why}, so its bearer is signed out.`);
    const opened = await openEnvelope(seal, settings.secrets);
    if (!opened) return signedOut("is damaged or was sealed with a secret that is not configured");
    if (!baseUrls.includes(opened.sp)) return signedOut("was issued under another base URL");

    const { data: inline, ...envelope } = opened;
    const data = inline ?? (await storedData(envelope.id));
    if (data === undefined) return signedOut("refers to a record that is not in this instance's store");

    try {
      const { authentication, size } = unpackAuthentication(data);
      const session = { ...envelope, authentication, revocationKeys: await revocationKeysOf(authentication.principal) };
      (size > LARGE_SESSION_LENGTH ? largeCache : cache).set(seal, session);
      return session;
    } catch {
      return signedOut("holds data of an unknown shape");
    }
  }

  async function storedData(id: string): Promise<string | undefined> {
    const seal = await store.get(sessionKey("data", id));
    const stored = seal === null ? undefined : await openEnvelope(seal, settings.secrets);
    return stored?.id === id ? stored.data : undefined;
  }

  async function isLive(session: Session, renew: boolean): Promise<boolean> {
    const { id, iat } = session;
    const now = Date.now();
    // A lifetime that was shortened since applies too, because revocations are kept only for the current one.
    if (!(now < session.exp && now < iat + maxAgeSeconds * 1000)) return false;

    const tracked = isTracked(session);
    const [record, seen, ...revocations] = await Promise.all([
      // A shared store lists the live sessions, not the ended ones, so that losing its records revives none.
      store.get(sessionKey(tracked ? "live" : "ended", id)),
      idleTimeoutSeconds ? store.get(sessionKey("seen", id)) : null,
      ...session.revocationKeys.map((key) => store.get(key)),
    ]);
    if ((record !== null) !== tracked) return false;
    if (revocations.some((revokedAt) => revokedAt !== null && !(iat > Number(revokedAt)))) return false;
    if (!idleTimeoutSeconds) return true;

    const idleSeconds = (now - Math.max(iat, Number(seen))) / 1000;
    if (!(idleSeconds < idleTimeoutSeconds)) return false;
    // Activity has a record of its own, and no cookie is written, so a slow request cannot undo a sign-out.
    if (renew && idleSeconds > Math.min(60, idleTimeoutSeconds / 10)) {
      await store.set(sessionKey("seen", id), String(now), idleTimeoutSeconds);
    }
    return true;
  }

  async function open(headers: Pick<Headers, "get">): Promise<Session | undefined> {
    const seal = readSeal(settings, readCookies(headers));
    return seal === undefined ? undefined : (cache.get(seal) ?? largeCache.get(seal) ?? unseal(seal));
  }

  return {
    open,
    async read(headers, renew = false) {
      const session = await open(headers);
      return session && (await isLive(session, renew)) ? session : undefined;
    },
    async end(session) {
      const { id, exp } = session;
      if (isTracked(session))
        await Promise.all([store.delete(sessionKey("live", id)), store.delete(sessionKey("data", id))]);
      else if (exp > Date.now())
        await store.set(sessionKey("ended", id), "1", (exp - Date.now()) / 1000 + MARGIN_SECONDS);
    },
    async revoke(registrationId, subject, sessionIndexes = []) {
      const indexes = sessionIndexes.length > 0 ? sessionIndexes : [undefined];
      const keys = await Promise.all(indexes.map((index) => revocationKey(registrationId, subject, index)));
      const at = Date.now();
      await Promise.all(keys.map((key) => store.set(key, String(at), maxAgeSeconds + MARGIN_SECONDS)));
      return { keys, at };
    },
    async revokedSince(principal, time) {
      const revocations = await Promise.all((await revocationKeysOf(principal)).map((key) => store.get(key)));
      return revocations.some((revokedAt) => Number(revokedAt) > time);
    },
  };
}
