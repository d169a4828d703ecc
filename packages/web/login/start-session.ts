// Turns an authentication into a session: in our cookie, or in the library that logins are handed over to.
import { readCookies } from "../http/cookies.js";
import { otherLogins, type PendingLogin } from "../pending/pending.js";
import { bytesLeftBy, makeRoomForSession } from "../pending/slots.js";
import { sessionIdFor } from "../pending/tag.js";
import { asResponse } from "../route/report.js";
import type { Route } from "../route/route.js";
import { admitSession, refuseEndedLogin } from "../session/admit.js";
import { cookieBytes, writeSeal } from "../session/cookie.js";
import { cookiesIn } from "../session/hand-over.js";
import { newIdpSession, type Saml2IdpSession } from "../session/idp-session.js";
import { sealSession } from "../session/issue.js";
import type { SessionKeeper } from "../session/keeper.js";
import { notePreviousLogin } from "../session/previous.js";
import type { Site } from "../settings/site.js";
import { dropSwitches } from "./account-switch.js";
import { type Authenticated, type Refused, refused } from "./authenticate.js";
import { countLogin } from "./loops.js";
import type { AcsMessage } from "./message.js";
import { replaceSessions } from "./replace.js";

export interface SignedIn {
  readonly type: "signed-in";
  readonly location: string;
  /** What `onSuccess` answered, in place of a redirect to `location`. */
  readonly response: Response | undefined;
  readonly cookies: readonly string[];
}

export async function startSession(
  route: Pick<Route, "options" | "store" | "keeper" | "emit">,
  site: Site,
  { token, authentication, sessionNotOnOrAfter }: Authenticated,
  request: Request,
  { message, login, returnTo }: { message: AcsMessage; login: PendingLogin | undefined; returnTo: string },
): Promise<SignedIn | Refused> {
  const { handOver, onSuccess } = route.options;
  const { principal, authorities, authnContextClassRef } = authentication;
  const { registration } = token;
  try {
    const id = login ? sessionIdFor(login.id) : crypto.randomUUID();
    const fresh = newIdpSession(id, principal, site.maxAgeSeconds, sessionNotOnOrAfter);
    const idpSession = await admitSession({ store: route.store, shared: site.store !== undefined }, fresh, login);
    const issue = { settings: site, origin: site.origin, store: site.store && route.store };
    const seal = handOver ? undefined : await sealSession(authentication, idpSession, issue);

    // It can still refuse the login, so it comes before anything that could not be taken back.
    const response = asResponse(await onSuccess?.({ authentication, request: message.request(), returnTo }));
    const handed = { authentication, registration, origin: site.origin, returnTo, idpSession };
    const created = await handOver?.create({ ...handed, request: message.request() });
    if (handOver) await refuseIfEnded(route.keeper, idpSession);

    const { registrationId } = registration;
    const sent = readCookies(request.headers);
    const others = await otherLogins(site, sent, login);
    const sessionBytes = seal ? cookieBytes(site, seal) : 0;
    const spareBytes = bytesLeftBy(sessionBytes);
    const arrival = { session: idpSession, authnContextClassRef, login, othersInProgress: others.length, spareBytes };
    const cookies = [
      ...(seal
        ? writeSeal(site, seal, (idpSession.expiresAt - idpSession.issuedAt) / 1000)
        : cookiesIn(created?.headers)),
      ...(seal ? makeRoomForSession(site, sent, sessionBytes) : []),
      ...(await replaceSessions(route.keeper, site, request, sent, arrival)),
      ...(handOver && !handOver.current ? [await notePreviousLogin(site, idpSession)] : []),
      ...dropSwitches(site, sent, others, registrationId),
      ...(login ? [countLogin(site, returnTo, login.repeats)] : []),
    ];

    await route.emit({ type: "login_succeeded", registrationId, requestId: login?.id, principal, authorities });
    const location = created?.location ? new URL(created.location, site.origin).href : site.origin + returnTo;
    return { type: "signed-in", location, response, cookies };
  } catch (error) {
    return refused(error, token);
  }
}

/** A logout that came while the other library was making its session found nothing to destroy. */
async function refuseIfEnded(keeper: SessionKeeper, idpSession: Saml2IdpSession): Promise<void> {
  if (await keeper.isLive({ idpSession })) return;
  await keeper.end([idpSession]);
  refuseEndedLogin();
}
