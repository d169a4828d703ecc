// The checks of `doctor --url`, which go by what the running app answers.
import { messageOf } from "../../../core/errors/text.js";
import { publicPath } from "../../../web/settings/paths.js";
import type { Site } from "../../app/probe.js";
import { type Finding, type Outcome, toFindings } from "../../findings.js";
import { postToAcs, readMetadata, startLogin } from "./endpoints.js";
import { type RouteAccess, tryRoutes } from "./routes.js";
import { askScim } from "./scim.js";

const LABELS = {
  liveApp: "Running app",
  liveMetadata: "Live metadata",
  liveLogin: "Live login",
  liveAcs: "Live ACS",
  liveScim: "Live SCIM",
  liveRoutes: "Live routes",
} as const;

/** @param ids The registrations to try. Without any, the endpoints are tried with no id. */
export async function examineRunningApp(
  origin: string,
  { paths, routes: samples, scimPath }: Site,
  ids: readonly string[],
): Promise<{ findings: Finding[]; routes: RouteAccess[] }> {
  const findings: Finding[] = [];
  const report = (check: keyof typeof LABELS, outcomes: Outcome | Outcome[], id?: string): void => {
    findings.push(...toFindings(LABELS, check, outcomes, id));
  };
  const target = { origin, aliases: [] as string[] };
  try {
    for (const id of ids.length > 0 ? ids : [undefined]) {
      const { outcome, acs } = await readMetadata(target, paths, id);
      if (acs) target.aliases.push(acs.origin);
      report("liveMetadata", outcome, id);
      const login = await startLogin(target, paths, id);
      report("liveLogin", login.outcome, id);
      const acsPath = acs?.pathname ?? publicPath(paths, paths.loginProcessingUrl, id);
      report("liveAcs", await postToAcs(target, acsPath, login.relayState), id);
    }
    if (scimPath) report("liveScim", await askScim(target, paths.basePath + scimPath));
  } catch (error) {
    const fix = "Start the app, or correct --url.";
    report("liveApp", { status: "failed", note: `${origin} does not answer.`, received: messageOf(error), fix });
    return { findings, routes: [] };
  }
  const { routes, outcomes } = await tryRoutes(target, paths, samples);
  report("liveRoutes", outcomes);
  return { findings, routes };
}
