import { pathToRegexp } from "path-to-regexp";
import * as v from "valibot";
import { readSettings, settings } from "../../core/settings.js";
import { isDevelopment } from "../environment.js";
import { endpoints, ID, type Paths } from "../settings/paths.js";
import { oneOrMoreTexts, requirementSettings, type Saml2Requirement } from "./requirements.js";

export interface Saml2Rule extends Saml2Requirement {
  /** One or more patterns. Every rule that matches must be met, even on a public path. */
  readonly path: string | readonly string[];
}

/** Patterns are those of Next.js's `matcher`, such as `/docs/:path*`, without `basePath`. */
export interface Saml2MiddlewareOptions {
  /** Paths that need no session. Everything else does. */
  readonly public?: readonly string[];
  readonly rules?: readonly Saml2Rule[];
}

/** What a path asks of a visitor: `undefined` for nothing at all, or else a session and all of the list. */
export type PathPolicy = (pathname: string) => Saml2Requirement[] | undefined;

function compiles(pattern: string): boolean {
  try {
    // A bracket would be taken literally, and a rule written that way would protect nothing.
    return pattern.startsWith("/") && !/\/\[[.\w]+\]/.test(pattern) && Boolean(pathToRegexp(pattern));
  } catch {
    return false;
  }
}

const PATTERN = 'must be a path pattern such as "/about" or "/docs/:path*".';
const schema = settings({
  public: v.optional(v.array(v.pipe(v.string(PATTERN), v.check(compiles, PATTERN)), "must be a list of paths."), []),
  rules: v.optional(
    v.array(
      settings({
        ...requirementSettings,
        path: v.pipe(
          oneOrMoreTexts,
          v.check((paths) => [paths].flat().every(compiles), PATTERN),
        ),
      }),
      "must be a list of rules.",
    ),
    [],
  ),
});

function toRegExp(patterns: readonly string[], sensitive: boolean): RegExp {
  const bare = patterns.map((pattern) => pattern.replace(/(.)\/$/, "$1"));
  // With the s flag, so that an escaped line break cannot slip out of `(.*)`.
  return bare.length > 0 ? new RegExp(pathToRegexp(bare), sensitive ? "s" : "is") : /(?!)/;
}

function tryDecode(decode: (text: string) => string, pathname: string): string | undefined {
  try {
    return decode(pathname);
  } catch {
    return undefined;
  }
}

/** One bad escape must not hide what the others spell. */
function decodeLeniently(decode: (text: string) => string, pathname: string): string {
  return pathname.replace(/(%[0-9a-f]{2})+/gi, (escapes) => tryDecode(decode, escapes) ?? escapes);
}

/** Wherever a path could be read in several ways, every doubt is settled towards asking for more. */
export function compilePolicy(options: Saml2MiddlewareOptions, paths: Paths): PathPolicy {
  const checked = readSettings(schema, options, "middleware");
  const ours = [...endpoints(paths).map(({ path }) => path), `${paths.routeUrl}/${ID}`].map((path) =>
    path.replace(ID, ":id"),
  );
  const devTools = isDevelopment() ? ["/_next/(webpack-hmr|hmr)", "/__nextjs(.*)"] : [];
  const alwaysOpen = toRegExp([...ours, "/_next/static/:path*", ...devTools], true);
  const open = toRegExp(checked.public, true);
  const rules = checked.rules.map((rule) => ({ rule, pattern: toRegExp([rule.path].flat(), false) }));

  return (pathname) => {
    const decoded = tryDecode(decodeURIComponent, pathname);
    const plain = decoded !== undefined && !/(^|[/\\])\.\.?([/\\]|$)/.test(decoded);
    if (plain && alwaysOpen.test(pathname)) return undefined;

    const readings = [...new Set([pathname, decodeLeniently(decodeURI, pathname)])];
    const resolved = [...new Set([...readings, decodeLeniently(decodeURIComponent, pathname)])].map(resolveSegments);
    const stricter = [...new Set([...readings, ...resolved])];
    const matching = rules.filter(({ pattern }) => stricter.some((path) => pattern.test(path))).map(({ rule }) => rule);
    return matching.length === 0 && plain && readings.some((path) => open.test(path)) ? undefined : matching;
  };
}

/** The page that a lenient router might take the path for. The suffixes are those of a page's data files. */
function resolveSegments(path: string): string {
  const segments: string[] = [];
  for (const segment of path.replace(/\.segments\/.*|(\.prefetch)?\.rsc$/s, "").split(/[/\\]/)) {
    if (segment === "..") segments.pop();
    else if (segment && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}
