import { entry } from "./entry.js";

export const ENCRYPTION_REASONS = {
  decryption_key_missing: entry(
    "decryption_error",
    "The message is encrypted, and this registration has no key to decrypt it.",
    "Add the private key of the certificate that the IdP encrypts to as `decryptionCredentials`, or turn off " +
      "encryption at the IdP.",
    { precedesDecryption: true },
  ),
  unsupported_encryption_algorithm: entry(
    "decryption_error",
    "The message is encrypted with an algorithm that is broken or unknown.",
    "Choose AES-GCM or AES-CBC, with RSA-OAEP key transport, at the IdP.",
  ),
  authenticated_encryption_required: entry(
    "decryption_error",
    "The message is encrypted with AES-CBC, which this registration refuses.",
    "Choose AES-GCM at the IdP. If it cannot do that, turn off `require.authenticatedEncryption`.",
    { precedesDecryption: true },
  ),
  decryption_failed: entry(
    "decryption_error",
    "An encrypted element could not be decrypted.",
    "Check that the IdP encrypts to a certificate in `decryptionCredentials`.",
  ),
  encrypted_assertion_unreadable: entry(
    "decryption_error",
    "An encrypted assertion or element could not be decrypted and shown to come from this IdP.",
    "Check that the IdP encrypts to a certificate in `decryptionCredentials`, and signs the assertion with a " +
      "trusted key. The exact cause is kept from the sender; the log and `next-saml2 inspect` show it.",
  ),
  encrypted_assertion_required: entry(
    "invalid_assertion",
    "The assertion is not encrypted.",
    "Turn on assertion encryption at the IdP, or turn off `require.encryptedAssertion`.",
  ),
};
