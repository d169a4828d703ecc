// Turns the body of a POST, PUT or PATCH into one list of changes, so that all three take the same path.
import { quote } from "../../core/errors/text.js";
import { attempt, LIMITS, reject, ScimError } from "./errors.js";
import { parseTarget, type Target } from "./filter.js";
import { findAttribute, fold, nameOf, type ResourceType } from "./schemas.js";
import { type Attributes, isObject, memberOf } from "./values.js";

export interface Change extends Target {
  readonly op: "add" | "replace" | "remove";
  readonly value: unknown;
}

/** A part that could not be read stands in the list as its error, since a deactivation goes ahead without it. */
export type Changes = readonly (Change | ScimError)[];

/** The attributes of a whole resource. */
export function readResource(type: ResourceType, body: Attributes): Changes {
  const changes = changesByKey(type, "replace", body).filter(
    (change) => change instanceof ScimError || change.value != null,
  );
  return withinLimit(type, changes);
}

/** RFC 7644 3.5.2. */
export function readPatch(type: ResourceType, body: Attributes): Changes {
  const operations = memberOf(body, "Operations");
  if (!Array.isArray(operations) || operations.length === 0) {
    reject("invalidSyntax", "A PATCH needs Operations, a list of at least one operation.");
  }
  const changes = withinLimit(type, operations).flatMap((operation) => attempt(() => readOperation(type, operation)));
  return withinLimit(type, changes);
}

function withinLimit<T>({ name }: ResourceType, items: T[]): T[] {
  if (items.length <= LIMITS.operations[name]) return items;
  throw new ScimError(413, `A request may make at most ${LIMITS.operations[name]} changes to a ${fold(name)}.`);
}

function readOperation(type: ResourceType, operation: unknown): Changes {
  const word = memberOf(operation, "op");
  const op = (["add", "replace", "remove"] as const).find((name) => typeof word === "string" && fold(word) === name);
  if (!op) reject("invalidSyntax", "Each operation needs an op, which is add, replace or remove.");
  const path = memberOf(operation, "path") ?? "";
  const value = memberOf(operation, "value");
  if (typeof path !== "string") reject("invalidPath", "A path must be text.");

  if (path === "" || fold(path) === fold(type.schema)) {
    if (op === "remove") reject("noTarget", "A remove operation needs a path.");
    if (!isObject(value)) reject("invalidValue", "An operation without a path needs an object as its value.");
    return changesByKey(type, op, value);
  }
  const target = parseTarget(type, path);
  if (!target) return [];
  if (isReadOnly(target)) reject("mutability", `${nameOf(target.path)} is read-only.`);
  if (op !== "remove" && value === undefined) reject("invalidValue", `The operation on ${quote(path)} needs a value.`);
  return [{ ...target, op, value }];
}

/** Entra ID's keys are paths. Okta sends read-only attributes back, which RFC 7644 3.5.1 says to ignore. */
function changesByKey(type: ResourceType, op: Change["op"], object: Attributes): (Change | ScimError)[] {
  const nested = memberOf(object, type.schema);
  const entries = [...Object.entries(object), ...Object.entries(isObject(nested) ? nested : {})];
  return withinLimit(type, entries).flatMap(([key, value]): Changes => {
    if (!findAttribute(type, key.split("[", 1)[0] as string)) return [];
    const target = attempt(() => parseTarget(type, key));
    if (target instanceof ScimError) return [target];
    return target && !isReadOnly(target) ? [{ ...target, op, value }] : [];
  });
}

function isReadOnly({ path }: Target): boolean {
  return path.some(({ mutability }) => mutability === "readOnly");
}
