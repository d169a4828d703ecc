// The app as one request reaches it, and the pages of it that a login or logout may lead to.
import { ID, type Paths, servedPaths } from "./paths.js";
import type { Settings } from "./settings.js";
import { localPath, originFor } from "./urls.js";

/** The settings, with the one of their origins under which a request is served. */
export interface Site extends Settings {
  readonly origin: string;
}

type Target = string | null | undefined;

export function siteFor(settings: Settings, headers: Headers): Site {
  return { ...settings, origin: originFor(settings, headers) };
}

/** The first of `targets` that is within this app, as a path. */
export function landingPath({ origin, paths }: Site, ...targets: Target[]): string {
  return targets.map((target) => localPath(target, origin, paths)).find(Boolean) ?? (paths.basePath || "/");
}

/** Where a login leads. Never to a SAML endpoint, where our own redirect would pass for the user's click. */
export function pageAfterLogin(site: Site, target: Target, defaultSuccessUrl: string): string {
  const path = localPath(target, site.origin, site.paths);
  return path && !namesEndpoint(path, site.paths) ? path : landingPath(site, defaultSuccessUrl);
}

function namesEndpoint(target: string, paths: Paths): boolean {
  const path = target
    .slice(paths.basePath.length)
    .replace(/[?#].*/s, "")
    .replace(/%[2-7][0-9a-f]/gi, decodeURIComponent)
    .replace(/\/+/g, "/");
  const patterns = servedPaths(paths).map((template) => template.replaceAll(".", "\\.").replace(ID, "[^/]+"));
  // A router may take a locale off the front, and ignores case.
  return new RegExp(`^(/[a-z]{2,3}(-\\w+)*)?(${patterns.join("|")})/?$`, "i").test(path);
}
