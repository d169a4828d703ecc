// Sums up the changes to a group without reading it, since a group may have a great many members.
import type { Change, Changes } from "./changes.js";
import { reject, ScimError } from "./errors.js";
import { type Filter, isEquality } from "./filter.js";
import { lastOf, nameOf } from "./schemas.js";
import { isStorable, memberOf, readSimple } from "./values.js";

/** An attribute that is `undefined` stays as it is. */
export interface GroupUpdate {
  displayName?: string;
  externalId?: string | null;
  /** Whether every member who is not in `add` leaves. */
  onlyAdded: boolean;
  readonly add: Set<string>;
  readonly remove: Set<string>;
}

/** @param whole For a POST or PUT, where what is left out is cleared. */
export function sumUpGroup(changes: Changes, { whole }: { whole: boolean }): GroupUpdate {
  const update: GroupUpdate = { onlyAdded: whole, add: new Set(), remove: new Set() };
  if (whole) update.externalId = null;
  for (const change of changes) {
    if (change instanceof ScimError) throw change;
    const attribute = lastOf(change.path);
    const clears = change.op === "remove" || change.value === null;
    if (attribute.name === "members") changeMembers(update, change);
    else if (attribute.name === "externalId") {
      update.externalId = clears ? null : String(readSimple(attribute, change.value));
    } else if (clears) reject("mutability", "displayName cannot be removed.");
    else update.displayName = String(readSimple(attribute, change.value));
  }
  if (whole && update.displayName === undefined) {
    reject("invalidValue", "displayName is missing. Map it in the provisioning settings.");
  }
  return update;
}

function changeMembers(update: GroupUpdate, { op, filter, part, value }: Change): void {
  if (part && part.name !== "value") reject("mutability", `The ${part.name} of a member cannot be changed.`);
  const listed = value == null ? undefined : idsIn(value);
  // By the RFC a remove without a filter empties the group, but Entra ID lists in the value whom it means.
  const leaving = op === "add" ? [] : filter ? idsNamedBy(filter) : op === "remove" ? listed : undefined;
  if (!leaving) {
    update.onlyAdded = true;
    update.add.clear();
  }
  for (const id of leaving ?? []) {
    update.add.delete(id);
    update.remove.add(id);
  }
  for (const id of op === "remove" ? [] : (listed ?? [])) {
    update.remove.delete(id);
    update.add.add(id);
  }
}

function idsIn(value: unknown): string[] {
  return [value].flat().map((member) => {
    const id = typeof member === "string" ? member : memberOf(member, "value");
    if (typeof id === "string" && isStorable(id)) return id;
    return reject("invalidValue", "Each member needs a value, which is the id that we gave the user.");
  });
}

function idsNamedBy(filter: Filter): string[] {
  if (filter.type === "or") return filter.operands.flatMap(idsNamedBy);
  if (isEquality(filter) && nameOf(filter.path) === "value") return [String(filter.value)];
  reject("invalidFilter", 'Choose members by their id, as in members[value eq "…"].');
}
