// Reads what a set-up page posted, within the limit on a request's size.
import { hasReason } from "../../core/errors/reasons.js";
import { readBody } from "../../web/http/body.js";
import { type Form, object } from "./section.js";

const MAX_LINE_LENGTH = 2048;

export async function readForm(request: Request): Promise<Form> {
  const headers = { "content-type": request.headers.get("content-type") ?? "" };
  try {
    return toForm(await new Response(await readBody(request), { headers }).formData());
  } catch (error) {
    object(
      hasReason(error, "message_too_large")
        ? "That is over 2 MB. An IdP's own metadata is far smaller, so check that it is the right file."
        : "The form did not arrive whole. Try again.",
    );
  }
}

export function toForm(fields: FormData | URLSearchParams): Form {
  function text(name: string): string {
    const value = fields.get(name);
    return typeof value === "string" ? value.trim() : "";
  }
  return {
    text,
    line(name) {
      const value = text(name);
      if (value.length > MAX_LINE_LENGTH || /[\p{Cc}\p{Cs}]/u.test(value))
        object("A field is too long, or has a character that cannot be typed.");
      return value;
    },
    has: (name) => text(name) !== "",
    async file(name) {
      const value = fields.get(name);
      if (value === null || typeof value === "string" || (value.size === 0 && !value.name)) return undefined;
      return value.size > 0
        ? new Uint8Array(await value.arrayBuffer())
        : object("That file is empty. Download it again.");
    },
  };
}
