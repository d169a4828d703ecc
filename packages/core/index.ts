export type { Saml2Authentication, Saml2AuthenticationInit, Saml2StepUp } from "./authentication.js";
export type { Saml2EncryptedElement, Saml2EncryptedKey } from "./encryption/types.js";
export { Saml2ConfigurationError } from "./errors/configuration.js";
export { Saml2AuthenticationError, type Saml2Error } from "./errors/error.js";
export type { Saml2X509CredentialOptions } from "./keys/credential.js";
export { type AssertingPartyMetadata, parseAssertingPartyMetadata } from "./metadata/asserting-party.js";
export type { Saml2AuthenticatedPrincipal, Saml2NameId } from "./principal.js";
export { createRelyingPartyRegistration } from "./registration/registration.js";
export type { RelyingPartyRegistration, RelyingPartyRegistrationOptions } from "./registration/types.js";
export { createDefaultAssertionValidator, type Saml2ConditionToken } from "./response/assertion-validator.js";
export {
  createDefaultResponseAuthenticationConverter,
  type Saml2AuthoritiesMapper,
  type Saml2ResponseAuthenticationConverter,
} from "./response/converter.js";
export type { Saml2ElementsDecrypter } from "./response/decrypters.js";
export {
  createDefaultAssertionElementsDecrypter,
  createDefaultResponseElementsDecrypter,
} from "./response/default-decrypters.js";
export {
  type AuthenticationProviderOptions,
  createAuthenticationProvider,
  type Saml2AuthenticationProvider,
  type Saml2AuthenticationResult,
} from "./response/provider.js";
export { createDefaultResponseValidator } from "./response/response-validator.js";
export { Saml2ResponseValidatorResult, type Saml2Validator } from "./response/result.js";
export type { Saml2AssertionToken, Saml2AuthenticationToken, Saml2ResponseToken } from "./response/tokens.js";
export type { Saml2Assertion, Saml2Response } from "./response/views.js";
export type { Saml2Store } from "./store/store.js";
