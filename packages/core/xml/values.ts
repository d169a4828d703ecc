// Reads XML Schema values: times, booleans and base64.
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { token, type XmlElement } from "./tree.js";

const DATE_TIME = /^\d{4}-\d\d-(\d\d)T\d\d:\d\d:\d\d(?:\.\d+)?(Z|[+-]\d\d:\d\d)?$/;

/** An xs:dateTime attribute. One without a zone is in UTC (SAML Core 1.3.3); one that cannot be read is refused. */
export function dateAttribute(element: XmlElement | undefined, name: string): Date | undefined {
  if (!element?.attributes.some((candidate) => candidate.name === name)) return undefined;
  const value = token(element, name) ?? "";
  const [, day, zone] = DATE_TIME.exec(value) ?? [];
  const date = new Date(zone ? value : `${value}Z`);
  // JavaScript would roll the 31st of February over into March.
  if (!day || Number.isNaN(date.getTime()) || new Date(value.slice(0, 10)).getUTCDate() !== Number(day)) {
    refuse("invalid_time", { received: `${name}=${quote(value)}` });
  }
  return date;
}

export function booleanAttribute(element: XmlElement, name: string): boolean {
  return /^(true|1)$/i.test(token(element, name) ?? "");
}

/** Base64 that may be wrapped or indented, or `undefined`. Node's decoder alone skips whatever it does not know. */
export function decodeBase64(text: string | undefined): Buffer | undefined {
  if (!text) return undefined;
  const bytes = Buffer.from(text, "base64");
  const expected = bytes.toString("base64");
  if (text === expected) return bytes;

  const compact = text.replace(/[ \t\r\n]+/g, "");
  const unpadded = compact.endsWith("=") ? compact.slice(0, compact.endsWith("==") ? -2 : -1) : compact;
  if (!unpadded || unpadded.length % 4 === 1 || /[^A-Za-z0-9+/]/.test(unpadded)) return undefined;
  // Padding may be missing, but then spare bits in the last character give away a word that only looks like base64.
  return compact !== unpadded || expected.startsWith(compact) ? bytes : undefined;
}
