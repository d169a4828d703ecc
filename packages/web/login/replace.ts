// Ends the sessions whose cookie a new login overwrites. No sign-out could reach a copy of them afterwards.
import type { Cookies } from "../http/cookies.js";
import type { PendingLogin } from "../pending/pending.js";
import { hasTransientName, type Saml2IdpSession } from "../session/idp-session.js";
import type { SessionKeeper } from "../session/keeper.js";
import { dropReceipts, type HeldReceipt, holderOf, readReceipts, writeReceipt } from "../session/receipts.js";
import type { Site } from "../settings/site.js";

/** With this many logins of one user, in progress or each soon after the last, the browser is restoring its tabs. */
const BURST_LOGINS = 3;
const BURST_GAP_MS = 15_000;
const MAX_SPARED = 15;

interface Arrival {
  readonly session: Saml2IdpSession;
  readonly authnContextClassRef: string | null | undefined;
  /** The login that made the session, unless it was unsolicited. */
  readonly login: PendingLogin | undefined;
  /** How many other logins the browser has in progress. */
  readonly othersInProgress: number;
  /** How much of the Cookie header the receipts of earlier sessions may take. */
  readonly spareBytes: number;
}

/** Resolves to the cookies that let the next login do the same. */
export async function replaceSessions(
  keeper: SessionKeeper,
  site: Site,
  request: Request,
  cookies: Cookies,
  { session, authnContextClassRef, login, othersInProgress, spareBytes }: Arrival,
): Promise<string[]> {
  const receipts = readReceipts(site, cookies);
  const lastingName = hasTransientName(session) ? null : session.name;
  const holder = holderOf(site, [session.registrationId, lastingName, authnContextClassRef]);
  const alike = receipts.filter((receipt) => receipt.holder === holder);
  // Other tabs are loading their pages with these sessions. To end them now would sign a page out midway.
  const spared = login && !login.forceAuthn && isBurst(alike, othersInProgress) ? latest(alike, spareBytes) : [];

  const shown = await keeper.find(site, request);
  const replaced = [receipts, login?.replaces ?? [], shown?.idpSession ?? []].flat();
  const stays = [session, ...spared].map(({ id }) => id);
  await keeper.end(replaced.filter(({ id }) => !stays.includes(id)));

  return [...dropReceipts(site, cookies, spared), writeReceipt(site, { ...session, holder }, login !== undefined)];
}

function isBurst(earlier: readonly HeldReceipt[], othersInProgress: number): boolean {
  const followsClosely = earlier.some(({ issuedAt }) => Date.now() - issuedAt < BURST_GAP_MS);
  return followsClosely && earlier.length + othersInProgress + 1 >= BURST_LOGINS;
}

function latest(receipts: readonly HeldReceipt[], spareBytes: number): HeldReceipt[] {
  const fitting = Math.floor(spareBytes / Math.max(...receipts.map(({ bytes }) => bytes)));
  return receipts.toSorted((a, b) => b.issuedAt - a.issuedAt).slice(0, Math.min(fitting, MAX_SPARED));
}
