// Builds the AuthnRequest, and remembers in the browser what its answer must meet.
import type { BrowserMessage } from "../../core/bindings/outbound.js";
import { defaultAuthnRequest, encodeAuthnRequest, type Saml2AuthnRequest } from "../../core/login/authn-request.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { passingClasses } from "../../core/response/step-up.js";
import type { Cookies } from "../http/cookies.js";
import { type PendingLogin, savePending } from "../pending/pending.js";
import { rememberDemand } from "../pending/relay-state.js";
import { newRequestId, tagOf } from "../pending/tag.js";
import type { BrowserAtStart } from "../session/browser/join.js";
import type { Saml2LoginOptions } from "../settings/login-url.js";
import type { Site } from "../settings/site.js";
import type { LoginQuery } from "./query.js";

/** Anyone can write the URL, so it may ask for more than the registration does, never for less. */
export function authnRequestFor(registration: RelyingPartyRegistration, login: Saml2LoginOptions): Saml2AuthnRequest {
  const standard = defaultAuthnRequest(registration);
  const required = standard.authnContextClassRefs;
  const offered = [...required, ...(registration.authnRequest.acceptedAuthnContextClassRefs ?? [])];
  const asked = [login.authnContext ?? []].flat().filter((ref) => required.length === 0 || offered.includes(ref));
  return {
    ...standard,
    forceAuthn: standard.forceAuthn || Boolean(login.forceAuthn),
    isPassive: standard.isPassive || Boolean(login.isPassive),
    authnContextClassRefs: asked.length > 0 ? asked : required,
    loginHint: login.loginHint,
  };
}

export async function issueAuthnRequest(
  site: Site,
  cookies: Cookies,
  login: {
    registration: RelyingPartyRegistration;
    authnRequest: Saml2AuthnRequest;
    query: LoginQuery;
    state: Pick<PendingLogin, "repeats" | "storeState" | "ownClick" | "endsSession" | "testId"> &
      BrowserAtStart & { returnTo: string };
  },
): Promise<{ id: string; message: BrowserMessage; cookies: string[] }> {
  const { registration, authnRequest, query } = login;
  const { isPassive, maxAgeSeconds } = query.options;
  const id = newRequestId({ restarts: query.attempt, isPassive });
  const state = {
    id,
    registrationId: registration.registrationId,
    startedAt: Date.now(),
    ...login.state,
    authnContext: passingClasses(authnRequest.authnContextClassRefs, registration.authnRequest),
    maxAgeSeconds,
    forceAuthn: authnRequest.forceAuthn || undefined,
    isPassive: isPassive || undefined,
    fromTile: query.tile || undefined,
  };
  rememberDemand(tagOf(id) as string, query.options);
  // SAML has no way to ask for a maximum age other than to ask for a new authentication.
  const sent = { ...authnRequest, forceAuthn: authnRequest.forceAuthn || maxAgeSeconds !== undefined };
  const saved = await savePending(site, cookies, "login", state, (relayState) =>
    encodeAuthnRequest(sent, registration, { id, relayState, now: new Date() }),
  );
  return { id, ...saved };
}
