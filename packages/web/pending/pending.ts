// The state of a login or logout in progress. It lives in sealed cookies, so that any instance can finish it and only
// the browser that began it has it.
import type { BrowserMessage } from "../../core/bindings/outbound.js";
import type { Saml2AuthenticationRequest } from "../../core/response/tokens.js";
import type { Cookies } from "../http/cookies.js";
import { seal, unseal } from "../http/sealed.js";
import { format1Cookies, openFormat1, openFormat2Login } from "../old-formats/pending.js";
import type { BrowserAtStart } from "../session/browser/join.js";
import type { SessionReference } from "../session/idp-session.js";
import type { LoginStart } from "../session/records/admit.js";
import type { Site } from "../settings/site.js";
import { writeRelayState } from "./relay-state.js";
import {
  availableSlots,
  clearSlot,
  type Kind,
  LIFETIME_SECONDS,
  readSlots,
  splitIntoParts,
  writeSlots,
} from "./slots.js";
import { attemptOf, tagOf } from "./tag.js";

export interface PendingLogout {
  /** The ID of our request. */
  readonly id: string;
  readonly registrationId: string;
  /** Absent if the cookies had no room for it. */
  readonly returnTo?: string | undefined;
}

export interface PendingLogin extends PendingLogout, Saml2AuthenticationRequest, LoginStart, BrowserAtStart {
  /** How many logins to the same page came straight before this one. */
  readonly repeats: number;
  /** A response that we had not asked for led to this login. */
  readonly fromTile?: boolean | undefined;
  /** The user began it in this app, so no other site can be behind it. */
  readonly ownClick?: boolean | undefined;
  readonly isPassive?: boolean | undefined;
  readonly forceAuthn?: boolean | undefined;
  /** The session that it replaces. The IdP's cross-site POST will not show that to us. */
  readonly endsSession?: SessionReference | undefined;
  /** It only tests a connection's draft. */
  readonly testId?: string | undefined;
}

interface States {
  login: PendingLogin;
  logout: PendingLogout;
}

/** What the redirect and its cookies may take of the 4 KB of headers that nginx allows. A sign-out clears cookies too. */
const HEADER_BYTES: Record<Kind, number> = { login: 3600, logout: 2800 };

/**
 * Resolves to the request for the IdP, and the cookies to send with it. A link that would not fit is left out of them.
 *
 * @param encode Makes the request with this RelayState.
 */
export async function savePending<K extends Kind, Message extends BrowserMessage | undefined>(
  site: Site,
  cookies: Cookies,
  kind: K,
  state: States[K] & { readonly returnTo: string },
  encode: (relayState: string) => Message,
): Promise<{ message: Message; cookies: string[] }> {
  const tag = tagOf(state.id) as string;
  const message = encode(writeRelayState(site, tag, state.returnTo));
  const available = availableSlots(site, cookies, kind, attemptOf(tag).restarts);
  const toParts = async (returnTo: string | undefined): Promise<string[]> =>
    splitIntoParts(site, kind, await seal(site, kind, { ...state, returnTo }, LIFETIME_SECONDS));
  const write = (parts: string[]): string[] => writeSlots(site, cookies, kind, { tag, parts, available });

  const parts = await toParts(state.returnTo);
  const whole = parts.length <= available.length ? write(parts) : undefined;
  const headers = [message?.url, ...(whole ?? []).map((cookie) => `set-cookie: ${cookie}`)].join("\r\n");
  const fits = whole && (parts.length === 1 || headers.length <= HEADER_BYTES[kind]);
  return { message, cookies: fits ? whole : write(await toParts(undefined)) };
}

export async function readPending<K extends Kind>(
  site: Site,
  cookies: Cookies,
  kind: K,
  tag: string | undefined,
): Promise<States[K] | undefined> {
  const parts = readSlots(site, cookies, kind).filter((slot) => slot.tag === tag);
  const sealed = parts.sort((a, b) => a.part - b.part).map(({ text }) => text);
  const old = format1Cookies(site, cookies, kind).find((cookie) => cookie.tag === tag);
  const state = old
    ? await openFormat1<States[K]>(site, kind, cookies[old.name] ?? "")
    : await open(site, kind, sealed.join(""));
  return state && tagOf(state.id) === tag ? state : undefined;
}

async function open<K extends Kind>(site: Site, kind: K, sealed: string): Promise<States[K] | undefined> {
  const state = await unseal<States[K]>(site, kind, sealed);
  return state ?? (kind === "login" ? openFormat2Login(site, sealed) : undefined);
}

function cookiesOf(site: Site, cookies: Cookies, kind: Kind): { name: string; tag: string }[] {
  return [...readSlots(site, cookies, kind), ...format1Cookies(site, cookies, kind)];
}

/** The tags of this browser's logins in progress, newest first. */
export function pendingLoginTags(site: Site, cookies: Cookies): string[] {
  return [...new Set(cookiesOf(site, cookies, "login").map(({ tag }) => tag))].sort().reverse();
}

export async function loginsInProgress(site: Site, cookies: Cookies): Promise<PendingLogin[]> {
  const found = await Promise.all(
    pendingLoginTags(site, cookies).map((tag) => readPending(site, cookies, "login", tag)),
  );
  return found.filter((login) => login !== undefined);
}

export function dropPending(site: Site, cookies: Cookies, kind: Kind, ...tags: (string | undefined)[]): string[] {
  return cookiesOf(site, cookies, kind)
    .filter(({ tag }) => tags.includes(tag))
    .map(({ name }) => clearSlot(site, name));
}
