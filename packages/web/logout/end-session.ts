// Ends the session of the browser that makes the request.
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { expireCookie, readCookies } from "../http/cookies.js";
import { dropPending, pendingLoginTags } from "../pending/pending.js";
import type { Failure } from "../route/report.js";
import { clearSeal, counterName, recentName } from "../session/cookie.js";
import type { SessionKeeper } from "../session/keeper.js";
import { forgetPreviousLogin } from "../session/previous.js";
import { dropReceipts, readReceipts } from "../session/receipts.js";
import type { Site } from "../settings/site.js";

export interface Ended {
  /** These clear the browser, even if the store failed. */
  readonly cookies: readonly string[];
  readonly principal?: Saml2AuthenticatedPrincipal | undefined;
  /** Set if a copy of the session may still work. */
  readonly failure?: Failure;
}

export async function endSession(keeper: SessionKeeper, site: Site, request: Request): Promise<Ended> {
  let ended: Ended = { cookies: clearedCookies(site, request.headers) };
  try {
    const { idpSession, principal, cookies } = await keeper.release(site, request);
    ended = { principal, cookies: [...ended.cookies, ...cookies] };
    const receipts = readReceipts(site, readCookies(request.headers));
    await keeper.end(idpSession ? [...receipts, idpSession] : receipts);
    return ended;
  } catch (error) {
    return { ...ended, failure: { error, registrationId: ended.principal?.relyingPartyRegistrationId } };
  }
}

function clearedCookies(site: Site, headers: Headers): string[] {
  const cookies = readCookies(headers);
  return [
    ...clearSeal(site),
    ...forgetPreviousLogin(site, cookies),
    ...dropReceipts(site, cookies),
    ...dropPending(site, cookies, "login", ...pendingLoginTags(site, cookies)),
    ...[counterName(site), recentName(site)].filter((name) => cookies[name]).map((name) => expireCookie(site, name)),
  ];
}
