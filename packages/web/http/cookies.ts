import { parse, serialize } from "cookie";
import type { Settings } from "../settings/settings.js";

export type Cookies = Readonly<Record<string, string | undefined>>;

export function readCookies(headers: Pick<Headers, "get">): Cookies {
  return parse(headers.get("cookie") ?? "", { decode: (value) => value });
}

/**
 * A Set-Cookie value. Secure follows the base URL's scheme, since Safari drops Secure cookies on http://localhost.
 *
 * @param crossSite Whether the IdP's POST should carry it. That takes Secure, so plain http falls back on a re-post.
 */
export function setCookie(
  { secure }: Settings,
  name: string,
  value: string,
  maxAgeSeconds: number,
  crossSite = false,
): string {
  const sameSite = crossSite && secure ? "none" : "lax";
  return serialize(name, value, {
    httpOnly: true,
    path: "/",
    secure,
    sameSite,
    maxAge: Math.ceil(maxAgeSeconds),
    encode: String,
  });
}

export function expireCookie(settings: Settings, name: string, crossSite = false): string {
  return setCookie(settings, name, "", 0, crossSite);
}

/** What a cookie takes up in the Cookie header. */
export function bytesInHeader(name: string, value: string | undefined): number {
  return `${name}=${value}; `.length;
}
