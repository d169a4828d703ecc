// A small cookie for each session that a browser was given. It signs no one in: it lets a later login or a sign-out
// end a session whose cookie has been overwritten. Logins that finish together would overwrite a single list as well.
import { createHmac, timingSafeEqual } from "node:crypto";
import { type Cookies, expireCookie, setCookie } from "../http/cookies.js";
import { keysFor } from "../http/sealed.js";
import type { Site } from "../settings/site.js";
import type { SessionReference } from "./idp-session.js";

export interface Receipt extends SessionReference {
  readonly cookieName: string;
}

/** The format's version, whether a shared store tracks the session, its id, and a MAC of those. */
const FORMAT = /^(1([tu])([\w-]+))([\w-]{16})$/;

const receiptPrefix = ({ cookiePrefix }: Site): string => `${cookiePrefix}_had_`;

const macOf = (key: Uint8Array, text: string): string =>
  createHmac("sha256", key).update(text).digest("base64url").slice(0, 16);

/**
 * Unlike the session cookie, it comes with the IdP's cross-site POST.
 *
 * @param solicited An unsolicited response may come with no cookies at all, so those share a name and cannot pile up.
 */
export function writeReceipt(site: Site, { id, expiresAt, tracked }: SessionReference, solicited: boolean): string {
  const text = `1${tracked ? "t" : "u"}${id}`;
  const mac = macOf(keysFor(site, "receipt")[0] as Uint8Array, text);
  const name = receiptPrefix(site) + (solicited ? mac.slice(0, 4) : "idp");
  return setCookie(site, name, text + mac, (expiresAt - Date.now()) / 1000, true);
}

/** The receipts that we wrote. Anyone could otherwise end a session by its id, or fill the store with ended ones. */
export function readReceipts(site: Site, cookies: Cookies): Receipt[] {
  // No session that is live now lasts longer.
  const expiresAt = Date.now() + site.maxAgeSeconds * 1000;
  return receiptNames(site, cookies).flatMap((cookieName) => {
    const [, text, kind, id, mac] = FORMAT.exec(cookies[cookieName] ?? "") ?? [];
    if (!text || !id || !mac) return [];
    const isOurs = (key: Uint8Array): boolean => timingSafeEqual(Buffer.from(macOf(key, text)), Buffer.from(mac));
    return keysFor(site, "receipt").some(isOurs)
      ? { cookieName, id, expiresAt, tracked: kind === "t" || undefined }
      : [];
  });
}

export function dropReceipts(site: Site, cookies: Cookies, kept: readonly Receipt[] = []): string[] {
  return receiptNames(site, cookies)
    .filter((name) => !kept.some(({ cookieName }) => cookieName === name))
    .map((name) => expireCookie(site, name, true));
}

function receiptNames(site: Site, cookies: Cookies): string[] {
  return Object.keys(cookies).filter((name) => name.startsWith(receiptPrefix(site)) && /^[\w.-]+$/.test(name));
}
