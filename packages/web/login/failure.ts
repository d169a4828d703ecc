// The answer to a login that failed: the app's own from `onFailure`, or our error page.
import { faultsOf } from "../../core/diagnosis/checklist.js";
import { diagnoseResponse } from "../../core/diagnosis/diagnose.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { hasReason } from "../../core/errors/reasons.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { isDevelopment } from "../environment.js";
import { checklist } from "../pages/checklist.js";
import type { Html } from "../pages/html.js";
import { type Problem, problemPage } from "../pages/problem.js";
import type { PendingLogin } from "../pending/pending.js";
import type { RouteSettings } from "../route/options.js";
import { askHook } from "../route/report.js";
import type { Route } from "../route/route.js";
import { pageAfterLogin, type Site } from "../settings/site.js";
import { hasSeveralWaysIn } from "./account-switch.js";
import { loginPathWith } from "./query.js";

/** As much as was known of the login when it failed. */
interface Known {
  readonly registrationId?: string | undefined;
  readonly returnTo?: string;
  readonly token?: Saml2AuthenticationToken | undefined;
  readonly login?: PendingLogin | undefined;
}

export async function loginFailure(
  route: Pick<Route, "options" | "registry" | "log">,
  site: Site,
  request: Request,
  problem: Problem,
  { registrationId, returnTo, token, login }: Known = {},
): Promise<Response> {
  const { options, log } = route;
  const { error, code, reference } = problem;
  const own = await askHook(log, `onFailure failed [${reference}]`, () =>
    options.onFailure?.({ error, code, reference, request }),
  );
  if (own) return own;

  const asked = new URL(request.url).searchParams.get("returnTo");
  const again = {
    registrationId,
    returnTo: returnTo ?? pageAfterLogin(site, asked, options.defaultSuccessUrl),
    authnContext: login?.authnContext,
    maxAgeSeconds: login?.maxAgeSeconds,
    forceAuthn: login?.forceAuthn,
  };
  // Another site can bring this page about, and with it choose the IdP that the link leads to.
  const confirm = !login && registrationId !== undefined && hasSeveralWaysIn(route);
  return problemPage(problem, {
    title: "Sign-in failed",
    advice: adviceFor(error),
    link: { href: loginPathWith(site.paths, again, { confirm }), label: "Sign in again" },
    helpUrl: token?.registration.assertingParty?.errorUrl,
    details: token && isDevelopment() ? await diagnose(options, token, error) : undefined,
  });
}

/** What a visitor can act on. None of it says more about a refused message than its code does. */
function adviceFor(error: unknown): string | undefined {
  if (hasReason(error, "no_pending_request", "assertion_replayed"))
    return "This sign-in has expired or was already used.";
  if (hasReason(error, "login_loop"))
    return "You signed in, but the session cookie did not stick. Check that your browser allows cookies.";
  if (hasReason(error, "message_missing"))
    return "This address only takes the answer that an identity provider posts. A redirect may have dropped it.";
  if (hasReason(error, "wrong_binding")) return "Your identity provider is not set up correctly for this app.";
  if (hasReason(error, "status_not_success")) return "Your identity provider did not sign you in.";
  if (hasReason(error, "account_not_linked"))
    return "An account with your e-mail address exists already. Sign in to it in the way that you did before.";
  return undefined;
}

async function diagnose(
  options: RouteSettings,
  token: Saml2AuthenticationToken,
  error: unknown,
): Promise<Html | undefined> {
  if (!(error instanceof Saml2AuthenticationError)) return undefined;
  const { clockSkewSeconds, responseElementsDecrypter, assertionElementsDecrypter } = options;
  const { checks } = await diagnoseResponse({
    ...token,
    now: new Date(),
    clockSkewSeconds,
    responseElementsDecrypter,
    assertionElementsDecrypter,
    knownErrors: faultsOf(error),
  });
  return checklist(checks);
}
