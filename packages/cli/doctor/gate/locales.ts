// Finds rules that miss a page because its URL starts with a locale that the gate does not know.
import type { GateDescription } from "../../../next/middleware.js";
import type { RouteSample } from "../../app/probe.js";
import { hasLocaleSegment } from "../../app/routes.js";
import type { Outcome } from "../../findings.js";
import { someOf } from "../../terminal.js";
import { satisfies } from "./site.js";

export function checkLocales(gate: GateDescription, samples: readonly RouteSample[]): Outcome[] {
  const missed = samples.filter(({ route, path }) => {
    const needed = hasLocaleSegment(route) ? gate.requirementsFor(path.replace(/^\/[^/]+\/?/, "/")) : undefined;
    return needed?.length && !satisfies(gate.requirementsFor(path), needed);
  });
  if (missed.length === 0) return [];
  return [
    {
      status: "failed",
      note: `A rule does not apply where a locale comes first: ${someOf(missed.map(({ path }) => path))}.`,
      fix: "List every locale in the gate's `locales`.",
    },
  ];
}
