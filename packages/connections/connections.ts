// The app's `Saml2Connections` object.
import { readSettings } from "../core/settings.js";
import { internalsOf } from "../scim/internals.js";
import { CONNECTIONS } from "../web/registrations/connections.js";
import type { RelyingPartyRegistrationRepository } from "../web/registrations/repository.js";
import { checkAll, checkOne } from "./check.js";
import { readDomain } from "./domains.js";
import { createLogins, createRepository } from "./logins.js";
import {
  checkedId,
  create,
  disable,
  enable,
  noSuchConnection,
  remove,
  requireConnection,
  toPublic,
  update,
} from "./manage.js";
import {
  checkSchema,
  createSchema,
  historySchema,
  ID_PATTERN,
  linkSchema,
  listSchema,
  optionsSchema,
  type Saml2ConnectionsOptions,
  updateSchema,
} from "./options.js";
import { createService, type Service, type SessionOwner } from "./service.js";
import { createSetupHandler, type SetupHandler } from "./setup/handler.js";
import { storable } from "./storage/history.js";
import { newSecret } from "./storage/links.js";
import type {
  Saml2Connection,
  Saml2ConnectionChanges,
  Saml2ConnectionFinding,
  Saml2HistoryEntry,
  Saml2SetupLink,
  Saml2SetupPurpose,
} from "./types.js";
import { LINK_PARAMETER, setupPath } from "./visit.js";

/**
 * Customers' IdPs in your database. Give it to the SAML route as `registrations`.
 *
 * Its methods check no one's rights, so call them only for your own admins. A wrong argument, an id that names no
 * connection, and an id or domain that is taken all throw a `Saml2ConfigurationError`.
 */
export interface Saml2Connections
  extends Required<Pick<RelyingPartyRegistrationRepository, "findByRegistrationId" | "findByEmailDomain">> {
  /** The set-up pages, for `app/api/saml2/setup/[[...path]]/route.ts`. */
  readonly handlers: { readonly GET: SetupHandler; readonly POST: SetupHandler };
  /**
   * Without metadata, the connection signs no one in until the customer has set it up. An id is never used twice.
   *
   * @throws {Saml2AuthenticationError} With the code `invalid_metadata`.
   */
  create(
    connection: Saml2ConnectionChanges & { readonly id?: string | undefined; readonly name: string },
  ): Promise<Saml2Connection>;
  get(id: string): Promise<Saml2Connection | null>;
  /** In the order of their ids, 100 by default. For the next page, pass the last id as `after`. */
  list(options?: { readonly after?: string | undefined; readonly limit?: number }): Promise<Saml2Connection[]>;
  /** What is left out stays as it is. Another IdP, another source of names or a lost domain ends the sessions. */
  update(id: string, changes: Saml2ConnectionChanges): Promise<Saml2Connection>;
  /** Refuses its logins, ends its sessions and shuts its set-up pages. Its domains stay its own. */
  disable(id: string): Promise<void>;
  enable(id: string): Promise<void>;
  /** Ends its sessions, frees its domains, and deletes its links, history and SCIM data. If it fails, call it again. */
  delete(id: string): Promise<void>;
  /**
   * Whoever holds the URL can sign in as anyone of this customer, so send it only to their admin. It opens until it
   * expires or settings are activated.
   *
   * @param options.expiresInSeconds At most 30 days. Default 7 days.
   * @param options.purposes Default all.
   */
  createSetupLink(
    id: string,
    options?: { readonly expiresInSeconds?: number; readonly purposes?: readonly Saml2SetupPurpose[] },
  ): Promise<Saml2SetupLink & { readonly url: string }>;
  /** Those that can be opened, or whose visits go on. */
  listSetupLinks(id: string): Promise<Saml2SetupLink[]>;
  /** Ends a link and its visits. Resolves to whether there was such a link. */
  revokeSetupLink(id: string, linkId: string): Promise<boolean>;
  /**
   * Logins, SCIM requests and changes, newest first, 100 by default.
   *
   * @param options.user A name or e-mail address, in any case.
   * @param options.before The id of the last entry of the page before.
   */
  history(
    id: string,
    options?: { readonly user?: string | undefined; readonly before?: string | undefined; readonly limit?: number },
  ): Promise<Saml2HistoryEntry[]>;
  /** Whether the owner of this domain, or of this address's, has made SSO the only way in. Disabling does not change it. */
  requiresSso(domain: string): Promise<boolean>;
  /**
   * What needs attention at one connection, or without an id at all of them. It fetches each metadata URL.
   *
   * @param options.warningDays How long before a certificate expires it is reported. Default 30.
   */
  check(id?: string, options?: { readonly warningDays?: number }): Promise<Saml2ConnectionFinding[]>;
}

