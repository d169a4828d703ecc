// The endpoint /Users.
import { isDeepStrictEqual } from "node:util";
import { quote } from "../../core/errors/text.js";
import { type Changes, readPatch, readResource } from "../protocol/changes.js";
import { attempt, reject, ScimError } from "../protocol/errors.js";
import { ENTERPRISE_SCHEMA, GROUP, USER } from "../protocol/schemas.js";
import { applyToUser, applyWhatFits, deactivates, type UserAttributes } from "../protocol/user-changes.js";
import type { Attributes } from "../protocol/values.js";
import { keyOf } from "../storage/tables.js";
import {
  deleteUser,
  findUser,
  insertUser,
  type StoredUser,
  searchUsers,
  toDirectoryUser,
  type UserHistory,
  updateUser,
} from "../storage/users.js";
import { locationOf, metaOf, notFound, type Resources, type Tenant } from "./resources.js";

/** Each time, another request has changed the user first, so this many can arrive together. */
const TRIES = 50;

function nameTaken(userName: string): string {
  return `Another user has the userName ${quote(userName)}. Rename or delete that user first.`;
}

/** Nothing else in its request may stop a deactivation, so there a faulty part is skipped. */
function changed(
  stored: UserAttributes,
  changes: Changes,
  whole: boolean,
): { user: UserAttributes; skipped: string[] } {
  const user = attempt(() => applyToUser(whole ? { active: stored.active } : stored, changes));
  if (!(user instanceof ScimError)) return { user, skipped: [] };
  if (!deactivates(changes)) throw user;
  const { user: rest, skipped } = applyWhatFits(stored, changes);
  return { user: { ...rest, active: false }, skipped };
}

/** Okta and OneLogin find a record by name, so they hand a leaver's to a new employee who has the same one. */
function isSuccessor(earlier: StoredUser & UserHistory, { externalId = "" }: UserAttributes): boolean {
  const { attributes, externalIdKeys } = earlier;
  const key = keyOf(externalId);
  return !attributes.active && key !== "" && externalIdKeys.length > 0 && !externalIdKeys.includes(key);
}

export function users({ storage, registrationId, baseUrl, report }: Tenant): Resources {
  function represent(user: StoredUser): Attributes {
    const { id, attributes, groups } = user;
    const memberships = groups.map((group) => ({
      value: group.id,
      $ref: locationOf(baseUrl, GROUP, group.id),
      display: group.displayName,
      type: "direct",
    }));
    return {
      schemas: ENTERPRISE_SCHEMA in attributes ? [USER.schema, ENTERPRISE_SCHEMA] : [USER.schema],
      id,
      ...attributes,
      ...(groups.length > 0 && { groups: memberships }),
      meta: metaOf(baseUrl, USER, user),
    };
  }

  async function save(earlier: StoredUser & UserHistory, attributes: UserAttributes) {
    if (isDeepStrictEqual(attributes, earlier.attributes)) return earlier;
    const succeeds = isSuccessor(earlier, attributes);
    const user = await updateUser(storage, registrationId, earlier, attributes, succeeds);
    if (typeof user === "string") return user;
    if (succeeds) {
      report.warnings.push(
        `The inactive user ${quote(earlier.attributes.userName)} was given another externalId, so we take them for a new person, who starts without groups.`,
      );
    }
    const switched = attributes.active ? "user_reactivated" : "user_deactivated";
    report.event = {
      type: attributes.active === earlier.attributes.active ? "user_updated" : switched,
      registrationId,
      user: toDirectoryUser(user),
      previous: toDirectoryUser(earlier),
      principalNames: earlier.principalNames,
    };
    return user;
  }

  return {
    async search(wanted) {
      const { total, items } = await searchUsers(storage, registrationId, wanted);
      return { total, items: items.map(represent) };
    },

    read: async (id) => represent((await findUser(storage, registrationId, id)) ?? notFound(USER)),

    async create(body) {
      const attributes = applyToUser({ active: true }, readResource(USER, body));
      report.name = attributes.userName;
      const user = await insertUser(storage, registrationId, attributes);
      if (user === "name-taken") reject("uniqueness", nameTaken(attributes.userName));
      report.event = { type: "user_created", registrationId, user: toDirectoryUser(user) };
      return represent(user);
    },

    async update(id, body, { whole }) {
      const changes = whole ? readResource(USER, body) : readPatch(USER, body);
      for (let tries = 0; tries < TRIES; tries++) {
        const earlier = (await findUser(storage, registrationId, id)) ?? notFound(USER);
        const { userName } = earlier.attributes;
        report.name = userName;
        const { user: attributes, skipped } = changed(earlier.attributes, changes, whole);
        let user = await save(earlier, attributes);
        if (user === "name-taken" && deactivates(changes)) {
          skipped.push(nameTaken(attributes.userName));
          user = await save(earlier, { ...attributes, userName });
        }
        if (user === "name-taken") reject("uniqueness", nameTaken(attributes.userName));
        if (user === "outdated") continue;
        if (skipped.length > 0) {
          report.warnings.push(`${quote(userName)} was deactivated without part of the same request. ${skipped[0]}`);
        }
        return represent(user);
      }
      throw new Error(`other requests changed the user first, ${TRIES} times in a row`);
    },

    async delete(id) {
      const user = (await deleteUser(storage, registrationId, id)) ?? notFound(USER);
      const { attributes, principalNames } = user;
      report.name = attributes.userName;
      report.event = { type: "user_deleted", registrationId, user: toDirectoryUser(user), principalNames };
    },
  };
}
