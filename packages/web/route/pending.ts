import { hkdfSync, randomBytes } from "node:crypto";
import { EncryptJWT, jwtDecrypt } from "jose";
import type { Saml2AuthenticationRequest } from "../../core/response/tokens.js";
import { expireCookie, setCookie } from "../http/cookies.js";
import type { Revocation, SessionReference } from "../session/sessions.js";
import { type Exchange, landingPath } from "./exchange.js";

// The state of a login or logout in progress lives in a sealed cookie of its own, so that any instance can finish it,
// tabs do not overwrite each other, and only the browser that began it has it.

interface States {
  login: Saml2AuthenticationRequest & {
    readonly registrationId: string;
    readonly returnTo: string;
    readonly startedAt: number;
    /** How many logins to the same page came straight before this one. */
    readonly repeats: number;
    /** An unsolicited response led to this login. */
    readonly restarted?: boolean;
    readonly isPassive?: boolean;
    readonly forceAuthn?: boolean;
    /** The session that the browser had. The IdP's cross-site POST will not show it to us. */
    readonly replaces?: SessionReference;
  };
  logout: { readonly id: string; readonly registrationId: string; readonly returnTo: string };
  /** An IdP's logout that is done but not yet answered. */
  answer: {
    readonly id: string;
    readonly registrationId: string;
    readonly relayState?: string | undefined;
    readonly revocation: Revocation;
  };
}

export type PendingLogin = States["login"];
export type LogoutAnswer = States["answer"];
type Kind = "login" | "logout";

const LIFETIME_SECONDS = 900;
const MAX_COOKIES = 5;
const MAX_COOKIE_BYTES = 4096;
const HANDLE = /^[0-9a-z]{9}[0-9a-f]{40}$/;

/**
 * A handle is the RelayState and the end of the cookie's name; after an underscore it is the request's ID. It starts
 * with the time, so that handles sort by age, and has 160 random bits (SAML Core 1.3.4).
 */
export function newHandle(): string {
  return Date.now().toString(36).padStart(9, "0") + randomBytes(20).toString("hex");
}

export const toRequestId = (handle: string): string => `_${handle}`;

/** The handle that a message points to. Some IdPs drop RelayState, so its InResponseTo can serve as well. */
export function handleOf(relayState: string | undefined, inResponseTo: () => string | undefined): string | undefined {
  if (relayState && HANDLE.test(relayState)) return relayState;
  const handle = inResponseTo()?.slice(1);
  return handle && HANDLE.test(handle) ? handle : undefined;
}

function keyFor(secret: string, purpose: keyof States): Uint8Array {
  return new Uint8Array(hkdfSync("sha256", secret, "", `next-saml2 ${purpose} state v1`, 32));
}

export function sealState<P extends keyof States>(
  { settings, origin }: Exchange,
  purpose: P,
  state: States[P],
): Promise<string> {
  return new EncryptJWT({ state })
    .setProtectedHeader({ alg: "dir", enc: "A256GCM" })
    .setAudience(origin + settings.paths.basePath)
    .setExpirationTime(`${LIFETIME_SECONDS}s`)
    .encrypt(keyFor(settings.secrets[0], purpose));
}

export async function openState<P extends keyof States>(
  { settings, origin }: Exchange,
  purpose: P,
  sealed: string,
): Promise<States[P] | undefined> {
  const rules = {
    audience: origin + settings.paths.basePath,
    keyManagementAlgorithms: ["dir"],
    contentEncryptionAlgorithms: ["A256GCM"],
  };
  for (const secret of settings.secrets) {
    const opened = await jwtDecrypt<{ state: States[P] }>(sealed, keyFor(secret, purpose), rules).catch(
      () => undefined,
    );
    if (opened) return opened.payload.state;
  }
  return undefined;
}

function cookieName({ settings }: Exchange, kind: Kind, handle: string): string {
  return `${settings.cookiePrefix}_${kind}_${handle}`;
}

/** The handles of this browser's cookies of one kind, newest first. */
export function pendingHandles(exchange: Exchange, kind: Kind): string[] {
  const prefix = cookieName(exchange, kind, "");
  const handles = Object.keys(exchange.cookies).flatMap((name) =>
    name.startsWith(prefix) ? name.slice(prefix.length) : [],
  );
  return handles
    .filter((handle) => HANDLE.test(handle))
    .sort()
    .reverse();
}

export function dropPending(exchange: Exchange, kind: Kind, handle: string): void {
  exchange.setCookies.push(expireCookie(exchange.settings, cookieName(exchange, kind, handle), true));
}

/** Sets the cookie, and evicts the oldest so that abandoned attempts cannot pile up. */
export async function savePending<K extends Kind>(
  exchange: Exchange,
  kind: K,
  handle: string,
  state: States[K],
): Promise<void> {
  const name = cookieName(exchange, kind, handle);
  let sealed = "";
  // A browser would drop a larger cookie, and the login with it. Better to lose the query, or else the page.
  for (const returnTo of [state.returnTo, state.returnTo.replace(/[?#].*/s, ""), landingPath(exchange, "/")]) {
    sealed = await sealState(exchange, kind, { ...state, returnTo });
    if (name.length + sealed.length < MAX_COOKIE_BYTES) break;
  }
  exchange.setCookies.push(setCookie(exchange.settings, name, sealed, LIFETIME_SECONDS, true));
  let bytes = name.length + sealed.length;
  for (const [index, older] of pendingHandles(exchange, kind).entries()) {
    bytes += name.length + (exchange.cookies[cookieName(exchange, kind, older)]?.length ?? 0);
    if (index + 1 >= MAX_COOKIES || bytes > MAX_COOKIE_BYTES) dropPending(exchange, kind, older);
  }
}

export async function readPending<K extends Kind>(
  exchange: Exchange,
  kind: K,
  handle: string | undefined,
): Promise<States[K] | undefined> {
  const sealed = handle && exchange.cookies[cookieName(exchange, kind, handle)];
  const state = sealed ? await openState(exchange, kind, sealed) : undefined;
  return handle && state?.id === toRequestId(handle) ? state : undefined;
}

/** Reads the state and deletes its cookie: an attempt uses it up, whatever comes of it. */
export async function takePending<K extends Kind>(
  exchange: Exchange,
  kind: K,
  handle: string | undefined,
): Promise<States[K] | undefined> {
  const state = await readPending(exchange, kind, handle);
  if (handle && state) dropPending(exchange, kind, handle);
  return state;
}
