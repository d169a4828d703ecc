import { DEFAULT_AUTHORITIES, type Saml2Authentication } from "../../core/authentication.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { hasReason, refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { checkedAuthorities, checkedPrincipal } from "../../core/response/hook-result.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { NAME_ID_TRANSIENT } from "../../core/uris.js";
import { redirectTo } from "../pages/page.js";
import { expandLocations, spellingsOf } from "../registrations/locations.js";
import { writeSeal } from "../session/cookie.js";
import { issueSession } from "../session/issue.js";
import { loginPath } from "../settings/login-url.js";
import { ID, publicPath } from "../settings/paths.js";
import { toToken } from "./converter.js";
import { type Delivery, receive } from "./delivery.js";
import { requireUnbrokenStore } from "./epoch.js";
import { type Exchange, landingPath } from "./exchange.js";
import { loginFailure, ownResponse, recordFailure } from "./failure.js";
import { RESTARTED } from "./login.js";
import { countLogin } from "./loops.js";
import type { Saml2ConverterContext } from "./options.js";
import { type PendingLogin, takePending } from "./pending.js";
import { repost } from "./repost.js";

const ANSWERS_ANOTHER_REQUEST = ["no_pending_request", "assertion_in_response_to_mismatch"];

export async function consumeAssertion(exchange: Exchange): Promise<Response> {
  const delivery = await receive(exchange);
  const login = await takePending(exchange, "login", delivery.handle);
  const again =
    delivery.handle && !login && (await repost(exchange, delivery.parameters, receivedAt(exchange), "Signing in"));
  if (again) return again;

  // Only an unsolicited response's RelayState is a URL. Ours is a handle, which is no path and so falls through.
  const returnTo = login?.returnTo ?? landingPath(exchange, delivery.relayState, exchange.options.defaultSuccessUrl);
  let token: Saml2AuthenticationToken | undefined;
  try {
    if (login) await requireUnbrokenStore(exchange, login.startedAt);
    const converted = await toToken(exchange, delivery, login && demandsOf(login, exchange.options.clockSkewSeconds));
    exchange.registrationId = converted.registration.registrationId;
    token = { ...converted, registration: addressedHere(exchange, converted.registration) };
    return await signIn(exchange, delivery, token, returnTo, login);
  } catch (error) {
    const next = expectedNextStep(exchange, delivery, error, returnTo, login);
    if (next) return redirectTo(exchange.origin + next);
    const problem = await recordFailure(exchange, error, 401);
    return (
      (await afterBackButton(exchange, delivery, error, returnTo, login)) ??
      loginFailure(exchange, problem, { token, login, request: delivery.request() })
    );
  }
}

function receivedAt({ origin, settings: { paths }, direct, pathId }: Exchange): string {
  return origin + publicPath(paths, direct ? `${paths.routeUrl}/${ID}` : paths.loginProcessingUrl, pathId);
}

function demandsOf(login: PendingLogin, clockSkewSeconds: number): Saml2ConverterContext["authenticationRequest"] {
  const { id, registrationId, authnContext } = login;
  // ForceAuthn was honoured if the user authenticated after we asked. IdPs round their times to the second.
  const sinceAsked = Math.ceil((Date.now() - login.startedAt) / 1000) + Math.min(clockSkewSeconds, 60) + 1;
  const maxAgeSeconds = login.forceAuthn
    ? Math.min(sinceAsked, login.maxAgeSeconds ?? sinceAsked)
    : login.maxAgeSeconds;
  return { id, registrationId, authnContext, maxAgeSeconds };
}

/** SAML Bindings 3.5.5.2: a response must be addressed to the place where it arrived. */
function addressedHere(exchange: Exchange, given: RelyingPartyRegistration): RelyingPartyRegistration {
  const { origin, settings, pathId, direct } = exchange;
  const registration = expandLocations(given, origin, settings.paths);
  const here = receivedAt(exchange);
  const configured = registration.assertionConsumerServiceLocation;
  const spellings = spellingsOf(here, settings.paths);
  const isConfigured = spellings.some((url) => toUrl(url)?.pathname === toUrl(configured)?.pathname);

  const foreign = pathId !== undefined && pathId !== registration.registrationId;
  // An app's own converter may have its own idea of what the path means.
  if (foreign && !isConfigured && !exchange.options.authenticationConverter) {
    refuse("destination_mismatch", { expected: quote(configured), received: `a response posted to ${quote(here)}` });
  }
  return {
    ...registration,
    assertionConsumerServiceLocation: direct && !isConfigured ? here : configured,
    assertionConsumerServiceAliases: isConfigured && !spellings.includes(configured) ? [] : spellings,
  };
}

