// Our own signature values, and the algorithms that a registration's `signatureAlgorithm` can name for them.
import { createSign, type KeyObject, sign } from "node:crypto";
import { withKey } from "../keys/with-key.js";
import { NS } from "../uris.js";
import { MORE_2001, MORE_2007, P1363, PSS, signatureAlgorithm } from "./algorithms.js";

export const SIGNING_ALGORITHMS = {
  "rsa-sha256": `${MORE_2001}rsa-sha256`,
  "rsa-sha384": `${MORE_2001}rsa-sha384`,
  "rsa-sha512": `${MORE_2001}rsa-sha512`,
  "rsa-pss-sha256": `${MORE_2007}sha256-rsa-MGF1`,
  "rsa-pss-sha384": `${MORE_2007}sha384-rsa-MGF1`,
  "rsa-pss-sha512": `${MORE_2007}sha512-rsa-MGF1`,
  "ecdsa-sha256": `${MORE_2001}ecdsa-sha256`,
  "ecdsa-sha384": `${MORE_2001}ecdsa-sha384`,
  "ecdsa-sha512": `${MORE_2001}ecdsa-sha512`,
  "rsa-sha1": `${NS.ds}rsa-sha1`,
};

export type SigningAlgorithm = keyof typeof SIGNING_ALGORITHMS;

/** The URI of the algorithm to sign with: the one that the setting names, or SHA-256 with the key's type. */
export function signatureUri(setting: SigningAlgorithm | undefined, key: KeyObject): string {
  return SIGNING_ALGORITHMS[setting ?? (key.asymmetricKeyType === "ec" ? "ecdsa-sha256" : "rsa-sha256")];
}

export function signBytes(uri: string, privateKey: KeyObject, data: string): string {
  const { scheme, hash } = signatureAlgorithm(uri, true);
  const signature = withKey(privateKey, (key) => {
    if (scheme === "pss")
      return createSign(hash)
        .update(data)
        .sign({ key, ...PSS });
    return sign(hash, Buffer.from(data), scheme === "ecdsa" ? { key, ...P1363 } : key);
  });
  return signature.toString("base64");
}
