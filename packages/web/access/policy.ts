// Says what a destination asks of a visitor. Wherever a path can be read in several ways, the strictest reading applies.
import { ID, type Paths, servedPaths } from "../settings/paths.js";
import type { AccessOptions } from "./options.js";
import { toRegExp, withoutEscapes } from "./patterns.js";
import { decodeWithinSegments, isLiteral, isPlain, LENIENT_STEPS, readingsOf, withoutLocale } from "./readings.js";
import type { Saml2Requirement } from "./requirements.js";
import type { Destination, Router } from "./router.js";

/** Why a destination is open to all, or else the list that a visitor must meet besides having a session. */
export type Demand = "endpoint" | "asset" | "public" | readonly Saml2Requirement[];

export type Policy = (destination: Destination) => Demand;

export function compilePolicy(
  options: Required<AccessOptions>,
  paths: Paths,
  { prefixSteps, suffixSteps }: Pick<Router, "prefixSteps" | "suffixSteps">,
): Policy {
  const ours = servedPaths(paths).map((path) => ({
    pattern: toRegExp([path.replace(ID, ":id")]),
    withAnyId: path.replace(ID, "-"),
  }));
  const open = toRegExp(options.public);
  const rules = options.rules.map((rule) => {
    const spellings = new Set([rule.path].flat().flatMap((path) => [path, withoutEscapes(path)]));
    return { rule, pattern: toRegExp([...spellings], { ignoreCase: true }) };
  });
  const unlocalized = withoutLocale(options.locales);
  const literalSteps = [...prefixSteps, unlocalized];
  const everyStep = [...literalSteps, ...suffixSteps, ...LENIENT_STEPS];

  const isListed = (path: string): boolean => open.test(path) || open.test(decodeWithinSegments(path));
  const isPublic = (path: string): boolean =>
    isPlain(path) &&
    Boolean(readingsOf([path], prefixSteps)?.every((reading) => isListed(reading) || isListed(unlocalized(reading))));

  function rulesFor(spellings: readonly string[]): Saml2Requirement[] {
    if (rules.length === 0) return [];
    const readings = readingsOf(spellings, spellings.every(isLiteral) ? literalSteps : everyStep);
    return rules.filter(({ pattern }) => readings?.some((path) => pattern.test(path)) ?? true).map(({ rule }) => rule);
  }

  return ({ path, aliases, isAsset }) => {
    if (isAsset && isPlain(path)) return "asset";
    const matching = rulesFor([path, ...aliases]);
    const endpoint = ours.find(({ pattern }) => pattern.test(path));
    if (endpoint && isPlain(path)) {
      // A rule that covers the whole endpoint must not lock it. One that singles out an id is meant for a page of the
      // app's that stands in that id's place, and the router prefers such a page.
      const general = rulesFor([path, ...aliases].map((alias) => alias.replace(path, endpoint.withAnyId)));
      if (matching.every((rule) => general.includes(rule))) return "endpoint";
    }
    return matching.length === 0 && isPublic(path) ? "public" : matching;
  };
}
