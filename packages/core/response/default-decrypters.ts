// The decrypter hooks that an app gets, and that its own can build on.
import { decryptElement } from "../encryption/decrypt.js";
import type { KeyDecrypter } from "../encryption/types.js";
import type { Plaintext } from "./decrypters.js";
import type { Saml2DecryptionToken } from "./tokens.js";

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
