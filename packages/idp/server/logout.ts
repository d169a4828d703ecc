import { decodeMessage } from "../../core/bindings/inbound.js";
import { encodeForBrowser } from "../../core/bindings/outbound.js";
import { parseMessage, readHeader, readStatus } from "../../core/message.js";
import { describeStatus } from "../../core/message-checks.js";
import { newId, writeMessage, writeNameId, writeStatus } from "../../core/message-writing.js";
import { BINDING, NS, STATUS_SUCCESS } from "../../core/uris.js";
import { children, textOf } from "../../core/xml/tree.js";
import { element, type Markup } from "../../core/xml/write.js";
import { redirectTo } from "../../web/pages/page.js";
import { type App, describeApp } from "./apps.js";
import { messagePage } from "./pages.js";
import type { State } from "./state.js";

function logoutUrlOf(app: App | undefined): string {
  if (!app?.logoutUrl)
    throw new Error("The app's logout URL is unknown. Start the IdP with the URL of the app's metadata.");
  return app.logoutUrl;
}

export async function startLogout(state: State, fields: URLSearchParams): Promise<Response> {
  const index = fields.get("session") ?? "";
  const session = state.sessions.get(index);
  if (!session) throw new Error("That session has already ended.");
  const location = logoutUrlOf(session.app);
  state.sessions.delete(index);
  const content = [writeNameId({ value: session.nameId }), element("samlp:SessionIndex", {}, index)];
  return send(state, "LogoutRequest", { location }, content);
}

export async function onLogoutMessage(
  state: State,
  parameters: URLSearchParams,
  binding: "redirect" | "post",
): Promise<Response> {
  if (parameters.has("SAMLResponse")) {
    const status = readStatus(parseMessage(decodeMessage(parameters, "SAMLResponse", binding).xml, "LogoutResponse"));
    if (status.codes[0] === STATUS_SUCCESS)
      return messagePage("Signed out", "The app confirmed that the session has ended.");
    return messagePage("Not signed out", `The app answered ${describeStatus(status)}.`);
  }

  const { xml, relayState } = decodeMessage(parameters, "SAMLRequest", binding);
  const request = parseMessage(xml, "LogoutRequest");
  const { id, issuer = "" } = readHeader(request);
  for (const index of children(request, NS.protocol, "SessionIndex")) state.sessions.delete(textOf(index));
  // After a restart the app is a stranger, but its metadata can still say where to answer.
  const location = logoutUrlOf(
    await describeApp(state.apps.get(issuer) ?? { entityId: issuer, acsUrl: "" }, state.appMetadataUrl),
  );
  const status = writeStatus({ codes: [STATUS_SUCCESS], message: undefined });
  return send(state, "LogoutResponse", { location, inResponseTo: id, relayState }, [status]);
}

function send(
  { entityId, key }: State,
  name: "LogoutRequest" | "LogoutResponse",
  to: { location: string; inResponseTo?: string | undefined; relayState?: string | undefined },
  content: readonly Markup[],
): Response {
  const { location, inResponseTo, relayState } = to;
  const header = { id: newId(), issuer: entityId, issueInstant: new Date(), destination: location, inResponseTo };
  const message = writeMessage(name, header, {}, ...content);
  const parameter = name === "LogoutRequest" ? "SAMLRequest" : "SAMLResponse";
  const endpoint = { binding: BINDING.redirect, location };
  return redirectTo(encodeForBrowser(endpoint, { parameter, message, relayState, credential: key.parsed }).url);
}
