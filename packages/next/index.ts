export type { Saml2Authentication } from "../core/authentication.js";
export { Saml2AuthenticationError } from "../core/errors/error.js";
export type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
export type { Saml2Store } from "../core/store/store.js";
export type { Saml2IdpSession } from "../web/session/idp-session.js";
export type { Saml2Options } from "../web/settings/settings.js";
export type { Saml2Words } from "../web/settings/words.js";
export { createSaml2, type Saml2 } from "./create-saml2.js";
export type { Saml2MiddlewareOptions } from "./middleware.js";
