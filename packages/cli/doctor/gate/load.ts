// Runs the app's middleware file, to learn what its gate really demands.
import type { Program } from "@babel/types";
import { GATE, type GateDescription } from "../../../next/middleware.js";
import { read } from "../../app/layout.js";
import { type MatcherEntry, matcherOf } from "../../app/matcher.js";
import type { ProbeRequest } from "../../app/probe.js";
import { timesNamed, topLevelVariables } from "../../app/syntax.js";
import { loadModule } from "../load.js";

export interface Middleware {
  readonly file: string;
  readonly program: Program;
  readonly matcher: readonly MatcherEntry[] | undefined;
  /** Why the file could not be run. */
  readonly problem?: string | undefined;
  /** Our gate, if the file exports it or keeps it in a top-level variable. */
  readonly gate?: GateDescription | undefined;
  /** What Next.js calls, unless that is our gate itself. */
  readonly own?: ((request: Request, event: unknown) => unknown) | undefined;
}

function gateOf(value: unknown): GateDescription | undefined {
  return (value as Record<symbol, GateDescription | undefined> | undefined)?.[GATE];
}

export async function loadMiddleware(request: ProbeRequest, file: string, program: Program): Promise<Middleware> {
  // An app that calls the gate from a function of its own does not export it, so one more export is added.
  const candidates = [...topLevelVariables(program)].filter(([, value]) => timesNamed(value, "middleware") > 0);
  const source = `${read(request.app, file)}\nexport const saml2Gates = [${candidates.map(([name]) => name)}];`;
  const { value: module, problem } = await loadModule(request, file, source);
  const exported = module?.proxy ?? module?.middleware ?? module?.default;
  return {
    file,
    program,
    matcher: matcherOf(program),
    problem,
    gate: [exported, module?.saml2Gates].flat().map(gateOf).find(Boolean),
    own: typeof exported === "function" && !gateOf(exported) ? (exported as Middleware["own"]) : undefined,
  };
}
