// Who signed in and how, and whether that meets a demand for a stronger or more recent login.
import type { Saml2AuthenticatedPrincipal, Saml2PrincipalInit } from "./principal.js";

/** Who signed in, and how. */
export interface Saml2Authentication<Details = unknown> {
  readonly principal: Saml2AuthenticatedPrincipal;
  readonly authorities: readonly string[];
  /** What `responseAuthenticationConverter` attached. */
  readonly details: Details;
  /** When the user last proved who they are to the IdP, on our clock. `null` if the IdP did not say. */
  readonly authenticatedAt: Date | null;
  /** How they proved it, such as `https://refeds.org/profile/mfa`. `null` if the IdP did not say. */
  readonly authnContextClassRef: string | null;
}

/** What a converter returns. Without `authorities`, `authoritiesMapper` supplies them. */
export type Saml2AuthenticationInit<Details = unknown> = {
  readonly principal: Saml2PrincipalInit;
  readonly authorities?: readonly string[];
} & (undefined extends Details ? { readonly details?: Details } : { readonly details: Details });

/** How strong and how recent a login must be. */
export interface Saml2StepUp {
  /** The IdP must have reported this authentication context class, or one of these. */
  readonly authnContext?: string | readonly string[] | undefined;
  /** The user must have authenticated at the IdP within this many seconds. */
  readonly maxAgeSeconds?: number | undefined;
}

export const DEFAULT_AUTHORITIES: readonly string[] = Object.freeze(["ROLE_USER"]);

/** When and how a user proved who they are. */
export type Authn = Pick<Saml2Authentication, "authenticatedAt" | "authnContextClassRef">;

/** A demand without its row here does not compile, since it would pass everyone. */
const IS_MET: Record<keyof Saml2StepUp, (authn: Authn, demand: Saml2StepUp, now: number) => boolean> = {
  authnContext({ authnContextClassRef }, { authnContext = [] }) {
    const classes: (string | null)[] = [authnContext].flat();
    return classes.length === 0 || classes.includes(authnContextClassRef);
  },
  maxAgeSeconds({ authenticatedAt }, { maxAgeSeconds }, now) {
    if (maxAgeSeconds === undefined) return true;
    return authenticatedAt ? now - authenticatedAt.getTime() <= maxAgeSeconds * 1000 : false;
  },
};

/** The ACS and the guards share this test, so a login that the one accepts never sends the other round again. */
export function unmetStepUp(authn: Authn, demand: Saml2StepUp, now: number): keyof Saml2StepUp | undefined {
  return (Object.keys(IS_MET) as (keyof Saml2StepUp)[]).find((name) => !IS_MET[name](authn, demand, now));
}
