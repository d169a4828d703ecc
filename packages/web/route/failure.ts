import { faultsOf } from "../../core/diagnosis/checklist.js";
import { diagnoseResponse } from "../../core/diagnosis/diagnose.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { hasReason } from "../../core/errors/reasons.js";
import { messageOf } from "../../core/errors/text.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { isDevelopment } from "../environment.js";
import { checklist } from "../pages/checklist.js";
import type { Html } from "../pages/html.js";
import { redirectTo } from "../pages/page.js";
import { type Problem, problemPage, reportProblem } from "../pages/problem.js";
import { loginPath } from "../settings/login-url.js";
import { type Exchange, landingPath } from "./exchange.js";
import type { PendingLogin } from "./pending.js";

const ACTIVITIES = {
  login: "Sign-in",
  acs: "Sign-in",
  logout: "Sign-out",
  slo: "Single logout",
  metadata: "Serving metadata",
};

/** Logs a failure and tells `onEvent`. @param status For an error that is not ours. */
export async function recordFailure(exchange: Exchange, error: unknown, status?: number): Promise<Problem> {
  const { operation, registrationId } = exchange;
  const problem = reportProblem(
    exchange.log,
    `${ACTIVITIES[operation]}${registrationId ? ` (${registrationId})` : ""}`,
    error,
    status,
  );
  if (operation === "metadata") return problem;
  const { code, reference } = problem;
  const reason = error instanceof Saml2AuthenticationError ? error.reason : code;
  const type = operation === "login" || operation === "acs" ? "login_failed" : "logout_failed";
  await exchange.emit({ type, registrationId, code, reason, reference, error });
  return problem;
}

/** Runs a hook that may answer for us, by returning a Response or by calling Next.js's `redirect()`. */
export async function ownResponse({ origin, settings }: Exchange, hook: () => unknown): Promise<Response | undefined> {
  try {
    const result = await hook();
    return result instanceof Response ? result : undefined;
  } catch (error) {
    // Left to Next.js, that redirect would be a 307 without our cookies.
    const [, url] = /^NEXT_REDIRECT;\w+;(.*);\d+;$/s.exec(String((error as { digest?: unknown })?.digest)) ?? [];
    if (url === undefined) throw error;
    return redirectTo(new URL(url.startsWith("/") ? settings.paths.basePath + url : url, origin).href);
  }
}

interface Attempt {
  readonly request: Request;
  readonly token?: Saml2AuthenticationToken | undefined;
  readonly login?: PendingLogin | undefined;
}

export async function loginFailure(
  exchange: Exchange,
  problem: Problem,
  { request, token, login }: Attempt,
): Promise<Response> {
  const { error, code, reference } = problem;
  const own = await ownResponse(exchange, () =>
    exchange.options.onFailure?.({ error, code, reference, request }),
  ).catch((thrown) => exchange.log.error(`onFailure failed [${reference}]: ${messageOf(thrown)}`));
  if (own) return own;

  const { registrationId } = exchange;
  const returnTo =
    login?.returnTo ??
    landingPath(exchange, new URL(request.url).searchParams.get("returnTo"), exchange.options.defaultSuccessUrl);
  const href = loginPath(exchange.settings.paths, {
    registrationId,
    returnTo,
    authnContext: login?.authnContext,
    maxAgeSeconds: login?.maxAgeSeconds,
  });
  return problemPage(problem, {
    title: "Sign-in failed",
    advice: adviceFor(error),
    link: { href, label: "Sign in again" },
    details: token && isDevelopment() ? await diagnose(exchange, token, error) : undefined,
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
  if (hasReason(error, "status_not_success")) return "Your identity provider did not sign you in.";
  return undefined;
}

async function diagnose(
  { options }: Exchange,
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

export function logoutFailure(exchange: Exchange, problem: Problem): Promise<Response> {
  const link = { href: landingPath(exchange, exchange.options.logoutSuccessUrl), label: "Back to the app" };
  const advice = "You may still be signed in, here or at your identity provider. Close the browser to be safe.";
  return problemPage(problem, { title: "Sign-out did not complete", advice, link });
}
