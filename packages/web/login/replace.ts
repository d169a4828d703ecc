// Ends the sessions whose cookie a new login overwrites. No sign-out could reach a copy of them afterwards.
import { readCookies } from "../http/cookies.js";
import { dropPending, type PendingLogin, pendingLoginTags, readPending } from "../pending/pending.js";
import { TAG_LENGTH, tagOf } from "../pending/tag.js";
import type { Route } from "../route/route.js";
import { referenceTo, type Saml2IdpSession } from "../session/idp-session.js";
import { notePreviousLogin, readPreviousLogin, sessionsOf } from "../session/previous.js";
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

/** Resolves to the cookies that let the next login do the same. */
export async function replaceSessions(
  { keeper, options: { handOver } }: Pick<Route, "keeper" | "options">,
  site: Site,
  request: Request,
  session: Saml2IdpSession,
  login: PendingLogin | undefined,
): Promise<string[]> {
  const cookies = readCookies(request.headers);
  const otherTags = pendingLoginTags(site, cookies).filter((tag) => tag !== tagOf(login?.id));
  const [shown, previous, ...found] = await Promise.all([
    keeper.find(site, request),
    readPreviousLogin(site, request.headers),
    ...otherTags.map((tag) => readPending(site, cookies, "login", tag)),
  ]);
  const others = found.filter((other) => other !== undefined);
  const burstUntil = others.length >= BURST_LOGINS ? Date.now() + BURST_MS : previous?.burstUntil;
  // Other tabs are loading their pages with the sessions of a burst. To end those now would sign a page out midway.
  const inBurst = login && !login.replaces && Date.now() < (previous?.burstUntil ?? 0);
  const spared = inBurst ? sessionsOf(previous).map(({ id }) => id) : [];
  const siblings = [...new Set([...others.map(sessionIdFor), ...spared])]
    .filter((id) => id !== session.id)
    .slice(0, MAX_SIBLINGS);
  const replaced = [login?.replaces ?? [], shown?.idpSession ?? [], sessionsOf(previous)].flat();
  await keeper.end(replaced.filter(({ id }) => id !== session.id && !siblings.includes(id)));

  // Those began before there was a session to ask about, and their IdPs could answer at any time.
  const switches = others.filter(({ registrationId }) => registrationId !== session.registrationId);
  // Without `current`, this note is all that tells us who is signed in.
  const noted = handOver && !handOver.current ? session : referenceTo(session);
  return [
    await notePreviousLogin(site, { session: noted, siblings, burstUntil }),
    ...dropPending(site, cookies, "login", ...switches.map(({ id }) => tagOf(id))),
  ];
}
