// Writes a session's envelope as an iron-session seal. Only iron-session opens one (format.ts).
import { createCipheriv, createHmac, pbkdf2Sync, randomBytes } from "node:crypto";
import { SEAL_END } from "./cookie.js";
import { type Envelope, passwordFor } from "./format.js";

const PREFIX = "Fe26.2";
const PASSWORD_ID = "1";
// The expiry inside is the one that counts: iron-session's own has a minute's grace.
const NO_EXPIRY = "";

function freshKey(password: string): { salt: string; key: Buffer } {
  const salt = randomBytes(32).toString("hex");
  return { salt, key: pbkdf2Sync(password, salt, 1, 32, "sha1") };
}

/** What `sealData` gives. That makes eight WebCrypto calls, which on Node take a fifth of a whole login. */
export function sealEnvelope(envelope: Envelope, secret: string): string {
  const encryption = freshKey(passwordFor(secret));
  const iv = randomBytes(16);
  const cipher = createCipheriv("aes-256-cbc", encryption.key, iv);
  // workerd's ciphers take no text without its encoding.
  const encrypted = Buffer.concat([cipher.update(JSON.stringify(envelope), "utf8"), cipher.final()]).toString(
    "base64url",
  );
  const content = [PREFIX, PASSWORD_ID, encryption.salt, iv.toString("base64url"), encrypted, NO_EXPIRY].join("*");

  const integrity = freshKey(passwordFor(secret));
  const mac = createHmac("sha256", integrity.key).update(content).digest("base64url");
  return [content, integrity.salt, mac].join("*") + SEAL_END;
}
