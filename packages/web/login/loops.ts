// An IdP that has a session answers without a prompt, so a fault on either side can bounce a browser for ever.
import { createHash } from "node:crypto";
import { refuse } from "../../core/errors/reasons.js";
import { type Cookies, expireCookie, setCookie } from "../http/cookies.js";
import { pendingLoginTags, readPending } from "../pending/pending.js";
import { counterName } from "../session/cookie/parts.js";
import type { Site } from "../settings/site.js";

const REPEAT_WINDOW_SECONDS = 10;
const MAX_REPEATS = 3;
/** Someone whose session we can read may well be signing in again on purpose. */
const MAX_REPEATS_SIGNED_IN = 6;
const RESTART_WINDOW_MS = 30_000;

const hashOf = (returnTo: string): string => createHash("sha256").update(returnTo).digest("hex").slice(0, 8);

export function countLogin(site: Site, returnTo: string, repeats: number): string {
  return setCookie(site, counterName(site), `${repeats + 1}.${hashOf(returnTo)}`, REPEAT_WINDOW_SECONDS);
}

export function resetLoginCount(site: Site): string {
  return expireCookie(site, counterName(site));
}

/** How many logins to this page have just succeeded in a row. Too many is a loop, and is refused. */
export async function checkRepeats(
  site: Site,
  cookies: Cookies,
  returnTo: string,
  isSignedIn: () => Promise<boolean>,
): Promise<number> {
  const [count, page] = cookies[counterName(site)]?.split(".") ?? [];
  const repeats = (page === hashOf(returnTo) && Number.parseInt(count ?? "", 10)) || 0;
  if (repeats < MAX_REPEATS || (repeats < MAX_REPEATS_SIGNED_IN && (await isSignedIn()))) return repeats;
  refuse("login_loop", { received: `${repeats} logins in a row` });
}

/** An unsolicited response starts a normal login once. A second means that the IdP ignores our requests. */
export async function checkTile(site: Site, cookies: Cookies, registrationId: string): Promise<void> {
  const login = await readPending(site, cookies, "login", pendingLoginTags(site, cookies)[0]);
  if (login?.fromTile && login.registrationId === registrationId && Date.now() - login.startedAt < RESTART_WINDOW_MS) {
    refuse("unsolicited_response", {
      received: "again a response to no request of ours, after a login was started for the first",
    });
  }
}

/** A browser neither keeps nor sends our cookies in a frame of another site, so a login there could only loop. */
export function isCrossSiteFrame(headers: Headers): boolean {
  // Browsers send the second header only in such a frame, even when the frame's own page made the request.
  return (
    isFrame(headers) && (headers.get("sec-fetch-site") === "cross-site" || headers.has("sec-fetch-storage-access"))
  );
}

export function isFrame(headers: Headers): boolean {
  return /^(i?frame|embed|object)$/.test(headers.get("sec-fetch-dest") ?? "");
}
