import type { Saml2EncryptedElement } from "../encryption/encrypted-element.js";
import { parsePlaintext } from "../encryption/plaintext.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { hasTrait, refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import { readHeader, readStatus } from "../message.js";
import { trustOf } from "../registration/registration.js";
import {
  parseSigned,
  type SignedXml,
  signatureOf,
  type VerifiedElement,
  type verifySignature,
} from "../signature/verify.js";
import { refuseWrapping } from "../signature/wrapping.js";
import { NS, STATUS_SUCCESS } from "../uris.js";
import { children, type XmlElement } from "../xml/tree.js";
import { readEncryptedElements, runDecrypter, type Saml2ElementsDecrypter } from "./decrypters.js";
import { encryptedElementsIn, readAssertion } from "./read-assertion.js";
import type { Saml2HookContext } from "./tokens.js";
import type { Saml2Assertion, Saml2Response } from "./views.js";

export interface OpeningSteps {
  /** Always `verifySignature`, except in a diagnosis, which wraps it to note a failure and read on. */
  readonly verify: typeof verifySignature;
  readonly responseElementsDecrypter: Saml2ElementsDecrypter;
  readonly assertionElementsDecrypter: Saml2ElementsDecrypter;
}

interface Opening extends OpeningSteps, Saml2HookContext {
  /** The IDs met so far, in plaintext and decrypted content alike. */
  readonly ids: Set<string>;
}

interface Verified {
  readonly verified: VerifiedElement;
  readonly signed: boolean;
}

/**
 * The trust path: checks every signature, decrypts, and reads the assertions from what was signed. A response that
 * reports a failure comes back without assertions.
 */
export async function openResponse(
  root: XmlElement,
  context: Saml2HookContext,
  steps: OpeningSteps,
): Promise<Saml2Response> {
  const opening: Opening = { ...context, ...steps, ids: new Set() };
  const { registration } = context;
  refuseWrapping(root, opening.ids);

  const verifiedRoot = signatureOf(root) && parseSigned(steps.verify(root, trustOf(registration)));
  const envelope = verifiedRoot ?? root;
  const { codes, message } = readStatus(envelope);
  const status = Object.freeze({ codes: Object.freeze(codes), message });
  const header = readHeader(envelope);

  const assertions: Saml2Assertion[] = [];
  if (status.codes[0] === STATUS_SUCCESS) {
    // Before anything is decrypted: this is the setting that takes unauthenticated ciphertext off the table.
    if (!verifiedRoot && registration.require.signedResponse) refuse("signed_response_required");
    const originals = assertionsIn(root);
    if (originals.length === 0) refuse("no_assertion");
    if (originals.length > LIMITS.assertions)
      refuse("too_many_elements", { expected: `at most ${LIMITS.assertions} assertions` });

    const covered = verifiedRoot ? assertionsIn(verifiedRoot) : [];
    for (const [index, original] of originals.entries()) {
      const encrypted = original.localName === "EncryptedAssertion";
      const open = encrypted ? openEncrypted : openPlain;
      assertions.push(await decryptAndRead(await open(original, covered[index], opening), encrypted, opening));
    }
  }
  return Object.freeze({ ...header, status, signed: Boolean(verifiedRoot), assertions: Object.freeze(assertions) });
}

function assertionsIn<T extends XmlElement>(response: T): T[] {
  return children(response, NS.assertion, "Assertion", "EncryptedAssertion");
}

/** @param covered The same assertion within the verified Response, if the Response is signed. */
function openPlain(
  original: XmlElement,
  covered: VerifiedElement | undefined,
  opening: Opening,
  inEnvelope?: () => XmlElement,
): Verified {
  const signed = signatureOf(original) !== undefined;
  const verifyOwn = (): SignedXml => opening.verify(original, trustOf(opening.registration), inEnvelope);
  if (!covered) return { signed, verified: parseSigned(verifyOwn()) };
  // On the original, since the Response's canonical form lacks declarations that this signature may cover.
  if (signed) verifyOwn();
  return { signed, verified: covered };
}

async function openEncrypted(
  original: XmlElement,
  covered: VerifiedElement | undefined,
  opening: Opening,
): Promise<Verified> {
  const encryptedElements = readEncryptedElements([covered ?? original]);
  try {
    const [plaintext] = await runDecrypter(opening.responseElementsDecrypter, opening, encryptedElements);
    const assertion = parsePlaintext(plaintext, original);
    refuseWrapping(assertion, opening.ids);
    // The Response's signature covered the ciphertext, and so vouches for the plaintext.
    return openPlain(assertion, covered && (assertion as VerifiedElement), opening, () =>
      parsePlaintext(plaintext, original, original),
    );
  } catch (error) {
    if (covered || (error instanceof Saml2AuthenticationError && hasTrait(error, "precedesDecryption"))) throw error;
    // Anyone can alter this ciphertext, and telling the failures apart would decrypt it for them.
    refuse("encrypted_assertion_unreadable", {}, error);
  }
}

async function decryptAndRead(
  { verified, signed }: Verified,
  encrypted: boolean,
  opening: Opening,
): Promise<Saml2Assertion> {
  const plaintexts = new Map<XmlElement, XmlElement>();
  const encryptedElements: Saml2EncryptedElement[] = [];
  // A plaintext can hold further encrypted elements, such as an EncryptedID in an EncryptedAttribute.
  for (let pending = encryptedElementsIn(verified); pending.length > 0; ) {
    const offered = readEncryptedElements(pending, encryptedElements.length);
    encryptedElements.push(...offered);
    const early = signed ? [] : await runDecrypter(opening.responseElementsDecrypter, opening, offered);
    const rest = offered.filter((_, index) => early[index] === undefined);
    const late = [...(await runDecrypter(opening.assertionElementsDecrypter, opening, rest))];
    pending = pending.flatMap((element, index) => {
      const plaintext = parsePlaintext(early[index] ?? late.shift(), element);
      plaintexts.set(element, plaintext);
      return encryptedElementsIn(plaintext);
    });
  }
  return readAssertion(verified, plaintexts, {
    signed,
    encrypted,
    encryptedElements: Object.freeze(encryptedElements),
  });
}
