// Recovers XML from a SAML parameter that was copied by hand.

import { inflateRawSync, unzipSync } from "node:zlib";
import { unlessItThrows } from "../../core/errors/attempt.js";
import { decodeText, withoutJsonEscapes } from "../../core/keys/encodings.js";
import { LIMITS } from "../../core/limits.js";
import { decodeXml } from "../../core/xml/decode.js";
import { parseXml } from "../../core/xml/parse.js";
import { decodeBase64 } from "../../core/xml/values.js";

export interface Payload {
  readonly xml: string | Buffer;
  /** The encodings that were taken off, outermost first. */
  readonly layers: readonly string[];
}

const MAX_URL_ENCODINGS = 3;

export function unquote(text: string): string {
  return /^["'`\u2018\u201c](.*)["'`\u2019\u201d][,;]?$/s.exec(text.trim())?.[1] ?? text;
}

function startsAsXml(bytes: Buffer): boolean {
  return /^\s*<[?!\p{L}_][^\ufffd]{3}/u.test(decodeText(bytes.subarray(0, 256)));
}

function isWellFormed({ xml }: Payload): boolean {
  return unlessItThrows(() => parseXml(decodeXml(xml, LIMITS.messageBytes))) !== undefined;
}

function fromBase64(text: string): Payload[] {
  const bytes = decodeBase64(text);
  if (!bytes) return [];
  for (const inflate of [inflateRawSync, unzipSync]) {
    const xml = unlessItThrows(() => inflate(bytes, { maxOutputLength: LIMITS.messageBytes }));
    if (xml && startsAsXml(xml)) return [{ xml, layers: ["base64", "DEFLATE"] }];
  }
  return startsAsXml(bytes) ? [{ xml: bytes, layers: ["base64"] }] : [];
}

/** A space may be a plus sign that a form decoder changed, or a line break, or indentation. */
function readingsOf(text: string): string[] {
  const compact = text.replace(/\s/g, "");
  const lines = text.split("\n").map((line) => line.trim());
  const readings = [compact, text.replace(/^\s+/, "").replaceAll(" ", "+"), lines.join("").replaceAll(" ", "+")];
  // The closing ">" of a document often encodes as a plus sign, which is lost when the text is trimmed.
  return [...new Set([...readings, ...readings.map((reading) => `${reading.trimEnd()}+`)])];
}

/** The XML in the value of a SAML parameter, however the tools on its way have changed it. */
export function decodePayload(value: string): Payload | undefined {
  let text = unquote(value);
  const layers: string[] = [];
  while (!/^\s*</.test(text) && /%[\da-f\r\n]{2}/i.test(text) && layers.length < MAX_URL_ENCODINGS) {
    const unwrapped = text.replace(/[\r\n]/g, "");
    const spaced = /^\s*%3C/i.test(text) && !text.includes("%20");
    text =
      new URLSearchParams(`v=${(spaced ? unwrapped : unwrapped.replaceAll("+", "%2B")).replaceAll("&", "%26")}`).get(
        "v",
      ) ?? "";
    layers.push("URL encoding");
  }
  if (/^\s*</.test(text)) return { xml: text.trim(), layers };

  const base64 = withoutJsonEscapes(text)
    .replace(/\\[rn]|&#(?:13|10|x[da]);|\u200b/gi, "\n")
    .replaceAll("\u00a0", " ")
    .replaceAll("-", "+")
    .replaceAll("_", "/");
  const candidates = readingsOf(base64).flatMap(fromBase64);
  const best = candidates.find(isWellFormed) ?? candidates[0];
  return best && { xml: best.xml, layers: [...layers, ...best.layers] };
}
