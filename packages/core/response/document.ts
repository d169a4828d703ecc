// Parses a Response once, however many steps look at it.
import { LIMITS } from "../limits.js";
import { requireMessage } from "../message.js";
import { decodeXml } from "../xml/decode.js";
import { parseXml } from "../xml/parse.js";
import type { XmlElement } from "../xml/tree.js";

/** A Response as text and as a tree, neither of them trusted yet. */
interface ResponseDocument {
  readonly xml: string;
  readonly root: XmlElement;
}

const parsedAhead = new WeakMap<object, ResponseDocument | { error: unknown }>();

export function parseResponse(input: string | Uint8Array): ResponseDocument {
  const known = typeof input === "string" ? undefined : parsedAhead.get(input);
  if (known && "error" in known) throw known.error;
  if (known) return known;
  const xml = decodeXml(input, LIMITS.messageBytes);
  return { xml, root: requireMessage(parseXml(xml), "Response") };
}

/**
 * For the route, which may need a look at a response before the provider gets the same bytes. The outcome is kept, so
 * that a sender cannot make us parse twice. The bytes must not change afterwards.
 */
export function parseResponseAhead(bytes: Uint8Array): XmlElement {
  try {
    parsedAhead.set(bytes, parseResponse(bytes));
  } catch (error) {
    parsedAhead.set(bytes, { error });
  }
  return parseResponse(bytes).root;
}
