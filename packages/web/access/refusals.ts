// What the gate answers when it does not let a request through.
import { isDevelopment } from "../environment.js";
import { signOutForm } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { NO_STORE, page, plainText, redirectTo } from "../pages/page.js";
import { type Problem, problemPage } from "../pages/problem.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import { type Paths, publicPath } from "../settings/paths.js";
import type { Settings } from "../settings/settings.js";
import { originFor, requireKnownHost } from "../settings/urls.js";

export function redirectToLogin(settings: Settings, headers: Headers, login: Saml2LoginOptions): Response {
  if (isDevelopment()) requireKnownHost(settings, headers);
  return redirectTo(originFor(settings, headers) + loginPath(settings.paths, login), 302);
}

export function forbiddenPage(paths: Paths): Promise<Response> {
  return page({
    title: "You do not have access",
    status: 403,
    body: html`<p>You are signed in, but your account may not open this page.</p>
${signOutForm(publicPath(paths, paths.logoutUrl))}<a class="button plain" href="${paths.basePath || "/"}">Go to the home page</a>`,
  });
}

export function unavailable(problem: Problem, isPageLoad: boolean): Response | Promise<Response> {
  if (isPageLoad) return problemPage(problem, { title: "Sign-in is unavailable" });
  return plainText(problem.status, `${problem.code} (reference ${problem.reference})`);
}

/** Ends a CORS preflight. It allows only what the app's middleware has allowed in `answer`. */
export function endPreflight(answer: Response | undefined): Response {
  const theirs = [...(answer?.headers ?? [])].filter(([name]) => /^(access-control-|vary$)/.test(name));
  return new Response(null, { status: 204, headers: { ...Object.fromEntries(theirs), ...NO_STORE } });
}
