export { withSaml2Provider } from "./config.js";
export { handOverToAuthJs } from "./hand-over.js";
export type { Saml2Profile } from "./provider.js";
