// A small cookie for each session that a browser was given. It signs no one in: it lets a later login or a sign-out
// end a session whose cookie has been overwritten. Logins that finish together would overwrite a single list as well.
import { createHmac, timingSafeEqual } from "node:crypto";
import { bytesInHeader, type Cookies, expireCookie, setCookie } from "../http/cookies.js";
import { keysFor } from "../http/sealed.js";
import type { Site } from "../settings/site.js";
import type { Saml2IdpSession, SessionReference } from "./idp-session.js";

export interface Receipt extends SessionReference, Pick<Saml2IdpSession, "issuedAt"> {
  /** From `holderOf`. */
  readonly holder: string;
}

export interface HeldReceipt extends Receipt {
  readonly cookieName: string;
  /** What it takes up in the Cookie header. */
  readonly bytes: number;
}

/** Joined by dots, and followed by a MAC. `kind` is the format's version, and "t" or "u" for tracked or untracked. */
type Fields = [kind: string, issuedAt: string, seconds: string, holder: string, id: string];

const MAC_LENGTH = 16;

const prefixOf = ({ cookiePrefix }: Site): string => `${cookiePrefix}_had_`;

const macOf = (key: Uint8Array, text: string): string =>
  createHmac("sha256", key).update(text).digest("base64url").slice(0, MAC_LENGTH);

const sign = (site: Site, text: string): string => macOf(keysFor(site, "receipt")[0] as Uint8Array, text);

/** A short stand-in for these facts about a user, which shows only whether two receipts share them. */
export function holderOf(site: Site, facts: readonly unknown[]): string {
  return sign(site, JSON.stringify(facts)).slice(0, 6);
}

/**
 * Unlike the session cookie, it comes with the IdP's cross-site POST.
 *
 * @param solicited An unsolicited response may come with no cookies at all, so those share a name and cannot pile up.
 */
export function writeReceipt(site: Site, receipt: Receipt, solicited: boolean): string {
  const { id, issuedAt, expiresAt, tracked, holder } = receipt;
  const seconds = Math.ceil((expiresAt - issuedAt) / 1000);
  const fields: Fields = [tracked ? "1t" : "1u", issuedAt.toString(36), seconds.toString(36), holder, id];
  const text = fields.join(".");
  const mac = sign(site, text);
  return setCookie(site, prefixOf(site) + (solicited ? mac.slice(0, 4) : "idp"), text + mac, seconds, true);
}

/** Our own, of sessions that have not expired. Others could end a session by its id, or fill the store with ended ones. */
export function readReceipts(site: Site, cookies: Cookies): HeldReceipt[] {
  return receiptNames(site, cookies).flatMap((cookieName) => {
    const value = cookies[cookieName] ?? "";
    const receipt = openReceipt(site, value);
    return receipt ? { ...receipt, cookieName, bytes: bytesInHeader(cookieName, value) } : [];
  });
}

function openReceipt(site: Site, value: string): Receipt | undefined {
  const text = value.slice(0, -MAC_LENGTH);
  const mac = Buffer.from(value.slice(-MAC_LENGTH));
  const isOurs = (key: Uint8Array): boolean => timingSafeEqual(Buffer.from(macOf(key, text)), mac);
  if (!/^1[tu]\./.test(text) || mac.length !== MAC_LENGTH || !keysFor(site, "receipt").some(isOurs)) return undefined;

  const [kind, issued, seconds, holder, id] = text.split(".") as Fields;
  const issuedAt = Number.parseInt(issued, 36);
  const expiresAt = issuedAt + Number.parseInt(seconds, 36) * 1000;
  return Date.now() < expiresAt ? { id, issuedAt, expiresAt, holder, tracked: kind === "1t" || undefined } : undefined;
}

export function dropReceipts(site: Site, cookies: Cookies, kept: readonly HeldReceipt[] = []): string[] {
  return receiptNames(site, cookies)
    .filter((name) => !kept.some(({ cookieName }) => cookieName === name))
    .map((name) => expireCookie(site, name, true));
}

function receiptNames(site: Site, cookies: Cookies): string[] {
  return Object.keys(cookies).filter((name) => name.startsWith(prefixOf(site)) && /^[\w.-]+$/.test(name));
}
