// Asks the store whether a session is still live. Every protected request does, in one round trip.
import { messageOf } from "../../../core/errors/text.js";
import type { Saml2Store } from "../../../core/store/store.js";
import type { Log } from "../../log.js";
import type { Settings } from "../../settings/settings.js";
import type { BrowserId, Saml2IdpSession } from "../idp-session.js";
import { replacedKey, sessionKey, signedOutKey } from "./keys.js";

/** With `renew`, asking counts as activity for the idle timeout. */
export type LivenessCheck = (
  session: Saml2IdpSession,
  revocationKeys: readonly string[],
  renew: boolean,
) => Promise<boolean>;

/** The shared store puts a login and a revocation in order. Only a session that it never saw is judged by the clock. */
export function predates({ issuedAt, after }: Saml2IdpSession, revocation: string): boolean {
  return after ? !after.includes(revocation) : !(issuedAt > Number(revocation));
}

export async function hasAnyRecord(store: Saml2Store, keys: readonly string[]): Promise<boolean> {
  return (await Promise.all(keys.map((key) => store.get(key)))).some((record) => record !== null);
}

/** The ids that a sign-out has ended, as far as the store can tell. A store that is down names none. */
export async function signedOutAmong(store: Saml2Store, browsers: readonly BrowserId[]): Promise<Set<string>> {
  const ids = [...new Set(browsers.map(({ id }) => id))];
  const records = await Promise.all(ids.map((id) => store.get(signedOutKey(id)).catch(() => null)));
  return new Set(ids.filter((_, index) => records[index] !== null));
}

/** Either of these records ends every session under the id. */
export function endingKeysOf(browser: BrowserId): string[] {
  return [signedOutKey(browser.id), replacedKey(browser)];
}

export function createLivenessCheck(settings: Settings, store: Saml2Store, log: Log): LivenessCheck {
  const { maxAgeSeconds, idleTimeoutSeconds } = settings;

  return async (session, revocationKeys, renew) => {
    const { id, issuedAt, browser } = session;
    const now = Date.now();
    // A lifetime that was shortened since applies too.
    if (!(now < session.expiresAt && now < issuedAt + maxAgeSeconds * 1000)) return false;

    // A shared store lists the live sessions, so that losing its records revives none. An instance without that
    // store, such as an Edge gate, cannot see the list.
    const tracked = session.tracked && settings.store;
    const [ended, live, seen, ...revocations] = await Promise.all([
      hasAnyRecord(store, [sessionKey("ended", id), ...(browser ? endingKeysOf(browser) : [])]),
      tracked ? store.get(sessionKey("live", id)) : null,
      idleTimeoutSeconds ? store.get(sessionKey("seen", id)) : null,
      ...revocationKeys.map((key) => store.get(key)),
    ]);
    // A second answer to one request would get the same id, and must not revive the first one's session.
    if (ended || (tracked && live !== String(session.after ? issuedAt : 1))) return false;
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
  };
}
