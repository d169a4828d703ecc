// Reads what arrived at the ACS. None of it is trusted yet.

import { decodeMessage, single } from "../../core/bindings/inbound.js";
import { unlessItThrows } from "../../core/errors/attempt.js";
import { refuse } from "../../core/errors/reasons.js";
import { readHeader, type Saml2MessageHeader } from "../../core/message.js";
import { parseResponseAhead } from "../../core/response/document.js";
import { NS } from "../../core/uris.js";
import { children, textOf } from "../../core/xml/tree.js";
import { readParameters } from "../http/body.js";
import { findTag } from "../pending/tag.js";

export interface AcsMessage {
  readonly parameters: URLSearchParams;
  readonly relayState: string | undefined;
  readonly artifact: string | undefined;
  /** The tag of the login that it claims to answer, if that has the shape of one of ours. */
  readonly tag: string | undefined;
  xml(): Buffer;
  /** What the XML says of itself. */
  claims(): Partial<Saml2MessageHeader>;
  /** A copy of the request for a hook, with its body unread. */
  request(): Request;
}

export async function readMessage(request: Request): Promise<AcsMessage> {
  const { parameters, body } = await readParameters(request);
  const relayState = single(parameters, "RelayState");
  const artifact = single(parameters, "SAMLart");
  if (artifact === undefined && !body) refuseGet(parameters);

  let bytes: Buffer | undefined;
  const xml = (): Buffer => {
    bytes ??= decodeMessage(parameters, "SAMLResponse", "post").xml;
    return bytes;
  };
  const claims = (): Partial<Saml2MessageHeader> =>
    artifact === undefined && parameters.has("SAMLResponse") ? peek(xml()) : {};
  // Judging the XML is left to the authentication manager, which may be the app's own.
  const inResponseTo = (): string | undefined => unlessItThrows(() => claims().inResponseTo);
  return {
    parameters,
    relayState,
    artifact,
    tag: findTag(relayState, inResponseTo),
    xml,
    claims,
    request: () => new Request(request.url, { method: request.method, headers: request.headers, body }),
  };
}

/** SAML Profiles 4.1.2: a response may not come by the Redirect binding. */
function refuseGet(parameters: URLSearchParams): never {
  const name = (["SAMLResponse", "SAMLRequest"] as const).find((candidate) => parameters.has(candidate));
  if (!name) refuse("message_missing", { expected: "a POST", received: "a GET" });
  const start = unlessItThrows(() => decodeMessage(parameters, name, "redirect").xml.toString("utf8", 0, 300));
  const [logout] = /Logout(Request|Response)/.exec(start ?? "") ?? [];
  refuse("wrong_binding", {
    expected: "a Response by the HTTP-POST binding",
    received: `a ${logout ?? name} by the HTTP-Redirect binding`,
    fix: logout && "The IdP sends logout messages to the ACS URL. Give it our single logout URL for those.",
  });
}

function peek(xml: Buffer): Saml2MessageHeader {
  const root = parseResponseAhead(xml);
  const header = readHeader(root);
  const [assertion] = children(root, NS.assertion, "Assertion");
  return { ...header, issuer: header.issuer ?? textOf(children(assertion, NS.assertion, "Issuer")[0]) };
}
