// The cookies that hold a browser's id. They sign no one in, and unlike the session they come with the IdP's POST.
import { type Cookies, expireCookie, namesStartingWith, setCookie } from "../../http/cookies.js";
import { seal, unseal } from "../../http/sealed.js";
import type { Site } from "../../settings/site.js";
import type { BrowserId } from "../idp-session.js";
import { randomId, shortHash } from "./id.js";

/** An id that has had a session. Only a login can make one, so it proves that a sign-out is no stranger's. */
export interface AdoptedId extends BrowserId {
  readonly expiresAt: number;
  /** The sessions under it, if they must also be ended one by one. */
  readonly sessionIds?: readonly string[] | undefined;
}

export interface IdCookie extends AdoptedId {
  readonly cookieName: string;
}

export interface BrowserIds {
  /** What the login URL gave a browser that had no id. Tabs that start together overwrite it, and so come to agree. */
  readonly offer: string | undefined;
  /** The latest first. */
  readonly adopted: readonly IdCookie[];
}

const OFFER_SECONDS = 1800;

const offerName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_browser`;

export async function readBrowserIds(site: Site, cookies: Cookies): Promise<BrowserIds> {
  const opened = await Promise.all(
    namesStartingWith(cookies, `${offerName(site)}_`).map(async (cookieName) => {
      const adopted = await unseal<AdoptedId>(site, "browser", cookies[cookieName]);
      return adopted ? [{ ...adopted, cookieName }] : [];
    }),
  );
  return {
    offer: /^[0-9a-f]{16}$/.exec(cookies[offerName(site)] ?? "")?.[0],
    adopted: opened.flat().sort((a, b) => b.expiresAt - a.expiresAt),
  };
}

export function makeOffer(site: Site): { offer: string; cookie: string } {
  const offer = randomId();
  return { offer, cookie: setCookie(site, offerName(site), offer, OFFER_SECONDS, true) };
}

/** The name follows from what the cookie ends, so a late response can overwrite it only with its equal. */
export function idCookieName(site: Site, { id, user, generation, sessionIds }: AdoptedId): string {
  return `${offerName(site)}_${shortHash(6, id, user, generation, sessionIds)}`;
}

/** For a login that saw none of the browser's cookies and never will, so that such cookies cannot pile up. */
export function sharedIdCookieName(site: Site): string {
  return `${offerName(site)}_idp`;
}

export async function writeIdCookie(site: Site, { cookieName, ...adopted }: IdCookie): Promise<string> {
  const seconds = (adopted.expiresAt - Date.now()) / 1000;
  return setCookie(site, cookieName, await seal(site, "browser", adopted, seconds), seconds, true);
}

export function dropIdCookies(site: Site, dropped: readonly IdCookie[]): string[] {
  return dropped.map(({ cookieName }) => expireCookie(site, cookieName, true));
}

export function dropBrowserIds(site: Site, { offer, adopted }: BrowserIds): string[] {
  return [...dropIdCookies(site, adopted), ...(offer ? [expireCookie(site, offerName(site), true)] : [])];
}