async function signIn(
  exchange: Exchange,
  delivery: Delivery,
  token: Saml2AuthenticationToken,
  returnTo: string,
  login: PendingLogin | undefined,
): Promise<Response> {
  const { settings, options, origin } = exchange;
  const { registrationId } = token.registration;
  const result = await exchange.manager.authenticate(token);
  const authentication: Saml2Authentication = {
    principal: checkedPrincipal(result?.principal, registrationId),
    authorities: checkedAuthorities(result.authorities ?? DEFAULT_AUTHORITIES),
    details: result.details,
    authenticatedAt: result.authenticatedAt ?? null,
    authnContextClassRef: result.authnContextClassRef ?? null,
  };
  const { principal, authorities } = authentication;
  if (principal.nameId?.format === NAME_ID_TRANSIENT && principal.name === principal.nameId.value) {
    exchange.log.sparingly(
      "transient",
      `${registrationId} sends a transient NameID, so principal.name changes at every login. Set principalNameAttribute.`,
    );
  }

  // SAML Core 3.7.3.1: a logout also applies to an assertion that arrives after it. So does a revocation.
  if (login && (await exchange.sessions.revokedSince(principal, login.startedAt))) {
    refuse("idp_session_expired", { received: "a logout or revocation since this login began", fix: "Sign in again." });
  }

  const store = settings.store && exchange.store;
  const { seal, maxAgeSeconds } = await issueSession(authentication, {
    settings,
    store,
    origin,
    sessionNotOnOrAfter: result.sessionNotOnOrAfter,
  });
  const own = await ownResponse(exchange, () =>
    options.onSuccess?.({ authentication, request: delivery.request(), returnTo }),
  );
  // Once its cookie is overwritten, no sign-out could reach a copy of the old session.
  if (login?.replaces) await exchange.sessions.end(login.replaces);
  exchange.setCookies.unshift(...writeSeal(settings, seal, maxAgeSeconds));
  if (login) countLogin(exchange, returnTo, login.repeats);
  await exchange.emit({ type: "login_succeeded", registrationId, requestId: login?.id, principal, authorities });
  return own ?? redirectTo(origin + returnTo);
}

/** The IdP's app tile and a passive login that finds no one are no failures: they sign no one in, and lead on. */
function expectedNextStep(
  { settings, registrationId }: Exchange,
  delivery: Delivery,
  error: unknown,
  returnTo: string,
  login: PendingLogin | undefined,
): string | undefined {
  if (hasReason(error, "unsolicited_response") && !delivery.handle) {
    return `${loginPath(settings.paths, { registrationId, returnTo })}&${RESTARTED}=1`;
  }
  return login?.isPassive && hasReason(error, "status_not_success") ? returnTo : undefined;
}

/** A used response is refused and recorded like any other, but a user who is signed in needs no error page. */
async function afterBackButton(
  exchange: Exchange,
  delivery: Delivery,
  error: unknown,
  returnTo: string,
  login: PendingLogin | undefined,
): Promise<Response | undefined> {
  const { origin, sessions, request } = exchange;
  const replayed = hasReason(error, "assertion_replayed");
  const reasons = error instanceof Saml2AuthenticationError ? error.errors.map(({ reason }) => reason) : [];
  const finished = !login && reasons.some((reason) => ANSWERS_ANOTHER_REQUEST.includes(reason));
  if (!replayed && !finished) return undefined;
  if (await sessions.read(request.headers).catch(() => undefined)) return redirectTo(origin + returnTo);
  // An unsolicited response has not been posted again from our own page, so a session may be there unseen.
  const unseen = replayed && !delivery.handle && request.headers.get("sec-fetch-site") === "cross-site";
  return unseen ? repost(exchange, delivery.parameters, receivedAt(exchange), "Signing in") : undefined;
}
