// Finds the DER structures in a key or certificate, however it was pasted.
import { asBuffer, sniffUnicode } from "../xml/decode.js";
import { decodeBase64 } from "../xml/values.js";

/** One DER structure, with what its PEM wrapping said about it, if it had one. */
export interface DerBlock {
  readonly der: Buffer;
  readonly label?: string;
  /** The `DEK-Info` of a key in OpenSSL's traditional encrypted format. */
  readonly dekInfo?: string | undefined;
}

const DER_SEQUENCE = 0x30;
const PEM_BOUNDARY = /-{3,5} ?(BEGIN|END) ([A-Z0-9 ]{1,40}?) ?-{3,5}/;
/** Each of its two boundaries gives two groups and the text after it. */
const PARTS_PER_BLOCK = 6;
const DEK_INFO =
  /Proc-Type: ?4,ENCRYPTED\s{0,80}DEK-Info: ?(DES[A-Z3-]{1,12},[0-9A-F]{16}|[A-Z0-9-]{1,30},[0-9A-F]{32})/i;
/** What stands for a line end, or gathers around a value, in environment files, JSON, XML and e-mail. */
const PACKAGING = /\\{1,2}[rnt]|&#(?:13|10|x[dDaA]);|[\\"'`\u2018-\u201f\s\u200b]/g;

export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(sniffUnicode(bytes)).decode(bytes);
}

/** Undoes what JSON writers do to the signs of base64. */
export function withoutJsonEscapes(text: string): string {
  return text
    .replace(/\\u00(2[bf]|3d)/gi, (_, code) => String.fromCharCode(Number(`0x${code}`)))
    .replaceAll("\\/", "/");
}

export function asText(input: string | Uint8Array): string {
  const text = typeof input === "string" ? input : decodeText(input);
  // PowerShell saves UTF-16, which has a NUL beside each character once it has been read as UTF-8.
  return text.replace(/^\ufffd{2}|\0/g, "");
}

/**
 * Finds the DER in key material, however it was saved, pasted or put in an environment variable.
 *
 * @param enough For a caller who refuses this many: the search may stop there.
 */
export function readDerBlocks(input: string | Uint8Array, enough = 1_000_000): DerBlock[] {
  const text = withoutJsonEscapes(asText(input)).replace(PACKAGING, " ");

  const parts = text.split(PEM_BOUNDARY, enough * PARTS_PER_BLOCK + 1);
  if (parts.length === 1) {
    if (typeof input !== "string" && input[0] === DER_SEQUENCE) return splitDer(asBuffer(input), enough);
    // Padding ends a value, so what follows it is another.
    const values = text.split(/(?<==)(?= *[A-Za-z0-9+/])/, enough);
    if (values.length > 1) return values.flatMap((value) => splitDer(decodeBase64(value) ?? Buffer.alloc(0), enough));
    // Hosts that refuse line breaks in variables lead people to base64-encode a whole PEM file, so this may be one.
    const bytes = decodeBase64(text);
    return bytes ? readDerBlocks(bytes, enough) : [];
  }
  const blocks: DerBlock[] = [];
  for (let index = 1; index < parts.length; index += 3) {
    const [boundary, label = "", body = "", next] = parts.slice(index, index + 4);
    if (boundary === "END" && parts[index - 3] === "BEGIN") continue;
    const der = boundary === "BEGIN" && next === "END" ? decodeBase64(body.replace(DEK_INFO, "")) : undefined;
    // A damaged block stays in the list, so that a bundle never loses a member unnoticed.
    blocks.push({ der: der ?? Buffer.alloc(0), label, dekInfo: DEK_INFO.exec(body)?.[1] });
  }
  return blocks;
}

export function base64Length(bytes: Buffer): number {
  return Math.ceil(bytes.length / 3) * 4;
}

/** The size of the tag and length with which a structure opens (X.690, section 8.1.3). */
export function headerBytes(der: Buffer): number {
  return 2 + Math.max(0, (der[1] ?? 0) - 0x80);
}

/** Node would read the first of several structures and ignore the rest. A short or indefinite length ends the split. */
function splitDer(bytes: Buffer, enough: number): DerBlock[] {
  if (bytes[0] !== DER_SEQUENCE) return [{ der: Buffer.alloc(0) }];
  const blocks: DerBlock[] = [];
  for (let rest = bytes; rest[0] === DER_SEQUENCE && blocks.length < enough; ) {
    const header = headerBytes(rest);
    const end = header > 2 ? header + rest.subarray(2, header).reduce((sum, byte) => sum * 256 + byte, 0) : rest.length;
    blocks.push({ der: rest.subarray(0, end) });
    rest = rest.subarray(end);
  }
  return blocks;
}
