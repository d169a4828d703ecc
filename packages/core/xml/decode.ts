// Turns bytes into text, within the limit on size.
import { isAscii } from "node:buffer";
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;

/** The encoding that the first bytes give away (XML 1.0, appendix F), if they do. */
export function sniffUnicode(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" | undefined {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Turns a document into text by its byte-order mark or declaration, refusing rather than guessing. */
export function decodeXml(input: string | Uint8Array, maxBytes: number): string {
  const size = typeof input === "string" && input.length <= maxBytes ? Buffer.byteLength(input) : input.length;
  if (size > maxBytes) refuse("message_too_large", { expected: `at most ${maxBytes} bytes`, received: `${size}` });
  if (typeof input === "string") return input.replace(/^\uFEFF/, "");

  const bytes = asBuffer(input);
  const declared = DECLARED_ENCODING.exec(bytes.toString("latin1", 0, 1024))?.[1]?.toLowerCase();
  // .NET declares UTF-16 in text that it later saves as UTF-8. Real UTF-16 would have been sniffed.
  const encoding = sniffUnicode(bytes) ?? (declared && !declared.startsWith("utf-16") ? declared : "utf-8");
  // TextDecoder has no UTF-32, whose mark passes for UTF-16's, and would read any byte as ASCII.
  if (/^(fffe0000|0000feff)$/.test(bytes.toString("hex", 0, 4))) unfit("utf-32");
  if (/^(us-)?ascii$/.test(encoding) && !isAscii(bytes)) unfit(encoding);
  // TextDecoder takes Latin-1 to mean Windows-1252, which would change signed characters.
  if (/^(iso[-_]?8859[-_]?1|latin-?1)$/.test(encoding)) return bytes.toString("latin1");
  try {
    // Streaming avoids a shortcut in some Node versions that decodes Windows-1252 as Latin-1.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return encoding === "utf-8" ? decoder.decode(bytes) : decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    unfit(encoding);
  }
}

function unfit(encoding: string): never {
  refuse("xml_encoding", { expected: "text in a known encoding", received: `bytes unreadable as ${quote(encoding)}` });
}
