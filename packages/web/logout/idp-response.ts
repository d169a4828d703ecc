// The IdP's answer to our own LogoutRequest, with which a sign-out ends.
import { decodeMessage, single } from "../../core/bindings/inbound.js";
import { verifyLogoutResponse } from "../../core/logout/inbound.js";
import { parseMessage, readHeader } from "../../core/message.js";
import { readCookies } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import type { Problem } from "../pages/problem.js";
import { dropPending, type PendingLogout, readPending } from "../pending/pending.js";
import { recallLink } from "../pending/relay-state.js";
import { canRepost, repostPage } from "../pending/repost.js";
import { findTag } from "../pending/tag.js";
import { findEntry } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { receivedAt, type Target } from "../route/target.js";
import { landingPath, type Site } from "../settings/site.js";
import { type Finished, finishLogout, logoutFailurePage } from "./finish.js";
import { type LogoutMessage, toLogoutToken } from "./token.js";

export async function onLogoutResponse(
  route: Route,
  site: Site,
  request: Request,
  target: Target,
  parameters: URLSearchParams,
): Promise<Response> {
  // Even an answer that cannot be read ends the sign-out that its RelayState names.
  const reading = readAnswer(parameters, request.method);
  const inResponseTo = await reading.then(({ root }) => readHeader(root).inResponseTo).catch(() => undefined);
  const relayState = single(parameters, "RelayState");
  const tag = findTag(relayState, () => inResponseTo);

  const cookies = readCookies(request.headers);
  const logout = await readPending(site, cookies, "logout", tag);
  if (tag && !logout && canRepost(request, parameters, site.origin))
    return repostPage(site, site.words.signingOut, receivedAt(site, target), request, parameters);
  const asked = logout && (logout.returnTo ?? recallLink(site, tag as string, relayState));
  const returnTo = landingPath(site, asked, route.options.logoutSuccessUrl);

  const verdict = await checkAnswer(route, site, target, reading, logout);
  // Any site can send a browser here, so the app hears only of a sign-out that this browser began.
  if (!logout) return logoutFailurePage(site, verdict.problem as Problem, returnTo);
  const location = verdict.problem ? undefined : site.origin + returnTo;
  const answer = await finishLogout(route, site, request, { ...verdict, returnTo, location });
  return withCookies(answer, dropPending(site, cookies, "logout", tag));
}

async function readAnswer(parameters: URLSearchParams, method: string): Promise<LogoutMessage> {
  const { xml, querySignature } = decodeMessage(parameters, "SAMLResponse", method === "POST" ? "post" : "redirect");
  return { root: parseMessage(xml, "LogoutResponse"), querySignature };
}

async function checkAnswer(
  route: Pick<Route, "registry" | "options" | "log" | "emit">,
  site: Site,
  target: Target,
  reading: Promise<LogoutMessage>,
  logout: PendingLogout | undefined,
): Promise<Pick<Finished, "outcome" | "problem">> {
  let registrationId = logout?.registrationId ?? target.registrationId;
  try {
    const message = await reading;
    const issuer = (): string | undefined => readHeader(message.root).issuer;
    const entry = await findEntry(route.registry, registrationId, issuer);
    registrationId = entry.id;
    const token = await toLogoutToken(site, target, entry, message, route.options.clockSkewSeconds);
    const { partial } = await verifyLogoutResponse(token, logout?.id);
    await route.emit({ type: "logout_confirmed", registrationId, partial });
    return { outcome: partial ? "partial" : "confirmed" };
  } catch (error) {
    return { outcome: "failed", problem: await recordFailure(route, "slo", { error, registrationId }) };
  }
}
