import { generateKeyPairSync } from "node:crypto";
import { selfSignedCertificate } from "../core/keys/self-signed.js";

/**
 * Makes an RSA private key and a self-signed SHA-256 certificate for it, both as PEM. SAML trusts a certificate because
 * metadata lists it, so no certificate authority is needed.
 *
 * @param options.commonName The certificate's subject and issuer, in any script. Default `"next-saml2"`.
 * @param options.bits The size of the key. Default 2048.
 * @param options.days How long from now the certificate lasts. Default 3650.
 *
 * @example
 * ```ts
 * import { generateCredential } from "next-saml2/testing";
 *
 * const { privateKey, certificate } = generateCredential({ commonName: "app.example.com" });
 * ```
 */
export function generateCredential(options: { commonName?: string; bits?: number; days?: number } = {}): {
  privateKey: string;
  certificate: string;
} {
  const { commonName = "next-saml2", bits = 2048, days = 3650 } = options;
  const { privateKey, publicKey } = generateKeyPairSync("rsa", {
    modulusLength: bits,
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
    publicKeyEncoding: { type: "spki", format: "pem" },
  });

  return { privateKey, certificate: selfSignedCertificate({ privateKey, publicKey }, commonName, days) };
}
