// What a rule or a page can demand of a user, and whether a user meets it.
import * as v from "valibot";
import { type Saml2Authentication, type Saml2StepUp, unmetStepUp } from "../../core/authentication.js";
import { numberBetween, text } from "../../core/settings.js";
import type { Saml2LoginOptions } from "../settings/login-url.js";

/** What a user needs beyond being signed in. */
export interface Saml2Requirement extends Saml2StepUp {
  /** The user must have this authority, or one of these. */
  readonly authority?: string | readonly string[];
}

export const oneOrMoreTexts = v.union(
  [text, v.pipe(v.array(text), v.nonEmpty("must not be empty."))],
  "must be text or a list of texts.",
);

// Exact, so that an unset environment variable is an error rather than a rule that lets everyone in.
export const requirementSettings = {
  authority: v.exactOptional(oneOrMoreTexts),
  authnContext: v.exactOptional(oneOrMoreTexts),
  maxAgeSeconds: v.exactOptional(numberBetween(1, 1e9)),
} satisfies Record<keyof Saml2Requirement, unknown>;

type Lacks = (authentication: Saml2Authentication, requirement: Saml2Requirement) => boolean;

/** The demands that no new login could meet. One without its check here does not compile, or it would pass everyone. */
const LACKS: Record<Exclude<keyof Saml2Requirement, keyof Saml2StepUp>, Lacks> = {
  authority: ({ authorities }, { authority }) =>
    authority !== undefined && ![authority].flat().some((wanted) => authorities.includes(wanted)),
};

/** `undefined` lets the user through. Login options mean that a login, or a stronger one, could. */
export function decideAccess(
  authentication: Saml2Authentication | undefined,
  requirements: readonly Saml2Requirement[],
): "forbidden" | Saml2LoginOptions | undefined {
  if (!authentication) return combine(requirements);
  const now = Date.now();
  const lacks = (requirement: Saml2Requirement): boolean =>
    Object.values(LACKS).some((check) => check(authentication, requirement));
  if (requirements.some(lacks)) return "forbidden";
  if (!requirements.some((requirement) => unmetStepUp(authentication, requirement, now))) return undefined;
  return { ...combine(requirements), registrationId: authentication.principal.relyingPartyRegistrationId };
}

/** One login that meets them all. If no class suits every rule, none can, and the ACS stops the repeats. */
function combine(requirements: readonly Saml2StepUp[]): Saml2StepUp {
  const lists = requirements.flatMap(({ authnContext }) => (authnContext ? [[authnContext].flat()] : []));
  const common = lists[0]?.filter((classRef) => lists.every((list) => list.includes(classRef)));
  const ages = requirements.flatMap(({ maxAgeSeconds }) => maxAgeSeconds ?? []);
  return {
    authnContext: common?.length ? common : lists[0],
    maxAgeSeconds: ages.length > 0 ? Math.min(...ages) : undefined,
  };
}
