// The last answer of a sign-out: the app's own from `onLogout`, a redirect, or our error page.
import { redirectTo } from "../pages/page.js";
import { type Problem, problemPage } from "../pages/problem.js";
import type { Saml2LogoutOutcome } from "../route/options.js";
import { askHook } from "../route/report.js";
import type { Route } from "../route/route.js";

export interface Finished {
  readonly outcome: Saml2LogoutOutcome;
  readonly returnTo: string;
  readonly problem?: Problem;
  /** Where the browser goes next. Without it, the problem is shown. */
  readonly location?: string;
  /** Set if signing out again would finish what failed. */
  readonly retryUrl?: string;
}

export async function finishLogout(
  { options, log }: Pick<Route, "options" | "log">,
  request: Request,
  { outcome, returnTo, problem, location, retryUrl }: Finished,
): Promise<Response> {
  const own = await askHook(log, "onLogout failed", () =>
    options.onLogout?.({ outcome, request, returnTo, ...(problem && { error: problem.error }) }),
  );
  return (
    own ?? (location === undefined ? logoutFailurePage(problem as Problem, returnTo, retryUrl) : redirectTo(location))
  );
}

export function logoutFailurePage(problem: Problem, returnTo: string, retryUrl?: string): Promise<Response> {
  const advice = "You may still be signed in, here or at your identity provider. Close the browser to be safe.";
  const link = retryUrl ? { href: retryUrl, label: "Sign out again" } : { href: returnTo, label: "Back to the app" };
  return problemPage(problem, { title: "Sign-out did not complete", advice, link });
}
