// The logout URL: ends this browser's session, and then tells the IdP.
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { canRequestLogout, encodeLogoutRequest } from "../../core/logout/outbound.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { readParameters } from "../http/body.js";
import { readCookies } from "../http/cookies.js";
import { isSameOrigin } from "../http/requests.js";
import { withCookies } from "../http/responses.js";
import { sendThroughBrowser, signOutForm } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { visitorPage } from "../pages/page.js";
import { savePending } from "../pending/pending.js";
import { newRequestId } from "../pending/tag.js";
import { activate } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { landingPath, type Site } from "../settings/site.js";
import { endSession } from "./end-session.js";
import { type Finished, finishLogout } from "./finish.js";

export async function signOut(route: Route, site: Site, request: Request): Promise<Response> {
  if (request.method !== "POST") return confirmationPage(site);
  if (isSameOrigin(request.headers, site.origin) === false) {
    refuse("cross_origin_logout", { expected: quote(site.origin), received: quote(request.headers.get("origin")) });
  }

  const { cookies, principal, failure } = await endSession(route, site, request);
  const returnTo = landingPath(site, ...(await askedPages(request)), route.options.logoutSuccessUrl);

  const next: Response | Finished = failure
    ? { outcome: "failed", returnTo, canRetry: true, problem: await recordFailure(route, "logout", failure) }
    : await tellIdp(route, site, request.headers, principal, returnTo);
  return withCookies(next instanceof Response ? next : await finishLogout(route, site, request, next), cookies);
}

async function askedPages(request: Request): Promise<(string | null | undefined)[]> {
  // The session has ended by now, so a body that cannot be read costs no more than the page that it named.
  const form = await readParameters(request).catch(() => undefined);
  return [form?.parameters.get("returnTo"), new URL(request.url).searchParams.get("returnTo")];
}

/** Resolves to the answer that carries our LogoutRequest, or else to how the sign-out ends without one. */
async function tellIdp(
  route: Pick<Route, "registry" | "log" | "emit">,
  site: Site,
  headers: Headers,
  principal: Saml2AuthenticatedPrincipal | undefined,
  returnTo: string,
): Promise<Response | Finished> {
  const local: Finished = { outcome: "local", returnTo, location: site.origin + returnTo };
  if (!principal) return local;
  const registrationId = principal.relyingPartyRegistrationId;
  await route.emit({ type: "logout", registrationId, principal });
  try {
    const entry = await route.registry.byId(registrationId);
    if (!entry) return local;
    const registration = await activate(site, entry);
    const possible = canRequestLogout(registration);
    if (possible && principal.nameId) {
      const id = newRequestId();
      const state = { id, registrationId, returnTo };
      const { message, cookies } = await savePending(site, readCookies(headers), "logout", state, (relayState) =>
        encodeLogoutRequest(principal, registration, { id, relayState, now: new Date() }),
      );
      if (message) return withCookies(await sendThroughBrowser(site, site.words.signingOut, message), cookies);
    }
    if (possible) {
      const why = "single logout must name the user by a NameID, and the IdP sent none. Have the IdP send one.";
      route.log.sparingly("no NameID", `A user stays signed in at ${registrationId}: ${why}`);
    }
    return { ...local, location: registration.signOutUrl ?? local.location };
  } catch (error) {
    return { ...local, outcome: "failed", problem: await recordFailure(route, "logout", { error, registrationId }) };
  }
}

/** A link or a prefetch must not sign anyone out, so a GET only offers the button. */
async function confirmationPage(site: Site): Promise<Response> {
  const { words, paths } = site;
  const body = html`<p>${words.signOutQuestion}</p>${signOutForm(paths, words.signOut)}`;
  const response = await visitorPage(site, { title: words.signOut, status: 405, body });
  response.headers.set("allow", "POST");
  return response;
}
