// Reads a client's values by their attribute's type.
import { LIMITS, reject } from "./errors.js";
import { type Attribute, findWithin, fold } from "./schemas.js";

/** A resource or a complex value, with the schema's own spellings as its keys. */
export type Attributes = Record<string, unknown>;

/** PostgreSQL can store neither NUL nor half of a surrogate pair. */
export function isStorable(text: string): boolean {
  return !/[\0\p{Cs}]/u.test(text);
}

export function isObject(value: unknown): value is Attributes {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A member of a client's object, in any case. */
export function memberOf(object: unknown, name: string): unknown {
  if (!isObject(object)) return undefined;
  if (Object.hasOwn(object, name)) return object[name];
  const key = Object.keys(object).find((other) => fold(other) === fold(name));
  return key === undefined ? undefined : object[key];
}

/** Entra ID sends `"False"`. */
export function toBoolean(value: unknown): boolean | undefined {
  const word = typeof value === "string" ? fold(value) : value;
  if (word === true || word === "true") return true;
  return word === false || word === "false" ? false : undefined;
}

/** Entra ID wraps some single values in a list. */
function unlisted(value: unknown): unknown {
  return Array.isArray(value) && value.length === 1 ? value[0] : value;
}

export function readSimple(attribute: Attribute, given: unknown): string | boolean {
  const { name, type, required, uniqueness } = attribute;
  const value = memberOf(unlisted(given), "value") ?? unlisted(given);
  const wrong = (wanted: string): never =>
    reject("invalidValue", `${name} must be ${wanted}. Check its mapping in the provisioning settings.`);
  if (type === "boolean") return toBoolean(value) ?? wrong("true or false");

  // A template such as OneLogin's may leave the quotes off a number.
  const text = Number.isSafeInteger(value) && !required ? String(value) : value;
  if (typeof text !== "string") return wrong("text");
  if (!isStorable(text)) wrong("text without NUL characters or broken Unicode");
  if (required && !text.trim()) wrong("more than empty text");
  if ((uniqueness || name === "externalId") && text.length > LIMITS.nameLength) {
    wrong(`at most ${LIMITS.nameLength} characters long`);
  }
  return text;
}

/** The members of a complex value. Entra ID sends a manager as a bare id. */
export function readComplex(attribute: Attribute, given: unknown): Attributes {
  const value = unlisted(given);
  if (isObject(value)) return value;
  if (typeof value === "string" && findWithin(attribute.subAttributes, "value")) return { value };
  reject("invalidValue", `${attribute.name} must hold objects. Check its mapping in the provisioning settings.`);
}

/** A copy without empty lists and objects, which SCIM counts as unassigned (RFC 7643 2.5). */
export function withoutEmpty(value: unknown): unknown {
  if (Array.isArray(value)) {
    const items = value.map(withoutEmpty).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(([key, member]) => [key, withoutEmpty(member)]);
  const kept = entries.filter(([, member]) => member !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}
