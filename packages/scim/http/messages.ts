// SCIM's requests and answers as HTTP.
import { readAtMost } from "../../core/http/stream.js";
import { reject, ScimError } from "../protocol/errors.js";
import { type Attributes, isObject } from "../protocol/values.js";

const MESSAGES = "urn:ietf:params:scim:api:messages:2.0";

/** The content type is not asked for, since IdPs differ in it and a token is never sent by a browser unasked. */
export async function readJson({ body, headers }: Request, maxBytes: number): Promise<Attributes> {
  const tooLarge = (): never => {
    throw new ScimError(413, `The body may have at most ${maxBytes} bytes.`);
  };
  if (Number(headers.get("content-length")) > maxBytes) tooLarge();
  const bytes = await readAtMost((body ?? []) as AsyncIterable<Uint8Array>, maxBytes, tooLarge);
  let parsed: unknown;
  try {
    parsed = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch {
    // The parser's own message repeats part of the body, which may hold a password.
    reject("invalidSyntax", "The body is not JSON in UTF-8.");
  }
  return isObject(parsed) ? parsed : reject("invalidSyntax", "The body must be a JSON object.");
}

export function answer(status: number, body?: Attributes, headers: Readonly<Record<string, string>> = {}): Response {
  const always = { ...headers, "cache-control": "no-store" };
  if (!body) return new Response(null, { status, headers: always });
  const json = { "content-type": "application/scim+json; charset=utf-8", "x-content-type-options": "nosniff" };
  return new Response(JSON.stringify(body), { status, headers: { ...always, ...json } });
}

export function listAnswer(items: readonly Attributes[], totalResults = items.length, startIndex = 1): Response {
  const schemas = [`${MESSAGES}:ListResponse`];
  return answer(200, { schemas, totalResults, startIndex, itemsPerPage: items.length, Resources: items });
}

export function errorAnswer({ status, scimType, message, headers }: ScimError): Response {
  return answer(status, { schemas: [`${MESSAGES}:Error`], status: String(status), scimType, detail: message }, headers);
}
