// The one cookie that scripts can read. By it an open page sees, with no request, that its user has left or changed.
// It proves nothing, and no decision on the server depends on it.
import { createHmac } from "node:crypto";
import { type Cookies, expireCookie, setCookie } from "../../http/cookies.js";
import { appEnding, SCREEN_COOKIE_ENDING } from "../../settings/screen.js";
import type { Site } from "../../settings/site.js";
import { comparableName, type Saml2IdpSession } from "../idp-session.js";

const HASH_LENGTH = 16;

const cookieName = ({ cookiePrefix }: Site): string => cookiePrefix + SCREEN_COOKIE_ENDING;

/** The same at each login of one user. The hash is keyed, since an app may keep the name from its scripts. */
function valueFor(site: Site, { registrationId, name, nameId }: Saml2IdpSession, secret: string): string {
  const hash = createHmac("sha256", secret)
    .update(JSON.stringify(["next-saml2 screen", registrationId, comparableName(name, nameId)]))
    .digest("hex");
  return hash.slice(0, HASH_LENGTH) + appEnding(site.origin, site.paths);
}

export function writeScreenCookie(site: Site, session: Saml2IdpSession): string {
  const seconds = (session.expiresAt - Date.now()) / 1000;
  return setCookie(site, cookieName(site), valueFor(site, session, site.secrets[0]), seconds).replace("; HttpOnly", "");
}

export function hasScreenCookieOf(site: Site, cookies: Cookies, session: Saml2IdpSession): boolean {
  return site.secrets.some((secret) => cookies[cookieName(site)] === valueFor(site, session, secret));
}

export function clearScreenCookie(site: Site): string {
  return expireCookie(site, cookieName(site));
}
