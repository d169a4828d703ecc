// The login URL: the only place where a login starts.

import { unmetStepUp } from "../../core/authentication.js";
import { hasReason } from "../../core/errors/reasons.js";
import { isDevelopment } from "../environment.js";
import { readCookies } from "../http/cookies.js";
import { isOfficeLinkCheck, isSameOrigin } from "../http/requests.js";
import { withCookies } from "../http/responses.js";
import { sendThroughBrowser } from "../pages/forms.js";
import { framedPage } from "../pages/framed.js";
import { blankPage, plainText, redirectTo } from "../pages/page.js";
import { dropPending, pendingLoginTags } from "../pending/pending.js";
import { TEST_PARAMETER } from "../registrations/connections.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import { requireAllowedDomains } from "../route/hand-over.js";
import { activate } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import { type BrowserIds, readBrowserIds } from "../session/browser/cookies.js";
import { storeStateForNewLogin } from "../session/records/admit.js";
import type { CurrentSession } from "../session/repository/repository.js";
import { landingPath, pageAfterLogin, type Site } from "../settings/site.js";
import { requireKnownHost } from "../settings/urls.js";
import { askBeforeSwitch, isSwitch, mayBeUnwanted } from "./account-switch.js";
import { authnRequestFor, issueAuthnRequest } from "./authn-request.js";
import { browserAtStart, tidyBrowserIds } from "./browser.js";
import { chooseRegistration, offerChoice } from "./choose.js";
import { loginFailure } from "./failure.js";
import { FRAGMENT, fragmentPage, joinFragment } from "./fragment.js";
import { checkRepeats, checkTile, isCrossSiteFrame, resetLoginCount } from "./loops.js";
import { type LoginQuery, loginPathWith, readLoginQuery } from "./query.js";
import { startTestLogin } from "./test-login.js";

export async function startLogin(route: Route, site: Site, request: Request, target: Target): Promise<Response> {
  const { headers } = request;
  const { defaultSuccessUrl, handOver, keepFragment } = route.options;
  // A prefetch would leave a cookie behind and call on the IdP with no click. A router that gets 401 loads the page.
  if (target.background) return plainText(401, "Open this URL as a page to sign in.");
  if (isOfficeLinkCheck(request.method, headers)) return blankPage();
  if (isDevelopment()) requireKnownHost(site, headers);

  const { searchParams } = new URL(request.url);
  const testId = searchParams.get(TEST_PARAMETER);
  if (testId) return startTestLogin(route, site, request, testId);
  const noted = !searchParams.has("returnTo") && (await handOver?.returnTo?.({ request, origin: site.origin }));
  if (noted) searchParams.set("returnTo", noted);
  if (keepFragment) joinFragment(searchParams);
  const query = readLoginQuery(searchParams, target.registrationId);
  const returnTo = pageAfterLogin(site, query.options.returnTo, defaultSuccessUrl);
  if (query.tidy) return tidyBrowserIds(route, site, request, returnTo);
  // Another site's POST comes without the session cookie. The GET after a redirect brings it.
  if (request.method === "POST" && isSameOrigin(headers, site.origin) === false)
    return redirectTo(site.origin + loginPathWith(site.paths, query.options, { confirm: true }));

  const current = await route.sessionRepository.load(site, request);
  if (!current && isCrossSiteFrame(headers)) return framedPage(site, returnTo);
  if (keepFragment && query.auto && !searchParams.has(FRAGMENT))
    return fragmentPage(site, query.options, mayBeUnwanted(site, headers, query));

  const entry = await chooseRegistration(route.registry, query);
  if (!entry) return offerChoice(route, site, query, returnTo);
  const ids = await readBrowserIds(site, readCookies(headers));
  const ownClick = !mayBeUnwanted(site, headers, query);
  if (!ownClick && (await isSwitch(route.store, current, ids, entry.id)))
    return askBeforeSwitch(site, entry, query.options, landingPath(site, defaultSuccessUrl));

  try {
    return await sendToIdp(route, site, request, { entry, query, returnTo, current, ids, ownClick });
  } catch (error) {
    const problem = await recordFailure(route, "login", { error, registrationId: entry.id });
    const page = await loginFailure(route, site, request, problem, { registrationId: entry.id, returnTo });
    return withCookies(page, cookiesAfterLoop(site, headers, error));
  }
}

interface NewLogin {
  readonly entry: RegistrationEntry;
  readonly query: LoginQuery;
  readonly returnTo: string;
  readonly current: CurrentSession | undefined;
  readonly ids: BrowserIds;
  readonly ownClick: boolean;
}

async function sendToIdp(
  { options, sessions, emit, store }: Pick<Route, "options" | "sessions" | "emit" | "store">,
  site: Site,
  request: Request,
  { entry, query, returnTo, current, ids, ownClick }: NewLogin,
): Promise<Response> {
  const cookies = readCookies(request.headers);
  const registration = await activate(site, entry);
  requireAllowedDomains(options, registration);
  const isSignedIn = async (): Promise<boolean> =>
    current !== undefined && (!current.idpSession || sessions.isLive(current.idpSession, false));
  // A click on a tile is no part of a loop: it has a check of its own.
  const repeats = query.tile ? 0 : await checkRepeats(site, cookies, returnTo, isSignedIn);
  if (query.tile) await checkTile(site, cookies, entry.id);

  const standard = authnRequestFor(registration, query.options);
  const authnRequest = (await options.authnRequestCustomizer?.(standard, { request, registration })) ?? standard;
  const [storeState, browser] = await Promise.all([
    // A store that is down may be back by the time the user is.
    site.store && storeStateForNewLogin(store).catch(() => undefined),
    browserAtStart(store, site, ids, current?.idpSession, replacesSession(query, current)),
  ]);
  const state = { ...browser.state, repeats, ownClick: ownClick || undefined, storeState, returnTo };
  const issued = await issueAuthnRequest(site, cookies, { registration, authnRequest, query, state });

  await emit({ type: "login_started", registrationId: entry.id, requestId: issued.id });
  const response = await sendThroughBrowser(
    site,
    site.words.signingIn,
    issued.message,
    request.method === "POST" ? 303 : 302,
  );
  return withCookies(response, [...issued.cookies, ...browser.cookies]);
}

/** A tab that the gate sent here may have been overtaken by another, whose page is loading with that session now. */
function replacesSession({ options, auto, tile, attempt }: LoginQuery, current: CurrentSession | undefined): boolean {
  const authn = current?.authentication ?? { authenticatedAt: null, authnContextClassRef: null };
  const isStepUp = options.forceAuthn || unmetStepUp(authn, options, Date.now()) !== undefined;
  return isStepUp || !(auto || tile || attempt > 0);
}

/** Clears whatever stopped a loop, so that the link on the error page works. */
function cookiesAfterLoop(site: Site, headers: Headers, error: unknown): string[] {
  if (hasReason(error, "login_loop")) return [resetLoginCount(site)];
  const cookies = readCookies(headers);
  const [newest] = pendingLoginTags(site, cookies);
  return hasReason(error, "unsolicited_response") ? dropPending(site, cookies, "login", newest) : [];
}
