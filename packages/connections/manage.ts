// What the app's own admin code does with connections.
import { randomBytes } from "node:crypto";
import type * as v from "valibot";
import { misconfigured } from "../core/errors/configuration.js";
import { quote } from "../core/errors/text.js";
import { readRelyingParty } from "../core/registration/relying-party.js";
import { internalsOf } from "../scim/internals.js";
import { isDemandedIdp, readIdp } from "./idp.js";
import { ID_PATTERN, type updateSchema } from "./options.js";
import {
  type Connection,
  namesOthers,
  needsKey,
  openConnection,
  registrationOf,
  toStoredOptions,
} from "./registration.js";
import { newKeyPair, sealFor } from "./secrets.js";
import type { Service } from "./service.js";
import { type IdpSettings, provedDomains, type StoredChanges, type StoredConnection } from "./storage/connections.js";
import type { Saml2Connection } from "./types.js";

type Changes = v.InferOutput<typeof updateSchema>;

export function noSuchConnection(id: string): never {
  misconfigured("id", `names no connection: ${quote(String(id))}.`);
}

export function checkedId(id: string): string {
  return typeof id === "string" && ID_PATTERN.test(id) ? id : noSuchConnection(id);
}

export async function requireConnection(
  { connections }: Pick<Service, "connections">,
  id: string,
): Promise<StoredConnection> {
  return (await connections.byId(checkedId(id))) ?? noSuchConnection(id);
}

export function toPublic(stored: StoredConnection): Saml2Connection {
  const { id, name, live, requireSso } = stored;
  return {
    id,
    name,
    status: stored.disabled ? "disabled" : live ? "active" : "pending",
    domains: provedDomains(stored),
    pendingDomains: stored.domains.filter(({ proved }) => !proved).map(({ domain }) => domain),
    idp: live && { entityId: live.party.entityId, metadataUrl: live.metadataUrl ?? null },
    hasDraft: stored.draft !== null,
    requireSso,
    createdAt: new Date(stored.createdAt),
  };
}

export async function create(
  service: Service,
  { id = randomBytes(10).toString("hex"), ...changes }: Changes & { id?: string | undefined; name: string },
): Promise<Saml2Connection> {
  const blank: StoredConnection = {
    id,
    name: changes.name,
    disabled: false,
    options: {},
    sealedOptions: null,
    sealedKey: null,
    preferences: {},
    roles: [],
    draft: null,
    live: null,
    previous: null,
    requireSso: false,
    hasSignedIn: false,
    createdAt: Date.now(),
    domains: [],
  };
  await save(service, id, true, (await prepare(service, blank, changes)).stored);
  await service.report({
    type: "connection_created",
    connectionId: id,
    linkId: null,
    summary: "The connection was created.",
  });
  return toPublic(await requireConnection(service, id));
}

export async function update(service: Service, id: string, changes: Changes): Promise<Saml2Connection> {
  const { stored, after } = await prepare(service, await requireConnection(service, id), changes);
  // Read again, since the customer may have changed it while the metadata was fetched.
  const before = await openConnection(service, await requireConnection(service, id));
  const losesDomain = provedDomains(before).some((domain) => changes.domains?.includes(domain) === false);
  const renames = namesOthers(before, { ...after, live: stored.live ?? before.live });
  const changed = Object.entries(changes).flatMap(([name, value]) => (value === undefined ? [] : name));
  const summary = `The app changed the connection's ${changed.join(", ") || "settings"}.`;
  await service.change(id, losesDomain || renames, async () => {
    await save(service, id, false, stored);
    await service.report({ type: "connection_updated", connectionId: id, linkId: null, summary });
  });
  return toPublic(await requireConnection(service, id));
}

/** Checks the registration that would result, so that a mistake is refused now and not at the customer's next login. */
async function prepare(
  service: Service,
  before: StoredConnection,
  changes: Changes,
): Promise<{ stored: StoredChanges; after: Connection }> {
  const { name, domains, requireSso, registration, metadata, metadataUrl } = changes;
  if (metadata !== undefined && metadataUrl !== undefined)
    misconfigured("metadata", "cannot be combined with metadataUrl.");
  const options = registration && (await toStoredOptions(service.secrets(), before.id, registration));
  let connection = await openConnection(service, {
    ...before,
    ...(options && { options: options.options ?? {}, sealedOptions: options.sealedOptions ?? null }),
  });

  let sealedKey: string | undefined;
  async function addKeyFor(idp: IdpSettings | null): Promise<void> {
    if (!needsKey(connection, idp)) return;
    const key = await newKeyPair(before.id);
    connection = { ...connection, key };
    sealedKey = await sealFor(service.secrets(), before.id, key);
  }
  await addKeyFor(before.live);
  await readRelyingParty(registrationOf(connection, null));

  const source = metadata !== undefined ? { metadata } : metadataUrl !== undefined && { metadataUrl };
  let live: IdpSettings | undefined;
  if (source) {
    const read = await readIdp(
      service.site(),
      registrationOf(connection, null),
      connection.appOptions.assertingParty,
      source,
    );
    live = { ...(before.live?.party.entityId === read.party.entityId && before.live), ...read };
    await addKeyFor(live);
  }
  if (registration && !live && before.live && !isDemandedIdp(before.live, connection.appOptions.assertingParty))
    misconfigured("registration.assertingParty.entityId", "is not the live IdP's. Give its metadata too.");
  return { stored: { name, domains, requireSso, live, sealedKey, ...options }, after: connection };
}

async function save({ connections }: Service, id: string, isNew: boolean, changes: StoredChanges): Promise<void> {
  const [result, domain] = (await connections.save(id, isNew, changes)).split(" ");
  if (result === "not_found") noSuchConnection(id);
  if (result === "id_taken")
    misconfigured("id", `${quote(id)} is or was another connection's. An id is never used again.`);
  if (result === "domain_taken") misconfigured("domains", `has ${quote(domain)}, which belongs to another connection.`);
}

/** Logins are refused first, so that none begins after the sessions have ended. */
export async function disable(service: Service, id: string): Promise<void> {
  if (!(await service.connections.setDisabled(checkedId(id), true))) noSuchConnection(id);
  await service.endSessions(id);
  await service.report({
    type: "connection_disabled",
    connectionId: id,
    linkId: null,
    summary: "The connection was disabled.",
  });
}

export async function enable(service: Service, id: string): Promise<void> {
  if (!(await service.connections.setDisabled(checkedId(id), false))) noSuchConnection(id);
  await service.report({
    type: "connection_enabled",
    connectionId: id,
    linkId: null,
    summary: "The connection was enabled.",
  });
}

/** The id outlives the connection, so a second call finishes what the first left undone. */
export async function remove(service: Service, id: string): Promise<void> {
  if (!(await service.connections.delete(checkedId(id)))) noSuchConnection(id);
  const { directory } = service.options;
  await Promise.all([service.endSessions(id), directory && internalsOf(directory).forget(id)]);
  await service.report({
    type: "connection_deleted",
    connectionId: id,
    linkId: null,
    summary: "The connection was deleted.",
  });
}
