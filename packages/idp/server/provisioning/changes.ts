// What the development IdP does to the app's directory. It looks each user up anew, so it has nothing to keep in step.
import type { DevelopmentUser } from "../users.js";
import { type ScimTarget, sendScim } from "./client.js";

const CORE = "urn:ietf:params:scim:schemas:core:2.0";
const PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp";

/** A user as the app has them. */
export interface Account {
  readonly id: string;
  readonly active?: boolean;
  readonly groups?: readonly { readonly display?: string }[];
}

async function find<T>(target: ScimTarget, path: string, field: string, value: string): Promise<T | undefined> {
  const filter = encodeURIComponent(`${field} eq ${JSON.stringify(value)}`);
  return (await sendScim<{ Resources?: T[] }>(target, "GET", `${path}?filter=${filter}`)).Resources?.[0];
}

function patch(target: ScimTarget, path: string, id: string, operation: object): Promise<unknown> {
  return sendScim(target, "PATCH", `${path}/${encodeURIComponent(id)}`, { schemas: [PATCH], Operations: [operation] });
}

export function findAccount(target: ScimTarget, { nameId }: DevelopmentUser): Promise<Account | undefined> {
  return find(target, "/Users", "userName", nameId);
}

export function groupsOf({ attributes }: DevelopmentUser): string[] {
  return [attributes.groups ?? []].flat().filter(Boolean);
}

function toResource({ nameId, attributes }: DevelopmentUser): object {
  const first = (name: string): string | undefined => [attributes[name] ?? []].flat()[0];
  const email = first("email");
  return {
    schemas: [`${CORE}:User`],
    userName: nameId,
    externalId: first("externalId"),
    active: true,
    displayName: first("displayName"),
    name: { givenName: first("givenName"), familyName: first("surname") },
    emails: email ? [{ value: email, type: "work", primary: true }] : [],
  };
}

/** Creates the user, with their groups. One whom the app has already is left as they are, even if inactive. */
export async function provision(target: ScimTarget, user: DevelopmentUser): Promise<void> {
  if (await findAccount(target, user)) return;
  const account = await sendScim<Account>(target, "POST", "/Users", toResource(user));
  for (const group of groupsOf(user)) await setMembership(target, account, group, true);
}

export async function setActive(target: ScimTarget, { id }: Account, active: boolean): Promise<void> {
  await patch(target, "/Users", id, { op: "replace", path: "active", value: active });
}

export async function deleteAccount(target: ScimTarget, { id }: Account): Promise<void> {
  await sendScim(target, "DELETE", `/Users/${encodeURIComponent(id)}`);
}

export async function setMembership(
  target: ScimTarget,
  { id }: Account,
  displayName: string,
  isMember: boolean,
): Promise<void> {
  const group =
    (await find<{ id: string }>(target, "/Groups", "displayName", displayName)) ??
    (await sendScim<{ id: string }>(target, "POST", "/Groups", { schemas: [`${CORE}:Group`], displayName }));
  const operation = isMember
    ? { op: "add", path: "members", value: [{ value: id }] }
    : { op: "remove", path: `members[value eq ${JSON.stringify(id)}]` };
  await patch(target, "/Groups", group.id, operation);
}
