// Reads the session in a request's cookie.
import QuickLRU from "quick-lru";
import type { Saml2Authentication } from "../../core/authentication.js";
import type { Saml2Store } from "../../core/store/store.js";
import { readCookies } from "../http/cookies.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import { readSeal } from "./cookie.js";
import { openEnvelope, unpackAuthentication } from "./format.js";
import { isIdpSession, type Saml2IdpSession, subjectOf } from "./idp-session.js";
import { revocationKeysOf, sessionKey } from "./keys.js";
import { createLiveness, type Liveness } from "./liveness.js";

export interface Session {
  readonly authentication: Saml2Authentication;
  readonly idpSession: Saml2IdpSession;
  readonly revocationKeys: readonly string[];
}

export interface Sessions extends Pick<Liveness, "end" | "revoke"> {
  /** The request's session, whether or not it is still live. */
  open(headers: Pick<Headers, "get">): Promise<Session | undefined>;
  /** The request's live session. With `renew`, the request counts as activity for the idle timeout. */
  read(headers: Pick<Headers, "get">, renew?: boolean): Promise<Session | undefined>;
  /** Whether the login that this record describes is still live. Asking counts as activity, unless `renew` is false. */
  isLive(idpSession: unknown, renew?: boolean): Promise<boolean>;
}

// quick-lru holds up to twice its size.
const CACHE_SIZE = 500;
const LARGE_CACHE_SIZE = 16;
const LARGE_SESSION_LENGTH = 16_384;

export function createSessions(settings: Settings, store: Saml2Store, log: Log): Sessions {
  const { check, end, revoke } = createLiveness(settings, store, log);
  const baseUrls = settings.origins.map((origin) => origin + settings.paths.basePath);
  // Only the cost of unsealing is saved. Whether a session is live is asked anew every time.
  const cache = new QuickLRU<string, Session>({ maxSize: CACHE_SIZE });
  const largeCache = new QuickLRU<string, Session>({ maxSize: LARGE_CACHE_SIZE });

  async function unseal(seal: string): Promise<Session | undefined> {
    const signedOut = (why: string): undefined =>
      void log.sparingly(why, `A session cookie ${why}, so its bearer is signed out.`);
    const opened = await openEnvelope(seal, settings.secrets);
    if (!opened) return signedOut("is damaged or was sealed with a secret that is not configured");
    if (!baseUrls.includes(opened.sp)) return signedOut("was issued under another base URL");

    const { id, iat: issuedAt, exp: expiresAt, tracked, after } = opened;
    const data = opened.data ?? (await storedData(id));
    if (data === undefined) return signedOut("refers to a record that is not in this instance's store");

    try {
      const { authentication, size } = unpackAuthentication(data);
      const subject = subjectOf(authentication.principal);
      const idpSession: Saml2IdpSession = { v: 1, id, ...subject, issuedAt, expiresAt, tracked, after };
      const session = { authentication, idpSession, revocationKeys: await revocationKeysOf(subject) };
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

  async function open(headers: Pick<Headers, "get">): Promise<Session | undefined> {
    const seal = readSeal(settings, readCookies(headers));
    return seal === undefined ? undefined : (cache.get(seal) ?? largeCache.get(seal) ?? unseal(seal));
  }

  return {
    open,
    end,
    revoke,
    async read(headers, renew = false) {
      const session = await open(headers);
      return session && (await check(session.idpSession, session.revocationKeys, renew)) ? session : undefined;
    },
    async isLive(idpSession, renew = true) {
      return isIdpSession(idpSession) && check(idpSession, await revocationKeysOf(idpSession), renew);
    },
  };
}
