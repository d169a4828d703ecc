// Finds rewrites that lead around the gate, which sees a URL before next.config rewrites it.
import { compile, match, parse } from "path-to-regexp";
import type { GateDescription } from "../../../next/middleware.js";
import { fitsPattern, matcherCovers } from "../../app/matcher.js";
import type { RouteSample } from "../../app/probe.js";
import { isDynamic, serves } from "../../app/routes.js";
import type { Outcome } from "../../findings.js";
import type { ConfigRoute } from "../config-routes.js";
import type { Middleware } from "./load.js";
import { satisfies } from "./site.js";

type Parameters = Record<string, string | string[]>;

function fill(pattern: string, parameters: Parameters = {}): string {
  const names = parse(pattern).flatMap((token) => (typeof token === "string" ? [] : String(token.name)));
  const values = { ...Object.fromEntries(names.map((name) => [name, "sample"])), ...parameters };
  // One pattern's list of segments may be another's single parameter.
  const texts = Object.entries(values).map(([name, value]) => [name, [value].flat().join("/") || undefined]);
  return compile(pattern, { validate: false })(Object.fromEntries(texts)) || "/";
}

/** URLs that a rewrite takes, each with where it leads: one made up, and one for each of `targets` that it can reach. */
function examplesOf({ source, destination }: ConfigRoute, targets: readonly string[]): { from: string; to: string }[] {
  const pattern = destination.replace(/[?#].*/, "") || "/";
  try {
    const backwards = targets.flatMap((to) => {
      const found = match<Parameters>(pattern)(to);
      const absent = parse(pattern).flatMap((token) => (typeof token === "string" ? [] : [[token.name, ""]]));
      return found ? { from: fill(source, { ...Object.fromEntries(absent), ...found.params }), to } : [];
    });
    return [...backwards, { from: fill(source), to: fill(pattern) }].filter(({ from }) => fitsPattern(source, from));
  } catch {
    // Next.js reports a pattern that does not compile.
    return [];
  }
}

/** Only `beforeFiles` comes before static pages, and `fallback` comes after dynamic ones too. */
function isShadowed({ phase }: ConfigRoute, url: string, samples: readonly RouteSample[]): boolean {
  const earlier = samples.filter(({ route }) => phase === "fallback" || (phase === "afterFiles" && !isDynamic(route)));
  return earlier.some(({ route }) => serves(route, url));
}

export function checkRewrites(
  rewrites: readonly ConfigRoute[],
  gate: GateDescription,
  matcher: Middleware["matcher"],
  samples: readonly RouteSample[],
): Outcome[] {
  const internal = rewrites.filter(({ destination }) => destination.startsWith("/"));
  const ruled = gate.options.rules.flatMap(({ path }) => path).map((pattern) => fill(pattern));
  const targets = [...new Set([...samples.map(({ path }) => path), ...ruled])];

  const outcomes = internal.flatMap((rewrite): Outcome[] => {
    const leaks = examplesOf(rewrite, targets).flatMap(({ from, to }) => {
      const needed = gate.requirementsFor(to);
      const met = matcherCovers(matcher, from) ? gate.requirementsFor(from) : undefined;
      return needed && !satisfies(met, needed) && !isShadowed(rewrite, from, samples) ? { from, to, needed } : [];
    });
    const aroundRule = leaks.find(({ needed }) => needed.length > 0);
    const toRoute = leaks.find(({ to }) => samples.some(({ route }) => serves(route, to)));
    const { from, to } = aroundRule ?? toRoute ?? {};
    if (!from) return [];
    const received = `${rewrite.source} is rewritten to ${rewrite.destination}`;
    return [
      aroundRule
        ? {
            status: "failed",
            note: `${from} shows ${to} without the rule for ${to}, because the gate sees only the URL before the rewrite.`,
            received,
            fix: `Give ${rewrite.source} the same rule, and make any matcher cover it. Or use a redirect instead.`,
          }
        : {
            status: "warning",
            note: `${from} shows ${to} to anyone, although ${to} is not public.`,
            received,
            fix: `If that is meant, list ${to} in \`public\` too. Otherwise protect ${rewrite.source}.`,
          },
    ];
  });
  if (outcomes.length > 0 || internal.length === 0) return outcomes;
  return [{ status: "passed", received: "none leads around the gate" }];
}
