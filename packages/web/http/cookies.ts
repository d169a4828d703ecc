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

/** Only names that could be ours, since we may have to write them in a Set-Cookie header. */
export function namesStartingWith(cookies: Cookies, prefix: string): string[] {
  return Object.keys(cookies).filter((name) => name.startsWith(prefix) && /^[\w.-]+$/.test(name));
}

/** No browser sends back a longer value, even in parts, and the longer it is the more tries it would take. */
const MAX_VALUE_LENGTH = 8000;

/**
 * Firewalls take `--` for a comment in SQL (ModSecurity's rule 942440), and would block every request that has the
 * cookie. Each encryption gives other text, so this repeats it: on average 1.3 times for 1,000 bytes, and 6 for 7,000.
 */
export async function withoutDoubleHyphen(encrypt: () => Promise<string>): Promise<string> {
  const value = await encrypt();
  return value.length <= MAX_VALUE_LENGTH && value.includes("--") ? withoutDoubleHyphen(encrypt) : value;
}

/** What a cookie takes up in the Cookie header. */
export function bytesInHeader(name: string, value: string | undefined): number {
  return `${name}=${value}; `.length;
}
