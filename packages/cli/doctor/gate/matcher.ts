// Finds routes that the gate would protect, if the middleware's matcher let it run.
import type { NextConfig } from "next";
import { hasPrefix } from "../../../web/access/readings.js";
import { isAvoidable, matcherCovers } from "../../app/matcher.js";
import type { RouteSample } from "../../app/probe.js";
import type { Outcome } from "../../findings.js";
import { someOf } from "../../terminal.js";
import type { Middleware } from "./load.js";
import { urlOf } from "./site.js";

/** @param fileLike The same routes with parameters that end like a file's name, which many matchers skip. */
export function checkMatcher(
  { file, matcher }: Middleware,
  samples: readonly RouteSample[],
  fileLike: readonly RouteSample[],
): Outcome[] {
  if (!matcher) return [];
  const outside = (routes: readonly RouteSample[], entries = matcher): string[] =>
    routes.filter(({ needsGate, path, locale }) => needsGate && !matcherCovers(entries, path, locale)).map(urlOf);
  const failure = (urls: string[], problem: string, fix: string): Outcome[] => [
    { status: "failed", note: `The matcher in ${file} ${problem}: ${someOf(urls)}.`, fix },
  ];
  const widen =
    "Make the matcher cover them, or call requirePrincipal() in each. If they are meant to be open, list them in `public`.";

  const skipped = outside(samples);
  if (skipped.length > 0) return failure(skipped, "skips paths that are not public, so anyone can open them", widen);
  const avoidable = outside(
    samples,
    matcher.filter((entry) => !isAvoidable(entry)),
  );
  if (avoidable.length > 0)
    return failure(
      avoidable,
      "has a `has` or `missing` condition, by which any visitor can skip the gate for these paths",
      "Remove the condition.",
    );
  const dotted = outside(fileLike);
  if (dotted.length === 0) return [{ status: "passed", received: "it covers every route that needs the gate" }];
  const note = `The matcher in ${file} skips URLs that look like files, yet a route serves these: ${someOf(dotted)}.`;
  return [{ status: "warning", note, fix: widen }];
}

/** Next.js puts `basePath` in front of every matcher, but also serves pages' data under the path of `assetPrefix`. */
export function checkMatcherPrefix({ file, matcher }: Middleware, config: NextConfig | undefined): Outcome[] {
  const { basePath = "", assetPrefix = "" } = config ?? {};
  const prefix = new URL(assetPrefix, "http://localhost").pathname.replace(/\/$/, "");
  if (!matcher || !prefix || hasPrefix(prefix, basePath)) return [];
  const note = `No matcher can cover ${prefix}/_next/data, where anyone can read the data of Pages Router pages.`;
  return [{ status: "warning", note, fix: `Remove the matcher from ${file}.` }];
}
