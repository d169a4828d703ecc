// How Next.js's router reads a URL. It follows resolve-routes.ts, filesystem.ts and base-server.ts in 15.5 and 16.
import type { NextRequest } from "next/server.js";
import { hasPrefix, withoutLocale, withoutPrefix } from "../web/access/readings.js";
import type { Destination, Router } from "../web/access/router.js";
import { isDevelopment } from "../web/environment.js";
import { DEVELOPMENT_TOOL, STATIC_FILE, withoutData, withoutRscSuffix } from "./internals.js";
import type { Prefixes } from "./plugin-paths.js";

export interface UrlReader extends Pick<Router, "prefixSteps" | "suffixSteps" | "destinationOf" | "addressOf"> {
  /** @param pathname A URL's whole path, with `basePath`. */
  destinationAt(pathname: string): Destination;
}

export function createUrlReader(basePath: string, { assetPrefix, locales }: Prefixes): UrlReader {
  const unlocalized = withoutLocale(locales);
  const assetPrefixes = assetPrefix ? [basePath, assetPrefix] : [basePath];
  const innerPrefix = withoutPrefix(assetPrefix, basePath).toLowerCase();

  /** A rewrite, which ignores case, takes it off before `/_next`. With `i18n` it comes off any path. */
  function withoutAssetPrefix(path: string): string {
    const applies = hasPrefix(path.toLowerCase(), locales.length > 0 ? innerPrefix : `${innerPrefix}/_next`);
    return applies ? path.slice(innerPrefix.length).replace(/^\/_next\//i, "/_next/") || "/" : path;
  }

  /** The plugin's rewrites keep a missing file from falling through to a dynamic route. */
  function isAsset(pathname: string): boolean {
    return assetPrefixes.some((prefix) => {
      const path = hasPrefix(pathname, prefix) ? pathname.slice(prefix.length) : "";
      return STATIC_FILE.test(path) || (DEVELOPMENT_TOOL.test(path) && isDevelopment());
    });
  }

  function destinationAt(pathname: string): Destination {
    // A rewrite to a copy of a misparsed URL has the locale in front of `basePath` too.
    const whole = hasPrefix(pathname, basePath) ? pathname : unlocalized(pathname);
    const localized = withoutData(withoutPrefix(whole, basePath));
    return { path: unlocalized(localized), aliases: [localized], isAsset: isAsset(pathname) };
  }

  /**
   * With `i18n`, Next.js puts a locale other than the default in front of `basePath`, as in `/fr/shop/fr/reports`, and
   * then fails to parse its own URL. What it calls the pathname is the whole path.
   */
  function isMisparsed(url: NextRequest["nextUrl"]): boolean {
    return url.basePath !== basePath && hasPrefix(url.pathname, basePath);
  }

  return {
    prefixSteps: [withoutData, ...(assetPrefix ? [withoutAssetPrefix] : []), unlocalized],
    suffixSteps: [withoutRscSuffix],
    destinationAt,
    destinationOf(request) {
      const { nextUrl } = request as Partial<NextRequest>;
      if (!nextUrl) return destinationAt(new URL(request.url).pathname);
      if (isMisparsed(nextUrl)) return destinationAt(nextUrl.pathname);
      const { pathname, locale } = nextUrl;
      return {
        path: nextUrl.buildId ? unlocalized(withoutData(pathname)) : pathname,
        aliases: locale ? [`/${locale}${pathname}`] : [],
        isAsset: isAsset(nextUrl.basePath + pathname),
      };
    },
    addressOf(request) {
      const { nextUrl } = request as Partial<NextRequest>;
      const { pathname, search } = nextUrl && isMisparsed(nextUrl) ? nextUrl : new URL(request.url);
      return pathname + search;
    },
  };
}
