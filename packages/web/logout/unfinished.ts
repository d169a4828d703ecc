// A sign-out that the store could not record waits in a cookie for the next try. The cookie signs no one in.
import { type Cookies, expireCookie, setCookie } from "../http/cookies.js";
import { seal, unseal } from "../http/sealed.js";
import type { Saml2IdpSession } from "../session/idp-session.js";
import type { Ending } from "../session/records/endings.js";
import type { Site } from "../settings/site.js";

/** All that a sign-out must end, and whom to name to the IdP afterwards. */
export interface SignOut extends Required<Omit<Ending, "replaced">> {
  readonly idpSession?: Saml2IdpSession | undefined;
  /** In place of `idpSession`, for a session whose user only the store can name. */
  readonly unreadId?: string | undefined;
}

/** With the rest of the answer, this fits the 4 KB of headers that nginx allows. */
const MAX_LENGTH = 2000;

const cookieName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_signout`;

export function readUnfinished(site: Site, cookies: Cookies): Promise<SignOut | undefined> {
  return unseal(site, "sign-out", cookies[cookieName(site)]);
}

export async function saveUnfinished(site: Site, signOut: SignOut): Promise<string[]> {
  if (signOut.sessions.length + signOut.signedOut.length === 0) return [];
  const seconds = Math.max(
    site.maxAgeSeconds,
    ...signOut.sessions.map(({ expiresAt }) => (expiresAt - Date.now()) / 1000),
  );
  const whole = await seal(site, "sign-out", signOut, seconds);
  // Ending the sessions matters more than telling the IdP.
  const sealed =
    whole.length <= MAX_LENGTH ? whole : await seal(site, "sign-out", { ...signOut, idpSession: undefined }, seconds);
  return [setCookie(site, cookieName(site), sealed, seconds)];
}

export function dropUnfinished(site: Site, cookies: Cookies): string[] {
  return cookies[cookieName(site)] ? [expireCookie(site, cookieName(site))] : [];
}
