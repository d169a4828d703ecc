// The IdP's LogoutRequest when a browser carries it, and so can show us its own session.
import type { InboundMessage } from "../../core/bindings/inbound.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { fault } from "../../core/errors/reasons.js";
import { encodeLogoutResponse } from "../../core/logout/outbound.js";
import { parseMessage, type Saml2Status } from "../../core/message.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { isSameOrigin } from "../http/requests.js";
import { withCookies } from "../http/responses.js";
import { seal } from "../http/sealed.js";
import { sendThroughBrowser } from "../pages/forms.js";
import { redirectTo } from "../pages/page.js";
import type { Problem } from "../pages/problem.js";
import { LIFETIME_SECONDS } from "../pending/slots.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { receivedAt, type Target } from "../route/target.js";
import { foldAddress, isAddress, isMeantBy, type Saml2IdpSession, sharesIndex } from "../session/idp-session.js";
import { predates } from "../session/records/liveness.js";
import { landingPath, type Site } from "../settings/site.js";
import { endSession } from "./end-session.js";
import { logoutFailurePage } from "./finish.js";
import { processLogoutRequest, type Revoked, refusalStatus } from "./idp-request.js";

export const ANSWER_PARAMETER = "answer";

/** An IdP's logout that the store knows of, but that is not yet answered. */
export interface UnansweredLogout extends Revoked {
  readonly id: string;
  readonly registrationId: string;
  readonly relayState?: string | undefined;
}

export async function onLogoutRequest(
  route: Route,
  site: Site,
  request: Request,
  target: Target,
  { xml, querySignature, relayState }: InboundMessage,
): Promise<Response> {
  const root = parseMessage(xml, "LogoutRequest");
  const result = await processLogoutRequest(route, site, target, { root, querySignature });
  const home = landingPath(site, route.options.logoutSuccessUrl);
  if (result.type === "failed") return logoutFailurePage(site, result.problem, home);
  if (result.type === "denied") return answerIdp(site, home, { ...result, relayState, mayHaveOtherSession: true });

  const { registration, id, revoked } = result;
  const logout = { ...revoked, id, relayState, registrationId: registration.registrationId };
  if (!withholdsCookies(request, site.origin)) return endInBrowser(route, site, request, registration, logout);
  const sealed = await seal(site, "answer", logout, LIFETIME_SECONDS);
  return redirectTo(`${receivedAt(site, target)}?${ANSWER_PARAMETER}=${sealed}`);
}

/** Another site's POST comes without the session cookie. The GET after a redirect brings it, unless in a frame. */
function withholdsCookies({ method, headers }: Request, origin: string): boolean {
  if (method !== "POST") return false;
  if (!headers.has("sec-fetch-site")) return isSameOrigin(headers, origin) === false;
  return headers.get("sec-fetch-site") === "cross-site" && headers.get("sec-fetch-dest") === "document";
}

/** The store has ended the sessions that the request names. This browser's may be one that it names badly. */
export async function endInBrowser(
  route: Pick<Route, "sessionRepository" | "sessions" | "store" | "options" | "log" | "emit">,
  site: Site,
  request: Request,
  registration: RelyingPartyRegistration,
  logout: UnansweredLogout,
): Promise<Response> {
  const { id, relayState, registrationId } = logout;
  const home = landingPath(site, route.options.logoutSuccessUrl);
  const current = await route.sessionRepository.load(site, request);
  const mayHaveOtherSession = current !== undefined && current.idpSession?.registrationId !== registrationId;
  const answer = { registration, id, relayState, mayHaveOtherSession };
  const match = current?.idpSession && compare(current.idpSession, logout);

  if (match === "named") {
    const { cookies, failure } = await endSession(route, site, request);
    const problem = failure && (await recordFailure(route, "slo", failure));
    return withCookies(
      await (problem ? logoutFailurePage(site, problem, home, true) : answerIdp(site, home, answer)),
      cookies,
    );
  }
  if (match === "stranger" && (await route.sessions.isLive(current?.idpSession, false))) {
    const error = new Saml2AuthenticationError(fault("logout_session_mismatch"));
    const problem = await recordFailure(route, "slo", { error, registrationId });
    return answerIdp(site, home, { ...answer, problem, status: refusalStatus("UnknownPrincipal", problem) });
  }
  return answerIdp(site, home, answer);
}

function compare(session: Saml2IdpSession, logout: UnansweredLogout): "named" | "unrelated" | "stranger" {
  if (session.registrationId !== logout.registrationId || !predates(session, logout.revocation)) return "unrelated";
  // Entra ID can give another NameID than it did in the assertion. Only the cookie ties such a request to a session.
  if (sharesIndex(session.sessionIndexes, logout.sessionIndexes)) return "named";
  if (!isNamed(session, logout.subject)) return "stranger";
  return isMeantBy(session.sessionIndexes, logout.sessionIndexes) ? "named" : "unrelated";
}

function isNamed({ name, nameId }: Saml2IdpSession, subject: string): boolean {
  const own = nameId?.value ?? name;
  if (isAddress(own, nameId) && foldAddress(own) === foldAddress(subject)) return true;
  return [name, own].some((known) => known.trim() === subject.trim());
}

async function answerIdp(
  site: Site,
  home: string,
  answer: {
    registration: RelyingPartyRegistration;
    id: string;
    relayState: string | undefined;
    /** The browser may be signed in through another IdP, or in another way. */
    mayHaveOtherSession: boolean;
    status?: Saml2Status;
    problem?: Problem;
  },
): Promise<Response> {
  const { registration, id, relayState, status, problem } = answer;
  const message = encodeLogoutResponse(registration, { inResponseTo: id, relayState, status, now: new Date() });
  // An IdP can make any browser bring its request. Our form, aimed at this app, would then pass the app's CSRF checks.
  const actsForOther = answer.mayHaveOtherSession && message?.fields && new URL(message.url).origin === site.origin;
  if (message && !actsForOther) return sendThroughBrowser(site, site.words.signingOut, message);
  return problem ? logoutFailurePage(site, problem, home) : redirectTo(site.origin + home);
}
