// A refused response signs no one in, but that is often no error. This decides what it means for the visitor.
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { answersAnotherRequest, hasReason } from "../../core/errors/reasons.js";
import { readCookies } from "../http/cookies.js";
import type { PendingLogin } from "../pending/pending.js";
import { canRepost } from "../pending/repost.js";
import { restartedTag } from "../pending/slots.js";
import { attemptOf, isSessionOf, MAX_RESTARTS } from "../pending/tag.js";
import type { Saml2IdpSession } from "../session/idp-session.js";
import type { SessionKeeper } from "../session/keeper.js";
import type { Site } from "../settings/site.js";
import type { AcsMessage } from "./message.js";

export type Outcome =
  /** The IdP's app tile: a good response that we did not ask for. A normal login follows. */
  | "tile"
  /** A passive login found no one signed in at the IdP. */
  | "passive-miss"
  /** The response that began the browser's session came again. */
  | "back-button"
  /** The response is of no use, but another tab has signed the browser in. */
  | "already-signed-in"
  /** A good response to a login that expired or lost its cookie. The login starts again. */
  | "state-lost"
  /** A used tile came again, and only a post from our own page can show whether the browser is signed in. */
  | "session-unseen"
  | "error";

export async function outcomeOf(
  keeper: SessionKeeper,
  site: Site,
  request: Request,
  { error, message, login }: { error: unknown; message: AcsMessage; login: PendingLogin | undefined },
): Promise<Outcome> {
  const { tag, parameters } = message;
  const faults = error instanceof Saml2AuthenticationError ? error.errors : [];
  const onlyUnasked =
    faults.length > 0 &&
    faults.every((fault) => answersAnotherRequest(fault) || fault.reason === "unsolicited_response");
  if (!tag && onlyUnasked) return "tile";
  const isPassive = login?.isPassive ?? (tag && attemptOf(tag).isPassive);
  if (isPassive && hasReason(error, "status_not_success")) return "passive-miss";

  const replayed = hasReason(error, "assertion_replayed");
  const lost = !login && onlyUnasked;
  if (!replayed && !lost && (login || !faults.some(answersAnotherRequest))) return "error";

  const shown = await keeper.find(site, request).catch(() => undefined);
  const session = shown && (await keeper.isLive(shown).catch(() => false)) ? shown.idpSession : undefined;
  if (session && tag && isSessionOf(tag, session.id)) return "back-button";
  // A session from before this login is what the login was meant to replace, as in a step-up.
  const stillWanted = lost && tag && !(session && session.issuedAt >= attemptOf(tag).startedAt);
  if (stillWanted && mayRestart(site, request.headers, tag, shown?.idpSession)) return "state-lost";
  if (session) return "already-signed-in";

  const withheld =
    request.headers.get("sec-fetch-site") === "cross-site" && canRepost(request, parameters, site.origin);
  return replayed && !tag && withheld ? "session-unseen" : "error";
}

/**
 * Once, so that a browser without cookies cannot loop. It does not count if another tab took the cookie's place.
 *
 * @param shown The browser's session, which a third tab may have replaced since this request was sent.
 */
function mayRestart(site: Site, headers: Headers, tag: string, shown: Saml2IdpSession | undefined): boolean {
  const { restarts, startedAt } = attemptOf(tag);
  const holder = restartedTag(site, readCookies(headers));
  // The other tab still has the cookie, or has used it up on a session.
  const overtaken = holder === undefined ? shown !== undefined && shown.issuedAt >= startedAt : holder !== tag;
  return restarts === 0 || (restarts < MAX_RESTARTS && overtaken);
}
