// Keeps a sender from learning about ciphertext that someone else made.
import { coversDomain } from "../domains.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { hasReason, hasTrait, refuse, refuseIfAny } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { entityIdsOf, issuerErrors } from "../message-checks.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import { NS } from "../uris.js";
import { child, is, textOf, token, type XmlElement } from "../xml/tree.js";

/** Whoever can alter ciphertext, and tell its failures apart, can decrypt it. */
export function refuseAlike(error: unknown): never {
  if (error instanceof Saml2AuthenticationError && hasTrait(error, "precedesDecryption")) throw error;
  if (hasReason(error, "encrypted_assertion_unreadable")) throw error;
  refuse("encrypted_assertion_unreadable", {}, error);
}

/**
 * Runs `open`, which decrypts what the IdP's signature covers. Where other IdPs encrypt to the same key, this one may
 * have copied the ciphertext from them. A plaintext that names another IdP is then refused, and that looks like any
 * other failure in `open`.
 *
 * @param open It must pass each plaintext through `own`.
 */
export async function openOwn<T>(
  registration: RelyingPartyRegistration,
  open: (own: (plaintext: XmlElement) => XmlElement) => Promise<T>,
): Promise<T> {
  if (!registration.sharedDecryptionKey && !registration.federationId) return open((plaintext) => plaintext);
  return open((plaintext) => {
    requireOwn(plaintext, registration);
    return plaintext;
  }).catch(refuseAlike);
}

/** An Attribute does not say who made it, and a NameID need not (SAML Core 2.2.2). */
function requireOwn(plaintext: XmlElement, registration: RelyingPartyRegistration): void {
  if (is(plaintext, NS.assertion, "Assertion")) {
    refuseIfAny(
      issuerErrors(textOf(child(plaintext, NS.assertion, "Issuer")), registration, "assertion_issuer_mismatch"),
    );
  }
  const qualifier = is(plaintext, NS.assertion, "NameID") && token(plaintext, "NameQualifier");
  const own = entityIdsOf(registration);
  // A qualifier is any "security or administrative domain". Neither the IdP's scope nor this app is another IdP.
  if (!qualifier || [...own, registration.entityId].includes(qualifier)) return;
  if (coversDomain(registration.assertingParty.scopes ?? [], qualifier)) return;
  refuse("assertion_issuer_mismatch", {
    expected: quoteAll(own),
    received: `an encrypted NameID with the NameQualifier ${quote(qualifier)}`,
    fix: "Have the IdP qualify the NameID with its own entity ID, or encrypt the whole assertion and not the NameID.",
  });
}
