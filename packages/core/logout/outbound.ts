// Writes our logout messages.
import { type BrowserMessage, encodeForBrowser } from "../bindings/outbound.js";
import { soapEnvelope } from "../bindings/soap.js";
import type { Saml2Status } from "../message.js";
import { newId, writeMessage, writeNameId, writeStatus } from "../message-writing.js";
import { browserEndpoint, type Saml2Endpoint } from "../metadata/asserting-party.js";
import type { Saml2AuthenticatedPrincipal } from "../principal.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import { signWith } from "../signature/sign.js";
import { STATUS_SUCCESS } from "../uris.js";
import { element, type Markup } from "../xml/write.js";

const SUCCESS: Saml2Status = { codes: [STATUS_SUCCESS], message: undefined };

/** By Redirect unless the registration says otherwise, since a POST comes without the IdP's own SameSite=Lax cookies. */
function logoutEndpoint({ assertingParty, singleLogoutBinding }: RelyingPartyRegistration): Saml2Endpoint | undefined {
  return browserEndpoint(assertingParty.singleLogoutServices, singleLogoutBinding);
}

/** Whether single logout is on, and both sides can do it. */
export function canRequestLogout(registration: RelyingPartyRegistration): boolean {
  return (
    registration.singleLogout && registration.signingCredentials.length > 0 && Boolean(logoutEndpoint(registration))
  );
}

/** A signed LogoutRequest for this user, or `undefined` if there can be none. */
export function encodeLogoutRequest(
  { nameId, sessionIndexes }: Pick<Saml2AuthenticatedPrincipal, "nameId" | "sessionIndexes">,
  registration: RelyingPartyRegistration,
  { id, relayState, now }: { id: string; relayState: string; now: Date },
): BrowserMessage | undefined {
  const endpoint = logoutEndpoint(registration);
  if (!canRequestLogout(registration) || !endpoint || !nameId) return undefined;
  const message = writeMessage(
    "LogoutRequest",
    { id, issuer: registration.entityId, issueInstant: now, destination: endpoint.location },
    {},
    writeNameId(nameId),
    ...sessionIndexes.map((index) => element("samlp:SessionIndex", {}, index)),
  );
  return encodeForBrowser(endpoint, { parameter: "SAMLRequest", message, relayState, ...signingOf(registration) });
}

function signingOf({
  signingCredentials: [credential],
  signatureAlgorithm,
}: RelyingPartyRegistration): Pick<Parameters<typeof encodeForBrowser>[1], "credential" | "signatureAlgorithm"> {
  return { credential, signatureAlgorithm };
}

function logoutResponse(
  { entityId }: RelyingPartyRegistration,
  inResponseTo: string,
  now: Date,
  status: Saml2Status,
  destination?: string,
): Markup {
  const header = { id: newId(), issuer: entityId, issueInstant: now, destination, inResponseTo };
  return writeMessage("LogoutResponse", header, {}, writeStatus(status));
}

/** Our answer to the IdP's LogoutRequest, or `undefined` if the IdP has no endpoint to take it. */
export function encodeLogoutResponse(
  registration: RelyingPartyRegistration,
  answer: { inResponseTo: string; relayState?: string | undefined; now: Date; status?: Saml2Status | undefined },
): BrowserMessage | undefined {
  const endpoint = logoutEndpoint(registration);
  if (!endpoint) return undefined;
  const location = endpoint.responseLocation ?? endpoint.location;
  return encodeForBrowser(
    { ...endpoint, location },
    {
      parameter: "SAMLResponse",
      message: logoutResponse(registration, answer.inResponseTo, answer.now, answer.status ?? SUCCESS, location),
      relayState: answer.relayState,
      ...signingOf(registration),
    },
  );
}

export function encodeSoapLogoutResponse(
  registration: RelyingPartyRegistration,
  inResponseTo: string,
  now: Date,
  status: Saml2Status = SUCCESS,
): string {
  const message = logoutResponse(registration, inResponseTo, now, status);
  return soapEnvelope(signWith(message, registration.signingCredentials[0], registration.signatureAlgorithm));
}
