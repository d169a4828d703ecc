// The assertion consumer service (ACS): where the IdP's response arrives, and a login ends.
import { hasReason } from "../../core/errors/reasons.js";
import { readCookies } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import { framedPage } from "../pages/framed.js";
import { redirectTo } from "../pages/page.js";
import { dropPending, type PendingLogin, readPending } from "../pending/pending.js";
import { recallDemand, recallLink } from "../pending/relay-state.js";
import { canRepost, repostPage } from "../pending/repost.js";
import { attemptOf } from "../pending/tag.js";
import { findEntry } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { receivedAt, type Target } from "../route/target.js";
import { readBrowserIds } from "../session/browser/cookies.js";
import { landingPath, pageAfterLogin, type Site } from "../settings/site.js";
import { askBeforeSwitch, hasSeveralWaysIn, isSwitch, noteRelayed } from "./account-switch.js";
import { authenticate, type Refused } from "./authenticate.js";
import { dropEndedIds } from "./browser.js";
import { loginFailure } from "./failure.js";
import { isFrame } from "./loops.js";
import { type AcsMessage, readMessage } from "./message.js";
import { outcomeOf } from "./outcome.js";
import { loginPathWith } from "./query.js";
import { type LoginAttempt, startSession } from "./start-session.js";
import { finishTestLogin } from "./test-login.js";

export async function consumeAssertion(route: Route, site: Site, request: Request, target: Target): Promise<Response> {
  const message = await readMessage(request);

  const cookies = readCookies(request.headers);
  const login = await readPending(site, cookies, "login", message.tag);
  if (message.tag && !login && canRepost(request, message.parameters, site.origin))
    return repost(route, site, request, target, message);
  const ids = await readBrowserIds(site, cookies);
  const attempt = { message, login, ids, returnTo: destination(site, message, login, route.options.defaultSuccessUrl) };
  // An attempt uses the login up, whatever comes of it.
  const usedUp = login ? dropPending(site, cookies, "login", message.tag) : [];

  if (login?.testId)
    return withCookies(await finishTestLogin(route, site, target, message, { ...login, testId: login.testId }), usedUp);
  const question = await askIfSwitching(route, site, request, attempt);
  if (question) return withCookies(question, usedUp);

  const verdict = await authenticate(route, site, target, message, login);
  const result = verdict.type === "refused" ? verdict : await startSession(route, site, verdict, request, attempt);
  if (result.type === "signed-in") return withCookies(result.response, usedUp);

  // After too weak a login, the user can go back to the IdP's page and answer the same request properly.
  const mayAnswerAgain = hasReason(result.error, "authn_context_mismatch", "authentication_too_old");
  const refusal = await answerRefusal(route, site, request, target, { ...result, ...attempt });
  return withCookies(refusal, mayAnswerAgain ? [] : usedUp);
}

/** Another site's login may have begun before there was a session to ask about, and can be answered at any time. */
async function askIfSwitching(
  route: Pick<Route, "registry" | "options" | "sessionRepository" | "store">,
  site: Site,
  request: Request,
  { login, ids, returnTo }: LoginAttempt,
): Promise<Response | undefined> {
  if (!login || login.ownClick || !hasSeveralWaysIn(route)) return undefined;
  const { registrationId, authnContext, maxAgeSeconds, forceAuthn } = login;
  const current = await route.sessionRepository.load(site, request);
  if (!(await isSwitch(route.store, current, ids, registrationId))) return undefined;
  const entry = await findEntry(route.registry, registrationId);
  const home = landingPath(site, route.options.defaultSuccessUrl);
  return askBeforeSwitch(site, entry, { returnTo, authnContext, maxAgeSeconds, forceAuthn }, home);
}

function destination(site: Site, message: AcsMessage, login: PendingLogin | undefined, fallback: string): string {
  const { tag, relayState } = message;
  // Only an unsolicited response's RelayState is a URL.
  return login?.returnTo ?? pageAfterLogin(site, (tag && recallLink(site, tag, relayState)) ?? relayState, fallback);
}

async function repost(
  route: Pick<Route, "registry" | "options">,
  site: Site,
  request: Request,
  target: Target,
  { parameters }: AcsMessage,
): Promise<Response> {
  const page = await repostPage(site, site.words.signingIn, receivedAt(site, target), request, parameters);
  return withCookies(page, hasSeveralWaysIn(route) ? [noteRelayed(site)] : []);
}

async function answerRefusal(
  route: Pick<Route, "sessionRepository" | "sessions" | "store" | "registry" | "options" | "log" | "emit">,
  site: Site,
  request: Request,
  target: Target,
  refusal: Refused & LoginAttempt,
): Promise<Response> {
  const { message, registrationId, returnTo } = refusal;
  const goTo = (path: string): Response => redirectTo(site.origin + path);
  const outcome = await outcomeOf(route, site, request, refusal);
  if (outcome === "tile") return goTo(loginPathWith(site.paths, { registrationId, returnTo }, { tile: true }));
  if (outcome === "passive-miss") return goTo(returnTo);

  // The rest could be a stolen or replayed response, so they are recorded even where the visitor sees no error.
  const named = registrationId ?? refusal.login?.registrationId ?? target.registrationId;
  const problem = await recordFailure(route, "acs", { ...refusal, registrationId: named });
  switch (outcome) {
    case "signed-out":
      return withCookies(
        goTo(landingPath(site, route.options.logoutSuccessUrl)),
        await dropEndedIds(route.store, site, refusal.ids),
      );
    case "back-button":
      return goTo(landingPath(site, route.options.defaultSuccessUrl));
    case "already-signed-in":
      return goTo(returnTo);
    case "state-lost": {
      const { restarts, isPassive } = attemptOf(message.tag as string);
      const again = { ...recallDemand(message.tag as string), registrationId, returnTo, isPassive };
      return goTo(loginPathWith(site.paths, again, { attempt: restarts + 1 }));
    }
    case "session-unseen":
      return repost(route, site, request, target, message);
    case "error":
      return isFrame(request.headers) && hasReason(refusal.error, "no_pending_request")
        ? framedPage(site, returnTo)
        : loginFailure(route, site, message.request(), problem, refusal);
  }
}
