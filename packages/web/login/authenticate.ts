// Has the authentication manager judge a response, given the login in progress and the URL at which it arrived.
import { DEFAULT_AUTHORITIES, type Saml2Authentication } from "../../core/authentication.js";
import { hasReason, refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import { withGroups } from "../../core/principal.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { GROUP_SOURCE, type GroupSource } from "../../core/response/groups.js";
import { checkedAuthorities, checkedPrincipal } from "../../core/response/hook-result.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import type { PendingLogin } from "../pending/pending.js";
import { expandLocations, spellingsOf } from "../registrations/locations.js";
import { type DirectoryLogin, loginDirectoryOf } from "../route/directory.js";
import { requireAllowedDomains } from "../route/hand-over.js";
import type { Saml2ConverterContext } from "../route/options.js";
import type { Failure } from "../route/report.js";
import type { Route } from "../route/route.js";
import { receivedAt, type Target } from "../route/target.js";
import { hasTransientName } from "../session/idp-session.js";
import type { Site } from "../settings/site.js";
import { toToken } from "./converter.js";
import type { AcsMessage } from "./message.js";

export interface Authenticated {
  readonly type: "authenticated";
  readonly token: Saml2AuthenticationToken;
  readonly authentication: Saml2Authentication;
  readonly sessionNotOnOrAfter: Date | null | undefined;
  readonly directoryLogin?: DirectoryLogin | undefined;
}

export interface Refused extends Failure {
  readonly type: "refused";
  readonly token?: Saml2AuthenticationToken | undefined;
}

export function refused(error: unknown, token: Saml2AuthenticationToken): Refused {
  return { type: "refused", error, token, registrationId: token.registration.registrationId, status: 401 };
}

export async function authenticate(
  route: Pick<Route, "registry" | "options" | "manager" | "log">,
  site: Site,
  target: Target,
  message: AcsMessage,
  login: PendingLogin | undefined,
): Promise<Authenticated | Refused> {
  const { options } = route;
  const authenticationRequest = login && demandsOf(login, options.clockSkewSeconds);
  // An app's own converter may have its own idea of what the path means.
  const pathId = options.authenticationConverter ? undefined : target.registrationId;
  let token: Saml2AuthenticationToken | undefined;
  try {
    token = await toToken(route, site, message, { registrationId: target.registrationId, authenticationRequest });
    token = { ...token, registration: addressedHere(site, target, pathId, token.registration) };
    requireAllowedDomains(options, token.registration);
    return await judge(route, token);
  } catch (error) {
    if (token?.registration) return refused(error, token);
    const registrationId = hasReason(error, "registration_not_found") ? undefined : (login?.registrationId ?? pathId);
    return { type: "refused", error, registrationId, status: 401 };
  }
}

function demandsOf(login: PendingLogin, clockSkewSeconds: number): Saml2ConverterContext["authenticationRequest"] {
  const { id, registrationId, authnContext } = login;
  // ForceAuthn was honoured if the user authenticated after we asked. IdPs round their times to the second.
  // The login may have begun on an instance whose clock is ahead of ours.
  const elapsed = Math.max(0, Math.ceil((Date.now() - login.startedAt) / 1000));
  const sinceAsked = elapsed + Math.min(clockSkewSeconds, 60) + 1;
  const maxAgeSeconds = login.forceAuthn
    ? Math.min(sinceAsked, login.maxAgeSeconds ?? sinceAsked)
    : login.maxAgeSeconds;
  return { id, registrationId, authnContext, maxAgeSeconds };
}

/** SAML Bindings 3.5.5.2: a response must be addressed to the place where it arrived. */
function addressedHere(
  site: Site,
  target: Target,
  pathId: string | undefined,
  given: RelyingPartyRegistration,
): RelyingPartyRegistration {
  const registration = expandLocations(given, site.origin, site.paths);
  const here = receivedAt(site, target);
  const configured = registration.assertionConsumerServiceLocation;
  const spellings = spellingsOf(here, site.paths);
  const { pathname, href = "" } = toUrl(configured) ?? {};
  const isConfigured = spellings.some((url) => toUrl(url)?.pathname === pathname);

  if (pathId !== undefined && pathId !== registration.registrationId && !isConfigured) {
    refuse("destination_mismatch", { expected: quote(configured), received: `a response posted to ${quote(here)}` });
  }
  return {
    ...registration,
    assertionConsumerServiceLocation: target.direct && !isConfigured ? here : configured,
    assertionConsumerServiceAliases: isConfigured && !spellings.includes(href) ? [] : spellings,
  };
}

async function judge(
  { manager, options, log }: Pick<Route, "manager" | "options" | "log">,
  token: Saml2AuthenticationToken,
): Promise<Authenticated> {
  const { registrationId } = token.registration;
  const directory = loginDirectoryOf(options.directory);
  let directoryLogin: DirectoryLogin | undefined;
  const askDirectory: GroupSource = async (asserted) => {
    directoryLogin = await directory?.begin(asserted);
    return directoryLogin?.groups;
  };
  // The token stays the same object, since the provider notes things by it.
  const result = await manager.authenticate(directory ? Object.assign(token, { [GROUP_SOURCE]: askDirectory }) : token);
  const given = checkedPrincipal(result?.principal, registrationId);
  // An app's own manager may have used no provider of ours.
  const lateGroups = directoryLogin ? undefined : await askDirectory(given);
  const principal = lateGroups ? withGroups(given, lateGroups) : given;
  if (hasTransientName(principal)) {
    log.sparingly(
      "transient",
      `${registrationId} sends a transient NameID, so principal.name changes at every login. Set principalNameAttribute.`,
    );
  }
  const authentication: Saml2Authentication = {
    principal,
    authorities: checkedAuthorities(result.authorities ?? DEFAULT_AUTHORITIES),
    details: result.details,
    authenticatedAt: result.authenticatedAt ?? null,
    authnContextClassRef: result.authnContextClassRef ?? null,
  };
  return {
    type: "authenticated",
    token,
    authentication,
    sessionNotOnOrAfter: result.sessionNotOnOrAfter,
    directoryLogin,
  };
}
