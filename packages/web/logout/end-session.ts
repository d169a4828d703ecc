// Ends the sessions of the browser that makes the request.
import { createPrincipal, type Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Saml2Store } from "../../core/store/store.js";
import { type Cookies, expireCookie, readCookies } from "../http/cookies.js";
import { dropOldSessions, readOldSessions } from "../old-formats/session-list.js";
import { dropPending, loginsInProgress, pendingLoginTags } from "../pending/pending.js";
import { sessionIdFor } from "../pending/tag.js";
import type { Failure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { type BrowserIds, dropBrowserIds, readBrowserIds } from "../session/browser/cookies.js";
import { browserIdOf, idFromOffer } from "../session/browser/id.js";
import { counterName } from "../session/cookie/parts.js";
import { referenceTo } from "../session/idp-session.js";
import { signedOutAmong } from "../session/records/liveness.js";
import { endSessions, type RemovedSession } from "../session/repository/repository.js";
import type { Site } from "../settings/site.js";
import { dropUnfinished, readUnfinished, type SignOut, saveUnfinished } from "./unfinished.js";

export interface Ended {
  /** These sign the browser out, even if the store failed. */
  readonly cookies: readonly string[];
  readonly principal?: Saml2AuthenticatedPrincipal | undefined;
  /** Set if a copy of the session may still work. */
  readonly failure?: Failure;
}

export async function endSession(
  { sessionRepository, sessions, store }: Pick<Route, "sessionRepository" | "sessions" | "store">,
  site: Site,
  request: Request,
): Promise<Ended> {
  const sent = readCookies(request.headers);
  const [ids, earlier] = await Promise.all([readBrowserIds(site, sent), readUnfinished(site, sent)]);
  const removed = await sessionRepository.remove(site, request);
  const signOut = combine(await planSignOut(store, site, sent, ids, removed), earlier);
  const cookies = [...removed.cookies, ...clearLogins(site, sent)];

  try {
    const { idpSession, unreadId } = signOut;
    // The record that names this user is deleted with the session.
    const stored = !idpSession && unreadId ? await sessions.openStored(unreadId) : undefined;
    const listed = ids.adopted.flatMap(({ sessionIds = [] }) => sessionIds);
    const sessionIds = [...listed, ...signOut.unborn, ...signOut.sessions.map(({ id }) => id)];
    await endSessions(sessionRepository, sessions.endInBrowser(signOut), sessionIds);
    if (removed.failure) throw removed.failure.error;

    const remembered =
      stored?.authentication.principal ?? (idpSession && createPrincipal(idpSession, idpSession.registrationId));
    const finished = [...dropBrowserIds(site, ids), ...dropOldSessions(site, sent), ...dropUnfinished(site, sent)];
    return { principal: removed.principal ?? remembered, cookies: [...cookies, ...finished] };
  } catch (error) {
    const failure = { error, registrationId: signOut.idpSession?.registrationId };
    return { failure, cookies: [...cookies, ...(await saveUnfinished(site, signOut))] };
  }
}

async function planSignOut(
  store: Saml2Store,
  site: Site,
  cookies: Cookies,
  { offer, adopted }: BrowserIds,
  { idpSession, unread }: RemovedSession,
): Promise<SignOut> {
  const sessions = [idpSession ?? [], unread ?? [], readOldSessions(site, cookies)].flat().map(referenceTo);
  const proved = [...adopted, ...(idpSession && idpSession.expiresAt > Date.now() ? [browserIdOf(idpSession)] : [])];
  const signOut = { idpSession, unreadId: unread?.id, sessions, signedOut: proved.map(({ id }) => id), unborn: [] };

  // Another tab's login may have been answered already, and its cookie would arrive after the sign-out. Anyone can
  // start logins, so records are written for them only with an id that has had a session, and only once.
  const ended = await signedOutAmong(store, proved);
  if (proved.every(({ id }) => ended.has(id))) return signOut;
  const offered = offer ? proved.map(({ user }) => idFromOffer(offer, user)) : [];
  const unborn = (await loginsInProgress(site, cookies)).map(({ id }) => sessionIdFor(id));
  return { ...signOut, signedOut: [...signOut.signedOut, ...offered], unborn };
}

function combine(now: SignOut, earlier: SignOut | undefined): SignOut {
  const both = earlier ? [now, earlier] : [now];
  return {
    idpSession: now.idpSession ?? earlier?.idpSession,
    unreadId: now.unreadId ?? earlier?.unreadId,
    sessions: [...new Map(both.flatMap(({ sessions }) => sessions).map((each) => [each.id, each])).values()],
    unborn: [...new Set(both.flatMap(({ unborn }) => unborn))],
    signedOut: [...new Set(both.flatMap(({ signedOut }) => signedOut))],
  };
}

function clearLogins(site: Site, cookies: Cookies): string[] {
  return [
    ...dropPending(site, cookies, "login", ...pendingLoginTags(site, cookies)),
    ...(cookies[counterName(site)] ? [expireCookie(site, counterName(site))] : []),
  ];
}
