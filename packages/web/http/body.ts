// Reads a request's body and form fields within the limits.

import querystring from "node:querystring";
import { refuse } from "../../core/errors/reasons.js";
import { readAtMost } from "../../core/http/stream.js";
import { LIMITS } from "../../core/limits.js";

type Incoming = Pick<Request, "method" | "url" | "headers"> & {
  readonly body: Request["body"] | AsyncIterable<Uint8Array>;
};

/** Room for the largest message after base64, line wrapping and URL encoding. */
const MAX_BODY_BYTES = 2 * LIMITS.messageBytes;
const MAX_FORM_FIELDS = 64;
const PLUS = 0x2b;
const SPACE = 0x20;

/** The body, refused as soon as it is known to be too large. */
export async function readBody({ body, headers }: Incoming): Promise<Buffer<ArrayBuffer>> {
  const tooLarge = (): never =>
    refuse("message_too_large", { expected: `a request body of at most ${MAX_BODY_BYTES} bytes` });
  if (Number(headers.get("content-length")) > MAX_BODY_BYTES) tooLarge();
  return readAtMost((body ?? []) as AsyncIterable<Uint8Array>, MAX_BODY_BYTES, tooLarge);
}

/** The form fields of a POST or the query of a GET, with the body from which the former came. */
export async function readParameters(
  request: Incoming,
): Promise<{ parameters: URLSearchParams; body?: Buffer<ArrayBuffer> }> {
  if (request.method !== "POST") return { parameters: new URL(request.url).searchParams };
  const body = await readBody(request);
  return { parameters: parseForm(body.toString()), body };
}

/** URLSearchParams builds a value one character at a time, which takes some 30 bytes of heap for each. */
function parseForm(text: string): URLSearchParams {
  const fields = text.split("&", MAX_FORM_FIELDS + 1);
  if (fields.length > MAX_FORM_FIELDS)
    refuse("message_too_large", { expected: `at most ${MAX_FORM_FIELDS} form fields` });
  const parameters = new URLSearchParams();
  for (const field of fields.filter(Boolean)) {
    const end = field.includes("=") ? field.indexOf("=") : field.length;
    parameters.append(decodeField(field.slice(0, end)), decodeField(field.slice(end + 1)));
  }
  return parameters;
}

function decodeField(text: string): string {
  // Unlike decodeURIComponent, this leaves a stray % as it is, as browsers do.
  return querystring.unescape(text.includes("+") ? withSpaces(text) : text);
}

function withSpaces(text: string): string {
  const bytes = Buffer.from(text);
  for (let index = 0; index < bytes.length; index++) if (bytes[index] === PLUS) bytes[index] = SPACE;
  return bytes.toString();
}
