// Writes the request that starts a login.
import { type BrowserMessage, encodeForBrowser } from "../bindings/outbound.js";
import { misconfigured } from "../errors/configuration.js";
import { newId, writeMessage, writeNameId } from "../message-writing.js";
import { browserEndpoint, type Saml2Endpoint } from "../metadata/asserting-party.js";
import type { AuthnRequestOptions, RelyingPartyRegistration } from "../registration/types.js";
import { BINDING } from "../uris.js";
import { serialize } from "../xml/canonicalize.js";
import { parseXml } from "../xml/parse.js";
import { element, type Markup } from "../xml/write.js";

/** An AuthnRequest before it is written and signed. */
export interface Saml2AuthnRequest {
  readonly forceAuthn: boolean;
  readonly isPassive: boolean;
  readonly nameIdPolicy: AuthnRequestOptions["nameIdPolicy"];
  /** The classes to ask for. The answer is checked. */
  readonly authnContextClassRefs: readonly string[];
  readonly loginHint: string | undefined;
  readonly providerName?: string;
  readonly attributeConsumingServiceIndex?: number;
  /** The content of `Extensions`: XML elements, each declaring the namespaces that it uses. */
  readonly extensions?: readonly string[];
  /** Further query or form parameters for the IdP, such as Entra's `whr`. They are not signed. */
  readonly parameters?: Readonly<Record<string, string>>;
}

export function defaultAuthnRequest({ authnRequest }: RelyingPartyRegistration): Saml2AuthnRequest {
  const { forceAuthn = false, isPassive = false, nameIdPolicy, authnContextClassRefs = [] } = authnRequest;
  return { forceAuthn, isPassive, nameIdPolicy, authnContextClassRefs, loginHint: undefined };
}

export function encodeAuthnRequest(
  request: Saml2AuthnRequest,
  registration: RelyingPartyRegistration,
  { id = newId(), relayState, now }: { id?: string; relayState: string; now: Date },
): BrowserMessage {
  const { assertingParty, authnRequest: options } = registration;
  const endpoint = browserEndpoint(assertingParty.singleSignOnServices, options.binding) as Saml2Endpoint;
  const { loginHint, nameIdPolicy, authnContextClassRefs: classes, extensions = [] } = request;
  const subjectHint = options.loginHintAsSubject && loginHint;

  const message = writeMessage(
    "AuthnRequest",
    { id, issuer: registration.entityId, issueInstant: now, destination: endpoint.location },
    {
      ...consumerOf(registration),
      ForceAuthn: request.forceAuthn || undefined,
      IsPassive: request.isPassive || undefined,
      ProviderName: request.providerName,
      AttributeConsumingServiceIndex: request.attributeConsumingServiceIndex,
    },
    extensions.length > 0 && element("samlp:Extensions", {}, extensions.map(wellFormed)),
    subjectHint ? element("saml:Subject", {}, writeNameId({ value: subjectHint })) : undefined,
    nameIdPolicy &&
      element("samlp:NameIDPolicy", {
        Format: nameIdPolicy.format,
        SPNameQualifier: nameIdPolicy.spNameQualifier,
        AllowCreate: nameIdPolicy.allowCreate,
      }),
    classes.length > 0 &&
      element(
        "samlp:RequestedAuthnContext",
        { Comparison: options.comparison ?? "exact" },
        classes.map((ref) => element("saml:AuthnContextClassRef", {}, ref)),
      ),
    options.scoping && scoping(options.scoping.idpList),
  );

  const hint = loginHint && !subjectHint && { [options.loginHintParameter ?? "login_hint"]: loginHint };
  const credential = authnRequestCredential(registration);
  return encodeForBrowser(endpoint, {
    parameter: "SAMLRequest",
    message,
    relayState,
    credential,
    signatureAlgorithm: registration.signatureAlgorithm,
    extra: { ...hint, ...request.parameters },
  });
}

/** SAML Core 3.4.1: the index excludes the URL and the binding. */
function consumerOf(registration: RelyingPartyRegistration): Record<string, string | number> {
  const index = registration.authnRequest.assertionConsumerServiceIndex;
  if (index !== undefined) return { AssertionConsumerServiceIndex: index };
  return {
    AssertionConsumerServiceURL: registration.assertionConsumerServiceLocation,
    ProtocolBinding: BINDING[registration.assertionConsumerServiceBinding],
  };
}

function scoping(idpList: readonly string[]): Markup {
  const entries = idpList.map((ProviderID) => element("samlp:IDPEntry", { ProviderID }));
  return element("samlp:Scoping", {}, element("samlp:IDPList", {}, entries));
}

/** The key to sign AuthnRequests with, or `undefined` if they go unsigned. */
export function authnRequestCredential(
  registration: RelyingPartyRegistration,
): RelyingPartyRegistration["signingCredentials"][0] | undefined {
  if (!(registration.authnRequest.signed ?? registration.assertingParty.wantAuthnRequestsSigned)) return undefined;
  return (
    registration.signingCredentials[0] ??
    misconfigured(
      `registrations.${registration.registrationId}.signingCredentials`,
      "is needed, because the IdP wants signed requests. Make a key with `next-saml2 keygen`, or set " +
        "authnRequest.signed to false if the IdP takes unsigned ones after all.",
    )
  );
}

function wellFormed(xml: string): Markup {
  return { xml: serialize(parseXml(xml)) };
}
