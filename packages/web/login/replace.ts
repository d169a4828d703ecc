// Ends the sessions whose cookie a new login overwrites. No sign-out could reach a copy of them afterwards.
import { createHash } from "node:crypto";
import { NAME_ID_TRANSIENT } from "../../core/uris.js";
import { readCookies, setCookie } from "../http/cookies.js";
import type { PendingLogin } from "../pending/pending.js";
import { TAG_LENGTH } from "../pending/tag.js";
import { recentName } from "../session/cookie.js";
import type { Saml2IdpSession } from "../session/idp-session.js";
import type { SessionKeeper } from "../session/keeper.js";
import { dropReceipts, type Receipt, readReceipts, writeReceipt } from "../session/receipts.js";
import type { Site } from "../settings/site.js";

/** The tag, which holds the time, and enough more to have 64 random bits. */
const SESSION_ID_LENGTH = TAG_LENGTH + 10;
/** With this many logins of one user, in progress or each soon after the last, the browser is restoring its tabs. */
const BURST_LOGINS = 3;
const BURST_GAP_SECONDS = 15;
/** Each takes room in the Cookie header. */
const MAX_SPARED = 15;

/** It follows from the request's ID, so that a response that comes again can be matched to the session that it began. */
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
  /** How many other logins the browser has in progress. */
  readonly othersInProgress: number;
}

/** Resolves to the cookies that let the next login do the same. */
export async function replaceSessions(
  keeper: SessionKeeper,
  site: Site,
  request: Request,
  { session, login, othersInProgress }: Arrival,
): Promise<string[]> {
  const cookies = readCookies(request.headers);
  const receipts = readReceipts(site, cookies);
  const user = digestOfUser(session);
  const followsClosely = login && cookies[recentName(site)] === user;
  const spared = followsClosely ? sessionsOfBurst(receipts, othersInProgress) : [];

  const shown = await keeper.find(site, request);
  const replaced = [receipts, login?.replaces ?? [], shown?.idpSession ?? []].flat();
  const stays = [session, ...spared].map(({ id }) => id);
  await keeper.end(replaced.filter(({ id }) => !stays.includes(id)));

  return [
    ...dropReceipts(site, cookies, spared),
    writeReceipt(site, session, login !== undefined),
    setCookie(site, recentName(site), user, BURST_GAP_SECONDS, true),
  ];
}

/** Other tabs are loading their pages with these sessions. To end them now would sign a page out midway. */
function sessionsOfBurst(receipts: readonly Receipt[], othersInProgress: number): Receipt[] {
  // RFC 6265, 5.4: a browser lists the oldest cookies first.
  return receipts.length + othersInProgress + 1 >= BURST_LOGINS ? receipts.slice(-MAX_SPARED) : [];
}

function digestOfUser({ registrationId, name, nameId }: Saml2IdpSession): string {
  // SAML Core 8.3.8: a transient NameID changes at every login.
  const lasting = nameId?.format === NAME_ID_TRANSIENT && name === nameId.value ? "" : name;
  return createHash("sha256").update(`${registrationId} ${lasting}`).digest("base64url").slice(0, 11);
}
