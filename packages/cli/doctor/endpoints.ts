// Finds redirects, rewrites and middleware of the app's that take a request before a SAML endpoint gets it.
import { createRequire } from "node:module";
import type { NextConfig } from "next";
import type { NextRequest } from "next/server";
import { MIDDLEWARE_HEADERS } from "../../next/internals.js";
import { endpoints, ID, type Operation, type Paths, publicPath } from "../../web/settings/paths.js";
import { resolveFrom } from "../app/environment.js";
import type { App } from "../app/layout.js";
import { fitsPattern, matcherCovers } from "../app/matcher.js";
import type { Outcome } from "../findings.js";
import { someOf } from "../terminal.js";
import type { ConfigRoute } from "./config-routes.js";
import type { Middleware } from "./gate/load.js";
import { PAGE_LOAD } from "./live/visit.js";
import { attempt } from "./load.js";

/** Where the endpoints are served. */
export interface Place {
  readonly paths: Paths;
  readonly origin: string;
  readonly registrationId: string;
  readonly i18n: NextConfig["i18n"];
}

const NAMES: Record<Operation, string> = {
  login: "the login URL",
  acs: "the ACS",
  metadata: "our metadata",
  logout: "the logout URL",
  slo: "the single logout URL",
};

/** Whether a request with no cookie, query or unusual header meets a route's conditions. */
function appliesPlainly({ has = [], missing = [] }: ConfigRoute, origin: string): boolean {
  const isThere = ({ type, value }: (typeof has)[number]): boolean =>
    type === "host" && new RegExp(`^${value}$`).test(new URL(origin).hostname);
  // A proxy may add any header, so a route that depends on one is left for --url to find.
  return has.every(isThere) && !missing.some((condition) => condition.type === "header" || isThere(condition));
}

/** Whether a redirect or rewrite takes a plain request for a path, which is given without `basePath`. */
export function captures(route: ConfigRoute, path: string, { paths, origin, i18n }: Place): boolean {
  const prefix =
    (route.basePath === false ? paths.basePath : "") + (i18n && route.locale === false ? `/${i18n.defaultLocale}` : "");
  return (
    fitsPattern(route.source, prefix + path) && route.source !== route.destination && appliesPlainly(route, origin)
  );
}

export function checkConfigRoutes(routes: readonly ConfigRoute[], place: Place): Outcome[] {
  const { paths, registrationId } = place;
  // The plugin's own rewrites come first among the rest.
  const early = routes.filter(({ phase }) => phase === "redirects" || phase === "beforeFiles");
  return early.flatMap((route) => {
    const taken = endpoints(paths).filter(({ path }) => captures(route, path.replace(ID, registrationId), place));
    if (taken.length === 0) return [];
    const names = [...new Set(taken.map(({ operation }) => NAMES[operation]))];
    return {
      status: "failed",
      note: `The ${route.phase === "redirects" ? "redirect" : "rewrite"} of ${route.source} in next.config captures ${someOf(names)}.`,
      received: `${taken.at(-1)?.path.replace(ID, registrationId)} leads to ${route.destination}`,
      fix: 'Narrow its source, as in "/login/:path((?!saml2/).*)", or move the endpoint with an option of withSaml2().',
    };
  });
}

/** What an answer from middleware does to a request, unless it lets the request go on unchanged. */
function interference(answer: unknown, request: Request): string | undefined {
  const { headers, status } = (answer ?? {}) as Partial<Response>;
  if (!headers || headers.has(MIDDLEWARE_HEADERS.next)) return undefined;
  const pathOf = (url: string): string => new URL(url, request.url).pathname;
  const [rewrite, location] = [headers.get(MIDDLEWARE_HEADERS.rewrite), headers.get("location")];
  if (rewrite) return pathOf(rewrite) === pathOf(request.url) ? undefined : `is rewritten to ${pathOf(rewrite)}`;
  return location ? `is redirected to ${pathOf(location)}` : `is answered with ${status}`;
}

/** Calls a middleware function as Next.js would, and says how it keeps the request from its route, if it does. */
export async function interferenceOf(
  app: App,
  middleware: NonNullable<Middleware["own"]>,
  { url, method, headers }: { url: string; method: string; headers: Record<string, string> },
  { paths, origin, i18n }: Place,
): Promise<string | undefined> {
  const server = resolveFrom(app.folder, "next/server");
  if (!server) return undefined;
  const next: { NextRequest: typeof NextRequest } = createRequire(server)(server);
  const request = new next.NextRequest(origin + url, {
    method,
    headers: { ...headers, host: new URL(origin).host },
    nextConfig: { basePath: paths.basePath, trailingSlash: paths.trailingSlash, i18n },
  });
  const effect = interference(await middleware(request, { waitUntil() {} }), request);
  return effect && `${url} ${effect}`;
}

/** Asks the app's own middleware function for each endpoint, as a signed-out browser would. */
export async function checkOwnMiddleware(
  app: App,
  { file, own, matcher }: Middleware,
  place: Place,
): Promise<Outcome[]> {
  const { paths, registrationId, i18n } = place;
  if (!own) return [];
  const reached = endpoints(paths).filter(({ path }) =>
    matcherCovers(matcher, path.replace(ID, registrationId), i18n?.defaultLocale),
  );
  const { value: taken, problem } = await attempt(() =>
    Promise.all(
      reached.map(({ operation, path }) => {
        const method = operation === "acs" || operation === "logout" ? "POST" : "GET";
        const request = { url: publicPath(paths, path, registrationId), method, headers: PAGE_LOAD };
        return interferenceOf(app, own, request, place);
      }),
    ),
  );
  if (!taken) return [{ status: "not checked", note: `${file} does not run outside Next.js (${problem}). Use --url.` }];
  const first = taken.find(Boolean);
  if (!first) return [];
  return [
    {
      status: "failed",
      note: `The middleware in ${file} takes requests for the SAML endpoints, so a login cannot finish, and may loop.`,
      received: first,
      fix: "Pass your middleware as `next` to saml2.middleware(), which keeps the endpoints from it. Without our gate, leave them out of the matcher.",
    },
  ];
}
