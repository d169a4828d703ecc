import type { Saml2Error } from "../errors/error.js";
import { answersAnotherRequest } from "../errors/reasons.js";
import { statusErrors } from "../message.js";
import { errorsOf } from "./assertion-validator.js";
import { policyErrors, solicitationErrors } from "./policy.js";
import type { Saml2Validator } from "./result.js";
import { scopeErrors } from "./scopes.js";
import type { Saml2AssertionToken, Saml2ResponseToken } from "./tokens.js";

export interface Validators {
  readonly responseValidator: Saml2Validator<Saml2ResponseToken>;
  readonly assertionValidator: Saml2Validator<Saml2AssertionToken>;
}

/** Every fault in an opened response, in Spring's order: status, response, assertions. */
export async function validateResponse(token: Saml2ResponseToken, validators: Validators): Promise<Saml2Error[]> {
  const errors = statusErrors(token.response.status);
  errors.push(...errorsOf(await validators.responseValidator(token), "responseValidator"));
  if (token.response.assertions.length === 0) return errors;

  for (const assertion of token.response.assertions) {
    const result = await validators.assertionValidator({ ...token, assertion });
    errors.push(...errorsOf(result, "assertionValidator"));
  }
  errors.push(...policyErrors(token), ...scopeErrors(token));
  return errors.some(answersAnotherRequest) ? errors : [...errors, ...solicitationErrors(token)];
}
