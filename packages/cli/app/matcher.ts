// Which URLs Next.js runs the middleware for, by the `config.matcher` of its file.

import type { Program } from "@babel/types";
import { pathToRegexp } from "path-to-regexp";
import { unlessItThrows } from "../../core/errors/attempt.js";
import { literalOf, topLevelVariables } from "./syntax.js";

export interface MatcherEntry {
  readonly source: string;
  /** `false` if `source` spells out the locale, which next.config's `i18n` otherwise puts before it. */
  readonly locale?: boolean;
  readonly has?: readonly { readonly type?: string }[];
  readonly missing?: readonly { readonly type?: string }[];
}

/** `undefined` if there is none, so that the middleware runs for every URL. */
export function matcherOf(program: Program): MatcherEntry[] | undefined {
  const { matcher } = (literalOf(topLevelVariables(program).get("config")) ?? {}) as { matcher?: unknown };
  if (matcher === undefined) return undefined;
  return [matcher as string | MatcherEntry]
    .flat()
    .map((entry) => (typeof entry === "string" ? { source: entry } : entry))
    .filter((entry) => typeof entry?.source === "string");
}

/** Next.js reports a pattern that does not compile, so here it only matches nothing. */
export function fitsPattern(pattern: string, path: string, { sensitive = false } = {}): boolean {
  return unlessItThrows(() => pathToRegexp(pattern, undefined, { sensitive }))?.test(path) ?? false;
}

/** Whether the middleware runs for a path. `locale` is the one that next.config's `i18n` has taken off it. */
export function matcherCovers(matcher: readonly MatcherEntry[] | undefined, path: string, locale?: string): boolean {
  const covers = (entry: MatcherEntry): boolean =>
    fitsPattern(entry.source, locale && entry.locale === false ? `/${locale}${path}` : path, { sensitive: true });
  return matcher?.some(covers) ?? true;
}

/** Whether a visitor can dodge this entry by adding or leaving out a header, a cookie or a query parameter. */
export function isAvoidable({ has = [], missing = [] }: MatcherEntry): boolean {
  return [...has, ...missing].some((condition) => condition?.type !== "host");
}
