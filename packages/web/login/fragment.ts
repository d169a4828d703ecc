// A browser sends no server the part of a link after `#`, but keeps it across a redirect (Fetch, "location URL"). So
// a script at the login URL can still read the one of the link that the gate turned away.
import { html } from "../pages/html.js";
import { visitorPage } from "../pages/page.js";
import { shortForms } from "../settings/links.js";
import type { Saml2LoginOptions } from "../settings/login-url.js";
import type { Look } from "../settings/site.js";
import { loginPathWith } from "./query.js";

export const FRAGMENT = "fragment";

/** It replaces the page, so that Back does not return to it. The limit keeps the request within nginx's 8 KB. */
const SCRIPT =
  'location.replace(document.querySelector(".button").href+(location.hash.length>1000?"":encodeURIComponent(location.hash)))';

/** @param confirm Whether another site may be behind this visit, which the request after our page no longer shows. */
export function fragmentPage(look: Look, login: Saml2LoginOptions, confirm: boolean): Promise<Response> {
  const { words, paths } = look;
  const href = `${loginPathWith(paths, login, { auto: true, confirm })}&${FRAGMENT}=`;
  const body = html`<p>${words.pressToContinue}</p><a class="button" href="${href}">${words.continue}</a>`;
  return visitorPage(look, { title: words.signingIn, body, script: SCRIPT, framed: true });
}

/** Adds the fragment to `returnTo`, unless that has its own or would become too long to keep its query. */
export function joinFragment(query: URLSearchParams): void {
  const link = query.get("returnTo");
  const fragment = query.get(FRAGMENT);
  if (!link || link.includes("#") || !fragment?.startsWith("#")) return;
  if (shortForms(link + fragment)[0]?.endsWith(fragment)) query.set("returnTo", link + fragment);
}
