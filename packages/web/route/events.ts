import type { Saml2AuthenticatedPrincipal, Saml2NameId } from "../../core/principal.js";

/** Something worth an audit record. New types may be added. No event holds an assertion, a key or a cookie. */
export type Saml2Event =
  | { readonly type: "login_started"; readonly registrationId: string; readonly requestId: string }
  | {
      readonly type: "login_succeeded";
      readonly registrationId: string;
      readonly requestId: string | undefined;
      readonly principal: Saml2AuthenticatedPrincipal;
      readonly authorities: readonly string[];
    }
  | {
      readonly type: "login_failed" | "logout_failed";
      readonly registrationId: string | undefined;
      readonly code: string;
      readonly reason: string;
      readonly reference: string;
      readonly error: unknown;
    }
  | { readonly type: "logout"; readonly registrationId: string; readonly principal: Saml2AuthenticatedPrincipal }
  | { readonly type: "logout_confirmed"; readonly registrationId: string; readonly partial: boolean }
  | {
      readonly type: "logout_by_idp";
      readonly registrationId: string;
      readonly nameId: Saml2NameId;
      readonly sessionIndexes: readonly string[];
    }
  | { readonly type: "metadata_refresh_failed"; readonly registrationId: string; readonly error: unknown };
