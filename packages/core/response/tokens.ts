// What a provider and its hooks are called with.
import type { Saml2StepUp } from "../authentication.js";
import type { Saml2EncryptedElement } from "../encryption/types.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import type { Saml2Assertion, Saml2Response } from "./views.js";

/** The login in progress in this browser, and what it demanded of the IdP. */
export interface Saml2AuthenticationRequest extends Saml2StepUp {
  /** The ID of the AuthnRequest. */
  readonly id: string;
}

/** A response that is yet to be checked. */
export interface Saml2AuthenticationToken {
  readonly registration: RelyingPartyRegistration;
  /** The XML, as a string or bytes. */
  readonly saml2Response: string | Uint8Array;
  /** Absent for an unsolicited response. */
  readonly authenticationRequest?: Saml2AuthenticationRequest | undefined;
  /** How the response arrived. One that was fetched for an artifact needs no Destination. @defaultValue "post" */
  readonly binding?: "post" | "artifact" | undefined;
}

/** What every hook is told. */
export interface Saml2HookContext {
  readonly registration: RelyingPartyRegistration;
  readonly now: Date;
  readonly clockSkewSeconds: number;
}

/** What a response validator or converter is given: the response, and our request if it answers one. */
export interface Saml2ResponseToken extends Saml2HookContext, Pick<Saml2AuthenticationToken, "binding"> {
  readonly response: Saml2Response;
  readonly authenticationRequest: Saml2AuthenticationRequest | undefined;
}

/** What an assertion validator is given: one assertion, and the response that holds it. */
export interface Saml2AssertionToken extends Saml2ResponseToken {
  readonly assertion: Saml2Assertion;
}

export interface Saml2DecryptionToken extends Saml2HookContext {
  readonly encryptedElements: readonly Saml2EncryptedElement[];
}
