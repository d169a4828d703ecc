// The rewrites that the plugin adds. They take every URL that the gate leaves open, so that none reaches a page.
import { hasPrefix } from "../web/access/readings.js";
import { endpoints, ID, type Paths } from "../web/settings/paths.js";
import { MISSING_FILE, type Prefixes, toSegment } from "./plugin-paths.js";

interface Rewrite {
  source: string;
  destination: string;
  locale?: false;
}

const escaped = (text: string): string => text.replace(/[.:*+?(){}]/g, "\\$&");

export function rewritesFor(paths: Paths, { assetPrefix, locales }: Prefixes): Rewrite[] {
  const { basePath, routeUrl } = paths;
  const toEndpoints = endpoints(paths).map(({ operation, path }) => ({
    source: path.replace(ID, ":registrationId"),
    destination: `${routeUrl}/${toSegment(operation, path.includes(ID) ? ":registrationId" : "")}`,
  }));
  // Rewrites come before dynamic routes. Without this one, an app's own could take the route file's URL, which is an ACS.
  const toItself = { source: `${routeUrl}/:registrationId`, destination: `${routeUrl}/:registrationId` };
  // Where a static file does not exist, Next.js would go on to try dynamic routes such as `[...slug]`.
  const staticPrefixes = new Set(["", hasPrefix(assetPrefix, basePath) ? assetPrefix.slice(basePath.length) : ""]);
  const toNotFound = [...staticPrefixes].map((prefix) => ({
    source: `${escaped(prefix)}/_next/static/:file*`,
    destination: `${routeUrl}/${MISSING_FILE}`,
  }));

  const rewrites = [...toEndpoints, toItself, ...toNotFound];
  return locales.length > 0 ? rewrites.map((rewrite) => underAnyLocale(rewrite, locales)) : rewrites;
}

/** Next.js would carry the locale over to the destination, where it misses the route file and finds a dynamic page. */
function underAnyLocale({ source, destination }: Rewrite, locales: readonly string[]): Rewrite {
  return { source: `/(${locales.map(escaped).join("|")})?${source}`, destination, locale: false };
}
