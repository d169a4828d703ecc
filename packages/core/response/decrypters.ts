// The decrypter hooks: their defaults, and the one way in which any of them is called.
import { CONTENT_CIPHERS } from "../encryption/algorithms.js";
import { decryptElement, type KeyDecrypter } from "../encryption/decrypt.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { refuse } from "../errors/reasons.js";
import { messageOf, quote } from "../errors/text.js";
import type { Saml2DecryptionToken, Saml2HookContext } from "./tokens.js";

/** An element's XML. `undefined` leaves an EncryptedID or EncryptedAttribute to the assertion decrypter. */
type Plaintext = string | Uint8Array | undefined;

/** Gives the plaintext of each of `encryptedElements`, in their order. It is then parsed and checked as usual. */
export type Saml2ElementsDecrypter = (
  token: Saml2DecryptionToken,
) => readonly Plaintext[] | Promise<readonly Plaintext[]>;

export interface DefaultDecrypterOptions {
  /** Unwraps the content key elsewhere, such as in a key service, instead of with `decryptionCredentials`. */
  readonly decryptKey?: KeyDecrypter;
}

function createDecrypter(
  wanted: (name: string) => boolean,
  { decryptKey }: DefaultDecrypterOptions,
): (token: Saml2DecryptionToken) => Promise<Plaintext[]> {
  return async ({ encryptedElements, registration }) => {
    const plaintexts: Plaintext[] = [];
    for (const element of encryptedElements) {
      plaintexts.push(wanted(element.name) ? await decryptElement(element, registration, decryptKey) : undefined);
    }
    return plaintexts;
  };
}

/**
 * The default `responseElementsDecrypter`, which decrypts an EncryptedAssertion. A response decrypter is also offered
 * the encrypted elements of an assertion that only the Response's signature covers; this one passes them on.
 */
export function createDefaultResponseElementsDecrypter(
  options: DefaultDecrypterOptions = {},
): (token: Saml2DecryptionToken) => Promise<Plaintext[]> {
  return createDecrypter((name) => name === "EncryptedAssertion", options);
}

/** The default `assertionElementsDecrypter`, which decrypts each EncryptedID and EncryptedAttribute. */
export function createDefaultAssertionElementsDecrypter(
  options: DefaultDecrypterOptions = {},
): (token: Saml2DecryptionToken) => Promise<Plaintext[]> {
  return createDecrypter(() => true, options);
}

export async function runDecrypter(
  decrypter: Saml2ElementsDecrypter,
  { registration, now, clockSkewSeconds }: Saml2HookContext,
  encryptedElements: Saml2DecryptionToken["encryptedElements"],
): Promise<readonly Plaintext[]> {
  if (encryptedElements.length === 0) return [];
  const cbc = encryptedElements.find(({ algorithm }) => CONTENT_CIPHERS.get(algorithm)?.mode !== "gcm");
  if (cbc && registration.require.authenticatedEncryption) {
    refuse("authenticated_encryption_required", { expected: "AES-GCM", received: quote(cbc.algorithm) });
  }
  try {
    const plaintexts = await decrypter({
      registration,
      now,
      clockSkewSeconds,
      encryptedElements: Object.freeze(encryptedElements),
    });
    if (!Array.isArray(plaintexts)) refuse("hook_failed", { expected: "a list of plaintexts from the decrypter" });
    // A service that answers in JSON says `null` for an element that it leaves alone.
    return plaintexts.map((plaintext) => plaintext ?? undefined);
  } catch (error) {
    if (error instanceof Saml2AuthenticationError) throw error;
    refuse("decryption_failed", { received: `an error from the decrypter: ${messageOf(error)}` }, error);
  }
}
