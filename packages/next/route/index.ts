export type { Saml2Event } from "../../web/events.js";
export { createDefaultAuthenticationConverter } from "../../web/login/converter.js";
export type { RelyingPartyRegistrationRepository } from "../../web/registrations/repository.js";
export type { Saml2RouteOptions } from "../../web/route/options.js";
export type { Saml2HandOver } from "../../web/session/hand-over.js";
export { createSaml2RouteHandler } from "./handler.js";
