// Sends a request to the endpoint that it is for, and puts the last touches on the answer.
import { headersForEvents } from "./events.js";
import { consumeAssertion } from "./login/acs.js";
import { loginFailure } from "./login/failure.js";
import { startLogin } from "./login/start.js";
import { logoutFailurePage } from "./logout/finish.js";
import { signOut } from "./logout/sign-out.js";
import { singleLogout } from "./logout/single-logout.js";
import { serveMetadata } from "./metadata/serve.js";
import { NO_STORE } from "./pages/page.js";
import { problemPage } from "./pages/problem.js";
import { notFound } from "./route/registration.js";
import { recordFailure } from "./route/report.js";
import type { Route } from "./route/route.js";
import type { Target } from "./route/target.js";
import type { Operation } from "./settings/paths.js";
import { landingPath, type Site, siteFor } from "./settings/site.js";

type Endpoint = (route: Route, site: Site, request: Request, target: Target) => Promise<Response>;

const ENDPOINTS: Record<Operation, Endpoint> = {
  login: startLogin,
  acs: consumeAssertion,
  metadata: serveMetadata,
  logout: signOut,
  slo: singleLogout,
};

export async function serve(shared: Route, request: Request, target: Target): Promise<Response> {
  const route: Route = {
    ...shared,
    emit: (event) => shared.emit({ ...event, headers: headersForEvents(request.headers) }),
  };
  const site = siteFor(route.settings, request.headers);
  const { operation, registrationId } = target;
  try {
    // No registration has such an id, and a URL built from it would lead to a page of the app.
    if (registrationId === "." || registrationId === "..") notFound(registrationId);
    return finish(await ENDPOINTS[operation](route, site, request, target));
  } catch (error) {
    const inQuery = operation === "login" && new URL(request.url).searchParams.get("registrationId");
    const problem = await recordFailure(route, operation, {
      error,
      registrationId: registrationId ?? (inQuery || undefined),
    });
    if (operation === "metadata") return problemPage(problem, { title: "No metadata here" }, site);
    if (operation === "login" || operation === "acs") return finish(await loginFailure(route, site, request, problem));
    return logoutFailurePage(site, problem, landingPath(site, route.options.logoutSuccessUrl));
  }
}

/** Makes an answer safe to send, whether we or a hook of the app wrote it. */
function finish(response: Response): Response {
  const headers = new Headers(response.headers);
  headers.set("cache-control", NO_STORE["cache-control"]);
  headers.delete("set-cookie");
  for (const cookie of response.headers.getSetCookie()) headers.append("set-cookie", withExpiry(cookie));
  // These would post the assertion on to the next page.
  return new Response(response.body, { status: [307, 308].includes(response.status) ? 303 : response.status, headers });
}

/** A framework that parses and rewrites our cookies may lose a Max-Age of zero, as Next.js does, but keeps a date. */
function withExpiry(cookie: string): string {
  if (!/;\s*max-age\s*=\s*0+\s*(;|$)/i.test(cookie)) return cookie;
  return `${cookie.replace(/;\s*expires\s*=[^;]*/gi, "")}; Expires=${new Date(0).toUTCString()}`;
}
