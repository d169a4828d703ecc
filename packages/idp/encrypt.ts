import {
  type CipherGCM,
  constants,
  createCipheriv,
  publicEncrypt,
  randomBytes,
  type X509Certificate,
} from "node:crypto";
import { CONTENT_CIPHERS, RSA_OAEP_MGF1P } from "../core/encryption/algorithms.js";
import { withKey } from "../core/keys/with-key.js";
import { keyInfo } from "../core/signature/sign.js";
import { NS } from "../core/uris.js";
import { element, type Markup } from "../core/xml/write.js";

export type ContentEncryption = `aes-${128 | 192 | 256}-${"gcm" | "cbc"}`;

/** Wraps an element in `name`, such as `saml:EncryptedAssertion`, with the content key inside the data. */
export function encryptXml(
  name: string,
  { xml }: Markup,
  certificate: X509Certificate,
  algorithm: ContentEncryption = "aes-256-gcm",
): Markup {
  const [uri, cipher] = [...CONTENT_CIPHERS].find(([, candidate]) => candidate.name === algorithm) ?? [];
  if (!cipher) throw new TypeError(`Unknown content encryption: ${algorithm}`);
  const key = randomBytes(cipher.keyBytes);
  const iv = randomBytes(cipher.mode === "gcm" ? 12 : 16);
  const encryptor = createCipheriv(cipher.name, key, iv);
  const parts = [iv, encryptor.update(xml), encryptor.final()];
  if (cipher.mode === "gcm") parts.push((encryptor as CipherGCM).getAuthTag());
  const wrapped = withKey(certificate.publicKey, (publicKey) =>
    publicEncrypt({ key: publicKey, padding: constants.RSA_PKCS1_OAEP_PADDING }, key),
  );

  const cipherData = (bytes: Buffer): Markup =>
    element("xenc:CipherData", {}, element("xenc:CipherValue", {}, bytes.toString("base64")));
  const method = (Algorithm: string | undefined): Markup => element("xenc:EncryptionMethod", { Algorithm });
  const encryptedKey = element(
    "xenc:EncryptedKey",
    {},
    method(RSA_OAEP_MGF1P),
    keyInfo(certificate),
    cipherData(wrapped),
  );
  return element(
    name,
    { "xmlns:saml": NS.assertion },
    element(
      "xenc:EncryptedData",
      { "xmlns:xenc": NS.xenc, Type: `${NS.xenc}Element` },
      method(uri),
      element("ds:KeyInfo", { "xmlns:ds": NS.ds }, encryptedKey),
      cipherData(Buffer.concat(parts)),
    ),
  );
}
