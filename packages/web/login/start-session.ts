// Turns an authentication into a session.
import type { Saml2Authentication } from "../../core/authentication.js";
import { readCookies } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import type { Log } from "../log.js";
import { redirectTo } from "../pages/page.js";
import type { PendingLogin } from "../pending/pending.js";
import { makeRoomForSession } from "../pending/slots.js";
import { newRequestId, sessionIdFor } from "../pending/tag.js";
import { connectionsIn } from "../registrations/connections.js";
import { asResponse } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { BrowserIds } from "../session/browser/cookies.js";
import { userHash } from "../session/browser/id.js";
import { chooseBrowserId } from "../session/browser/join.js";
import { newIdpSession } from "../session/idp-session.js";
import { admitSession, type BrowserSession } from "../session/records/admit.js";
import type { Site } from "../settings/site.js";
import { type Authenticated, type Refused, refused } from "./authenticate.js";
import { adoptBrowserId, mayHideIds, throughTidying } from "./browser.js";
import { countLogin } from "./loops.js";
import type { AcsMessage } from "./message.js";

export interface SignedIn {
  readonly type: "signed-in";
  readonly response: Response;
}

/** An answer from the IdP, and what the browser's cookies say of it. */
export interface LoginAttempt {
  readonly message: AcsMessage;
  /** Absent if this browser did not ask for the answer. */
  readonly login: PendingLogin | undefined;
  readonly ids: BrowserIds;
  readonly returnTo: string;
}

/** nginx has 4 KB for the headers of a response by default. Those of Next.js and our last cookie take the rest. */
const PROXY_HEADER_BYTES = 3500;

export async function startSession(
  route: Pick<Route, "options" | "store" | "sessions" | "sessionRepository" | "log" | "emit">,
  site: Site,
  authenticated: Authenticated,
  request: Request,
  attempt: LoginAttempt,
): Promise<SignedIn | Refused> {
  const { token } = authenticated;
  const { message, login, ids, returnTo } = attempt;
  const { registration } = token;
  try {
    const session = await admit(route, site, authenticated, attempt);
    const authentication = await withRoles(route.options.registrations, authenticated);
    await authenticated.directoryLogin?.confirm(session);
    const newSession = { authentication, registration, idpSession: session, returnTo, request: message.request };
    const save = await route.sessionRepository.prepare(site, newSession);

    // It can still refuse the login, so it comes before anything that could not be taken back.
    const own = asResponse(await route.options.onSuccess?.({ authentication, request: message.request(), returnTo }));
    const saved = await save();
    const answer =
      own ?? redirectTo(saved.location ? new URL(saved.location, site.origin).href : site.origin + returnTo);

    const unseen = !login && mayHideIds(site, request, ids);
    const detour = unseen ? throughTidying(site, answer) : undefined;
    const idCookies = await adoptBrowserId(route, site, request, { session, login, ids, mayPileUp: unseen && !detour });
    const response = withCookies(detour ?? answer, [
      ...saved.cookies,
      ...makeRoomForSession(site, readCookies(request.headers), saved.cookieBytes),
      ...idCookies,
      ...(login ? [countLogin(site, returnTo, login.repeats)] : []),
    ]);
    if (saved.cookieBytes > 0) warnOfLargeHeaders(route.log, site, response.headers, saved.cookieBytes);

    const { registrationId } = registration;
    const { principal, authorities } = authentication;
    await route.emit({ type: "login_succeeded", registrationId, requestId: login?.id, principal, authorities });
    return { type: "signed-in", response };
  } catch (error) {
    return refused(error, token);
  }
}

async function withRoles(
  registrations: object,
  { authentication, directoryLogin }: Authenticated,
): Promise<Saml2Authentication> {
  const roles =
    (await connectionsIn(registrations)?.admit(authentication.principal, directoryLogin?.groupIds ?? [])) ?? [];
  if (roles.length === 0) return authentication;
  return { ...authentication, authorities: Object.freeze([...new Set([...authentication.authorities, ...roles])]) };
}

function admit(
  { store }: Pick<Route, "store">,
  site: Site,
  { token, authentication, sessionNotOnOrAfter }: Authenticated,
  { login, ids }: LoginAttempt,
): Promise<BrowserSession> {
  const id = sessionIdFor(login?.id ?? newRequestId());
  const seconds = Math.min(site.maxAgeSeconds, token.registration.session?.maxAgeSeconds ?? site.maxAgeSeconds);
  const session = newIdpSession(id, authentication.principal, seconds, sessionNotOnOrAfter);
  const { browser, relatedIds } = chooseBrowserId(userHash(session), login ?? {}, ids);
  return admitSession({ store, shared: site.store !== undefined }, { ...session, browser }, login, relatedIds);
}

/** The proxy answers 502 in our place, so nothing else would tell the app why the login failed. */
function warnOfLargeHeaders(log: Log, { store, maxCookieBytes }: Site, headers: Headers, sessionBytes: number): void {
  const bytes = [...headers].reduce((sum, [name, value]) => sum + `${name}: ${value}\r\n`.length, 0);
  if (bytes <= PROXY_HEADER_BYTES) return;
  const fixes = [
    !store && "give createSaml2 a shared store",
    sessionBytes > maxCookieBytes ? "give users fewer authorities" : "set session.maxCookieBytes to 2000",
  ];
  log.sparingly(
    "headers",
    `A login's answer has about ${bytes} bytes of headers, of which the session takes ${sessionBytes}. A proxy that ` +
      `allows 4 KB, as nginx does by default, may answer 502. If yours does, ${fixes.filter(Boolean).join(" and ")}, ` +
      "or raise its limit (nginx: proxy_buffer_size 16k; proxy_buffers 4 16k).",
  );
}
