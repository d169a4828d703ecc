import { decideAccess } from "../web/access/requirements.js";
import { compilePolicy, type PathPolicy, type Saml2MiddlewareOptions } from "../web/access/rules.js";
import { isDevelopment } from "../web/environment.js";
import { signOutForm } from "../web/pages/forms.js";
import { html } from "../web/pages/html.js";
import { page, plainText, redirectTo } from "../web/pages/page.js";
import { problemPage, reportProblem } from "../web/pages/problem.js";
import type { LazyServiceProvider } from "../web/service-provider.js";
import { loginPath } from "../web/settings/login-url.js";
import { DEFAULT_PATHS, type Paths, publicPath } from "../web/settings/paths.js";
import { originFor, requireKnownHost } from "../web/settings/urls.js";
import { pluginPaths } from "./plugin-paths.js";
import { isNavigation, isPrefetch } from "./router-requests.js";

/** Resolves to `undefined` to let the request through, so that other middleware can follow. */
export type Saml2Middleware = (request: Request) => Promise<Response | undefined>;

export function createGate({ resolve, log }: LazyServiceProvider, options: Saml2MiddlewareOptions): Saml2Middleware {
  const plugin = pluginPaths();
  const paths = plugin ?? DEFAULT_PATHS;
  let policy: PathPolicy | undefined;

  async function decide(request: Request): Promise<Response | undefined> {
    const { pathname, search } = locate(request, paths);
    policy ??= compilePolicy(options, paths);
    const requirements = policy(pathname);
    // Without the plugin a sign-in link would end in a bare 404; resolving the settings says why instead.
    if (!plugin && pathname.startsWith(paths.loginUrl)) resolve();
    if (!requirements) return undefined;

    const { settings, sessions } = resolve();
    const session = await sessions.read(request.headers, !isPrefetch(request.headers));
    const access = decideAccess(session?.authentication, requirements);
    if (!access) return undefined;
    if (!isPageLoad(request))
      return access === "forbidden" ? plainText(403, "Forbidden") : plainText(401, "Sign-in required");
    if (access === "forbidden") return forbiddenPage(paths);
    if (isDevelopment()) requireKnownHost(settings, request.headers);
    const login = loginPath(settings.paths, { ...access, returnTo: paths.basePath + pathname + search });
    return redirectTo(originFor(settings, request.headers) + login, 302);
  }

  return (request) =>
    decide(request).catch((error) => {
      const problem = reportProblem(log, "The session check", error);
      if (isPageLoad(request)) return problemPage(problem, { title: "Sign-in is unavailable" });
      return plainText(problem.status, `${problem.code} (reference ${problem.reference})`);
    });
}

function isPageLoad({ method, headers }: Request): boolean {
  return (method === "GET" || method === "HEAD") && isNavigation(headers);
}

/** Next.js's `nextUrl` has `basePath`, locales and data-request prefixes taken off already. */
function locate(request: Request & { nextUrl?: URL }, { basePath }: Paths): Pick<URL, "pathname" | "search"> {
  if (request.nextUrl) return request.nextUrl;
  const { pathname, search } = new URL(request.url);
  return {
    search,
    pathname: `${pathname}/`.startsWith(`${basePath}/`) ? pathname.slice(basePath.length) || "/" : pathname,
  };
}

function forbiddenPage(paths: Paths): Promise<Response> {
  return page({
    title: "You do not have access",
    status: 403,
    body: html`<p>You are signed in, but your account may not open this page.</p>
${signOutForm(publicPath(paths, paths.logoutUrl))}<a class="button plain" href="${paths.basePath || "/"}">Go to the home page</a>`,
  });
}
