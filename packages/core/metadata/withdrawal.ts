// Tells a publisher's word that an IdP is gone from a failure to hear the publisher.
import { type Facts, Saml2AuthenticationError } from "../errors/error.js";
import { fault, type Reason } from "../errors/reasons.js";

/** A valid answer that no longer offers the IdP. It ends trust, where any other error is an outage. */
export class Withdrawal extends Saml2AuthenticationError {}

export function withdrawn(reason: Reason, facts?: Facts): never {
  throw new Withdrawal(fault(reason, facts));
}
