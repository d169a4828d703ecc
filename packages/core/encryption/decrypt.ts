// Unwraps a content key and decrypts with it.

import { constants, createDecipheriv, type DecipherGCM, type KeyObject, privateDecrypt } from "node:crypto";
import type { jsbn, md } from "node-forge";
import { refuse } from "../errors/reasons.js";
import type { Saml2X509Credential } from "../keys/credential.js";
import { withKey } from "../keys/with-key.js";
import { LIMITS } from "../limits.js";
import type { RelyingPartyRegistration } from "../registration/types.js";
import { asBuffer } from "../xml/decode.js";
import { CONTENT_CIPHERS, type ContentCipher } from "./algorithms.js";
import type { KeyDecrypter, Saml2EncryptedElement, Saml2EncryptedKey } from "./types.js";

const AES_BLOCK_BYTES = 16;
const GCM_IV_BYTES = 12;
const GCM_TAG_BYTES = 16;

/** The plaintext of an element. Which step failed is never said, since that would make an oracle. */
export async function decryptElement(
  encrypted: Saml2EncryptedElement,
  registration: RelyingPartyRegistration,
  decryptKey?: KeyDecrypter,
): Promise<Buffer> {
  if (!decryptKey && registration.decryptionCredentials.length === 0) refuse("decryption_key_missing");
  const cipher = CONTENT_CIPHERS.get(encrypted.algorithm) as ContentCipher;
  for (const wrapped of likeliestKeys(encrypted.encryptedKeys, registration)) {
    const key = await (decryptKey ?? unwrapWithCredentials)(wrapped, registration);
    if (key?.byteLength !== cipher.keyBytes) continue;
    const plaintext = decryptContent(cipher, key, asBuffer(encrypted.cipherValue));
    if (plaintext) return plaintext;
    // GCM's tag rejects a key without regard to the plaintext. CBC has only its padding, and to try the next key after
    // bad padding would show a sender, who can supply that key, whether the padding was good.
    if (cipher.mode === "cbc") break;
  }
  refuse("decryption_failed", { received: encrypted.name });
}

function credentialsNamedBy({ certificate }: Saml2EncryptedKey, ours: RelyingPartyRegistration): Saml2X509Credential[] {
  return ours.decryptionCredentials.filter((own) => certificate && own.certificate.raw.equals(certificate));
}

/** Each try costs a private-key operation that anyone can ask for, so only a few keys get one. */
function likeliestKeys(keys: readonly Saml2EncryptedKey[], ours: RelyingPartyRegistration): Saml2EncryptedKey[] {
  const named = keys.filter((key) => key.recipient === ours.entityId || credentialsNamedBy(key, ours).length > 0);
  return [...new Set([...named, ...keys])].slice(0, LIMITS.encryptedKeysTried);
}

const unwrapWithCredentials: KeyDecrypter = async (wrapped, registration) => {
  const named = credentialsNamedBy(wrapped, registration);
  for (const { privateKey } of named.length > 0 ? named : registration.decryptionCredentials) {
    const key = await unwrap(wrapped, privateKey).catch((error) => {
      // A TypeError is the runtime's complaint about the call. Anything else means that the key is not ours.
      if (error instanceof TypeError) throw error;
    });
    if (key) return key;
  }
  return undefined;
};

interface ForgeOaep {
  decode_rsa_oaep(
    key: { n: Pick<jsbn.BigInteger, "bitLength"> },
    encoded: string,
    options: { label: string; md: md.MessageDigest; mgf1: { md: md.MessageDigest } },
  ): string;
}

async function unwrap(
  { cipherValue, digestHash, maskHash, label }: Saml2EncryptedKey,
  privateKey: KeyObject,
): Promise<Buffer> {
  if (digestHash === maskHash) {
    const padding = constants.RSA_PKCS1_OAEP_PADDING;
    return withKey(privateKey, (key) =>
      privateDecrypt({ key, padding, oaepHash: digestHash, oaepLabel: label }, cipherValue),
    );
  }
  // Node ties the two hashes together, so it does the RSA operation and forge removes the padding.
  const forge = (await import("node-forge")).default;
  const encoded = withKey(privateKey, (key) => privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, cipherValue));
  const decoded = (forge as unknown as { pkcs1: ForgeOaep }).pkcs1.decode_rsa_oaep(
    { n: { bitLength: () => encoded.length * 8 } },
    encoded.toString("binary"),
    {
      label: Buffer.from(label ?? []).toString("binary"),
      md: forge.md[digestHash].create(),
      mgf1: { md: forge.md[maskHash].create() },
    },
  );
  return Buffer.from(decoded, "binary");
}

function decryptContent({ name, mode }: ContentCipher, key: Uint8Array, data: Buffer): Buffer | undefined {
  try {
    if (mode === "gcm") {
      if (data.length < GCM_IV_BYTES + GCM_TAG_BYTES) return undefined;
      const decipher = createDecipheriv(name, key, data.subarray(0, GCM_IV_BYTES)) as DecipherGCM;
      decipher.setAuthTag(data.subarray(-GCM_TAG_BYTES));
      return Buffer.concat([decipher.update(data.subarray(GCM_IV_BYTES, -GCM_TAG_BYTES)), decipher.final()]);
    }
    // XML Encryption 1.1, section 5.2.1: the last byte counts the padding, and unlike in PKCS#7 the rest is arbitrary.
    const decipher = createDecipheriv(name, key, data.subarray(0, AES_BLOCK_BYTES)).setAutoPadding(false);
    const padded = Buffer.concat([decipher.update(data.subarray(AES_BLOCK_BYTES)), decipher.final()]);
    const padding = padded.at(-1) ?? 0;
    return padding >= 1 && padding <= AES_BLOCK_BYTES ? padded.subarray(0, -padding) : undefined;
  } catch {
    return undefined;
  }
}