/**
 * Lets each customer's admin set up their own IdP, on pages that the app serves. It opens no database connection until
 * it is used, and then creates its tables.
 *
 * @example
 * export const connections = createConnections(saml2, { database: pool, roles: { ROLE_ADMIN: "Administrator" } });
 */
export function createConnections(saml2: SessionOwner, options: Saml2ConnectionsOptions): Saml2Connections {
  const service = createService(saml2, readSettings(optionsSchema, options));
  recordScimRequests(service);
  const handler = createSetupHandler(service);

  const connections: Saml2Connections = {
    ...createRepository(service),
    handlers: { GET: handler, POST: handler },
    create: async (given) => create(service, readSettings(createSchema, given)),
    async get(id) {
      const stored = typeof id === "string" && ID_PATTERN.test(id) ? await service.connections.byId(id) : undefined;
      return stored ? toPublic(stored) : null;
    },
    async list(given = {}) {
      const { after = "", limit } = readSettings(listSchema, given);
      return (await service.connections.list(after, limit)).map(toPublic);
    },
    update: async (id, changes) => update(service, id, readSettings(updateSchema, changes)),
    disable: (id) => disable(service, id),
    enable: (id) => enable(service, id),
    delete: (id) => remove(service, id),

    async createSetupLink(id, given = {}) {
      const { purposes, expiresInSeconds } = readSettings(linkSchema, given);
      const site = service.site();
      const secret = newSecret();
      const link =
        (await service.links.create(checkedId(id), secret, purposes, expiresInSeconds)) ?? noSuchConnection(id);
      await service.report({
        type: "link_created",
        connectionId: id,
        linkId: link.id,
        summary: "A set-up link was made.",
      });
      return { ...link, url: `${site.origin}${setupPath(site, service.options.path)}?${LINK_PARAMETER}=${secret}` };
    },
    listSetupLinks: async (id) => service.links.list((await requireConnection(service, id)).id),
    async revokeSetupLink(id, linkId) {
      const found = await service.links.revoke(checkedId(id), storable(String(linkId)));
      if (found)
        await service.report({ type: "link_revoked", connectionId: id, linkId, summary: "A set-up link was revoked." });
      return found;
    },

    async history(id, given = {}) {
      const filter = readSettings(historySchema, given);
      return service.history.list((await requireConnection(service, id)).id, filter);
    },
    async requiresSso(given) {
      const read = readDomain(given.slice(given.lastIndexOf("@") + 1));
      return "domain" in read && service.connections.requiresSso(read.domain);
    },
    async check(id, given = {}) {
      const { warningDays } = readSettings(checkSchema, given);
      return id === undefined
        ? checkAll(service, warningDays)
        : checkOne(service, await requireConnection(service, id), warningDays);
    },
  };
  return Object.assign(connections, { [CONNECTIONS]: createLogins(service) });
}

const SCIM_VERBS = new Map([
  ["POST", "add"],
  ["PUT", "change"],
  ["PATCH", "change"],
  ["DELETE", "delete"],
]);

function recordScimRequests({ options: { directory }, history, record }: Service): void {
  if (!directory) return;
  internalsOf(directory).subscribe(({ registrationId, method, isRead, resourceType, name, status, detail }) => {
    const subject =
      resourceType === "Group" && name
        ? `the group ${name}`
        : resourceType
          ? `a ${resourceType.toLowerCase()}`
          : "a resource";
    const verb = isRead ? "read" : (SCIM_VERBS.get(method) ?? "change");
    const asked = `Your IdP asked to ${verb} ${subject} (${method}, status ${status}).`;
    const summary = detail ? `${asked} ${detail}` : asked;
    const user = resourceType === "User" ? name : undefined;
    return record(
      history.add(registrationId, { type: "scim", outcome: status < 400 ? "succeeded" : "failed", summary, user }),
    );
  });
}
