// The store's account of which sessions are live: asking it, ending one session, and revoking a user's.
import { messageOf } from "../../core/errors/text.js";
import type { Saml2Store } from "../../core/store/store.js";
import type { Log } from "../log.js";
import type { Settings } from "../settings/settings.js";
import type { Saml2IdpSession, SessionReference } from "./idp-session.js";
import { LAST_REVOCATION_KEY, NO_INDEX, revocationKey, sessionKey } from "./keys.js";

export interface Liveness {
  /** With `renew`, asking counts as activity for the idle timeout. */
  check(session: Saml2IdpSession, revocationKeys: readonly string[], renew: boolean): Promise<boolean>;
  /** Ends one session, and every copy of its cookie. */
  end(session: SessionReference): Promise<void>;
  /** Ends a user's sessions, or only those with one of these indexes or none. Resolves to the record's value. */
  revoke(registrationId: string, subject: string, sessionIndexes?: readonly string[]): Promise<string>;
}

/** Records outlive their sessions by this much, for an instance whose clock is behind. */
const MARGIN_SECONDS = 60;

/** The shared store puts a login and a revocation in order. Only a session that it never saw is judged by the clock. */
export function predates({ issuedAt, after }: Saml2IdpSession, revocation: string): boolean {
  return after ? !after.includes(revocation) : !(issuedAt > Number(revocation));
}

export function createLiveness(settings: Settings, store: Saml2Store, log: Log): Liveness {
  const { maxAgeSeconds, idleTimeoutSeconds } = settings;
  const revocationSeconds = maxAgeSeconds + MARGIN_SECONDS;

  /** An instance without the shared store, such as an Edge gate, cannot see a session's record. */
  const isTracked = (session: SessionReference): boolean => Boolean(session.tracked && settings.store);

  /** A time that never runs behind an earlier revocation's, and random digits so that no two are alike. */
  async function nextRevocation(): Promise<string> {
    if (!settings.store) return String(Date.now());
    const last = Math.floor(Number(await store.get(LAST_REVOCATION_KEY)));
    const value = `${Math.max(Date.now(), last + 1)}.0${crypto.getRandomValues(new Uint32Array(1))[0]}`;
    await store.set(LAST_REVOCATION_KEY, value, revocationSeconds);
    return value;
  }

  return {
    async check(session, revocationKeys, renew) {
      const { id, issuedAt } = session;
      const now = Date.now();
      // A lifetime that was shortened since applies too, because revocations are kept only for the current one.
      if (!(now < session.expiresAt && now < issuedAt + maxAgeSeconds * 1000)) return false;

      const tracked = isTracked(session);
      const [record, seen, ...revocations] = await Promise.all([
        // A shared store lists the live sessions, not the ended ones, so that losing its records revives none.
        store.get(sessionKey(tracked ? "live" : "ended", id)),
        idleTimeoutSeconds ? store.get(sessionKey("seen", id)) : null,
        ...revocationKeys.map((key) => store.get(key)),
      ]);
      // A second answer to one request would get the same id, and must not revive the first one's session.
      const expected = tracked ? String(session.after ? issuedAt : 1) : null;
      if (record !== expected) return false;
      if (revocations.some((revocation) => revocation !== null && predates(session, revocation))) return false;
      if (!idleTimeoutSeconds) return true;

      const idleSeconds = (now - Math.max(issuedAt, Number(seen))) / 1000;
      if (!(idleSeconds < idleTimeoutSeconds)) return false;
      // Activity has a record of its own, and no cookie is written, so a slow request cannot undo a sign-out.
      if (renew && idleSeconds > Math.min(60, idleTimeoutSeconds / 10)) {
        // A store that is full still answers reads, and a lost write can only end the session sooner.
        await store.set(sessionKey("seen", id), String(now), idleTimeoutSeconds).catch((error) => {
          log.sparingly("activity", `Activity was not recorded, so sessions may time out early. ${messageOf(error)}`);
        });
      }
      return true;
    },
    async end(session) {
      const { id, expiresAt } = session;
      if (isTracked(session))
        await Promise.all([store.delete(sessionKey("live", id)), store.delete(sessionKey("data", id))]);
      else if (expiresAt > Date.now())
        await store.set(sessionKey("ended", id), "1", (expiresAt - Date.now()) / 1000 + MARGIN_SECONDS);
    },
    async revoke(registrationId, subject, sessionIndexes = []) {
      const indexes = sessionIndexes.length > 0 ? [...sessionIndexes, NO_INDEX] : [undefined];
      const keys = await Promise.all(indexes.map((index) => revocationKey(registrationId, subject, index)));
      const value = await nextRevocation();
      await Promise.all(keys.map((key) => store.set(key, value, revocationSeconds)));
      return value;
    },
  };
}
