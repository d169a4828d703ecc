// A link from anywhere can name a tenant whose IdP answers without a prompt, with an account of its choosing. So a
// visitor who has a session is asked first, unless the login began with their own click in this app.
import { toUrl } from "../../core/http/urls.js";
import { type Cookies, expireCookie, readCookies, setCookie } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import { switchPage } from "../pages/picker.js";
import { dropPending, type PendingLogin } from "../pending/pending.js";
import { tagOf } from "../pending/tag.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import type { Route } from "../route/route.js";
import type { ShownSession } from "../session/keeper.js";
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

export function isSwitch(current: ShownSession | undefined, registrationId: string): boolean {
  const from = current?.idpSession;
  return from ? from.registrationId !== registrationId && from.expiresAt > Date.now() : current !== undefined;
}

export function mayBeUnwanted(site: Site, headers: Headers, { confirm, restarted, attempt }: LoginQuery): boolean {
  if (confirm || restarted || attempt > 0 || readCookies(headers)[cookieName(site)]) return true;
  const source = headers.get("sec-fetch-site");
  if (source !== null) return source !== "same-origin" && source !== "none";
  // Over plain http there is no fetch metadata, and the Referer is all that a browser tells.
  return headers.has("referer") && toUrl(headers.get("referer") ?? "")?.origin !== site.origin;
}

/** Logins at other IdPs began before there was a session to ask about, and could be answered at any time. */
export function dropSwitches(
  site: Site,
  cookies: Cookies,
  others: readonly PendingLogin[],
  registrationId: string,
): string[] {
  const switches = others.filter((other) => other.registrationId !== registrationId);
  return dropPending(site, cookies, "login", ...switches.map(({ id }) => tagOf(id)));
}

export async function askBeforeSwitch(
  site: Site,
  { id, label }: RegistrationEntry,
  login: Saml2LoginOptions,
  home: string,
): Promise<Response> {
  const href = loginPath(site.paths, { ...login, registrationId: id });
  return withCookies(await switchPage({ label, href }, home), [expireCookie(site, cookieName(site))]);
}
