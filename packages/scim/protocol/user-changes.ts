// Applies changes to a user's attributes (RFC 7644 3.5.2.1 to 3.5.2.3).
import type { Change, Changes } from "./changes.js";
import { attempt, LIMITS, reject, ScimError } from "./errors.js";
import { conjunctsOf, countComparisons, isEquality, matches, normalised } from "./filter.js";
import { type Attribute, type AttributePath, findWithin, lastOf, nameOf } from "./schemas.js";
import { type Attributes, readComplex, readSimple, withoutEmpty } from "./values.js";

export interface UserAttributes extends Attributes {
  readonly userName: string;
  readonly externalId?: string;
  readonly active: boolean;
}

/** All of the changes, or an error. `start` is left as it is. */
export function applyToUser(start: Attributes, changes: Changes): UserAttributes {
  const user = structuredClone(start);
  const count = countWork();
  for (const change of changes) {
    count(user, change);
    apply(user, change);
  }
  if (!user.userName) reject("invalidValue", "userName is missing. Map it in the provisioning settings.");
  return withoutEmpty(user) as UserAttributes;
}

/** Those of the changes that can be made, and what is wrong with the others. */
export function applyWhatFits(start: UserAttributes, changes: Changes): { user: UserAttributes; skipped: string[] } {
  let user = start;
  const skipped: string[] = [];
  const count = countWork();
  for (const change of changes) {
    const result = attempt(() => {
      count(user, change);
      return applyToUser(user, [change]);
    });
    if (result instanceof ScimError) skipped.push(result.message);
    else user = result;
  }
  return { user, skipped };
}

/** Whether the last word on `active` that can be read is false. */
export function deactivates(changes: Changes): boolean {
  const onActive = changes.filter((change) => !(change instanceof ScimError) && nameOf(change.path) === "active");
  return !applyWhatFits({ userName: "anyone", active: true }, onActive).user.active;
}

/** Each change and each comparison may go through the whole user, and all that time the process serves no one else. */
function countWork(): (user: Attributes, change: Change | ScimError) => void {
  let left: number = LIMITS.userWork;
  return (user, change) => {
    const filter = change instanceof ScimError ? undefined : change.filter;
    if (left >= 0) left -= JSON.stringify(user).length * (1 + (filter ? countComparisons(filter) : 0));
    if (left < 0) throw new ScimError(413, "The request has too many changes for a user of this size. Split it.");
  };
}

function apply(user: Attributes, change: Change | ScimError): void {
  if (change instanceof ScimError) throw change;
  const { op, path, filter, part, value } = change;
  const attribute = lastOf(path);
  if (filter || part) changeValues(holderOf(user, path), change);
  else if (op === "remove" && attribute.multiValued && value != null) removeValues(user, attribute, value);
  else write(holderOf(user, path), attribute, op === "remove" ? null : value, op);

  // `false` is longer than `true`.
  if (attribute.name !== "active" && JSON.stringify(user).length > LIMITS.userLength) {
    reject("invalidValue", `A user may take at most ${LIMITS.userLength} characters as JSON. Map fewer attributes.`);
  }
}

/** The object in which the last attribute of the path belongs. */
function holderOf(root: Attributes, path: AttributePath): Attributes {
  let holder = root;
  for (const { name } of path.slice(0, -1)) {
    holder[name] ??= {};
    holder = holder[name] as Attributes;
  }
  return holder;
}

function valuesIn(holder: Attributes, { name }: Attribute): Attributes[] {
  return (holder[name] as Attributes[] | undefined) ?? [];
}

function write(holder: Attributes, attribute: Attribute, value: unknown, op: Change["op"]): void {
  const { name, required, multiValued, subAttributes } = attribute;
  // Entra ID clears a manager with empty text.
  if (value === null || (subAttributes && value === "")) {
    if (required) reject("mutability", `${name} cannot be removed.`);
    if (op !== "add" || !multiValued) delete holder[name];
  } else if (multiValued) {
    addValues(holder, attribute, op === "add" ? valuesIn(holder, attribute) : [], readValues(attribute, value));
  } else if (subAttributes) {
    holder[name] = merge((holder[name] ?? {}) as Attributes, attribute, value);
  } else {
    holder[name] = readSimple(attribute, value);
  }
}

