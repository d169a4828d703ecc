// A login's dealings with the browser's id: offering one at the start, and adopting it at the end.
import type { Saml2Store } from "../../core/store/store.js";
import { readCookies } from "../http/cookies.js";
import { isSameOrigin } from "../http/requests.js";
import { withCookies } from "../http/responses.js";
import { dropOldSessions, readOldSessions } from "../old-formats/session-list.js";
import { redirectTo } from "../pages/page.js";
import type { PendingLogin } from "../pending/pending.js";
import type { Route } from "../route/route.js";
import {
  type AdoptedId,
  type BrowserIds,
  dropBrowserIds,
  dropIdCookies,
  idCookieName,
  makeOffer,
  readBrowserIds,
  sharedIdCookieName,
  writeIdCookie,
} from "../session/browser/cookies.js";
import { browserIdOf, isSameId } from "../session/browser/id.js";
import { type BrowserAtStart, mergeIdCookies, replacedIds } from "../session/browser/join.js";
import { type BrowserId, referenceTo, type Saml2IdpSession } from "../session/idp-session.js";
import type { BrowserSession } from "../session/records/admit.js";
import { signedOutAmong } from "../session/records/liveness.js";
import { endSessions } from "../session/repository/repository.js";
import { pageAfterLogin, type Site } from "../settings/site.js";
import { loginPathWith } from "./query.js";

type Needs = Pick<Route, "sessionRepository" | "sessions">;

/** What a new login notes of the browser, and the cookies that offer it an id if it needs one. */
export async function browserAtStart(
  store: Saml2Store,
  site: Site,
  { offer, adopted }: BrowserIds,
  session: Saml2IdpSession | undefined,
  replace: boolean,
): Promise<{ state: BrowserAtStart & Pick<PendingLogin, "endsSession">; cookies: string[] }> {
  const current = session && session.expiresAt > Date.now() ? browserIdOf(session) : undefined;
  // A response that raced with a sign-out can bring an ended id back.
  const ended = await signedOutAmong(store, [current ?? [], adopted].flat());
  const dropped = dropIdCookies(
    site,
    adopted.filter(({ id }) => ended.has(id)),
  );

  if (session && current && !ended.has(current.id)) {
    // No record of the browser's id would end a session that does not name it.
    const endsSession = replace || !session.browser ? referenceTo(session) : undefined;
    return { state: { browser: current, replace: replace || undefined, endsSession }, cookies: dropped };
  }
  if (offer && ended.size === 0) return { state: { offer }, cookies: dropped };
  const fresh = makeOffer(site);
  return { state: { offer: fresh.offer }, cookies: [...dropped, fresh.cookie] };
}

/** After a login that a sign-out cancelled, so that the next one does not meet the same end. */
export async function dropEndedIds(store: Saml2Store, site: Site, { offer, adopted }: BrowserIds): Promise<string[]> {
  const ended = await signedOutAmong(store, adopted);
  return dropBrowserIds(site, { offer, adopted: adopted.filter(({ id }) => ended.has(id)) });
}

/** Ends the sessions that the new one replaces, and resolves to the cookies by which a sign-out finds the others. */
export async function adoptBrowserId(
  route: Needs,
  site: Site,
  request: Request,
  arrival: { session: BrowserSession; login: PendingLogin | undefined; ids: BrowserIds; mayPileUp: boolean },
): Promise<string[]> {
  const { session, login, ids, mayPileUp } = arrival;
  const { browser, expiresAt } = session;
  const sent = readCookies(request.headers);
  const previous = (await route.sessionRepository.load(site, request))?.idpSession;

  const listed = (id: string): string[] | undefined => route.sessionRepository.delete && [id];
  const earlier: (BrowserId & Partial<AdoptedId>)[] = [...ids.adopted];
  if (previous?.browser) earlier.push({ ...previous.browser, sessionIds: listed(previous.id) });
  if (login?.browser) earlier.push(login.browser);
  const replaced = replacedIds(browser, earlier, login?.replace ?? false);

  const joined = ids.adopted.filter((other) => isSameId(other, browser));
  const { merged, overflow } = mergeIdCookies({ ...browser, expiresAt, sessionIds: listed(session.id) }, joined);
  const sessions = [
    ...readOldSessions(site, sent),
    ...(previous && !previous.browser ? [previous] : []),
    ...(login?.endsSession ? [login.endsSession] : []),
    ...overflow.map((id) => ({ id, expiresAt: merged.expiresAt })),
  ].filter(({ id }) => id !== session.id);
  const sessionIds = [...sessions.map(({ id }) => id), ...replaced.flatMap((id) => id.sessionIds ?? [])];
  await endSessions(
    route.sessionRepository,
    route.sessions.endInBrowser({ sessions, replaced }),
    sessionIds.filter((id) => id !== session.id),
  );

  const cookieName = mayPileUp ? sharedIdCookieName(site) : idCookieName(site, merged);
  const dropped = ids.adopted.filter((id) => replaced.includes(id) || joined.includes(id));
  return [
    ...dropOldSessions(site, sent),
    ...dropIdCookies(
      site,
      dropped.filter((id) => id.cookieName !== cookieName),
    ),
    await writeIdCookie(site, { ...merged, cookieName }),
  ];
}

/** Another site's POST that shows no id may come from a browser that has several, and withholds them. */
export function mayHideIds(site: Site, { method, headers }: Request, { offer, adopted }: BrowserIds): boolean {
  return method === "POST" && !offer && adopted.length === 0 && isSameOrigin(headers, site.origin) === false;
}

/** Leads a redirect within the app through `tidyBrowserIds`, whose GET does show every cookie. */
export function throughTidying(site: Site, response: Response): Response | undefined {
  const location = response.headers.get("location");
  const returnTo = pageAfterLogin(site, location, "/");
  if (location !== returnTo && location !== site.origin + returnTo) return undefined;
  const copy = withCookies(response, []);
  copy.headers.set("location", site.origin + loginPathWith(site.paths, { returnTo }, { tidy: true }));
  return copy;
}

/** Does what a login that saw no cookies could not: it ends the sessions that the browser's latest one replaces. */
export async function tidyBrowserIds(route: Needs, site: Site, request: Request, returnTo: string): Promise<Response> {
  const sent = readCookies(request.headers);
  const { adopted } = await readBrowserIds(site, sent);
  const current = (await route.sessionRepository.load(site, request))?.idpSession?.browser ?? adopted[0];
  const replaced = current ? replacedIds(current, adopted, false) : [];
  const sessionIds = replaced.flatMap((id) => id.sessionIds ?? []);
  await endSessions(route.sessionRepository, route.sessions.endInBrowser({ replaced }), sessionIds);
  return withCookies(redirectTo(site.origin + returnTo), dropIdCookies(site, replaced));
}
