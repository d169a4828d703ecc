// What the gate answers when it does not let a request through.
import { isDevelopment } from "../environment.js";
import { signOutForm } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { NO_STORE, plainText, redirectTo, visitorPage } from "../pages/page.js";
import { type Problem, problemPage, summaryOf } from "../pages/problem.js";
import { automaticLoginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Settings } from "../settings/settings.js";
import type { Look, Site } from "../settings/site.js";
import { localPath, originFor, requireKnownHost } from "../settings/urls.js";

export function redirectToLogin(settings: Settings, headers: Headers, login: Saml2LoginOptions): Response {
  if (isDevelopment()) requireKnownHost(settings, headers);
  return redirectTo(originFor(settings, headers) + automaticLoginPath(settings.paths, login), 302);
}

/** The answer to a script, or to anything else that cannot follow a redirect to the IdP. */
export function signInRequired(): Response {
  return plainText(401, "Sign-in required");
}

/** A redirect to login would drop what the form held without a word. Its action may not be a page to come back to. */
export function formNotSent(site: Site, headers: Pick<Headers, "get">, login: Saml2LoginOptions): Promise<Response> {
  const { words, paths } = site;
  const href = automaticLoginPath(paths, { ...login, returnTo: localPath(headers.get("referer"), site.origin, paths) });
  const body = html`<p>${words.formNotSent}</p><a class="button" href="${href}">${words.signIn}</a>`;
  return visitorPage(site, { title: words.signInRequiredTitle, status: 401, body });
}

/** @param isNavigation Whether the browser will show the answer as a page. */
export function forbidden(look: Look, isNavigation: boolean): Response | Promise<Response> {
  if (!isNavigation) return plainText(403, "Forbidden");
  const { words, paths } = look;
  const body = html`<p>${words.forbiddenText}</p>${signOutForm(paths, words.signOut)}`;
  return visitorPage(look, { title: words.forbiddenTitle, status: 403, body });
}

export function unavailable(look: Look, problem: Problem, isNavigation: boolean): Response | Promise<Response> {
  return isNavigation ? problemPage(problem, {}, look) : plainText(problem.status, summaryOf(problem));
}

/** Ends a CORS preflight with what the app's middleware has allowed in `answer`, and nothing else of that answer. */
export function endPreflight(answer: Response | undefined): Response {
  const theirs = [...(answer?.headers ?? [])].filter(([name]) => /^(access-control-|vary$)/.test(name));
  const status = answer && answer.status >= 400 ? answer.status : 204;
  return new Response(null, { status, headers: { ...Object.fromEntries(theirs), ...NO_STORE } });
}
