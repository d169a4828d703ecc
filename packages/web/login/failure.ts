// The answer to a login that failed: the app's own from `onFailure`, or our error page.
import { faultsOf } from "../../core/diagnosis/checklist.js";
import { diagnoseResponse } from "../../core/diagnosis/diagnose.js";
import { visitorActionFor } from "../../core/errors/advice.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { hasReason } from "../../core/errors/reasons.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { isDevelopment } from "../environment.js";
import { checklist } from "../pages/checklist.js";
import { type Html, html } from "../pages/html.js";
import { type Problem, problemPage } from "../pages/problem.js";
import type { PendingLogin } from "../pending/pending.js";
import type { RouteSettings } from "../route/options.js";
import { askHook } from "../route/report.js";
import type { Route } from "../route/route.js";
import { loginPath } from "../settings/login-url.js";
import { pageAfterLogin, type Site } from "../settings/site.js";
import type { Words } from "../settings/words.js";
import { hasSeveralWaysIn } from "./account-switch.js";
import { offersChoice } from "./choose.js";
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
  const { words, paths } = site;
  // Only a verified login gets as far as the directory, so this tells a user about no one but themselves.
  const lacksAccess = hasReason(error, "user_deactivated", "user_not_provisioned");
  const action = lacksAccess ? "askForAccess" : visitorActionFor(error);
  const isWorthRetrying = action === "tryAgain" || action === "signInStronger";
  // Without a registration, the first link leads to the choice already.
  const choice =
    registrationId !== undefined &&
    offersChoice(route.registry) &&
    loginPath(paths, { ...again, registrationId: undefined });
  const helpUrl = token?.registration.assertingParty?.errorUrl;
  const buttons = html`<a class="${isWorthRetrying ? "button" : "button plain"}" href="${loginPathWith(paths, again, { confirm })}">${words.signInAgain}</a>
${choice && html`<a class="button plain" href="${choice}">${words.chooseAnother}</a>`}
${helpUrl && html`<a class="button plain" href="${helpUrl}" rel="noreferrer">${words.idpHelp}</a>`}`;
  const details = token && isDevelopment() ? await diagnose(options, token, error) : undefined;
  return problemPage(
    problem,
    { title: words.signInFailedTitle, cause: causeOf(error, words), action, buttons, details },
    site,
  );
}

/** What a visitor can use. None of it says more about a refused message than its code does. */
function causeOf(error: unknown, words: Words): string | undefined {
  if (hasReason(error, "no_pending_request", "assertion_replayed")) return words.signInExpired;
  if (hasReason(error, "login_loop")) return words.cookiesBlocked;
  if (hasReason(error, "message_missing")) return words.noAnswer;
  if (hasReason(error, "status_not_success")) return words.idpRefused;
  if (hasReason(error, "account_not_linked")) return words.accountExists;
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
