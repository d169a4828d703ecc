// Turns what arrived at the ACS into a token, through the app's `authenticationConverter` if it has one.
import { resolveArtifact } from "../../core/bindings/artifact.js";
import { refuse } from "../../core/errors/reasons.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import type { Registry } from "../registrations/registry.js";
import type { Saml2ConverterContext } from "../route/options.js";
import { activate, findEntry, notFound } from "../route/registration.js";
import type { Route } from "../route/route.js";
import type { Site } from "../settings/site.js";
import type { AcsMessage } from "./message.js";

type Known = Pick<Saml2ConverterContext, "registrationId" | "authenticationRequest">;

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
  { registry, options }: Pick<Route, "registry" | "options">,
  site: Site,
  message: AcsMessage,
  known: Known,
): Promise<Saml2AuthenticationToken> {
  const standard = (): Promise<Saml2AuthenticationToken> => convert(registry, site, message, known);
  const converter = options.authenticationConverter;
  if (!converter) return standard();

  const context: Saml2ConverterContext = {
    ...known,
    parameters: message.parameters,
    async findRegistration(id) {
      const entry = await registry.byId(id);
      return entry ? activate(site, entry) : null;
    },
  };
  const request = message.request();
  conversions.set(request, standard).set(context, standard);
  return (await converter(request, context)) ?? notFound(known.registrationId);
}

async function convert(
  registry: Registry,
  site: Site,
  { artifact, tag, xml, claims }: AcsMessage,
  { registrationId, authenticationRequest }: Known,
): Promise<Saml2AuthenticationToken> {
  const entry = await findEntry(
    registry,
    authenticationRequest?.registrationId ?? registrationId,
    () => claims().issuer,
  );
  const registration = await activate(site, entry);
  if (artifact === undefined) return { registration, authenticationRequest, saml2Response: xml() };

  if (registration.assertionConsumerServiceBinding !== "artifact") {
    refuse("artifact_invalid", {
      received: "an artifact",
      fix: 'Set `assertionConsumerServiceBinding: "artifact"`, or choose HTTP-POST at the IdP.',
    });
  }
  // Decided before the back channel is used, so that strangers cannot make us call the IdP.
  if (!authenticationRequest && !registration.allow.unsolicited)
    refuse(tag ? "no_pending_request" : "unsolicited_response");
  return {
    registration,
    authenticationRequest,
    saml2Response: await resolveArtifact(artifact, registration, new Date()),
    binding: "artifact",
  };
}
