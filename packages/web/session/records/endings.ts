// Writes the records that end sessions: one session, a browser's, a user's or a whole registration's.
import type { Saml2Store } from "../../../core/store/store.js";
import type { Settings } from "../../settings/settings.js";
import type { BrowserId, Saml2IdpSession, SessionReference } from "../idp-session.js";
import { everyoneKey, keysToRevoke, LAST_REVOCATION_KEY, replacedKey, sessionKey, signedOutKey } from "./keys.js";
import { longestLifetime, MARGIN_SECONDS } from "./lifetime.js";

/** What a sign-out or a login ends in one browser. */
export interface Ending {
  readonly sessions?: readonly SessionReference[];
  /** Sessions that a login in progress may have begun by now, or may be about to begin. */
  readonly unborn?: readonly string[];
  /** Each ends one generation of an id. A login that would have joined it takes the next. */
  readonly replaced?: readonly BrowserId[];
  /** Each ends an id for good. A login that would have joined it is refused. */
  readonly signedOut?: readonly string[];
}

export interface Endings {
  /** Ends one session, and every copy of its cookie. */
  end(session: SessionReference): Promise<void>;
  /** For another library's own sign-out: ends the session, and those that other tabs of its browser were given. */
  signOut(session: Saml2IdpSession): Promise<void>;
  endInBrowser(ending: Ending): Promise<void>;
  /** Ends a user's sessions, or only those with one of these indexes or none. Resolves to the record's value. */
  revoke(registrationId: string, subject: string, sessionIndexes?: readonly string[]): Promise<string>;
  revokeEveryone(registrationId: string): Promise<void>;
}

export function createEndings(settings: Settings, store: Saml2Store): Endings {
  async function end({ id, expiresAt, tracked }: SessionReference): Promise<void> {
    if (tracked && settings.store)
      await Promise.all([store.delete(sessionKey("live", id)), store.delete(sessionKey("data", id))]);
    else if (expiresAt > Date.now())
      await store.set(sessionKey("ended", id), "1", (expiresAt - Date.now()) / 1000 + MARGIN_SECONDS);
  }

  async function writeAll(keys: readonly string[]): Promise<void> {
    if (keys.length === 0) return;
    const seconds = await longestLifetime(store, settings.maxAgeSeconds);
    await Promise.all([...new Set(keys)].map((key) => store.set(key, "1", seconds)));
  }

  async function endInBrowser({ sessions = [], unborn = [], replaced = [], signedOut = [] }: Ending): Promise<void> {
    const keys = [
      ...unborn.map((id) => sessionKey("ended", id)),
      ...replaced.map(replacedKey),
      ...signedOut.map(signedOutKey),
    ];
    await Promise.all([writeAll(keys), ...sessions.map(end)]);
  }

  async function writeRevocation(keys: readonly string[]): Promise<string> {
    const [seconds, last] = await Promise.all([
      longestLifetime(store, settings.maxAgeSeconds),
      settings.store && store.get(LAST_REVOCATION_KEY),
    ]);
    const value = settings.store ? revocationAfter(last) : String(Date.now());
    if (settings.store) await store.set(LAST_REVOCATION_KEY, value, seconds);
    await Promise.all(keys.map((key) => store.set(key, value, seconds)));
    return value;
  }

  return {
    end,
    endInBrowser,
    signOut: (session) => endInBrowser({ sessions: [session], replaced: session.browser ? [session.browser] : [] }),
    revoke: async (registrationId, subject, sessionIndexes = []) =>
      writeRevocation(await keysToRevoke(registrationId, subject, sessionIndexes)),
    async revokeEveryone(registrationId) {
      await writeRevocation([await everyoneKey(registrationId)]);
    },
  };
}

/** A time that never runs behind the last revocation's, and random digits so that no two are alike. */
function revocationAfter(last: string | null | undefined): string {
  const time = Math.max(Date.now(), Math.floor(Number(last)) + 1);
  return `${time}.0${crypto.getRandomValues(new Uint32Array(1))[0]}`;
}
