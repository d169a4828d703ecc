import { resolveArtifact } from "../../core/bindings/artifact.js";
import { refuse } from "../../core/errors/reasons.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import type { Delivery } from "./delivery.js";
import { activate, type Exchange, notFound, requireRegistration } from "./exchange.js";
import type { Saml2AuthenticationConverter, Saml2ConverterContext } from "./options.js";

type AuthenticationRequest = Saml2ConverterContext["authenticationRequest"];

/** Lets the default converter take the bare request, as Spring's does, and still reach the route's state. */
const conversions = new WeakMap<object, () => Promise<Saml2AuthenticationToken>>();

/**
 * The default `authenticationConverter`. It finds the registration by the login in progress, then by the id in the
 * path, then by the response's Issuer, and exchanges an artifact for its response. Pass it the hook's own arguments.
 */
export function createDefaultAuthenticationConverter(): (
  request: Request,
  context?: Saml2ConverterContext,
) => Promise<Saml2AuthenticationToken> {
  return async (request, context) => {
    const convert = conversions.get(context ?? request);
    if (!convert)
      throw new TypeError("The default converter takes the request that authenticationConverter was given.");
    return convert();
  };
}

export async function toToken(
  exchange: Exchange,
  delivery: Delivery,
  authenticationRequest: AuthenticationRequest,
): Promise<Saml2AuthenticationToken> {
  const standard = (): Promise<Saml2AuthenticationToken> => convert(exchange, delivery, authenticationRequest);
  const converter: Saml2AuthenticationConverter | undefined = exchange.options.authenticationConverter;
  if (!converter) return standard();

  const context: Saml2ConverterContext = {
    parameters: delivery.parameters,
    registrationId: exchange.pathId,
    authenticationRequest,
    async findRegistration(id) {
      const entry = await exchange.registry.byId(id);
      return entry ? activate(exchange, entry) : null;
    },
  };
  const request = delivery.request();
  conversions.set(request, standard).set(context, standard);
  return (await converter(request, context)) ?? notFound(exchange.pathId);
}

async function convert(
  exchange: Exchange,
  delivery: Delivery,
  authenticationRequest: AuthenticationRequest,
): Promise<Saml2AuthenticationToken> {
  const registration = await findRegistration(
    exchange,
    delivery,
    authenticationRequest?.registrationId ?? exchange.pathId,
  );
  const { artifact } = delivery;
  if (artifact === undefined) return { registration, authenticationRequest, saml2Response: delivery.xml() };

  if (registration.assertionConsumerServiceBinding !== "artifact") {
    refuse("artifact_invalid", {
      received: "an artifact",
      fix: 'Set `assertionConsumerServiceBinding: "artifact"`, or choose HTTP-POST at the IdP.',
    });
  }
  // Decided before the back channel is used, so that strangers cannot make us call the IdP.
  if (!authenticationRequest && !registration.allow.unsolicited)
    refuse(delivery.handle ? "no_pending_request" : "unsolicited_response");
  return {
    registration,
    authenticationRequest,
    saml2Response: await resolveArtifact(artifact, registration, new Date()),
  };
}

async function findRegistration(
  exchange: Exchange,
  delivery: Delivery,
  id: string | undefined,
): Promise<RelyingPartyRegistration> {
  if (id !== undefined) return requireRegistration(exchange, id);
  // Unverified, but it only chooses whose keys must have signed.
  const { issuer } = delivery.claims();
  return activate(exchange, (issuer && (await exchange.registry.byIssuer(issuer))) || notFound(issuer));
}