/** Sub-attributes that the value does not name stay as they are. */
function merge(into: Attributes, attribute: Attribute, value: unknown): Attributes {
  for (const [key, member] of Object.entries(readComplex(attribute, value))) {
    const path = findWithin(attribute.subAttributes, key);
    if (path) write(holderOf(into, path), lastOf(path), member, "replace");
  }
  return into;
}

function readValues(attribute: Attribute, value: unknown): Attributes[] {
  const items = [value].flat().filter((item) => item !== null);
  return withinLimit(attribute, items).map((item) => merge({}, attribute, item));
}

function withinLimit<T>({ name }: Attribute, values: T[]): T[] {
  if (values.length > LIMITS.values) reject("invalidValue", `${name} may have at most ${LIMITS.values} values.`);
  return values;
}

/** Two values are the same one if they agree in `value` and `type`, or without a `value`, in all but `primary`. */
function identityOf({ subAttributes = [] }: Attribute, item: Attributes): string {
  const counts = ({ name }: Attribute): boolean =>
    item.value === undefined ? name !== "primary" : name === "value" || name === "type";
  return JSON.stringify(subAttributes.filter(counts).map((part) => normalised(part, item[part.name] ?? "")));
}

function addValues(holder: Attributes, attribute: Attribute, existing: Attributes[], added: Attributes[]): void {
  const values = new Map(existing.map((item) => [identityOf(attribute, item), item]));
  const written = added.map((item) => {
    const identity = identityOf(attribute, item);
    const merged = { ...values.get(identity), ...item };
    values.set(identity, merged);
    return merged;
  });
  setValues(holder, attribute, [...values.values()], written);
}

/** RFC 7644 3.5.2: a value that becomes primary takes that from the others. */
function setValues(holder: Attributes, attribute: Attribute, values: Attributes[], written: Attributes[]): void {
  const primary = written.findLast((item) => item.primary === true);
  for (const item of values) if (primary && item !== primary && item.primary) item.primary = false;
  holder[attribute.name] = withinLimit(attribute, values);
}

/** By the RFC this would remove every value, but a client that lists some means only those. */
function removeValues(holder: Attributes, attribute: Attribute, value: unknown): void {
  const listed = readValues(attribute, value);
  const withoutType = (item: Attributes): string => identityOf(attribute, { ...item, type: undefined });
  const exact = new Set(listed.map((item) => identityOf(attribute, item)));
  const ofAnyType = new Set(listed.filter(({ type }) => type === undefined).map(withoutType));
  holder[attribute.name] = valuesIn(holder, attribute).filter(
    (item) => !exact.has(identityOf(attribute, item)) && !ofAnyType.has(withoutType(item)),
  );
}

function changeValues(holder: Attributes, change: Change): void {
  const { op, path, filter, part, value } = change;
  const attribute = lastOf(path);
  const values = valuesIn(holder, attribute);
  const chosen = values.filter((item) => !filter || matches(filter, item));

  if (op === "remove" || value === null) {
    if (part) for (const item of chosen) delete item[part.name];
    else holder[attribute.name] = values.filter((item) => !chosen.includes(item));
    return;
  }
  const given = part ? { [part.name]: readSimple(part, value) } : merge({}, attribute, value);
  if (chosen.length === 0) {
    addValues(holder, attribute, values, [{ ...describedBy(change), ...given }]);
    return;
  }
  const replacesWhole = op === "replace" && !part;
  const written = new Map(chosen.map((item) => [item, { ...(replacesWhole ? {} : item), ...given }]));
  const updated = values.map((item) => written.get(item) ?? item);
  setValues(holder, attribute, updated, [...written.values()]);
}

/** The RFC says `noTarget`, but Entra ID writes to `emails[type eq "work"].value` to create that value. */
function describedBy({ op, path, filter }: Change): Attributes {
  const entries = (filter ? conjunctsOf(filter) : []).map((condition) =>
    isEquality(condition) && (op === "add" || nameOf(condition.path) !== "value")
      ? [nameOf(condition.path), condition.value]
      : reject("noTarget", `No value of ${nameOf(path)} matches the filter.`),
  );
  return Object.fromEntries(entries);
}
