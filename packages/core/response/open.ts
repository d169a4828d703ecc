// Opens a Response: checks every signature, decrypts, and reads the assertions from what was signed.
import { readEncryptedElement } from "../encryption/encrypted-element.js";
import { parsePlaintext } from "../encryption/plaintext.js";
import type { Saml2EncryptedElement } from "../encryption/types.js";
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import { readHeader, readStatus } from "../message.js";
import { trustOf } from "../registration/registration.js";
import { signatureOf, type Verifier } from "../signature/verify.js";
import { refuseWrapping } from "../signature/wrapping.js";
import { NS, STATUS_SUCCESS } from "../uris.js";
import { atMost, children, type XmlElement } from "../xml/tree.js";
import { runDecrypter, type Saml2ElementsDecrypter } from "./decrypters.js";
import { openOwn, refuseAlike } from "./oracle.js";
import { encryptedElementsIn, type Plaintexts, readAssertion } from "./read-assertion.js";
import type { Saml2HookContext } from "./tokens.js";
import type { Saml2Assertion, Saml2Response } from "./views.js";

export interface Decrypters {
  readonly responseElementsDecrypter: Saml2ElementsDecrypter;
  readonly assertionElementsDecrypter: Saml2ElementsDecrypter;
}

/**
 * A response that reports a failure comes back without assertions.
 *
 * @param verifier Assertions are read only from a `Verified`, and this function has no other source of one.
 */
export async function openResponse<Verified extends XmlElement>(
  root: XmlElement,
  context: Saml2HookContext,
  verifier: Verifier<Verified>,
  decrypters: Decrypters,
): Promise<Saml2Response> {
  const trust = trustOf(context.registration);
  const ids = new Set<string>();
  refuseWrapping(root, ids);

  const signedRoot = signatureOf(root) && verifier.verify(root, trust);
  // Otherwise a sender could test a guess at an ID in the plaintext, by putting it in the envelope.
  if (!signedRoot) ids.clear();
  const status = readStatus(signedRoot ?? root);
  const envelope = { ...readHeader(signedRoot ?? root), status, signed: Boolean(signedRoot) };
  const assertions: Saml2Assertion[] = [];
  if (status.codes[0] === STATUS_SUCCESS) await (signedRoot ? openSigned(signedRoot) : openUnsigned());
  return Object.freeze({ ...envelope, assertions: Object.freeze(assertions) });

  /** The Response's signature covers its assertions, but any signature of their own must verify as well. */
  async function openSigned(response: Verified): Promise<void> {
    const covered = assertionsIn(response);
    // As they arrived, since the Response's canonical form lacks declarations that these signatures may cover.
    for (const plain of children(root, NS.assertion, "Assertion")) {
      if (signatureOf(plain)) verifier.check(plain, trust);
    }
    for (const element of covered) {
      if (element.localName === "Assertion") await read(element, Boolean(signatureOf(element)), false);
      else {
        const offered = readEncryptedElement(element);
        const plaintext = await openOwn(context.registration, async (own) => {
          const { assertion, inEnvelope } = await decrypt(element, offered);
          if (signatureOf(own(assertion))) verifier.check(assertion, trust, inEnvelope);
          return assertion;
        });
        await read(verifier.plaintextOf(element, plaintext), Boolean(signatureOf(plaintext)), true);
      }
    }
  }

  /** Each assertion needs a signature of its own. */
  async function openUnsigned(): Promise<void> {
    // Before anything is decrypted: this is the setting that takes unauthenticated ciphertext off the table.
    if (context.registration.require.signedResponse) refuse("signed_response_required");
    for (const element of assertionsIn(root)) {
      if (element.localName === "Assertion") await read(verifier.verify(element, trust), true, false);
      else {
        const offered = readEncryptedElement(element);
        const verified = await openOwn(context.registration, async (own) => {
          const { assertion, inEnvelope } = await decrypt(element, offered);
          return verifier.verify(own(assertion), trust, inEnvelope);
        }).catch(refuseAlike);
        await read(verified, true, true);
      }
    }
  }

  async function decrypt(
    encrypted: XmlElement,
    offered: Saml2EncryptedElement,
  ): Promise<{ assertion: XmlElement; inEnvelope: () => XmlElement }> {
    const [plaintext] = await runDecrypter(decrypters.responseElementsDecrypter, context, [offered]);
    const assertion = parsePlaintext(plaintext, encrypted);
    refuseWrapping(assertion, ids);
    return { assertion, inEnvelope: () => parsePlaintext(plaintext, encrypted, { ...encrypted, parent: root }) };
  }

  async function read(assertion: Verified, signed: boolean, encrypted: boolean): Promise<void> {
    const { plaintexts, encryptedElements } = await decryptParts(assertion, signed, context, decrypters);
    assertions.push(readAssertion<Verified>(assertion, plaintexts, { signed, encrypted, encryptedElements }));
  }
}

function assertionsIn<T extends XmlElement>(response: T): T[] {
  const found = children(response, NS.assertion, "Assertion", "EncryptedAssertion");
  return found.length > 0 ? atMost(LIMITS.assertions, "assertions", found) : refuse("no_assertion");
}

/** Decrypts each EncryptedID and EncryptedAttribute, and those that their plaintexts hold in turn. */
async function decryptParts(
  assertion: XmlElement,
  signed: boolean,
  context: Saml2HookContext,
  { responseElementsDecrypter, assertionElementsDecrypter }: Decrypters,
): Promise<{ plaintexts: Plaintexts; encryptedElements: readonly Saml2EncryptedElement[] }> {
  const plaintexts = new Map<XmlElement, XmlElement>();
  const encryptedElements: Saml2EncryptedElement[] = [];
  for (let pending = encryptedElementsIn(assertion); pending.length > 0; ) {
    atMost(LIMITS.encryptedElements, "encrypted elements", [...encryptedElements, ...pending]);
    const offered = pending.map(readEncryptedElement);
    encryptedElements.push(...offered);
    pending = await openOwn(context.registration, async (own) => {
      const early = signed ? [] : await runDecrypter(responseElementsDecrypter, context, offered);
      const rest = offered.filter((_, index) => early[index] === undefined);
      const late = [...(await runDecrypter(assertionElementsDecrypter, context, rest))];
      return pending.flatMap((element, index) => {
        const plaintext = own(parsePlaintext(early[index] ?? late.shift(), element));
        plaintexts.set(element, plaintext);
        return encryptedElementsIn(plaintext);
      });
    });
  }
  return { plaintexts, encryptedElements: Object.freeze(encryptedElements) };
}
