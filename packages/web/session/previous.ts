// A note of the browser's session that the IdP's cross-site POST does carry, unlike the session cookie. It signs no
// one in: it lets the next login, or a sign-out, end a session whose cookie has been overwritten.
import { expireCookie, readCookies, setCookie } from "../http/cookies.js";
import { seal, unseal } from "../http/sealed.js";
import type { Site } from "../settings/site.js";
import type { SessionReference } from "./idp-session.js";

export interface PreviousLogin {
  readonly session: SessionReference;
  /** The ids of the sessions that this browser's other logins have made or will make, perhaps at the same moment. */
  readonly siblings: readonly string[];
  /** Until then, many tabs are signing in together. */
  readonly burstUntil?: number | undefined;
}

const cookieName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_previous`;

export function readPreviousLogin(site: Site, headers: Headers): Promise<PreviousLogin | undefined> {
  return unseal(site, "previous", readCookies(headers)[cookieName(site)]);
}

export function sessionsOf(previous: PreviousLogin | undefined): SessionReference[] {
  return previous ? [previous.session, ...previous.siblings.map((id) => ({ ...previous.session, id }))] : [];
}

export async function notePreviousLogin(site: Site, previous: PreviousLogin): Promise<string> {
  const seconds = (previous.session.expiresAt - Date.now()) / 1000;
  return setCookie(site, cookieName(site), await seal(site, "previous", previous, seconds), seconds, true);
}

export function forgetPreviousLogin(site: Site, headers: Headers): string[] {
  return readCookies(headers)[cookieName(site)] ? [expireCookie(site, cookieName(site), true)] : [];
}
