// Tells the React providers whether the browser is still signed in. Asking is not activity for the idle timeout.
import { readCookies } from "../http/cookies.js";
import { isNavigation } from "../http/requests.js";
import { withCookies } from "../http/responses.js";
import { html } from "../pages/html.js";
import { NO_STORE, redirectTo, visitorPage } from "../pages/page.js";
import type { ServiceProvider } from "../service-provider.js";
import { hasScreenCookieOf, writeScreenCookie } from "../session/cookie/screen.js";
import type { Saml2IdpSession } from "../session/idp-session.js";
import { pageAfterLogin, type Site, siteFor } from "../settings/site.js";

/** A script gets JSON. A tab whose protected page has lost its user comes here as a page, and can go back to it. */
export async function serveStatus(
  { settings, sessions }: Pick<ServiceProvider, "settings" | "sessions">,
  { headers, url }: Request,
): Promise<Response> {
  const site = siteFor(settings, headers);
  const reading = sessions.readSummary(headers, false);
  // A store that is down has ended no session, and the requests that need it already say so in the log.
  if (!isNavigation(headers))
    return reading.then(
      (session) => statusOf(site, headers, session?.idpSession),
      () => Response.json({}, { status: 503, headers: NO_STORE }),
    );

  const returnTo = pageAfterLogin(site, new URL(url).searchParams.get("returnTo"), "/");
  return (await reading.catch(() => undefined)) ? redirectTo(site.origin + returnTo) : signedOutPage(site, returnTo);
}

function statusOf(site: Site, headers: Headers, session: Saml2IdpSession | undefined): Response {
  // An earlier release or a test may have made the session.
  const repair = session && !hasScreenCookieOf(site, readCookies(headers), session);
  const response = Response.json({ signedIn: session !== undefined }, { headers: NO_STORE });
  return withCookies(response, repair ? [writeScreenCookie(site, session)] : []);
}

function signedOutPage(site: Site, returnTo: string): Promise<Response> {
  const { words } = site;
  const body = html`<p>${words.signedOutText}</p><a class="button" href="${returnTo}">${words.signInAgain}</a>`;
  return visitorPage(site, { title: words.signedOutTitle, body });
}
