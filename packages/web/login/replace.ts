// Ends the sessions whose cookie a new login overwrites. No sign-out could reach a copy of them afterwards.
import { createHash } from "node:crypto";
import { readCookies } from "../http/cookies.js";
import { type PendingLogin, pendingLoginTags } from "../pending/pending.js";
import type { Route } from "../route/route.js";
import { referenceTo, type Saml2IdpSession, type SessionSubject } from "../session/idp-session.js";
import { forgetPreviousLogin, notePreviousLogin, readPreviousLogin, sessionsOf } from "../session/previous.js";
import type { Site } from "../settings/site.js";

/** It follows from the login's tag, so that a login can name the session of another that finishes unseen. */
export function sessionIdFor(
  tag: string,
  { registrationId, name }: Pick<SessionSubject, "registrationId" | "name">,
): string {
  const digest = createHash("sha256").update(JSON.stringify([tag, registrationId, name]));
  return digest.digest("base64url").slice(0, 22);
}

/** Resolves to the cookies that let the next login do the same. */
export async function replaceSessions(
  { keeper, registry, options: { handOver } }: Pick<Route, "keeper" | "registry" | "options">,
  site: Site,
  request: Request,
  session: Saml2IdpSession,
  login: PendingLogin | undefined,
): Promise<string[]> {
  const pending = pendingLoginTags(site, readCookies(request.headers)).map((tag) => sessionIdFor(tag, session));
  const [shown, previous] = await Promise.all([keeper.find(site, request), readPreviousLogin(site, request.headers)]);
  const replaced = [login?.replaces ?? [], shown?.idpSession ?? [], sessionsOf(previous)].flat();
  await keeper.end(replaced.filter(({ id }) => id !== session.id && !pending.includes(id)));

  const siblings = pending.filter((id) => id !== session.id);
  // This note is then all that tells us who is signed in.
  if (handOver && !handOver.current) return [await notePreviousLogin(site, { session, siblings })];
  // A login that starts from now on sees the session for itself. These two kinds do not.
  return siblings.length > 0 || registry.mayAllowUnsolicited
    ? [await notePreviousLogin(site, { session: referenceTo(session), siblings })]
    : forgetPreviousLogin(site, request.headers);
}
