// Path patterns, such as `/docs/:path*`.
import { pathToRegexp } from "path-to-regexp";
import { unlessItThrows } from "../../core/errors/attempt.js";
import { leniently } from "./readings.js";

export function isPattern(pattern: string): boolean {
  // A bracket would be taken literally, and a rule written that way would protect nothing.
  if (!pattern.startsWith("/") || /\/\[[.\w]+\]/.test(pattern)) return false;
  return unlessItThrows(() => pathToRegexp(pattern)) !== undefined;
}

/** The pattern for the decoded path, so that one written with `%20` also matches every other spelling. */
export const withoutEscapes = leniently((escapes) => decodeURI(escapes).replace(/[^\w%]/g, "\\$&"));

export function toRegExp(patterns: readonly string[], { ignoreCase = false } = {}): RegExp {
  const bare = patterns.map((pattern) => pattern.replace(/(.)\/$/, "$1"));
  // With the s flag, so that an escaped line break cannot slip out of `(.*)`.
  return bare.length > 0 ? new RegExp(pathToRegexp(bare), ignoreCase ? "is" : "s") : /(?!)/;
}
