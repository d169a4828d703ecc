// The app's URLs, and what the gate's options mean for each.

import type { NextConfig } from "next";
import type { GateDescription } from "../../../next/middleware.js";
import type { Saml2Requirement } from "../../../web/access/requirements.js";
import type { Paths } from "../../../web/settings/paths.js";
import type { App } from "../../app/layout.js";
import { findLocales } from "../../app/locales.js";
import type { RouteSample } from "../../app/probe.js";
import { appRoutes, demandsUser, samplePaths } from "../../app/routes.js";

export type Demand = readonly Saml2Requirement[] | undefined;

/** A URL for each of the app's routes in each locale. `value` fills their parameters. */
export function sampleRoutes(
  app: App,
  config: NextConfig | undefined,
  { routeUrl }: Paths,
  gate: GateDescription | undefined,
  value?: string,
): RouteSample[] {
  const locales = [...new Set([...(gate?.options.locales ?? []), ...findLocales(app)])];
  const routes = appRoutes(app, config?.pageExtensions).filter(({ route }) => route !== `${routeUrl}/[registrationId]`);
  return routes.flatMap((each) =>
    samplePaths(each.route, locales, value).flatMap((path) => {
      const demand = gate?.requirementsFor(path);
      const needsGate = demand !== undefined && (demand.length > 0 || !demandsUser(app, each));
      // Next.js serves API routes without a locale.
      const prefixes = /^\/api(\/|$)/.test(path) ? undefined : config?.i18n?.locales;
      return (prefixes ?? [undefined]).map((locale) => ({ route: each.route, path, locale, needsGate }));
    }),
  );
}

export function urlOf({ path, locale }: Pick<RouteSample, "path" | "locale">): string {
  return locale ? `/${locale}${path === "/" ? "" : path}` : path;
}

type Texts = string | readonly string[] | undefined;

function isWithin(given: Texts, allowed: Texts): boolean {
  return given !== undefined && [given].flat().every((one) => [allowed].flat().includes(one));
}

/** For each part of a requirement that `needed` has: whether whoever meets `met` is sure to meet it. */
const IMPLIES: Record<keyof Saml2Requirement, (met: Saml2Requirement, needed: Saml2Requirement) => boolean> = {
  authority: (met, needed) => isWithin(met.authority, needed.authority),
  authnContext: (met, needed) => isWithin(met.authnContext, needed.authnContext),
  maxAgeSeconds: (met, needed) => (met.maxAgeSeconds ?? Number.POSITIVE_INFINITY) <= Number(needed.maxAgeSeconds),
};

/** Whether whoever meets `met` is sure to meet `needed`, part by part. */
export function satisfies(met: Demand, needed: readonly Saml2Requirement[]): boolean {
  if (!met) return false;
  const parts = Object.keys(IMPLIES) as (keyof Saml2Requirement)[];
  return needed.every((each) =>
    parts.every((part) => each[part] === undefined || met.some((given) => IMPLIES[part](given, each))),
  );
}
