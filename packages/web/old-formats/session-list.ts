// Format 2 gave a browser one signed cookie for each of its sessions. They are read, so that a login or a
// sign-out still ends those sessions, and never written.
import { createHmac, timingSafeEqual } from "node:crypto";
import { type Cookies, expireCookie, namesStartingWith } from "../http/cookies.js";
import { keysFor } from "../http/sealed.js";
import type { Site } from "../settings/site.js";

interface ListedSession {
  readonly id: string;
  readonly expiresAt: number;
  readonly tracked: true | undefined;
}

/** Joined by dots, and followed by a MAC. `kind` is the format's version, and "t" or "u" for tracked or untracked. */
type Fields = [kind: string, issuedAt: string, seconds: string, user: string, id: string];

const MAC_LENGTH = 16;
/** More would outgrow the 4 KB of response headers that nginx allows. The rest expire with their sessions. */
const MAX_DROPPED = 6;

const namesIn = ({ cookiePrefix }: Site, cookies: Cookies): string[] =>
  namesStartingWith(cookies, `${cookiePrefix}_had_`);

/** Only our own, of sessions that have not expired. Others could end a session by its id, or fill the store. */
export function readOldSessions(site: Site, cookies: Cookies): ListedSession[] {
  return namesIn(site, cookies).flatMap((name) => open(site, cookies[name] ?? "") ?? []);
}

export function dropOldSessions(site: Site, cookies: Cookies): string[] {
  return namesIn(site, cookies)
    .slice(0, MAX_DROPPED)
    .map((name) => expireCookie(site, name, true));
}

function open(site: Site, value: string): ListedSession | undefined {
  const text = value.slice(0, -MAC_LENGTH);
  const mac = Buffer.from(value.slice(-MAC_LENGTH));
  const isOurs = (key: Uint8Array): boolean =>
    timingSafeEqual(Buffer.from(createHmac("sha256", key).update(text).digest("base64url").slice(0, MAC_LENGTH)), mac);
  if (!/^1[tu]\./.test(text) || mac.length !== MAC_LENGTH || !keysFor(site, "receipt", 2).some(isOurs))
    return undefined;

  const [kind, issued, seconds, , id] = text.split(".") as Fields;
  const expiresAt = Number.parseInt(issued, 36) + Number.parseInt(seconds, 36) * 1000;
  return Date.now() < expiresAt ? { id, expiresAt, tracked: kind === "1t" || undefined } : undefined;
}
