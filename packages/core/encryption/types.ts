// What a decrypter hook is shown of an encrypted element.
import type { RelyingPartyRegistration } from "../registration/types.js";

/** A content key, wrapped with RSA-OAEP. */
export interface Saml2EncryptedKey {
  readonly cipherValue: Uint8Array;
  readonly digestHash: "sha1" | "sha256" | "sha384" | "sha512";
  /** The hash of MGF1, which may differ from `digestHash`. */
  readonly maskHash: "sha1" | "sha256" | "sha384" | "sha512";
  /** OAEP's label, which is nearly always absent. */
  readonly label: Uint8Array | undefined;
  /** Whom the IdP says that the key is for, if it says: an entity ID, a DER certificate, or both. */
  readonly recipient: string | undefined;
  readonly certificate: Uint8Array | undefined;
}

/** An `EncryptedAssertion`, `EncryptedID` or `EncryptedAttribute` whose algorithms are acceptable. */
export interface Saml2EncryptedElement {
  /** The element's local name. */
  readonly name: string;
  /** The element as a document of its own, to send to a service that decrypts. */
  readonly xml: string;
  /** The URI of the content cipher. */
  readonly algorithm: string;
  readonly cipherValue: Uint8Array;
  readonly encryptedKeys: readonly Saml2EncryptedKey[];
}

/** Unwraps a content key with a private key that is kept elsewhere. Resolves to `undefined` if the key is not ours. */
export type KeyDecrypter = (
  key: Saml2EncryptedKey,
  registration: RelyingPartyRegistration,
) => Uint8Array | undefined | Promise<Uint8Array | undefined>;
