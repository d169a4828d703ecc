// Trims a resource to the attributes that a client asked for (RFC 7644 3.9).
import { findAttribute, type ResourceType } from "./schemas.js";
import { type Attributes, isObject, withoutEmpty } from "./values.js";

type Names = readonly (readonly string[])[];

export interface Projection {
  /** Whether any part of this attribute is asked for. */
  includes(name: string): boolean;
  apply(resource: Attributes): Attributes;
}

/** Each list of names is text with commas, or in a search by POST a list. */
export function readProjection(type: ResourceType, attributes: unknown, excludedAttributes: unknown): Projection {
  const only = readNames(type, attributes);
  const excluded = readNames(type, excludedAttributes) ?? [];
  return {
    includes: (name) =>
      (!only || below(only, name).length > 0) && !below(excluded, name).some((rest) => rest.length === 0),
    apply(resource) {
      const { schemas, id } = resource;
      const kept = only ? withoutEmpty(keep(resource, only)) : resource;
      const trimmed = { schemas, id, ...(drop(kept, excluded) as Attributes) };
      const absent = type.extension && !(type.extension.name in trimmed);
      return absent ? { ...trimmed, schemas: [type.schema] } : trimmed;
    },
  };
}

function readNames(type: ResourceType, given: unknown): Names | undefined {
  const names = [given].flat().flatMap((text) => (typeof text === "string" ? text.split(",") : []));
  const distinct = [...new Set(names.map((name) => name.trim().toLowerCase()).filter(Boolean))];
  if (distinct.length === 0) return undefined;
  return distinct.flatMap((name) => {
    const path = findAttribute(type, name);
    return path ? [path.map((attribute) => attribute.name)] : [];
  });
}

function below(names: Names, key: string): Names {
  return names.filter(([first]) => first === key).map((path) => path.slice(1));
}

function keep(value: unknown, names: Names): unknown {
  if (names.some((rest) => rest.length === 0)) return value;
  if (Array.isArray(value)) return value.map((item) => keep(item, names));
  if (!isObject(value)) return undefined;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, keep(member, below(names, key))]));
}

function drop(value: unknown, names: Names): unknown {
  if (names.length === 0) return value;
  if (Array.isArray(value)) return value.map((item) => drop(item, names));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).flatMap(([key, member]) => {
    const inner = below(names, key);
    return inner.some((rest) => rest.length === 0) ? [] : [[key, drop(member, inner)]];
  });
  return Object.fromEntries(entries);
}
