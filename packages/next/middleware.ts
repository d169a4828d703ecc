// Fits the gate to Next.js's conventions for middleware.
import type { NextFetchEvent, NextMiddleware, NextRequest } from "next/server.js";
import { isLoopback } from "../core/http/urls.js";
import { gateFor } from "../web/access/gate.js";
import { type AccessOptions, readAccessOptions } from "../web/access/options.js";
import { compilePolicy, type Policy } from "../web/access/policy.js";
import type { Saml2Requirement } from "../web/access/requirements.js";
import type { LazyServiceProvider } from "../web/service-provider.js";
import { DEFAULT_PATHS } from "../web/settings/paths.js";
import { isCalledByNext, isFetchEvent, MIDDLEWARE_HEADERS } from "./internals.js";
import { pluginPaths, pluginPrefixes } from "./plugin-paths.js";
import { isNavigation, isPrefetch } from "./router-requests.js";
import { createUrlReader } from "./router-urls.js";

/** Patterns are those of Next.js's `matcher`, such as `/docs/:path*`, without `basePath`. */
export interface Saml2MiddlewareOptions extends AccessOptions {
  /**
   * The app's own middleware. It runs for requests that the gate lets through, except the SAML endpoints. If it
   * rewrites a request, the visitor must be allowed to open the target too.
   */
  readonly next?: NextMiddleware;
}

/**
 * Called from a function of yours, it resolves to a refusal, to the answer of `next`, or to `undefined`, which lets the
 * request through. Your function must then set `Cache-Control: private, no-store` on protected paths.
 */
export type Saml2Middleware = (request: Request, event?: unknown) => Promise<Response | undefined>;

/** Where a gate keeps its `GateDescription`, for `next-saml2 doctor`. */
export const GATE = Symbol.for("next-saml2.gate");

/** Both members throw if the options are wrong. */
export interface GateDescription {
  readonly options: Required<AccessOptions> & Pick<Saml2MiddlewareOptions, "next">;
  /** For a path without `basePath`: `undefined` if it is open to all, or else what it needs besides a session. */
  requirementsFor(pathname: string): readonly Saml2Requirement[] | undefined;
}

export function createGate(serviceProvider: LazyServiceProvider, options: Saml2MiddlewareOptions): Saml2Middleware {
  const plugin = pluginPaths();
  const paths = plugin ?? DEFAULT_PATHS;
  const urls = createUrlReader(paths.basePath, pluginPrefixes());

  let compiled: Policy | undefined;
  const policy: Policy = (destination) => {
    compiled ??= compilePolicy(readAccessOptions(options), paths, urls);
    const demand = compiled(destination);
    // Without the plugin's rewrites, these URLs would lead to a bare 404 or to a dynamic page. The settings say why.
    if (!plugin && (demand === "endpoint" || demand === "asset")) serviceProvider.resolve();
    return demand;
  };

  const gate = gateFor(serviceProvider, policy, {
    ...urls,
    isNavigation,
    isPrefetch,
    rewriteOf({ headers }, request) {
      const rewrite = headers.get(MIDDLEWARE_HEADERS.rewrite);
      const target = rewrite && new URL(rewrite, request.url);
      return target && isThisServer(target, request) ? urls.destinationAt(target.pathname) : undefined;
    },
  });

  const description: GateDescription = {
    get options() {
      return readAccessOptions(options);
    },
    requirementsFor(pathname) {
      const demand = policy(urls.destinationAt(paths.basePath + pathname));
      return typeof demand === "string" ? undefined : demand;
    },
  };
  let isExport: boolean | undefined;
  const middleware: Saml2Middleware = (request, event) => {
    const hasEvent = isFetchEvent(event);
    if (hasEvent) isExport ??= isCalledByNext(new Error().stack);
    return gate(
      request,
      async () => (await options.next?.(request as NextRequest, event as NextFetchEvent)) ?? undefined,
      // What `NextResponse.next()` makes, without the weight of importing it.
      () => (hasEvent && isExport ? new Response(null, { headers: { [MIDDLEWARE_HEADERS.next]: "1" } }) : undefined),
    );
  };
  return Object.assign(middleware, { [GATE]: description });
}

/** Next.js shows middleware every loopback address as "localhost", whichever it listens on. */
function isThisServer(target: URL, { url, headers }: Request): boolean {
  const own = new URL(url);
  if (target.host === own.host || target.host === headers.get("host")?.toLowerCase()) return true;
  return target.port === own.port && isLoopback(target) && isLoopback(own);
}
