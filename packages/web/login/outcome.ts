// A refused response signs no one in, but that is often no error. This decides what it means for the visitor.
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { answersAnotherRequest, hasReason } from "../../core/errors/reasons.js";
import { vouchedNameOf } from "../../core/response/vouched-name.js";
import { readCookies } from "../http/cookies.js";
import type { PendingLogin } from "../pending/pending.js";
import { canRepost } from "../pending/repost.js";
import { tagInRestartSlot } from "../pending/slots.js";
import { attemptOf, isSessionOf, MAX_RESTARTS } from "../pending/tag.js";
import type { Route } from "../route/route.js";
import { comparableName, hasTransientName, type Saml2IdpSession } from "../session/idp-session.js";
import type { Site } from "../settings/site.js";
import type { AcsMessage } from "./message.js";

export type Outcome =
  /** The browser signed out while this login was in progress. */
  | "signed-out"
  /** The IdP's app tile: a good response that we did not ask for. A normal login follows. */
  | "tile"
  /** A passive login found no one signed in at the IdP. */
  | "passive-miss"
  /** The response that began the browser's session came again. */
  | "back-button"
  /** A good response to a login that expired or lost its cookie. The login starts again. */
  | "state-lost"
  /** The response is of no use, but another tab has signed the browser in. */
  | "already-signed-in"
  /** A used tile came again, and only a post from our own page can show whether the browser is signed in. */
  | "session-unseen"
  | "error";

interface Refusal {
  readonly error: unknown;
  readonly message: AcsMessage;
  readonly login: PendingLogin | undefined;
}

/** The first row that applies decides. */
function firstOf(...rows: [applies: unknown, outcome: Outcome][]): Outcome | undefined {
  return rows.find(([applies]) => applies)?.[1];
}

export async function outcomeOf(
  route: Pick<Route, "sessionRepository" | "sessions">,
  site: Site,
  request: Request,
  { error, message: { tag, parameters }, login }: Refusal,
): Promise<Outcome> {
  const faults = error instanceof Saml2AuthenticationError ? error.errors : [];
  const onlyUnasked =
    faults.length > 0 &&
    faults.every((fault) => answersAnotherRequest(fault) || fault.reason === "unsolicited_response");
  const isPassive = login?.isPassive ?? (tag && attemptOf(tag).isPassive);
  const replayed = hasReason(error, "assertion_replayed");
  const lost = !login && onlyUnasked;
  const misdirected = !login && faults.some(answersAnotherRequest);

  const byResponse = firstOf(
    [hasReason(error, "login_cancelled"), "signed-out"],
    [!tag && onlyUnasked, "tile"],
    [isPassive && hasReason(error, "status_not_success"), "passive-miss"],
    [!(replayed || lost || misdirected), "error"],
  );
  if (byResponse) return byResponse;

  const session = await liveSession(route, site, request).catch(() => undefined);
  // A session from before this login is what the login was meant to replace, as in a step-up.
  const overtaken = tag && session && session.issuedAt >= attemptOf(tag).startedAt;
  const withheld =
    request.headers.get("sec-fetch-site") === "cross-site" && canRepost(request, parameters, site.origin);
  // Someone who has just chosen another account must not be led on under the old one without a word.
  const asWanted = session && !(lost && namesAnotherUser(error, session));
  const answeredBefore = tag && session && isSessionOf(tag, session.id);
  const byBrowser = firstOf(
    [answeredBefore, asWanted ? "back-button" : "error"],
    [tag && lost && !overtaken && mayRestart(site, request.headers, tag), "state-lost"],
    [asWanted, "already-signed-in"],
    [replayed && !tag && withheld, "session-unseen"],
  );
  return byBrowser ?? "error";
}

/** A transient name differs at every login, and so tells nothing. The app may have renamed the user, but not the NameID. */
function namesAnotherUser(error: unknown, session: Saml2IdpSession): boolean {
  const { name, nameId } = session;
  const named = vouchedNameOf(error);
  if (named === undefined || hasTransientName(session)) return false;
  return [name, nameId?.value ?? name].every((own) => comparableName(own, nameId) !== comparableName(named, nameId));
}

async function liveSession(
  { sessionRepository, sessions }: Pick<Route, "sessionRepository" | "sessions">,
  site: Site,
  request: Request,
): Promise<Saml2IdpSession | undefined> {
  const idpSession = (await sessionRepository.load(site, request))?.idpSession;
  return (await sessions.isLive(idpSession, false)) ? idpSession : undefined;
}

/** Once, so that a browser without cookies cannot loop. It does not count if another tab took or cleared the cookie. */
function mayRestart(site: Site, headers: Headers, tag: string): boolean {
  const { restarts } = attemptOf(tag);
  const inSlot = tagInRestartSlot(site, readCookies(headers)) ?? tag;
  return restarts === 0 || (restarts < MAX_RESTARTS && inSlot !== tag);
}
