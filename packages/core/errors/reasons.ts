// Joins the catalogue, and makes faults and refusals from it.
import { APP_REASONS } from "./catalogue/app.js";
import { ASSERTION_REASONS } from "./catalogue/assertion.js";
import { BINDINGS_REASONS } from "./catalogue/bindings.js";
import { ENCRYPTION_REASONS } from "./catalogue/encryption.js";
import { LOGOUT_REASONS } from "./catalogue/logout.js";
import { METADATA_REASONS } from "./catalogue/metadata.js";
import { RESPONSE_REASONS } from "./catalogue/response.js";
import { SIGNATURE_REASONS } from "./catalogue/signature.js";
import { XML_REASONS } from "./catalogue/xml.js";
import {
  describeFault,
  type Facts,
  type ReasonEntry,
  type ReasonTraits,
  Saml2AuthenticationError,
  type Saml2Error,
} from "./error.js";

/** Every reason that this package gives. The names are API; docs/errors.md lists them. */
export const REASONS = {
  ...XML_REASONS,
  ...BINDINGS_REASONS,
  ...SIGNATURE_REASONS,
  ...ENCRYPTION_REASONS,
  ...RESPONSE_REASONS,
  ...ASSERTION_REASONS,
  ...LOGOUT_REASONS,
  ...METADATA_REASONS,
  ...APP_REASONS,
} satisfies Record<string, ReasonEntry>;

export type Reason = keyof typeof REASONS;

export function fault(reason: Reason, facts: Facts = {}): Saml2Error {
  return describeFault(reason, REASONS[reason], facts);
}

export function refuse(reason: Reason, facts: Facts = {}, cause?: unknown): never {
  throw new Saml2AuthenticationError(fault(reason, facts), cause === undefined ? {} : { cause });
}

export function refuseIfAny(errors: readonly Saml2Error[], inResponseTo?: string, principalName?: string): void {
  if (errors.length > 0) throw new Saml2AuthenticationError(errors, { inResponseTo, principalName });
}

/** An app's own reasons have no traits. */
export function hasTrait({ reason }: Pick<Saml2Error, "reason">, trait: keyof ReasonTraits): boolean {
  return Object.hasOwn(REASONS, reason) && REASONS[reason as Reason][trait] === true;
}

export function answersAnotherRequest(error: Saml2Error): boolean {
  return hasTrait(error, "answersAnotherRequest");
}

export function hasReason(error: unknown, ...reasons: Reason[]): error is Saml2AuthenticationError {
  return error instanceof Saml2AuthenticationError && reasons.includes(error.reason as Reason);
}
