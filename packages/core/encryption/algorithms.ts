// The accepted content ciphers and key transports, by URI.
import type { Hash } from "../signature/algorithms.js";
import { NS } from "../uris.js";

export interface ContentCipher {
  readonly name: string;
  readonly mode: "gcm" | "cbc";
  readonly keyBytes: number;
}

/** In our order of preference, which is the order in our metadata. */
export const CONTENT_CIPHERS: ReadonlyMap<string, ContentCipher> = new Map(
  (["gcm", "cbc"] as const).flatMap((mode) =>
    [256, 192, 128].map((bits): [string, ContentCipher] => [
      `${mode === "gcm" ? NS.xenc11 : NS.xenc}aes${bits}-${mode}`,
      { name: `aes-${bits}-${mode}`, mode, keyBytes: bits / 8 },
    ]),
  ),
);

export const RSA_OAEP_MGF1P = `${NS.xenc}rsa-oaep-mgf1p`;
export const RSA_OAEP = `${NS.xenc11}rsa-oaep`;

export const MASK_HASHES: ReadonlyMap<string, Hash> = new Map(
  (["sha1", "sha256", "sha384", "sha512"] as const).map((hash) => [`${NS.xenc11}mgf1${hash}`, hash]),
);
