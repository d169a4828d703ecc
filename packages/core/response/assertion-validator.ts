// The default checks on an assertion: its audience, recipient, times and conditions.

import type { Saml2Error } from "../errors/error.js";
import { fault, hasTrait, refuse } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { addressErrors, describeClock, hasPassed, isAhead } from "../message-checks.js";
import { BEARER } from "../uris.js";
import { acsLocations } from "./response-validator.js";
import { Saml2ResponseValidatorResult, type Saml2Validator } from "./result.js";
import type { Saml2AssertionToken, Saml2HookContext } from "./tokens.js";
import type { Saml2Assertion, Saml2Condition, Saml2SubjectConfirmation } from "./views.js";

/** What a condition's validator is given: one condition, and the assertion that holds it. */
export interface Saml2ConditionToken extends Saml2AssertionToken {
  readonly condition: Saml2Condition;
}

export interface DefaultAssertionValidatorOptions {
  /** Validators by condition name, such as `OneTimeUse`. Each replaces the built-in one for that name. */
  readonly conditionValidators?: Readonly<Record<string, Saml2Validator<Saml2ConditionToken>>>;
}

const { success, failure } = Saml2ResponseValidatorResult;

const BUILT_IN: Record<string, Saml2Validator<Saml2ConditionToken>> = {
  // SAML Core 2.5.1.4: every restriction must be met, each by any one of its audiences.
  AudienceRestriction: ({ condition, registration: { entityId, additionalAudiences } }) =>
    failure(addressErrors("audience_mismatch", [entityId, ...additionalAudiences], condition.audiences)),
  // The provider uses every assertion once, whether or not it asks.
  OneTimeUse: success,
  // SAML Core 2.5.1.6 limits those who issue further assertions, which we do not.
  ProxyRestriction: success,
  DelegationRestriction: success,
};

/** The default `assertionValidator`: checks times, conditions and the bearer confirmation, and ignores Address. */
export function createDefaultAssertionValidator({
  conditionValidators,
}: DefaultAssertionValidatorOptions = {}): (token: Saml2AssertionToken) => Promise<Saml2ResponseValidatorResult> {
  const validators = new Map(Object.entries({ ...BUILT_IN, ...conditionValidators }));
  return async (token) => {
    const { assertion, registration } = token;
    const errors = [
      ...subjectErrors(token),
      ...windowErrors("IssueInstant", { notBefore: assertion.issueInstant }, token),
      ...windowErrors("Conditions", assertion, token),
    ];
    if (!assertion.conditions.some(({ name }) => name === "AudienceRestriction")) {
      errors.push(fault("audience_missing", { expected: quote(registration.entityId) }));
    }
    for (const condition of assertion.conditions) {
      const validator = validators.get(condition.name) ?? byTypeAlone(validators, condition.name);
      // SAML Core 2.5.1.1: a condition that is not understood leaves the assertion's validity unknown.
      if (!validator) errors.push(fault("unknown_condition", { received: describeCondition(condition.name) }));
      else errors.push(...errorsOf(await validator({ ...token, condition }), "A condition validator"));
    }
    // One clock fault shows in up to three places.
    const repeats = (error: Saml2Error, index: number): boolean =>
      hasTrait(error, "followsFromClock") && errors.findIndex(({ reason }) => reason === error.reason) < index;
    return failure(errors.filter((error, index) => !repeats(error, index)));
  };
}

/**
 * Exclusive canonicalisation drops a prefix that only an `xsi:type` uses, so the signed name may be `{}Type`. The
 * unsigned declaration is not consulted, since a sender could choose the validator with it.
 */
function byTypeAlone<T>(validators: ReadonlyMap<string, T>, name: string): T | undefined {
  const fitting = [...validators].filter(([key]) => key.replace(/^{.*}/, "{}") === name);
  return fitting.length === 1 ? fitting[0]?.[1] : undefined;
}

function describeCondition(name: string): string {
  return name.startsWith("{}") ? `${quote(name)}, whose namespace the signature does not cover` : quote(name);
}

/** A validator that forgets to return its result must not pass for one that found nothing. */
export function errorsOf(result: Saml2ResponseValidatorResult | undefined, hook: string): readonly Saml2Error[] {
  if (Array.isArray(result?.errors)) return result.errors;
  refuse("hook_failed", { received: `${hook} returned no Saml2ResponseValidatorResult` });
}

export function bearerConfirmations({ subject }: Saml2Assertion): Saml2SubjectConfirmation[] {
  return subject?.confirmations.filter(({ method }) => method === BEARER) ?? [];
}

/** SAML Profiles 4.1.4.2 and 4.1.4.3. One confirmation must pass whole; if none does, the nearest is reported. */
function subjectErrors(token: Saml2AssertionToken): Saml2Error[] {
  const { subject } = token.assertion;
  if (!subject) return [fault("subject_missing", { received: "an assertion without a Subject" })];
  const [nearest] = bearerConfirmations(token.assertion)
    .map((confirmation) => confirmationErrors(confirmation, token))
    .sort((a, b) => a.length - b.length);
  const methods = subject.confirmations.map(({ method }) => method ?? "");
  return nearest ?? [fault("bearer_confirmation_missing", { expected: quote(BEARER), received: quoteAll(methods) })];
}

function confirmationErrors(confirmation: Saml2SubjectConfirmation, token: Saml2AssertionToken): Saml2Error[] {
  const { recipient, inResponseTo, notOnOrAfter } = confirmation;
  const requestId = token.authenticationRequest?.id;
  const errors = [
    ...addressErrors("recipient_mismatch", acsLocations(token.registration), [recipient]),
    ...windowErrors("SubjectConfirmationData", confirmation, token),
  ];
  if (!notOnOrAfter) errors.push(fault("expiry_missing"));
  if (inResponseTo !== undefined && inResponseTo !== requestId) {
    errors.push(
      fault("assertion_in_response_to_mismatch", { expected: quote(requestId), received: quote(inResponseTo) }),
    );
  }
  return errors;
}

export function windowErrors(
  where: string,
  { notBefore, notOnOrAfter }: { notBefore?: Date | undefined; notOnOrAfter?: Date | undefined },
  clock: Saml2HookContext,
): Saml2Error[] {
  const facts = (time: Date, side: string): { expected: string; received: string } => ({
    expected: describeClock(clock),
    received: `${time.toISOString()} in ${where}, ${Math.round(Math.abs(+time - +clock.now) / 1000)} seconds ${side} our clock`,
  });
  if (notBefore && isAhead(notBefore, clock)) return [fault("assertion_not_yet_valid", facts(notBefore, "ahead of"))];
  if (notOnOrAfter && hasPassed(notOnOrAfter, clock))
    return [fault("assertion_expired", facts(notOnOrAfter, "behind"))];
  return [];
}
