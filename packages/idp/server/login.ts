import { decodeMessage } from "../../core/bindings/inbound.js";
import { messageOf } from "../../core/errors/text.js";
import { parseMessage, readHeader } from "../../core/message.js";
import { NS, STATUS_PREFIX } from "../../core/uris.js";
import { child, children, textOf, token } from "../../core/xml/tree.js";
import { booleanAttribute } from "../../core/xml/values.js";
import { selfSubmittingForm } from "../../web/pages/forms.js";
import type { ContentEncryption } from "../encrypt.js";
import { createSaml2Response, PASSWORD_CONTEXT, type Saml2ResponseOptions } from "../response.js";
import { type App, describeApp } from "./apps.js";
import { BEHAVIOURS } from "./behaviours.js";
import { xmlPage } from "./pages.js";
import { joinSession, sessionFor } from "./sessions.js";
import { signInPage } from "./sign-in-page.js";
import { remember, type State } from "./state.js";
import { type DevelopmentUser, fromLines, toLines } from "./users.js";

/** The app's AuthnRequest. Its signature is not checked, since there is nothing here to protect. */
export async function onAuthnRequest(
  state: State,
  parameters: URLSearchParams,
  binding: "redirect" | "post",
  fromOurPage: boolean,
): Promise<Response> {
  const { xml, relayState = "" } = decodeMessage(parameters, "SAMLRequest", binding);
  const request = parseMessage(xml, "AuthnRequest");
  const { id = "", issuer = "" } = readHeader(request);
  const demand = child(request, NS.protocol, "RequestedAuthnContext");
  const requested = children(demand, NS.assertion, "AuthnContextClassRef").map((classRef) => textOf(classRef));
  const fields = new URLSearchParams({
    entityId: issuer,
    acsUrl: token(request, "AssertionConsumerServiceURL") ?? "",
    requestId: id,
    RelayState: relayState,
    authnContext: requested[0] ?? PASSWORD_CONTEXT,
  });
  if ((token(demand, "Comparison") ?? "exact") === "exact")
    for (const classRef of requested) fields.append("demanded", classRef);
  const app = appOf(fields);
  if (!state.apps.has(issuer)) remember(state.apps, issuer, app);

  const offer = state.offers.get(issuer);
  state.offers.delete(issuer);
  if (offer && fromOurPage) {
    // The app dropped the tile's response and asks for one of its own. A real IdP would not prompt twice.
    for (const name of ["requestId", "RelayState"]) offer.fields.set(name, fields.get(name) ?? "");
    return respond(state, offer.fields, offer.browser);
  }
  // It asks who you are at every login, so it cannot otherwise answer without a prompt.
  if (!booleanAttribute(request, "IsPassive")) return signInPage({ fields, users: state.users });
  const status = { codes: [`${STATUS_PREFIX}Responder`, `${STATUS_PREFIX}NoPassive`] };
  return send(await createSaml2Response({ ...addressed(state, app, fields), nameId: null, status }), app, fields);
}

export async function respond(state: State, fields: URLSearchParams, browser: string): Promise<Response> {
  if (fields.has("edit")) return signInPage({ fields, users: state.users });
  let user: DevelopmentUser | undefined;
  try {
    user = chosenUser(state, fields);
  } catch (error) {
    return signInPage({ fields, users: state.users, mistake: messageOf(error) });
  }
  if (fields.has("enter") && !user) return signInPage({ fields, users: state.users });
  const behaviour = BEHAVIOURS.get(fields.get("behaviour") ?? "normal");
  if (!user || !behaviour) throw new Error("Choose a user and a response from the form.");

  const app = await describeApp(appOf(fields), state.appMetadataUrl);
  const session = sessionFor(state, browser, user.nameId);
  const authnContextClassRef = fields.get("authnContext")?.trim() || PASSWORD_CONTEXT;
  const good: Saml2ResponseOptions = {
    ...addressed(state, app, fields),
    nameId: user.nameId || null,
    attributes: user.attributes,
    sessionIndex: session.index,
    authnContextClassRef,
    encrypt: encryption(app, fields.get("encryption")),
  };
  const meetsDemand = !fields.has("demanded") || fields.getAll("demanded").includes(authnContextClassRef);
  // Before the signing, during which another tab's login must find this session.
  if (behaviour.signsIn && meetsDemand) joinSession(state, session, app);
  const xml = await createSaml2Response({ ...good, ...behaviour.change(good) });
  remember(state.apps, app.entityId, app);
  if (user.nameId && !state.users.includes(user)) remember(state.typedUsers, user.nameId, user);
  if (!good.inResponseTo) remember(state.offers, app.entityId, { fields, browser });
  return send(xml, app, fields);
}

function chosenUser({ users }: State, fields: URLSearchParams): DevelopmentUser | undefined {
  const isEnter = fields.has("enter");
  if (!isEnter && fields.get("user") !== "edited") return users[Number(fields.get("user") ?? Number.NaN)];
  const typed = { nameId: fields.get("nameId")?.trim() ?? "", attributes: fromLines(fields.get("attributes") ?? "") };
  // The editor starts out filled in, so Enter in another field must not count as choosing that user.
  const isUntouched = users.some((user) => user.nameId === typed.nameId && toLines(user) === toLines(typed));
  return isEnter && isUntouched ? undefined : typed;
}

function appOf(fields: URLSearchParams): App {
  const [entityId, acsUrl] = [fields.get("entityId"), fields.get("acsUrl")];
  if (!entityId || !acsUrl || !/^https?:\/\//.test(acsUrl))
    throw new Error("The request needs an Issuer and an http or https ACS URL.");
  return { entityId, acsUrl };
}

function addressed({ key, entityId }: State, app: App, fields: URLSearchParams): Omit<Saml2ResponseOptions, "nameId"> {
  return {
    credential: key.pem,
    issuer: entityId,
    audience: app.entityId,
    destination: app.acsUrl,
    inResponseTo: fields.get("requestId") || undefined,
  };
}

function encryption(
  { encryptionCertificate: certificate }: App,
  algorithm: string | null,
): Saml2ResponseOptions["encrypt"] {
  if (!algorithm) return undefined;
  if (!certificate)
    throw new Error("The app's metadata has no encryption key. Give its registration decryptionCredentials.");
  return { certificate, algorithm: algorithm as ContentEncryption };
}

function send(xml: string, { acsUrl }: App, fields: URLSearchParams): Promise<Response> {
  const relayState = fields.get("RelayState");
  const form = { SAMLResponse: Buffer.from(xml).toString("base64"), ...(relayState && { RelayState: relayState }) };
  return fields.get("show")
    ? xmlPage(xml, acsUrl, form)
    : selfSubmittingForm("Back to the app", acsUrl, Object.entries(form));
}
