// The endpoint /Groups.
import { quote } from "../../core/errors/text.js";
import { readPatch, readResource } from "../protocol/changes.js";
import { reject } from "../protocol/errors.js";
import { type GroupUpdate, sumUpGroup } from "../protocol/group-changes.js";
import { GROUP, USER } from "../protocol/schemas.js";
import type { Attributes } from "../protocol/values.js";
import { findGroup, type StoredGroup, searchGroups, writeGroup } from "../storage/groups.js";
import { locationOf, metaOf, notFound, type Resources, type Tenant } from "./resources.js";

/** Resolves to whether the group exists. */
export async function changeGroup(
  { storage, registrationId, report }: Omit<Tenant, "baseUrl">,
  id: string,
  action: "create" | "update" | "delete",
  update: GroupUpdate = { onlyAdded: true, add: new Set(), remove: new Set() },
): Promise<boolean> {
  report.name = update.displayName;
  const result = await writeGroup(storage, registrationId, id, action, update);
  if (result === "missing") return false;
  if (result === "name-taken") {
    reject("uniqueness", `Another group is named ${quote(update.displayName)}. Rename or delete that group first.`);
  }
  const { group, edited, strangers, added, removed } = result;
  report.name = group.displayName;
  // A refusal would also keep those in the group whom the same request removes.
  if (strangers > 0) {
    report.warnings.push(
      `${quote(group.displayName)} was sent members who are not users, so we left ${strangers} out.`,
    );
  }
  if (action !== "update" || edited || added.length + removed.length > 0) {
    report.event = { type: `group_${action}d`, registrationId, group, added, removed };
  }
  return true;
}

/** @param withMembers Whether the client wants them, since there may be a great many. */
export function groups(tenant: Tenant, withMembers: boolean): Resources {
  const { storage, registrationId, baseUrl } = tenant;

  function represent(group: StoredGroup): Attributes {
    const { id, displayName, externalId } = group;
    const members = group.members?.map(([value, display]) => ({
      value,
      $ref: locationOf(baseUrl, USER, value),
      display,
      type: "User",
    }));
    return {
      schemas: [GROUP.schema],
      id,
      ...(externalId !== null && { externalId }),
      displayName,
      ...(members && { members }),
      meta: metaOf(baseUrl, GROUP, group),
    };
  }

  async function read(id: string): Promise<Attributes> {
    return represent((await findGroup(storage, registrationId, id, withMembers)) ?? notFound(GROUP));
  }

  return {
    read,

    async search(wanted) {
      const { total, items } = await searchGroups(storage, registrationId, wanted, withMembers);
      return { total, items: items.map(represent) };
    },

    async create(body) {
      const id = crypto.randomUUID();
      await changeGroup(tenant, id, "create", sumUpGroup(readResource(GROUP, body), { whole: true }));
      return read(id);
    },

    async update(id, body, { whole }) {
      const changes = whole ? readResource(GROUP, body) : readPatch(GROUP, body);
      if (!(await changeGroup(tenant, id, "update", sumUpGroup(changes, { whole })))) notFound(GROUP);
      return whole ? read(id) : undefined;
    },

    async delete(id) {
      if (!(await changeGroup(tenant, id, "delete"))) notFound(GROUP);
    },
  };
}
