import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { encodeLogoutRequest } from "../../core/logout/outbound.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { readParameters } from "../http/body.js";
import { isSameOrigin } from "../http/requests.js";
import { sendThroughBrowser, signOutForm } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { page, redirectTo } from "../pages/page.js";
import { clearSeal } from "../session/cookie.js";
import { publicPath } from "../settings/paths.js";
import { activate, type Exchange, landingPath } from "./exchange.js";
import { recordFailure } from "./failure.js";
import { resetLoginCount } from "./loops.js";
import { dropPending, newHandle, pendingHandles, savePending, toRequestId } from "./pending.js";

export async function signOut(exchange: Exchange): Promise<Response> {
  const { request, origin, sessions, options } = exchange;
  if (request.method !== "POST") return confirmationPage(exchange);
  if (isSameOrigin(request.headers, origin) === false) {
    refuse("cross_origin_logout", { expected: quote(origin), received: quote(request.headers.get("origin")) });
  }

  // The cookies go first, so that they go even if the store or the IdP fails.
  clearCookies(exchange);
  const session = await sessions.open(request.headers);
  const principal = session?.authentication.principal;
  if (session && principal) {
    exchange.registrationId = principal.relyingPartyRegistrationId;
    await sessions.end(session);
    await exchange.emit({ type: "logout", registrationId: exchange.registrationId, principal });
  }

  const { parameters } = await readParameters(request);
  const returnTo = landingPath(
    exchange,
    parameters.get("returnTo"),
    new URL(request.url).searchParams.get("returnTo"),
    options.logoutSuccessUrl,
  );
  const toIdp =
    principal &&
    (await startSingleLogout(exchange, principal, returnTo).catch(
      async (error) => void (await recordFailure(exchange, error)),
    ));
  return toIdp || redirectTo(origin + returnTo);
}

export function clearCookies(exchange: Exchange): void {
  exchange.setCookies.push(...clearSeal(exchange.settings));
  for (const handle of pendingHandles(exchange, "login")) dropPending(exchange, "login", handle);
  resetLoginCount(exchange);
}

async function startSingleLogout(
  exchange: Exchange,
  principal: Saml2AuthenticatedPrincipal,
  returnTo: string,
): Promise<Response | undefined> {
  const entry = await exchange.registry.byId(principal.relyingPartyRegistrationId);
  if (!entry) return undefined;
  const handle = newHandle();
  const id = toRequestId(handle);
  const message = encodeLogoutRequest(principal, await activate(exchange, entry), {
    id,
    relayState: handle,
    now: new Date(),
  });
  if (!message) return undefined;
  await savePending(exchange, "logout", handle, { id, registrationId: entry.id, returnTo });
  return sendThroughBrowser("Signing out", message);
}

/** A link or a prefetch must not sign anyone out, so a GET only offers the button. */
async function confirmationPage({ settings: { paths } }: Exchange): Promise<Response> {
  const body = html`<p>Do you want to sign out?</p>${signOutForm(publicPath(paths, paths.logoutUrl))}`;
  const response = await page({ title: "Sign out", status: 405, body });
  response.headers.set("allow", "POST");
  return response;
}
