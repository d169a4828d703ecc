// The assertion consumer service (ACS): where the IdP's response arrives, and a login ends.
import { hasReason } from "../../core/errors/reasons.js";
import { readCookies } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import { framedPage } from "../pages/framed.js";
import { redirectTo } from "../pages/page.js";
import { dropPending, type PendingLogin, readPending } from "../pending/pending.js";
import { recallLink } from "../pending/relay-state.js";
import { canRepost, repostPage } from "../pending/repost.js";
import { attemptOf } from "../pending/tag.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { receivedAt, type Target } from "../route/target.js";
import { landingPath, pageAfterLogin, type Site } from "../settings/site.js";
import { hasSeveralWaysIn, noteRelayed } from "./account-switch.js";
import { authenticate, type Refused } from "./authenticate.js";
import { loginFailure } from "./failure.js";
import { isFrame } from "./loops.js";
import { type AcsMessage, readMessage } from "./message.js";
import { outcomeOf } from "./outcome.js";
import { loginPathWith } from "./query.js";
import { startSession } from "./start-session.js";

export async function consumeAssertion(route: Route, site: Site, request: Request, target: Target): Promise<Response> {
  const message = await readMessage(request);

  const cookies = readCookies(request.headers);
  const login = await readPending(site, cookies, "login", message.tag);
  if (message.tag && !login && canRepost(request, message.parameters, site.origin))
    return repost(route, site, request, target, message);
  const attempt = { message, login, returnTo: destination(site, message, login, route.options.defaultSuccessUrl) };

  const verdict = await authenticate(route, site, target, message, login);
  const result = verdict.type === "refused" ? verdict : await startSession(route, site, verdict, request, attempt);

  // An attempt uses the login up, whatever comes of it.
  const usedUp = login ? dropPending(site, cookies, "login", message.tag) : [];
  return result.type === "signed-in"
    ? withCookies(result.response ?? redirectTo(result.location), [...result.cookies, ...usedUp])
    : withCookies(await answerRefusal(route, site, request, target, { ...result, ...attempt }), usedUp);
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
  const page = await repostPage("Signing in", receivedAt(site, target), request, parameters);
  return withCookies(page, hasSeveralWaysIn(route) ? [noteRelayed(site)] : []);
}

async function answerRefusal(
  route: Pick<Route, "keeper" | "registry" | "options" | "log" | "emit">,
  site: Site,
  request: Request,
  target: Target,
  refusal: Refused & { message: AcsMessage; login: PendingLogin | undefined; returnTo: string },
): Promise<Response> {
  const { message, registrationId, returnTo } = refusal;
  const goTo = (path: string): Response => redirectTo(site.origin + path);
  const outcome = await outcomeOf(route.keeper, site, request, refusal);
  if (outcome === "tile") return goTo(loginPathWith(site.paths, { registrationId, returnTo }, { restarted: true }));
  if (outcome === "passive-miss") return goTo(returnTo);

  // The rest could be a stolen or replayed response, so they are recorded even where the visitor sees no error.
  const problem = await recordFailure(route, "acs", refusal);
  switch (outcome) {
    case "back-button":
      return goTo(landingPath(site, route.options.defaultSuccessUrl));
    case "already-signed-in":
      return goTo(returnTo);
    case "state-lost": {
      const { restarts, isPassive } = attemptOf(message.tag as string);
      return goTo(loginPathWith(site.paths, { registrationId, returnTo, isPassive }, { attempt: restarts + 1 }));
    }
    case "session-unseen":
      return repost(route, site, request, target, message);
    case "error":
      return isFrame(request.headers) && hasReason(refusal.error, "no_pending_request")
        ? framedPage(returnTo)
        : loginFailure(route, site, message.request(), problem, refusal);
  }
}
