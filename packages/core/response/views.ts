// What hooks see of a response and its assertions.
import type { Saml2EncryptedElement } from "../encryption/types.js";
import type { Saml2MessageHeader, Saml2Status } from "../message.js";
import type { Saml2NameId } from "../principal.js";

/** A Response whose assertions are verified and decrypted. Its own fields are signed only if `signed` says so. */
export interface Saml2Response extends Saml2MessageHeader {
  readonly signed: boolean;
  readonly status: Saml2Status;
  /** Those that supply the login's data, in document order. An extra one with no bearer confirmation is left out. */
  readonly assertions: readonly Saml2Assertion[];
}

/** An assertion, read from the bytes that a signature covered. */
export interface Saml2Assertion {
  readonly id: string;
  readonly issuer: string | undefined;
  readonly issueInstant: Date;
  /** Whether it has a signature of its own. If not, the Response's covers it. */
  readonly signed: boolean;
  /** Whether it arrived as an EncryptedAssertion. */
  readonly encrypted: boolean;
  readonly subject: Saml2Subject | undefined;
  readonly notBefore: Date | undefined;
  readonly notOnOrAfter: Date | undefined;
  readonly conditions: readonly Saml2Condition[];
  readonly authnStatements: readonly Saml2AuthnStatement[];
  /** Those of all its AttributeStatements, in document order. */
  readonly attributes: readonly Saml2Attribute[];
  /** Its EncryptedID and EncryptedAttribute elements. Their plaintext is already in the other fields. */
  readonly encryptedElements: readonly Saml2EncryptedElement[];
  readonly xml: string;
}

export interface Saml2Subject {
  readonly nameId: Saml2NameId | undefined;
  readonly confirmations: readonly Saml2SubjectConfirmation[];
}

export interface Saml2SubjectConfirmation {
  readonly method: string | undefined;
  readonly nameId: Saml2NameId | undefined;
  readonly recipient: string | undefined;
  readonly inResponseTo: string | undefined;
  readonly notBefore: Date | undefined;
  readonly notOnOrAfter: Date | undefined;
  readonly address: string | undefined;
}

export interface Saml2Condition {
  /**
   * `AudienceRestriction`, `OneTimeUse`, `ProxyRestriction` or `DelegationRestriction`. Any other condition is named
   * `{namespace}name`, after its `xsi:type` if it has one; the namespace is empty if the signature did not cover it.
   */
  readonly name: string;
  readonly audiences: readonly string[];
  readonly delegates: readonly Saml2NameId[];
  readonly xml: string;
}

export interface Saml2AuthnStatement {
  readonly authnInstant: Date | undefined;
  readonly sessionIndex: string | undefined;
  readonly sessionNotOnOrAfter: Date | undefined;
  readonly authnContextClassRef: string | undefined;
}

export interface Saml2Attribute {
  readonly name: string;
  readonly nameFormat: string | undefined;
  readonly friendlyName: string | undefined;
  readonly values: readonly Saml2AttributeValue[];
}

export interface Saml2AttributeValue {
  /** All the text within, trimmed. */
  readonly text: string;
  /** The `xsi:type` as written, such as `xs:integer`. */
  readonly type: string | undefined;
  readonly xml: string;
}
