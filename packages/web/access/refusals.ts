// What the gate answers when it does not let a request through.
import { isDevelopment } from "../environment.js";
import { signOutForm } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { NO_STORE, page, plainText, redirectTo } from "../pages/page.js";
import { type Problem, problemPage, summaryOf } from "../pages/problem.js";
import { automaticLoginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Paths } from "../settings/paths.js";
import type { Settings } from "../settings/settings.js";
import { originFor, requireKnownHost } from "../settings/urls.js";

export function redirectToLogin(settings: Settings, headers: Headers, login: Saml2LoginOptions): Response {
  if (isDevelopment()) requireKnownHost(settings, headers);
  return redirectTo(originFor(settings, headers) + automaticLoginPath(settings.paths, login), 302);
}

/** The answer to a script, or to anything else that cannot follow a redirect to the IdP. */
export function signInRequired(): Response {
  return plainText(401, "Sign-in required");
}

export function forbidden(paths: Paths, isPageLoad: boolean): Response | Promise<Response> {
  if (!isPageLoad) return plainText(403, "Forbidden");
  return page({
    title: "You do not have access",
    status: 403,
    body: html`<p>You are signed in, but your account may not open this page.</p>
${signOutForm(paths)}<a class="button plain" href="${paths.basePath || "/"}">Go to the home page</a>`,
  });
}

export function unavailable(problem: Problem, isPageLoad: boolean): Response | Promise<Response> {
  if (isPageLoad) return problemPage(problem, { title: "Sign-in is unavailable" });
  return plainText(problem.status, summaryOf(problem));
}

/** Ends a CORS preflight with what the app's middleware has allowed in `answer`, and nothing else of that answer. */
export function endPreflight(answer: Response | undefined): Response {
  const theirs = [...(answer?.headers ?? [])].filter(([name]) => /^(access-control-|vary$)/.test(name));
  const status = answer && answer.status >= 400 ? answer.status : 204;
  return new Response(null, { status, headers: { ...Object.fromEntries(theirs), ...NO_STORE } });
}
