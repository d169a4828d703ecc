// The routes that the plugin adds. They take every URL that the gate leaves open, so that none reaches a page.
import { hasPrefix } from "../web/access/readings.js";
import { endpoints, ID, type Paths, servedPaths } from "../web/settings/paths.js";
import { ROUTER_HEADERS } from "./internals.js";
import { MISSING_FILE, type Prefixes, toSegment } from "./plugin-paths.js";

interface Rewrite {
  source: string;
  destination: string;
  locale?: false;
  has?: { type: "header"; key: string }[];
}

interface Redirect extends Rewrite {
  permanent: false;
}

const STATIC_FILES = "/_next/static/:file*";

// Next.js shows the gate a URL without its `.rsc` ending and with its dot segments resolved, and then routes the URL as
// it came. To the gate `/staff/...rsc` is `/`, but it opens `/staff/[id]`.
const DOT_SEGMENT = String.raw`(?:.*/)?(?:\.|%2[eE]){1,2}(?:/.*|(?:\.json|\.rsc)*)`;
const RSC_ENDING = String.raw`.*\.rsc(?:\.json)*`;
/** Hosts such as Vercel add `.rsc` themselves before they apply rewrites, so only a redirect may take every such URL. */
const DISGUISED_FOR_REDIRECTS = [`/:path(${DOT_SEGMENT})`, `/:path(${RSC_ENDING})`];
/** No redirect applies to a path that starts with `/_next`. A data URL may have lost that start by this time. */
const DISGUISED_FOR_REWRITES: Omit<Rewrite, "destination">[] = [
  { source: `/:path(${DOT_SEGMENT})` },
  { source: `/:path(_next${RSC_ENDING})` },
  { source: `/:path(${RSC_ENDING})`, has: [{ type: "header", key: ROUTER_HEADERS.pagesData }] },
];

/** Next.js finds a locale in any case, even where `caseSensitiveRoutes` is on. */
function anyOf(locales: readonly string[]): string {
  return `/(${locales.join("|").replace(/[a-z]/gi, (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`)})`;
}

export function rewritesFor(paths: Paths, { locales }: Prefixes): Rewrite[] {
  const { routeUrl } = paths;
  const rewrites = [
    ...endpoints(paths).map(({ operation, path }) => ({
      source: path.replace(ID, ":registrationId"),
      destination: `${routeUrl}/${toSegment(operation, path.includes(ID) ? ":registrationId" : "")}`,
    })),
    // Rewrites come before dynamic routes. Without this one, an app's own could take the route file's URL, an ACS.
    { source: `${routeUrl}/:registrationId`, destination: `${routeUrl}/:registrationId` },
    // Where a static file does not exist, Next.js would go on to try dynamic routes such as `[...slug]`.
    { source: STATIC_FILES, destination: `${routeUrl}/${MISSING_FILE}` },
    ...DISGUISED_FOR_REWRITES.map((match) => ({ ...match, destination: `${routeUrl}/${MISSING_FILE}` })),
  ];
  if (locales.length === 0) return rewrites;
  // Next.js would carry the locale over to the destination, where it misses the route file and finds a dynamic page.
  return rewrites.map((rewrite) => ({ ...rewrite, source: `${anyOf(locales)}?${rewrite.source}`, locale: false }));
}

/** @param defaultLocales Those that Next.js itself puts in front of a URL that has none. */
export function redirectsFor(paths: Paths, prefixes: Prefixes, defaultLocales: readonly string[]): Redirect[] {
  const { locales } = prefixes;
  const otherLocales = locales.filter((locale) => !defaultLocales.includes(locale));
  const redirects = [
    ...DISGUISED_FOR_REDIRECTS.map((source) => ({ source, destination: `${paths.routeUrl}/${MISSING_FILE}` })),
    // For a URL that has a locale, Next.js 15.5 passes over the route file and tries the dynamic pages.
    ...(locales.length > 0 ? staticFilesWithoutLocale(paths, prefixes) : []),
    ...(otherLocales.length > 0 ? endpointsWithoutLocale(paths, otherLocales) : []),
  ];
  return redirects.map((redirect) => ({ ...redirect, locale: false, permanent: false }));
}

function staticFilesWithoutLocale({ basePath }: Paths, { assetPrefix, locales }: Prefixes): Rewrite[] {
  const inner = hasPrefix(assetPrefix, basePath) ? assetPrefix.slice(basePath.length) : "";
  return [...new Set(["", inner.replace(/[:*+?(){}]/g, "\\$&")])].map((prefix) => ({
    source: anyOf(locales) + prefix + STATIC_FILES,
    destination: STATIC_FILES,
  }));
}

function endpointsWithoutLocale(paths: Paths, locales: readonly string[]): Rewrite[] {
  return servedPaths(paths)
    .map((path) => path.replace(ID, ":registrationId"))
    .map((path) => ({ source: anyOf(locales) + path, destination: path }));
}
