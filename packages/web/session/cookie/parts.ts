// The cookies that carry a sealed session, which may take two.
import { type Cookies, expireCookie, setCookie } from "../../http/cookies.js";
import type { Settings } from "../../settings/settings.js";

/** A browser keeps 4096 bytes of name and value. */
const PART_LENGTH = 3800;
/** How every iron-session seal ends. Nothing before it has a tilde. */
const SEAL_END = "~2";

export function sessionCookieNames({ cookiePrefix }: Settings): [string, string] {
  return [`${cookiePrefix}_session`, `${cookiePrefix}_session.1`];
}

/** The seal in the request's cookies. A second part left over from an earlier session is ignored. */
export function readSeal(settings: Settings, cookies: Cookies): string | undefined {
  const [first, second = ""] = sessionCookieNames(settings).map((name) => cookies[name]);
  return first?.endsWith(SEAL_END) ? first : first ? first + second : undefined;
}

/** The cookies that carry a seal, as pairs of name and value. */
export function splitSeal(settings: Settings, seal: string): [string, string][] {
  const [first, second] = sessionCookieNames(settings);
  const parts: [string, string][] = [[first, seal.slice(0, PART_LENGTH)]];
  return seal.length > PART_LENGTH ? [...parts, [second, seal.slice(PART_LENGTH)]] : parts;
}

export function cookieBytes(settings: Settings, seal: string): number {
  return splitSeal(settings, seal)
    .map((pair) => pair.join("="))
    .join("; ").length;
}

/** Also expires an earlier session's second part, which the IdP's cross-site POST would not show us. */
export function writeSeal(settings: Settings, seal: string, maxAgeSeconds: number): string[] {
  const parts = splitSeal(settings, seal).map(([name, value]) => setCookie(settings, name, value, maxAgeSeconds));
  return [...parts, ...clearSeal(settings).slice(parts.length)];
}

export function clearSeal(settings: Settings): string[] {
  return sessionCookieNames(settings).map((name) => expireCookie(settings, name));
}

/** The cookie that counts logins in a row, which a sign-out clears along with the session. */
export function counterName({ cookiePrefix }: Settings): string {
  return `${cookiePrefix}_repeats`;
}
