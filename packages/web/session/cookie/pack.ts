// The writing half of codec.ts. Only the route writes sessions, so the gate's bundle carries no compressor.
import { deflateRawSync } from "node:zlib";
import type { Saml2Authentication } from "../../../core/authentication.js";
import { COUNT_BYTES, dictionary, LOWER_CASE, REPEAT, UPPER_CASE } from "./codec.js";

const GUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12}/g;
/** With the dictionary, this much fits a window of 4 KB. */
const SMALL_BYTES = 3000;

export function packAuthentication({
  principal,
  authorities,
  details,
  authenticatedAt,
  authnContextClassRef,
}: Saml2Authentication): string {
  return pack(
    JSON.stringify({
      principal,
      authorities,
      details,
      authenticatedAt: authenticatedAt?.getTime() ?? null,
      authnContextClassRef,
    }),
  );
}

/** Compresses JSON into base64. */
export function pack(json: string): string {
  let hex = "";
  const known = new Map<string, number>();
  let repeated = 0;
  const marked = json.replace(GUID, (guid) => {
    const index = known.get(guid);
    if (index !== undefined) {
      const distance = index - repeated;
      repeated = index;
      return `${REPEAT}${distance};`;
    }
    known.set(guid, known.size);
    hex += guid.replaceAll("-", "");
    return guid === guid.toLowerCase() ? LOWER_CASE : UPPER_CASE;
  });
  const count = known.size.toString(16).padStart(COUNT_BYTES * 2, "0");
  // Setting up zlib's default tables costs more than compressing a small session.
  const tables = Buffer.byteLength(marked) < SMALL_BYTES ? { windowBits: 12, memLevel: 4 } : {};
  const deflated = deflateRawSync(marked, { dictionary, ...tables });
  return Buffer.concat([Buffer.from(count + hex, "hex"), deflated]).toString("base64");
}
