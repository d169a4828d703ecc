// The ways in which one path can be read. The gate cannot know which a router will choose, so it considers them all.
import { unlessItThrows } from "../../core/errors/attempt.js";

/** One thing that a router may do to a path. It gives back the same path where it does not apply. */
export type Step = (path: string) => string;

/** Far more than a real URL has. Without a limit, a path made of prefixes would have millions. */
const MAX_READINGS = 64;

/** All that the steps make of the paths, in any order and any number of times, or `undefined` if that is too much. */
export function readingsOf(paths: readonly string[], steps: readonly Step[]): string[] | undefined {
  const readings = new Set(paths);
  for (const path of readings) {
    for (const step of steps) readings.add(step(path));
    if (readings.size > MAX_READINGS) return undefined;
  }
  return [...readings];
}

export function hasPrefix(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === "/");
}

export function withoutPrefix(path: string, prefix: string): string {
  return hasPrefix(path, prefix) ? path.slice(prefix.length) || "/" : path;
}

/** Takes off a locale, in whatever case it is written. */
export function withoutLocale(locales: readonly string[]): Step {
  const prefixes = locales.map((locale) => `/${locale.toLowerCase()}`).sort((a, b) => b.length - a.length);
  return (path) => {
    const lowerCase = path.toLowerCase();
    const prefix = prefixes.find((candidate) => hasPrefix(lowerCase, candidate));
    return prefix ? path.slice(prefix.length) || "/" : path;
  };
}

/** One bad escape must not hide what the others spell. */
export function leniently(decode: Step): Step {
  return (path) => path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => unlessItThrows(() => decode(escapes)) ?? escapes);
}

/** Decodes all but the characters that divide a URL, so the segments stay the same. */
export const decodeWithinSegments = leniently(decodeURI);

function resolveSegments(path: string): string {
  const segments: string[] = [];
  for (const segment of path.split(/[/\\]/)) {
    if (segment === "..") segments.pop();
    else if (segment && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}

/** What any lenient router, or a proxy in front of it, might do. */
export const LENIENT_STEPS: readonly Step[] = [decodeWithinSegments, leniently(decodeURIComponent), resolveSegments];

/** Whether the path has no escape, dot, backslash or doubled slash, so that only a prefix can change its reading. */
export function isLiteral(path: string): boolean {
  return !/[%.\\]|\/\//.test(path);
}

/** Whether the path has neither a bad escape nor a dot segment, which no link needs. */
export function isPlain(path: string): boolean {
  if (isLiteral(path)) return true;
  const decoded = unlessItThrows(() => decodeURIComponent(path));
  return decoded !== undefined && !/(^|[/\\])\.\.?([/\\]|$)/.test(decoded);
}
