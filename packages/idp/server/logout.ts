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
import { leaveSession } from "./sessions.js";
import type { Session, State } from "./state.js";

function logoutUrlOf(app: App | undefined): string {
  if (!app?.logoutUrl)
    throw new Error("The app's logout URL is unknown. Start the IdP with the URL of the app's metadata.");
  return app.logoutUrl;
}

export function startLogout(state: State, fields: URLSearchParams): Response {
  const session = state.sessions.get(fields.get("session") ?? "");
  if (!session) throw new Error("That session has already ended.");
  return logOutOfNextApp(state, session);
}

/** The app's answer brings the RelayState back, and with it the turn of the session's next app. */
function logOutOfNextApp(state: State, session: Session): Response {
  const { index } = session;
  const [app] = [...session.apps.values()].filter(({ logoutUrl }) => logoutUrl);
  const location = logoutUrlOf(app);
  leaveSession(state, index, app?.entityId ?? "");
  const content = [writeNameId({ value: session.nameId }), element("samlp:SessionIndex", {}, index)];
  return send(state, "LogoutRequest", { location, relayState: index }, content);
}

export async function onLogoutMessage(
  state: State,
  parameters: URLSearchParams,
  binding: "redirect" | "post",
): Promise<Response> {
  if (parameters.has("SAMLResponse")) {
    const { xml, relayState = "" } = decodeMessage(parameters, "SAMLResponse", binding);
    const status = readStatus(parseMessage(xml, "LogoutResponse"));
    if (status.codes[0] !== STATUS_SUCCESS)
      return messagePage("Not signed out", `The app answered ${describeStatus(status)}.`);
    const unfinished = state.sessions.get(relayState);
    if (unfinished) return logOutOfNextApp(state, unfinished);
    return messagePage("Signed out", "The app confirmed that the session has ended.");
  }

  const { xml, relayState } = decodeMessage(parameters, "SAMLRequest", binding);
  const request = parseMessage(xml, "LogoutRequest");
  const { id, issuer = "" } = readHeader(request);
  for (const index of children(request, NS.protocol, "SessionIndex")) leaveSession(state, textOf(index), issuer);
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
