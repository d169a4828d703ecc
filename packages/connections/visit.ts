// The addresses of the set-up pages, and the cookie by which a browser shows its visit.
import { expireCookie, readCookies, setCookie } from "../web/http/cookies.js";
import { publicPath } from "../web/settings/paths.js";
import type { Site } from "../web/settings/site.js";
import { type LinkTable, VISIT_SECONDS, type Visit } from "./storage/links.js";

export const LINK_PARAMETER = "link";

const cookieName = ({ cookiePrefix }: Site): string => `${cookiePrefix}.setup`;

/** @param base The `path` option. */
export function setupPath({ paths }: Site, base: string, ...segments: string[]): string {
  return publicPath(paths, [base, ...segments].filter(Boolean).join("/"));
}

export function visitCookie(site: Site, secret: string | undefined): string {
  return secret ? setCookie(site, cookieName(site), secret, VISIT_SECONDS) : expireCookie(site, cookieName(site));
}

export async function currentVisit(links: LinkTable, site: Site, headers: Headers): Promise<Visit | undefined> {
  const secret = readCookies(headers)[cookieName(site)];
  return secret ? links.findVisit(secret) : undefined;
}
