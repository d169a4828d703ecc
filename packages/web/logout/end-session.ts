// Ends the session of the browser that makes the request.
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { type Cookies, expireCookie, readCookies } from "../http/cookies.js";
import { dropPending, otherLogins, pendingLoginTags } from "../pending/pending.js";
import { sessionIdFor } from "../pending/tag.js";
import type { Failure } from "../route/report.js";
import { clearSeal, counterName } from "../session/cookie.js";
import type { Saml2IdpSession, SessionReference } from "../session/idp-session.js";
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
  const sent = readCookies(request.headers);
  let ended: Ended = { cookies: clearedCookies(site, sent) };
  try {
    const { idpSession, principal, cookies } = await keeper.release(site, request);
    ended = { principal, cookies: [...ended.cookies, ...cookies] };
    const unseen = idpSession ? await sessionsOnTheirWay(keeper, site, sent, idpSession) : [];
    await keeper.end([unseen, readReceipts(site, sent), idpSession ?? []].flat());
    return ended;
  } catch (error) {
    return { ...ended, failure: { error, registrationId: ended.principal?.relyingPartyRegistrationId } };
  }
}

/** Another tab's login may have been answered already, and its cookie would arrive after the sign-out. */
async function sessionsOnTheirWay(
  keeper: SessionKeeper,
  site: Site,
  cookies: Cookies,
  idpSession: Saml2IdpSession,
): Promise<SessionReference[]> {
  const logins = await otherLogins(site, cookies, undefined);
  // Anyone can start logins, but only a user may have us write to the store.
  if (logins.length === 0 || !(await keeper.isLive({ idpSession }))) return [];
  const expiresAt = Date.now() + site.maxAgeSeconds * 1000;
  return logins.map(({ id }) => ({ id: sessionIdFor(id), expiresAt, tracked: true }));
}

function clearedCookies(site: Site, cookies: Cookies): string[] {
  return [
    ...clearSeal(site),
    ...forgetPreviousLogin(site, cookies),
    ...dropReceipts(site, cookies),
    ...dropPending(site, cookies, "login", ...pendingLoginTags(site, cookies)),
    ...(cookies[counterName(site)] ? [expireCookie(site, counterName(site))] : []),
  ];
}
