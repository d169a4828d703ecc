// Opens each of the running app's routes with no session, to see which are public.
import { messageOf } from "../../../core/errors/text.js";
import { refusesInBody } from "../../../next/internals.js";
import type { Paths } from "../../../web/settings/paths.js";
import type { RouteSample } from "../../app/probe.js";
import type { Outcome } from "../../findings.js";
import { someOf } from "../../terminal.js";
import { urlOf } from "../gate/site.js";
import { describe, type Target, type Visit, visit } from "./visit.js";

export interface RouteAccess {
  readonly route: string;
  /** The URL that was tried. */
  readonly path: string;
  readonly access: "public" | "protected" | "unknown";
  readonly answer: string;
}

const AT_ONCE = 4;
const LOCALE_AND_SLASH = /^\/[a-z]{2}(-\w+)?(?=\/|$)|\/$/gi;

function judge(answer: Visit, { basePath, loginUrl }: Paths, toLogin: boolean): Pick<RouteAccess, "access" | "answer"> {
  const { status, body } = answer;
  if (toLogin) return { access: "protected", answer: "leads to the login" };
  if (status === 401 || status === 403) return { access: "protected", answer: describe(answer) };
  if (refusesInBody(body, loginUrl)) return { access: "protected", answer: "the page itself refuses" };
  // A handler that wants another method or other input has still been reached.
  const reached = (status >= 200 && status < 300) || status === 400 || status === 405;
  // A redirect that only adds or drops a locale or a slash ends at the same page. Any other may be the app's own login.
  const pages = new Set(answer.trail.map((path) => path.slice(basePath.length).replace(LOCALE_AND_SLASH, "")));
  return { access: reached && pages.size === 1 ? "public" : "unknown", answer: describe(answer) };
}

async function tryRoute(target: Target, paths: Paths, sample: RouteSample): Promise<RouteAccess> {
  const url = urlOf(sample);
  const path = url === "/" ? paths.basePath || "/" : paths.basePath + url;
  const loginUrl = paths.basePath + paths.loginUrl;
  const isLogin = ({ pathname }: URL): boolean => `${pathname}/`.startsWith(`${loginUrl}/`);
  const verdict = await visit(target, path, isLogin).then(
    (answer) => judge(answer, paths, Boolean(answer.location && isLogin(answer.location))),
    (error) => ({ access: "unknown" as const, answer: messageOf(error) }),
  );
  return { route: sample.route, path, ...verdict };
}

export async function tryRoutes(
  target: Target,
  paths: Paths,
  samples: readonly RouteSample[],
): Promise<{ routes: RouteAccess[]; outcomes: Outcome[] }> {
  const routes: RouteAccess[] = [];
  for (let start = 0; start < samples.length; start += AT_ONCE) {
    const batch = samples.slice(start, start + AT_ONCE);
    routes.push(...(await Promise.all(batch.map((sample) => tryRoute(target, paths, sample)))));
  }
  const pathsOf = (found: RouteAccess[]): string => someOf(found.map(({ path }) => path));
  const open = routes.filter(({ access }, index) => access === "public" && samples[index]?.needsGate);
  const looping = routes.filter(({ answer }) => answer.startsWith("a loop"));
  const outcomes: Outcome[] = [];
  if (open.length > 0)
    outcomes.push({
      status: "failed",
      note: `Anyone can open these paths, which the gate does not list as public: ${pathsOf(open)}.`,
      fix: "Make the middleware's matcher cover them, and check that the running app was built from these files.",
    });
  if (looping.length > 0)
    outcomes.push({
      status: "failed",
      note: `These paths redirect without end: ${pathsOf(looping)}.`,
      received: looping[0]?.answer,
      fix: "Look at the middleware, and at redirects() in next.config.",
    });
  const totals = (["protected", "public", "unknown"] as const).map(
    (kind) => `${routes.filter(({ access }) => access === kind).length} ${kind}`,
  );
  return { routes, outcomes: outcomes.length > 0 ? outcomes : [{ status: "passed", received: totals.join(", ") }] };
}
