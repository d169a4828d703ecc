export type { RelyingPartyRegistrationRepository } from "../../web/registrations/repository.js";
export { createDefaultAuthenticationConverter } from "../../web/route/converter.js";
export type { Saml2Event } from "../../web/route/events.js";
export type { Saml2RouteOptions } from "../../web/route/options.js";
export { createSaml2RouteHandler } from "./handler.js";
