import { decodeMessage, type InboundMessage } from "../../core/bindings/inbound.js";
import { readSoapMessage, SOAP_CONTENT_TYPE, soapFault } from "../../core/bindings/soap.js";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { type LogoutToken, verifyLogoutRequest, verifyLogoutResponse } from "../../core/logout/inbound.js";
import { encodeLogoutResponse, encodeSoapLogoutResponse } from "../../core/logout/outbound.js";
import { parseMessage, readHeader } from "../../core/message.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { replayKey } from "../../core/store/replay.js";
import type { XmlElement } from "../../core/xml/tree.js";
import { readBody, readParameters } from "../http/body.js";
import { sendThroughBrowser } from "../pages/forms.js";
import { redirectTo } from "../pages/page.js";
import { spellingsOf } from "../registrations/locations.js";
import { publicPath } from "../settings/paths.js";
import { activate, type Exchange, landingPath, notFound, requireRegistration } from "./exchange.js";
import { recordFailure } from "./failure.js";
import { clearCookies } from "./logout.js";
import { handleOf, type LogoutAnswer, openState, sealState, takePending } from "./pending.js";
import { repost } from "./repost.js";

const ANSWER = "answer";

export async function singleLogout(exchange: Exchange): Promise<Response> {
  const { request } = exchange;
  if (request.method === "POST" && /xml/i.test(request.headers.get("content-type") ?? "")) return overSoap(exchange);

  const { parameters, body } = await readParameters(request);
  const binding = body ? "post" : "redirect";
  if (parameters.has("SAMLRequest"))
    return onLogoutRequest(exchange, decodeMessage(parameters, "SAMLRequest", binding), binding);
  if (parameters.has("SAMLResponse"))
    return onLogoutResponse(exchange, decodeMessage(parameters, "SAMLResponse", binding), parameters);

  const answer = await openState(exchange, "answer", parameters.get(ANSWER) ?? "");
  if (!answer)
    refuse("message_missing", { expected: "SAMLRequest or SAMLResponse", fix: "To sign out, post to the logout URL." });
  return answerIdp(exchange, await requireRegistration(exchange, answer.registrationId), answer);
}

function receivedAt({ origin, settings: { paths }, pathId }: Exchange): string {
  return origin + publicPath(paths, paths.singleLogoutUrl, pathId);
}

async function toLogoutToken(
  exchange: Exchange,
  root: XmlElement,
  querySignature?: InboundMessage["querySignature"],
  id = exchange.pathId,
): Promise<LogoutToken> {
  const { issuer = "" } = readHeader(root);
  const registration =
    id === undefined
      ? await activate(exchange, (await exchange.registry.byIssuer(issuer)) ?? notFound(issuer))
      : await requireRegistration(exchange, id);
  const locations = [
    registration.singleLogoutServiceLocation,
    ...spellingsOf(receivedAt(exchange), exchange.settings.paths),
  ];
  return {
    root,
    querySignature,
    registration,
    locations,
    now: new Date(),
    clockSkewSeconds: exchange.options.clockSkewSeconds,
  };
}

/** Ends the sessions that a LogoutRequest names, through the store. */
async function endSessions(exchange: Exchange, token: LogoutToken): Promise<LogoutAnswer> {
  const { registrationId } = token.registration;
  const { id, nameId, sessionIndexes, replaySeconds } = await verifyLogoutRequest(
    token,
    exchange.options.assertionElementsDecrypter,
  );
  // By registration, since a tenant can claim another IdP's entity ID and use up its request IDs.
  const key = replayKey("logout", registrationId, id);
  if ((await exchange.store.get(key)) !== null) refuse("logout_request_replayed", { received: `the ID ${quote(id)}` });
  const revocation = await exchange.sessions.revoke(registrationId, nameId.value, sessionIndexes);
  // Marked as used only now, so that the IdP can try again after a failure. Copies that race do the same thing twice.
  await exchange.store.add(key, "1", replaySeconds);
  await exchange.emit({ type: "logout_by_idp", registrationId, nameId, sessionIndexes });
  return { id, registrationId, revocation };
}

async function onLogoutRequest(
  exchange: Exchange,
  message: InboundMessage,
  binding: "redirect" | "post",
): Promise<Response> {
  const token = await toLogoutToken(exchange, parseMessage(message.xml, "LogoutRequest"), message.querySignature);
  const answer = { ...(await endSessions(exchange, token)), relayState: message.relayState };

  // Other processes cannot see the in-memory store, so the cookie itself must go. A cross-site POST does not carry it,
  // but the GET after a redirect does.
  const { headers } = exchange.request;
  const withheld =
    binding === "post" &&
    headers.get("sec-fetch-site") === "cross-site" &&
    headers.get("sec-fetch-dest") === "document";
  if (withheld && !exchange.settings.store)
    return redirectTo(`${receivedAt(exchange)}?${ANSWER}=${await sealState(exchange, "answer", answer)}`);
  return answerIdp(exchange, token.registration, answer);
}

async function answerIdp(
  exchange: Exchange,
  registration: RelyingPartyRegistration,
  { id, relayState, revocation }: LogoutAnswer,
): Promise<Response> {
  const { sessions, request } = exchange;
  // The request may have been about someone else. The store is not asked, since another process may have taken it.
  const session = await sessions.open(request.headers);
  if (session && session.iat <= revocation.at && session.revocationKeys.some((key) => revocation.keys.includes(key))) {
    clearCookies(exchange);
    await sessions.end(session);
  }
  const message = encodeLogoutResponse(registration, { inResponseTo: id, relayState, now: new Date() });
  return message
    ? sendThroughBrowser("Signing out", message)
    : redirectTo(exchange.origin + landingPath(exchange, exchange.options.logoutSuccessUrl));
}

async function onLogoutResponse(
  exchange: Exchange,
  message: InboundMessage,
  parameters: URLSearchParams,
): Promise<Response> {
  const root = parseMessage(message.xml, "LogoutResponse");
  const handle = handleOf(message.relayState, () => readHeader(root).inResponseTo);
  const logout = await takePending(exchange, "logout", handle);
  const again = handle && !logout && (await repost(exchange, parameters, receivedAt(exchange), "Signing out"));
  if (again) return again;

  const token = await toLogoutToken(exchange, root, message.querySignature, logout?.registrationId);
  const { partial } = await verifyLogoutResponse(token, logout?.id);
  await exchange.emit({ type: "logout_confirmed", registrationId: token.registration.registrationId, partial });
  return redirectTo(exchange.origin + landingPath(exchange, logout?.returnTo));
}

async function overSoap(exchange: Exchange): Promise<Response> {
  const headers = { "content-type": SOAP_CONTENT_TYPE };
  try {
    const token = await toLogoutToken(exchange, readSoapMessage(await readBody(exchange.request), "LogoutRequest"));
    const { id } = await endSessions(exchange, { ...token, overSoap: true });
    return new Response(encodeSoapLogoutResponse(token.registration, id, token.now), { headers });
  } catch (error) {
    const { code, reference, status } = await recordFailure(exchange, error);
    // SAML Bindings 3.2.3.3: 403 for an exchange that is refused, 500 for one that failed.
    const refused = status < 500;
    return new Response(soapFault(refused ? "Client" : "Server", `${code} (reference ${reference})`), {
      status: refused ? 403 : 500,
      headers,
    });
  }
}
