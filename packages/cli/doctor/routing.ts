// The checks of how a request finds its way through the app: the gate, its matcher, redirects and rewrites.

import type { NextConfig } from "next";
import type { Route } from "../../web/route/route.js";
import type { Paths } from "../../web/settings/paths.js";
import { type App, read } from "../app/layout.js";
import type { ProbeRequest, RouteSample } from "../app/probe.js";
import { callsOurFactory, routeHandlers } from "../app/routes.js";
import { parseModule, valueNamed } from "../app/syntax.js";
import type { Outcome } from "../findings.js";
import { readConfigRoutes } from "./config-routes.js";
import { checkConfigRoutes, checkOwnMiddleware } from "./endpoints.js";
import { checkCaching } from "./gate/caching.js";
import { checkGate, checkGateOptions, findMiddleware } from "./gate/file.js";
import { loadMiddleware, type Middleware } from "./gate/load.js";
import { checkLocales } from "./gate/locales.js";
import { checkMatcher, checkMatcherPrefix } from "./gate/matcher.js";
import { checkRewrites } from "./gate/rewrites.js";
import { sampleRoutes } from "./gate/site.js";
import { checkScimWay, type Scim } from "./scim.js";

interface Routing {
  readonly checks: Record<"gate" | "matcher" | "rewrites" | "endpoints" | "scimRequests", Outcome[]>;
  readonly routes: RouteSample[];
}

/** The source counts too, since a route file that imports a database or a session library may not run here. */
function hasHandOver(app: App, extensions: string[] | undefined, service: Route | undefined): boolean {
  if (service?.options.handOver) return true;
  return routeHandlers(app, extensions).some(({ file }) => {
    const program = callsOurFactory(app, file) ? parseModule(file, read(app, file)) : undefined;
    return program !== undefined && valueNamed(program, "handOver") !== undefined;
  });
}

async function examineGate(
  request: ProbeRequest,
  extensions: string[] | undefined,
  service: Route | undefined,
): Promise<{ outcomes: Outcome[]; middleware?: Middleware }> {
  const handsOver = hasHandOver(request.app, extensions, service);
  const file = findMiddleware(request.app, extensions, handsOver);
  if (typeof file !== "string") return { outcomes: [file] };
  const program = parseModule(file, read(request.app, file));
  if (!program) return { outcomes: [{ status: "not checked", note: `${file} could not be parsed.` }] };
  const middleware = await loadMiddleware(request, file, program);
  const faults = checkGateOptions(middleware);
  if (faults.length > 0) return { outcomes: faults };
  return {
    outcomes: [checkGate(request.app, middleware, { hasStore: Boolean(service?.settings.store), handsOver })],
    middleware,
  };
}

/** @param service Absent if the settings are wrong, when the gate would refuse every request. */
export async function examineRouting(
  request: ProbeRequest,
  config: NextConfig | undefined,
  paths: Paths,
  service: Route | undefined,
  scim: Scim | undefined,
): Promise<Routing> {
  const { app } = request;
  const { outcomes, middleware } = await examineGate(request, config?.pageExtensions, service);
  const gate = middleware?.gate;
  const routes = sampleRoutes(app, config, paths, gate);
  const configRoutes = await readConfigRoutes(config, paths);
  const rewrites = configRoutes.filter(({ phase }) => phase !== "redirects");
  const place = {
    paths,
    origin: service?.settings.origins[0] ?? "http://localhost",
    registrationId: request.registrationId ?? service?.registry.listed[0]?.id ?? "idp",
    i18n: config?.i18n,
  };
  const captured = [
    ...checkConfigRoutes(configRoutes, place),
    ...(middleware && service ? await checkOwnMiddleware(app, middleware, place) : []),
  ];
  const clear: Outcome[] =
    config && service ? [{ status: "passed", received: "nothing of the app's captures them" }] : [];
  return {
    routes,
    checks: {
      gate: [
        ...outcomes,
        ...(gate ? [...checkLocales(gate, routes), ...checkCaching(middleware, read(app, middleware.file))] : []),
      ],
      matcher: gate
        ? [
            ...checkMatcher(middleware, routes, sampleRoutes(app, config, paths, gate, "sample.png")),
            ...checkMatcherPrefix(middleware, config),
          ]
        : [],
      rewrites: gate ? checkRewrites(rewrites, gate, middleware.matcher, routes) : [],
      endpoints: captured.length > 0 ? captured : clear,
      scimRequests: scim && service ? await checkScimWay(app, scim, { config, configRoutes, middleware, place }) : [],
    },
  };
}
