// What a validator returns.
import { type Saml2Error, type Saml2ErrorInit, toSaml2Error } from "../errors/error.js";

/**
 * What a validator found. It is immutable.
 *
 * @example
 * const result = await defaultValidator(token);
 * return allowed ? result : result.concat({ code: "invalid_response", description: "Not in office hours." });
 */
export class Saml2ResponseValidatorResult {
  readonly errors: readonly Saml2Error[];

  private constructor(errors: readonly Saml2ErrorInit[]) {
    this.errors = Object.freeze(errors.map(toSaml2Error));
  }

  static success(): Saml2ResponseValidatorResult {
    return new Saml2ResponseValidatorResult([]);
  }

  /** A result with these errors. With none, it is a success. */
  static failure(...errors: (Saml2ErrorInit | readonly Saml2ErrorInit[])[]): Saml2ResponseValidatorResult {
    return new Saml2ResponseValidatorResult(errors.flat());
  }

  /** A new result with this one's errors and then the other's. */
  concat(other: Saml2ErrorInit | Saml2ResponseValidatorResult): Saml2ResponseValidatorResult {
    return new Saml2ResponseValidatorResult([...this.errors, ...("errors" in other ? other.errors : [other])]);
  }

  hasErrors(): boolean {
    return this.errors.length > 0;
  }
}

/** A check on a response, an assertion or a condition. It may also throw the app's own error. */
export type Saml2Validator<Token> = (
  token: Token,
) => Saml2ResponseValidatorResult | Promise<Saml2ResponseValidatorResult>;
