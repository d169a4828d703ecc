// The last answer of a sign-out: the app's own from `onLogout`, a redirect, or our error page.
import { visitorActionFor } from "../../core/errors/advice.js";
import { signOutForm } from "../pages/forms.js";
import { redirectTo } from "../pages/page.js";
import { type Problem, problemPage } from "../pages/problem.js";
import type { Saml2LogoutOutcome } from "../route/options.js";
import { askHook } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { Look } from "../settings/site.js";

export interface Finished {
  readonly outcome: Saml2LogoutOutcome;
  readonly returnTo: string;
  readonly problem?: Problem;
  /** Where the browser goes next. Without it, the problem is shown. */
  readonly location?: string;
  /** Set if signing out again would finish what failed. */
  readonly canRetry?: boolean;
}

export async function finishLogout(
  { options, log }: Pick<Route, "options" | "log">,
  look: Look,
  request: Request,
  { outcome, returnTo, problem, location, canRetry }: Finished,
): Promise<Response> {
  const own = await askHook(log, "onLogout failed", () =>
    options.onLogout?.({ outcome, request, returnTo, ...(problem && { error: problem.error }) }),
  );
  return (
    own ??
    (location === undefined ? logoutFailurePage(look, problem as Problem, returnTo, canRetry) : redirectTo(location))
  );
}

export function logoutFailurePage(look: Look, problem: Problem, returnTo: string, canRetry = false): Promise<Response> {
  const { words, paths } = look;
  const explanation = {
    title: words.signOutFailedTitle,
    cause: words.maybeSignedIn,
    action: visitorActionFor(problem.error),
    buttons: canRetry ? signOutForm(paths, words.signOutAgain, returnTo) : undefined,
    back: returnTo,
  };
  return problemPage(problem, explanation, look);
}
