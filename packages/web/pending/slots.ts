// The cookies that hold logins and logouts in progress. Requests that start together cannot see each other's cookies,
// so the total is bounded by their having few names and a fixed size. A long record takes several.
import { refuse } from "../../core/errors/reasons.js";
import { bytesInHeader, type Cookies, expireCookie, setCookie } from "../http/cookies.js";
import { sessionCookieNames } from "../session/cookie/parts.js";
import type { Site } from "../settings/site.js";
import { TAG_LENGTH } from "./tag.js";

export type Kind = "login" | "logout";

interface Slot {
  readonly name: string;
  readonly tag: string;
  /** Its place among the slots of one record. */
  readonly part: number;
  readonly text: string;
}

export const LIFETIME_SECONDS = 900;

/** nginx allows a header 8 KB by default. */
const MAX_COOKIE_BYTES = 8000;
/** For the small cookies that a login may add. */
const RESERVED_BYTES = 400;
/** With its name, its tag and the separators of the Cookie header. */
const SLOT_BYTES = 390;
/** Short records go in these. The other numbered slots are only for the tail of a long one. */
const USUAL_SLOTS = 5;
const NUMBERED_SLOTS = 9;
/** Logins that start again share a slot of their own, so that they never push out those that can still finish. */
const RESTART_SLOT = "r";
const VACATED = "0";
const SHORTEN = "Ask for fewer classes in `authnContext`, or keep less in the session.";

/** Spreads the logins of tabs that start together over the free slots. */
let turn = Math.floor(Math.random() * USUAL_SLOTS);

const slotName = ({ cookiePrefix }: Site, kind: Kind, slot: number | string): string =>
  `${cookiePrefix}_${kind}_${slot}`;

const numbered = (site: Site, kind: Kind): string[] =>
  Array.from({ length: NUMBERED_SLOTS }, (_, slot) => slotName(site, kind, slot));

function isSlot(site: Site, kind: Kind, name: string): boolean {
  const slot = name.slice(-1);
  return (slot === RESTART_SLOT || Number.parseInt(slot, 10) < NUMBERED_SLOTS) && name === slotName(site, kind, slot);
}

export function readSlots(site: Site, cookies: Cookies, kind: Kind): Slot[] {
  return Object.entries(cookies).flatMap(([name, value]) => {
    if (!value || value === VACATED || !isSlot(site, kind, name)) return [];
    return {
      name,
      tag: value.slice(0, TAG_LENGTH),
      part: Number(value[TAG_LENGTH]),
      text: value.slice(TAG_LENGTH + 1),
    };
  });
}

/** The restart slot keeps a trace, by which a tab whose login was in it tells this from a browser without cookies. */
export function clearSlot(site: Site, name: string): string {
  if (name !== slotName(site, "login", RESTART_SLOT)) return expireCookie(site, name, true);
  return setCookie(site, name, VACATED, LIFETIME_SECONDS, true);
}

export function tagInRestartSlot(site: Site, cookies: Cookies): string | undefined {
  return cookies[slotName(site, "login", RESTART_SLOT)]?.slice(0, TAG_LENGTH);
}

/** The numbered slots that fit beside our other cookies and the restart slot. There is always one. */
function namesThatFit(site: Site, kind: Kind, otherBytes: number): string[] {
  const count = Math.floor((MAX_COOKIE_BYTES - RESERVED_BYTES - otherBytes) / SLOT_BYTES) - 1;
  return numbered(site, kind).slice(0, Math.max(1, count));
}

function bytesBeside(site: Site, cookies: Cookies, ignored: (name: string) => boolean): number {
  return Object.entries(cookies)
    .filter(([name]) => name.startsWith(`${site.cookiePrefix}_`) && !ignored(name))
    .reduce((sum, [name, value]) => sum + bytesInHeader(name, value), 0);
}

function slotsThatFit(site: Site, cookies: Cookies, kind: Kind): string[] {
  const otherBytes = bytesBeside(site, cookies, (name) => isSlot(site, kind, name));
  return namesThatFit(site, kind, otherBytes);
}

/** The slots that a new record may take, best first: free ones, then those of the oldest records. */
export function availableSlots(site: Site, cookies: Cookies, kind: Kind, restarts: number): string[] {
  if (restarts > 0) return [slotName(site, kind, RESTART_SLOT)];
  const names = slotsThatFit(site, cookies, kind);
  // A browser has one session to sign out of, so a new logout replaces the last.
  if (kind === "logout") return names;

  const usual = names.slice(0, USUAL_SLOTS);
  turn = (turn + 1) % usual.length;
  const rotated = [...usual.slice(turn), ...usual.slice(0, turn)];
  // A value begins with its time.
  const age = (name: string): string => cookies[name]?.slice(0, TAG_LENGTH) ?? "";
  return [...rotated.sort((a, b) => age(a).localeCompare(age(b), "en")), ...names.slice(USUAL_SLOTS)];
}

export function splitIntoParts(site: Site, kind: Kind, sealed: string): string[] {
  const length = SLOT_BYTES - `${slotName(site, kind, 0)}=; `.length - TAG_LENGTH - 1;
  return sealed.match(new RegExp(`.{1,${length}}`, "g")) ?? [];
}

/** A record that is too long for the available slots may take any others that fit, and the restart slot. */
function slotsAtMost(site: Site, cookies: Cookies, kind: Kind, available: readonly string[]): string[] {
  return [...new Set([...available, ...slotsThatFit(site, cookies, kind), slotName(site, kind, RESTART_SLOT)])];
}

/** Writes a record, and clears what is left of those that it pushes out. */
export function writeSlots(
  site: Site,
  cookies: Cookies,
  kind: Kind,
  record: { tag: string; parts: readonly string[]; available: readonly string[] },
): string[] {
  const { tag, parts, available } = record;
  const names = slotsAtMost(site, cookies, kind, available).slice(0, parts.length);
  if (names.length < parts.length) {
    refuse("invalid_login_parameter", { received: "more than the cookies have room for", fix: SHORTEN });
  }
  const slots = readSlots(site, cookies, kind);
  const evicted = slots.filter(({ name }) => names.includes(name)).map((slot) => slot.tag);
  const remains = slots.filter((slot) => evicted.includes(slot.tag) && !names.includes(slot.name));
  return [
    ...names.map((name, part) => setCookie(site, name, tag + part + parts[part], LIFETIME_SECONDS, true)),
    ...remains.map(({ name }) => clearSlot(site, name)),
  ];
}

/** Clears the logins for which a new session's cookies leave no room. Their tabs will find that session. */
export function makeRoomForSession(site: Site, cookies: Cookies, sessionBytes: number): string[] {
  const replaced = (name: string): boolean => isSlot(site, "login", name) || sessionCookieNames(site).includes(name);
  const kept = namesThatFit(site, "login", sessionBytes + bytesBeside(site, cookies, replaced));
  return numbered(site, "login")
    .filter((name) => cookies[name] && !kept.includes(name))
    .map((name) => expireCookie(site, name, true));
}
