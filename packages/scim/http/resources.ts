// What the endpoints of users and of groups have in common.
import { ScimError } from "../protocol/errors.js";
import type { ResourceType } from "../protocol/schemas.js";
import type { Attributes } from "../protocol/values.js";
import type { Search } from "../storage/search.js";
import type { Storage } from "../storage/tables.js";
import type { Saml2DirectoryEvent } from "../types.js";

/** Whose directory a request works on, and where it tells what it did. */
export interface Tenant {
  readonly storage: Storage;
  readonly registrationId: string;
  readonly baseUrl: string;
  readonly report: Report;
}

/** It is filled in as a request goes, so that what was stored is told even if the answer is a failure. */
export interface Report {
  /** The `userName` or the group's name. */
  name?: string | undefined;
  event?: Saml2DirectoryEvent;
  readonly warnings: string[];
}

export interface Resources {
  search(wanted: Search): Promise<{ total: number; items: Attributes[] }>;
  read(id: string): Promise<Attributes>;
  create(body: Attributes): Promise<Attributes>;
  /** Resolves to the resource, unless that would have to be read just for the answer. */
  update(id: string, body: Attributes, how: { whole: boolean }): Promise<Attributes | undefined>;
  delete(id: string): Promise<void>;
}

export function notFound({ name }: ResourceType): never {
  throw new ScimError(404, `No ${name.toLowerCase()} has this id.`);
}

export function locationOf(baseUrl: string, { endpoint }: ResourceType, id: string): string {
  return `${baseUrl}/${endpoint}/${id}`;
}

export function metaOf(
  baseUrl: string,
  type: ResourceType,
  { id, createdAt, modifiedAt }: { id: string; createdAt: number; modifiedAt: number },
): Attributes {
  return {
    resourceType: type.name,
    created: new Date(Math.round(createdAt)).toISOString(),
    lastModified: new Date(Math.round(modifiedAt)).toISOString(),
    location: locationOf(baseUrl, type, id),
  };
}
