// Runs the app's validators, and then the checks that no hook can replace.
import type { Saml2Error } from "../errors/error.js";
import { answersAnotherRequest } from "../errors/reasons.js";
import { statusErrors } from "../message-checks.js";
import { errorsOf } from "./assertion-validator.js";
import { policyErrors } from "./policy.js";
import type { Saml2Validator } from "./result.js";
import { scopeErrors } from "./scopes.js";
import { judgedAssertions, solicitationErrors } from "./selection.js";
import type { Saml2AssertionToken, Saml2ResponseToken } from "./tokens.js";
import type { Saml2Assertion } from "./views.js";

export interface Validators {
  readonly responseValidator: Saml2Validator<Saml2ResponseToken>;
  readonly assertionValidator: Saml2Validator<Saml2AssertionToken>;
}

/**
 * Every fault in an opened response, in Spring's order: status, response, assertions.
 *
 * @param all Its assertions, with those that the token leaves out.
 */
export async function validateResponse(
  token: Saml2ResponseToken,
  validators: Validators,
  all: readonly Saml2Assertion[],
): Promise<Saml2Error[]> {
  const errors = statusErrors(token.response.status);
  errors.push(...errorsOf(await validators.responseValidator(token), "responseValidator"));
  if (token.response.assertions.length === 0) return errors;

  for (const assertion of judgedAssertions(all)) {
    const result = await validators.assertionValidator({ ...token, assertion });
    errors.push(...errorsOf(result, "assertionValidator"));
  }
  errors.push(...policyErrors(token, all), ...scopeErrors(token));
  return errors.some(answersAnotherRequest) ? errors : [...errors, ...solicitationErrors(token)];
}
