// A link from anywhere can name a tenant whose IdP answers without a prompt, with an account of its choosing. So a
// visitor who has a session is asked first, unless the login began with their own click in this app.
import { toUrl } from "../../core/http/urls.js";
import type { Saml2Store } from "../../core/store/store.js";
import { expireCookie, readCookies, setCookie } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import { switchPage } from "../pages/picker.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import type { Route } from "../route/route.js";
import type { BrowserIds } from "../session/browser/cookies.js";
import { isFromRegistration } from "../session/browser/id.js";
import { endingKeysOf, hasAnyRecord } from "../session/records/liveness.js";
import type { CurrentSession } from "../session/repository/repository.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Site } from "../settings/site.js";
import type { LoginQuery } from "./query.js";

const RELAYED_SECONDS = 30;

const cookieName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_relayed`;

/** With one IdP and no other way to sign in, there is no account to switch to. */
export function hasSeveralWaysIn({ registry, options }: Pick<Route, "registry" | "options">): boolean {
  return registry.listed.length !== 1 || registry.federation !== undefined || options.handOver !== undefined;
}

/** For a page of ours that posts another site's form again: the browser will call all that follows same-origin. */
export function noteRelayed(site: Site): string {
  return setCookie(site, cookieName(site), "1", RELAYED_SECONDS);
}

/**
 * Whether a login through this registration would change the browser's account. The ids count as well as the session,
 * because another site's request comes without the session cookie if it is a POST, or if that cookie is SameSite=Strict.
 */
export async function isSwitch(
  store: Saml2Store,
  current: CurrentSession | undefined,
  { adopted }: BrowserIds,
  registrationId: string,
): Promise<boolean> {
  const from = current?.idpSession;
  if (current) return !from || (from.registrationId !== registrationId && from.expiresAt > Date.now());
  const others = adopted.filter((id) => !isFromRegistration(id, registrationId));
  const ended = await Promise.all(others.map((id) => hasAnyRecord(store, endingKeysOf(id)).catch(() => false)));
  return ended.includes(false);
}

export function mayBeUnwanted(site: Site, headers: Headers, { confirm, tile, attempt }: LoginQuery): boolean {
  if (confirm || tile || attempt > 0 || readCookies(headers)[cookieName(site)]) return true;
  const source = headers.get("sec-fetch-site");
  if (source !== null) return source !== "same-origin" && source !== "none";
  // Over plain http there is no fetch metadata, and the Referer is all that a browser tells.
  return headers.has("referer") && toUrl(headers.get("referer") ?? "")?.origin !== site.origin;
}

export async function askBeforeSwitch(
  site: Site,
  { id, label }: RegistrationEntry,
  login: Saml2LoginOptions,
  home: string,
): Promise<Response> {
  const href = loginPath(site.paths, { ...login, registrationId: id });
  return withCookies(await switchPage(site, { label, href }, home), [expireCookie(site, cookieName(site))]);
}
