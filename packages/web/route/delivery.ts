import { decodeMessage, single } from "../../core/bindings/inbound.js";
import { refuse } from "../../core/errors/reasons.js";
import { readHeader, type Saml2MessageHeader } from "../../core/message.js";
import { parseResponseAhead } from "../../core/response/document.js";
import { NS } from "../../core/uris.js";
import { children, textOf } from "../../core/xml/tree.js";
import { readParameters } from "../http/body.js";
import type { Exchange } from "./exchange.js";
import { handleOf } from "./pending.js";

/** What arrived at the ACS. None of it is trusted yet. */
export interface Delivery {
  readonly parameters: URLSearchParams;
  readonly relayState: string | undefined;
  readonly artifact: string | undefined;
  /** The handle of the login that it claims to answer, if that has the shape of one of ours. */
  readonly handle: string | undefined;
  xml(): Buffer;
  /** What the XML says of itself. */
  claims(): Partial<Saml2MessageHeader>;
  /** A copy of the request for a hook, with its body unread. */
  request(): Request;
}

export async function receive({ request }: Exchange): Promise<Delivery> {
  const { parameters, body } = await readParameters(request);
  const relayState = single(parameters, "RelayState");
  const artifact = single(parameters, "SAMLart");
  // SAML Profiles 4.1.2: a response may not come by the Redirect binding.
  if (artifact === undefined && !body) refuse("message_missing", { expected: "a POST", received: "a GET" });

  let bytes: Buffer | undefined;
  const xml = (): Buffer => {
    bytes ??= decodeMessage(parameters, "SAMLResponse", "post").xml;
    return bytes;
  };
  const claims = (): Partial<Saml2MessageHeader> =>
    artifact === undefined && parameters.has("SAMLResponse") ? peek(xml()) : {};
  const inResponseTo = (): string | undefined => {
    try {
      return claims().inResponseTo;
    } catch {
      // Judging the XML is left to the authentication manager, which may be the app's own.
      return undefined;
    }
  };
  return {
    parameters,
    relayState,
    artifact,
    handle: handleOf(relayState, inResponseTo),
    xml,
    claims,
    request: () => new Request(request.url, { method: request.method, headers: request.headers, body }),
  };
}

function peek(xml: Buffer): Saml2MessageHeader {
  const root = parseResponseAhead(xml);
  const header = readHeader(root);
  const [assertion] = children(root, NS.assertion, "Assertion");
  return { ...header, issuer: header.issuer ?? textOf(children(assertion, NS.assertion, "Issuer")[0]) };
}
