// A note of the browser's last SAML login, for a hand-over that cannot tell us who is signed in. It signs no one in.
import { type Cookies, expireCookie, readCookies, setCookie } from "../http/cookies.js";
import { seal, unseal } from "../http/sealed.js";
import type { Site } from "../settings/site.js";
import type { Saml2IdpSession } from "./idp-session.js";

interface PreviousLogin {
  readonly session: Saml2IdpSession;
}

const cookieName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_previous`;

export function readPreviousLogin(site: Site, headers: Headers): Promise<PreviousLogin | undefined> {
  return unseal(site, "previous", readCookies(headers)[cookieName(site)]);
}

export async function notePreviousLogin(site: Site, session: Saml2IdpSession): Promise<string> {
  const seconds = (session.expiresAt - Date.now()) / 1000;
  return setCookie(site, cookieName(site), await seal(site, "previous", { session }, seconds), seconds, true);
}

export function forgetPreviousLogin(site: Site, cookies: Cookies): string[] {
  return cookies[cookieName(site)] ? [expireCookie(site, cookieName(site), true)] : [];
}
