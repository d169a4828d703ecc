// The app as one request reaches it, and the pages of it that a login or logout may lead to.
import { parse } from "cookie";
import { DEFAULT_PATHS, ID, type Paths, servedPaths } from "./paths.js";
import type { Settings } from "./settings.js";
import { localPath, originFor } from "./urls.js";
import { acceptedLanguages, DEFAULT_WORDS, type Words, wordsIn } from "./words.js";

/** The settings, with the one of their origins under which a request is served, and in the visitor's language. */
export interface Site extends Settings {
  readonly origin: string;
  readonly words: Words;
}

/** What it takes to draw a page for a visitor. */
export type Look = Pick<Site, "branding" | "words" | "paths">;

/** For a page that cannot rely on the app's settings. */
export const PLAIN_LOOK: Look = { branding: {}, words: DEFAULT_WORDS, paths: DEFAULT_PATHS };

type Target = string | null | undefined;

export function siteFor(settings: Settings, headers: Pick<Headers, "get">): Site {
  const { translations } = settings;
  const chosen = translations.cookie && parse(headers.get("cookie") ?? "")[translations.cookie];
  const wanted = [chosen || [], acceptedLanguages(headers.get("accept-language"))].flat();
  return { ...settings, origin: originFor(settings, headers), words: wordsIn(translations, wanted) };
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
