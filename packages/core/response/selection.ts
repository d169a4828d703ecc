// Decides which of a response's assertions are judged, and which supply data (SAML Profiles 4.1.4.2).
import type { Saml2Error } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
import { bearerConfirmations } from "./assertion-validator.js";
import type { Saml2ResponseToken } from "./tokens.js";
import type { Saml2Assertion } from "./views.js";

/** Those that could sign someone in. Where none could, all, so that the validator can say what they lack. */
export function judgedAssertions(all: readonly Saml2Assertion[]): readonly Saml2Assertion[] {
  const bearers = all.filter((assertion) => bearerConfirmations(assertion).length > 0);
  return bearers.length > 0 ? bearers : all;
}

/** An unsigned Response's own InResponseTo binds nothing: anyone can write it around a stolen assertion. */
function answersLogin(assertion: Saml2Assertion, { response, authenticationRequest }: Saml2ResponseToken): boolean {
  const signed = [...bearerConfirmations(assertion), ...(response.signed ? [response] : [])];
  return signed.some(({ inResponseTo }) => inResponseTo !== undefined && inResponseTo === authenticationRequest?.id);
}

/**
 * The token that hooks get, whose assertions supply the login's data. Beside an answer to this login, one that
 * answers none may have been taken from another login, so it is left out.
 */
export function selectAssertions(opened: Saml2ResponseToken): Saml2ResponseToken {
  const judged = judgedAssertions(opened.response.assertions);
  const answers = judged.filter((assertion) => answersLogin(assertion, opened));
  const assertions = Object.freeze(answers[0] === judged[0] ? answers : judged);
  return Object.freeze({ ...opened, response: Object.freeze({ ...opened.response, assertions }) });
}

export function solicitationErrors(token: Saml2ResponseToken): Saml2Error[] {
  const solicited = token.response.assertions.every((assertion) => answersLogin(assertion, token));
  return solicited || token.registration.allow.unsolicited ? [] : [fault("unsolicited_response")];
}
