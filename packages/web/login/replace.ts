// Ends the sessions whose cookie a new login overwrites. No sign-out could reach a copy of them afterwards.
import type { PendingLogin } from "../pending/pending.js";
import { TAG_LENGTH } from "../pending/tag.js";
import type { Route } from "../route/route.js";
import { referenceTo, type Saml2IdpSession } from "../session/idp-session.js";
import { notePreviousLogin, type PreviousLogin, readPreviousLogin, sessionsOf } from "../session/previous.js";
import type { Site } from "../settings/site.js";

/** The tag, which holds the time, and enough more to have 64 random bits. */
const SESSION_ID_LENGTH = TAG_LENGTH + 10;
/** With this many other logins in progress, the browser is restoring its tabs. */
const BURST_LOGINS = 2;
const BURST_MS = 15_000;
/** Each takes room in a cookie. */
const MAX_SIBLINGS = 10;

/** It follows from the request's ID, so that a login can name the session of another that finishes unseen. */
export function sessionIdFor(login: PendingLogin): string {
  return login.id.slice(1, 1 + SESSION_ID_LENGTH);
}

export function isSessionOf(tag: string, session: Saml2IdpSession): boolean {
  return session.id.startsWith(tag.slice(0, TAG_LENGTH));
}

interface Arrival {
  readonly session: Saml2IdpSession;
  /** The login that made the session, unless it was unsolicited. */
  readonly login: PendingLogin | undefined;
  /** The browser's other logins in progress. */
  readonly others: readonly PendingLogin[];
}

/** Resolves to the cookie that lets the next login do the same. */
export async function replaceSessions(
  { keeper, options: { handOver } }: Pick<Route, "keeper" | "options">,
  site: Site,
  request: Request,
  arrival: Arrival,
): Promise<string> {
  const { session, login, others } = arrival;
  const [shown, previous] = await Promise.all([keeper.find(site, request), readPreviousLogin(site, request.headers)]);
  const siblings = sessionsToSpare(arrival, previous);
  const replaced = [login?.replaces ?? [], shown?.idpSession ?? [], sessionsOf(previous)].flat();
  await keeper.end(replaced.filter(({ id }) => id !== session.id && !siblings.includes(id)));

  const burstUntil = others.length >= BURST_LOGINS ? Date.now() + BURST_MS : previous?.burstUntil;
  // Without `current`, this note is all that tells us who is signed in.
  const noted = handOver && !handOver.current ? session : referenceTo(session);
  return notePreviousLogin(site, { session: noted, siblings, burstUntil });
}

/** Other tabs are loading their pages with these sessions. To end them now would sign a page out midway. */
function sessionsToSpare({ session, login, others }: Arrival, previous: PreviousLogin | undefined): string[] {
  const inBurst = login && !login.replaces && Date.now() < (previous?.burstUntil ?? 0);
  const ofBurst = inBurst ? sessionsOf(previous).map(({ id }) => id) : [];
  const ids = new Set([...others.map(sessionIdFor), ...ofBurst]);
  return [...ids].filter((id) => id !== session.id).slice(0, MAX_SIBLINGS);
}
