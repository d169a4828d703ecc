// The one way in which a decrypter hook is called, whether it is ours or the app's.
import { CONTENT_CIPHERS } from "../encryption/algorithms.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { refuse } from "../errors/reasons.js";
import { messageOf, quote } from "../errors/text.js";
import type { Saml2DecryptionToken, Saml2HookContext } from "./tokens.js";

/** An element's XML. `undefined` leaves an EncryptedID or EncryptedAttribute to the assertion decrypter. */
export type Plaintext = string | Uint8Array | undefined;

/** Gives the plaintext of each of `encryptedElements`, in their order. It is then parsed and checked as usual. */
export type Saml2ElementsDecrypter = (
  token: Saml2DecryptionToken,
) => readonly Plaintext[] | Promise<readonly Plaintext[]>;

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
