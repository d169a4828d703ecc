// Reads the session in a request's cookie.
import QuickLRU from "quick-lru";
import type { Saml2Authentication } from "../../core/authentication.js";
import type { Saml2Store } from "../../core/store/store.js";
import { readCookies } from "../http/cookies.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { type Envelope, openEnvelope, unpackAuthentication } from "./cookie/envelope.js";
import { readSeal } from "./cookie/parts.js";
import { isIdpSession, type Saml2IdpSession, subjectOf } from "./idp-session.js";
import { createEndings, type Endings } from "./records/endings.js";
import { revocationKeysOf, sessionKey } from "./records/keys.js";
import { createLivenessCheck } from "./records/liveness.js";

export interface Session {
  readonly authentication: Saml2Authentication;
  readonly idpSession: Saml2IdpSession;
  readonly revocationKeys: readonly string[];
}

type RequestHeaders = Pick<Headers, "get">;

export interface Sessions extends Endings {
  /** The request's live session. With `renew`, the request counts as activity for the idle timeout. */
  read(headers: RequestHeaders, renew?: boolean): Promise<Session | undefined>;
  /** The same, but it may lack the attributes and details. An instance without the shared store can read this much. */
  readSummary(headers: RequestHeaders, renew?: boolean): Promise<Session | undefined>;
  /** Like `readSummary`, whether or not the session is still live. */
  open(headers: RequestHeaders): Promise<Session | undefined>;
  /** Like `read`, whether or not the session is still live. */
  openWhole(headers: RequestHeaders): Promise<Session | undefined>;
  /** A session that was too large for its cookie, whether or not it is still live. */
  openStored(id: string): Promise<Session | undefined>;
  /** Whether the login that this record describes is still live. Asking counts as activity, unless `renew` is false. */
  isLive(idpSession: unknown, renew?: boolean): Promise<boolean>;
}

// quick-lru is sure to keep this many, and holds at most twice as many.
const CACHE_SIZE = 1000;
const LARGE_CACHE_SIZE = 32;
const LARGE_SESSION_LENGTH = 16_384;

export function createSessions(settings: Settings, store: Saml2Store, log: Log): Sessions {
  const check = createLivenessCheck(settings, store, log);
  const baseUrls = settings.origins.map((origin) => origin + settings.paths.basePath);
  // Only the cost of unsealing is saved. Whether a session is live is asked anew every time.
  const cache = new QuickLRU<string, Session & { isSummary: boolean }>({ maxSize: CACHE_SIZE });
  const largeCache = new QuickLRU<string, Session & { isSummary: boolean }>({ maxSize: LARGE_CACHE_SIZE });

  const signedOut = (why: string): undefined =>
    void log.sparingly(why, `A session cookie ${why}, so its bearer is signed out.`);

  async function unseal(seal: string, whole: boolean): Promise<Session | undefined> {
    const opened = await openEnvelope(seal, settings.secrets);
    if (!opened) return signedOut("is damaged or was sealed with a secret that is not configured");
    if (!baseUrls.includes(opened.sp)) return signedOut("was issued under another base URL");

    const needsStore = opened.data === undefined || (whole && opened.summary);
    const envelope = needsStore ? await storedEnvelope(opened.id) : opened;
    if (!envelope) return signedOut("refers to a record that is not in this instance's store");
    // A second answer to one request overwrites the first one's record, and may be another user's.
    if (envelope.iat !== opened.iat) return undefined;

    const found = await toSession(envelope).catch(() => signedOut("holds data of an unknown shape"));
    if (!found) return undefined;
    (found.size > LARGE_SESSION_LENGTH ? largeCache : cache).set(seal, {
      ...found.session,
      isSummary: !!envelope.summary,
    });
    return found.session;
  }

  async function storedEnvelope(id: string): Promise<Envelope | undefined> {
    const seal = await store.get(sessionKey("data", id));
    const stored = seal === null ? undefined : await openEnvelope(seal, settings.secrets);
    return stored?.id === id ? stored : undefined;
  }

  async function open(headers: RequestHeaders, whole: boolean): Promise<Session | undefined> {
    const seal = readSeal(settings, readCookies(headers));
    if (seal === undefined) return undefined;
    const known = largeCache.get(seal) ?? cache.get(seal);
    return known && !(whole && known.isSummary) ? known : unseal(seal, whole);
  }

  async function ifLive(session: Session | undefined, renew: boolean): Promise<Session | undefined> {
    return session && (await check(session.idpSession, session.revocationKeys, renew)) ? session : undefined;
  }

  return {
    ...createEndings(settings, store),
    read: async (headers, renew = false) => ifLive(await open(headers, true), renew),
    readSummary: async (headers, renew = false) => ifLive(await open(headers, false), renew),
    open: (headers) => open(headers, false),
    openWhole: (headers) => open(headers, true),
    async openStored(id) {
      const envelope = await storedEnvelope(id);
      return envelope && (await toSession(envelope)).session;
    },
    async isLive(idpSession, renew = true) {
      return isIdpSession(idpSession) && check(idpSession, await revocationKeysOf(idpSession), renew);
    },
  };
}

async function toSession(envelope: Envelope): Promise<{ session: Session; size: number }> {
  const { v, id, iat: issuedAt, exp: expiresAt, tracked, after, browser } = envelope;
  const { authentication, size } = unpackAuthentication(envelope.data ?? "");
  const subject = subjectOf(authentication.principal);
  const idpSession: Saml2IdpSession = { v, id, ...subject, issuedAt, expiresAt, tracked, after, browser };
  return { session: { authentication, idpSession, revocationKeys: await revocationKeysOf(subject) }, size };
}
