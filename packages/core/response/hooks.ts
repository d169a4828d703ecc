// The steps of a login that an app can replace, and their defaults.
import * as v from "valibot";
import { DEFAULT_AUTHORITIES } from "../authentication.js";
import { callback, numberBetween } from "../settings.js";
import { createDefaultAssertionValidator } from "./assertion-validator.js";
import {
  createDefaultResponseAuthenticationConverter,
  type Saml2AuthoritiesMapper,
  type Saml2ResponseAuthenticationConverter,
} from "./converter.js";
import type { Saml2ElementsDecrypter } from "./decrypters.js";
import {
  createDefaultAssertionElementsDecrypter,
  createDefaultResponseElementsDecrypter,
} from "./default-decrypters.js";
import { createDefaultResponseValidator } from "./response-validator.js";
import type { Saml2Validator } from "./result.js";
import type { Saml2AssertionToken, Saml2ResponseToken } from "./tokens.js";

/** The steps of a login that an app can replace. None of them can switch off the signature, status or replay checks. */
export interface Saml2AuthenticationHooks<Details = unknown> {
  /** How far the IdP's clock may be from ours, in every time check. At most 3600. @defaultValue 300 */
  readonly clockSkewSeconds?: number;
  /** @defaultValue `createDefaultResponseValidator()` */
  readonly responseValidator?: Saml2Validator<Saml2ResponseToken>;
  /**
   * An assertion past its last NotOnOrAfter is refused whatever this says, since its use is remembered no longer.
   * @defaultValue `createDefaultAssertionValidator()`
   */
  readonly assertionValidator?: Saml2Validator<Saml2AssertionToken>;
  /** @defaultValue `createDefaultResponseElementsDecrypter()` */
  readonly responseElementsDecrypter?: Saml2ElementsDecrypter;
  /** @defaultValue `createDefaultAssertionElementsDecrypter()` */
  readonly assertionElementsDecrypter?: Saml2ElementsDecrypter;
  /** @defaultValue `createDefaultResponseAuthenticationConverter()` */
  readonly responseAuthenticationConverter?: Saml2ResponseAuthenticationConverter<Details>;
  readonly authoritiesMapper?: Saml2AuthoritiesMapper;
}

export const DEFAULT_CLOCK_SKEW_SECONDS = 300;

export const hookSettings = {
  clockSkewSeconds: v.optional(numberBetween(0, 3600), DEFAULT_CLOCK_SKEW_SECONDS),
  responseValidator: v.optional(callback<Saml2Validator<Saml2ResponseToken>>(), createDefaultResponseValidator),
  assertionValidator: v.optional(callback<Saml2Validator<Saml2AssertionToken>>(), () =>
    createDefaultAssertionValidator(),
  ),
  responseElementsDecrypter: v.optional(callback<Saml2ElementsDecrypter>(), () =>
    createDefaultResponseElementsDecrypter(),
  ),
  assertionElementsDecrypter: v.optional(callback<Saml2ElementsDecrypter>(), () =>
    createDefaultAssertionElementsDecrypter(),
  ),
  responseAuthenticationConverter: v.optional(
    callback<Saml2ResponseAuthenticationConverter>(),
    createDefaultResponseAuthenticationConverter,
  ),
  authoritiesMapper: v.optional(callback<Saml2AuthoritiesMapper>(), () => () => DEFAULT_AUTHORITIES),
};
