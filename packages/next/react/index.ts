export { type Saml2ClientPrincipal, usePrincipal } from "./context.js";
export { SignInLink, SignOutButton } from "./controls.js";
export { Saml2ClientProvider, Saml2Provider, sharePrincipal } from "./provider.js";
