// The app's directory: SCIM's handlers, the functions for its admin code, and what the SAML route asks of it.
import * as v from "valibot";
import { messageOf } from "../core/errors/text.js";
import { callback, flag, readSettings, settings, text } from "../core/settings.js";
import { openTables } from "../stores/migrations.js";
import { DIRECTORY, type LoginDirectory } from "../web/route/directory.js";
import { serviceProviderOf } from "../web/service-provider.js";
import { originFor } from "../web/settings/urls.js";
import { changeGroup } from "./http/groups.js";
import type { Report } from "./http/resources.js";
import { type Server, serveScim } from "./http/serve.js";
import { type DirectoryInternals, INTERNALS, type ScimRequestRecord } from "./internals.js";
import { beginLogin, previewLogin } from "./logins/check.js";
import { finishEndings } from "./logins/endings.js";
import { parseFilter } from "./protocol/filter.js";
import { GROUP, type ResourceType, USER } from "./protocol/schemas.js";
import { isStorable } from "./protocol/values.js";
import { deleteRegistration, readConfiguration, writeConfiguration } from "./storage/configurations.js";
import { searchGroups } from "./storage/groups.js";
import { listUnmatchedLogins } from "./storage/logins.js";
import { pageOf, type Search } from "./storage/search.js";
import { DEFAULT_SCHEMA, directoryTables, storageWithin } from "./storage/tables.js";
import { deleteToken, insertToken, listTokens } from "./storage/tokens.js";
import { searchUsers, toDirectoryUser } from "./storage/users.js";
import type { Saml2Directory, Saml2DirectoryOptions, Saml2DirectoryQuery } from "./types.js";

export const DEFAULT_PATH = "/api/saml2/scim";

const LOGIN_WAIT_SECONDS = 10;
/** Okta gives up after 60. */
const SCIM_WAIT_SECONDS = 30;

const PATH_PROBLEM = `must be a path such as "${DEFAULT_PATH}", without a slash at its end.`;
const optionsSchema = settings({
  database: v.unknown(),
  path: v.optional(v.pipe(v.string(PATH_PROBLEM), v.regex(/^(\/(?!\.+(\/|$))[\w.~-]+)+$/, PATH_PROBLEM)), DEFAULT_PATH),
  schema: v.optional(text, DEFAULT_SCHEMA),
  migrate: v.optional(flag),
  onEvent: v.optional(callback<NonNullable<Saml2DirectoryOptions["onEvent"]>>()),
});

const configurationSchema = settings({
  match: v.optional(
    settings({
      field: v.picklist(["userName", "externalId"], 'must be "userName" or "externalId".'),
      attribute: v.optional(text),
    }),
  ),
  requireProvisioned: v.optional(flag),
  groups: v.optional(v.picklist(["assertion", "directory"], 'must be "assertion" or "directory".')),
});

function checked(id: string, what = "a registration's id"): string {
  if (typeof id === "string" && id !== "" && isStorable(id)) return id;
  throw new TypeError(`The directory needs ${what}, as text.`);
}

function searchFor(type: ResourceType, { filter, startIndex, count }: Saml2DirectoryQuery = {}): Search {
  return { ...pageOf(startIndex, count), filter: filter === undefined ? undefined : parseFilter(type, filter) };
}

/** The parts of the URL below the route file's folder, whatever its catch-all parameter is called. */
function segmentsOf(request: Request, params: Record<string, unknown> | undefined, path: string): string[] {
  const given = Object.values(params ?? {}).find(Array.isArray);
  const below = new URL(request.url).pathname.split(`${path}/`)[1] ?? "";
  return (given ?? below.split("/")).filter(Boolean);
}

/**
 * Makes the directory of the users and groups that IdPs provision over SCIM. Give it to the SAML route as `directory`,
 * so that a leaver is signed out and stays out. It opens no connection until it is first used.
 *
 * @param saml2 What `createSaml2()` returned.
 *
 * @example
 * export const directory = createDirectory(saml2, { database: pool });
 */
export function createDirectory(saml2: object, options: Saml2DirectoryOptions): Saml2Directory {
  const { log, resolve } = serviceProviderOf(saml2);
  const { path, schema, migrate, onEvent } = readSettings(optionsSchema, options);
  const tables = directoryTables(schema);
  const query = openTables(options.database, tables, { caller: "createDirectory", migrate });
  const storage = storageWithin(SCIM_WAIT_SECONDS, query, tables);
  const loginStorage = storageWithin(LOGIN_WAIT_SECONDS, query, tables);
  const listeners: ((record: ScimRequestRecord) => unknown)[] = [];

  async function tell(failed: string, listen: () => unknown): Promise<void> {
    try {
      await listen();
    } catch (error) {
      log.error(`${failed}: ${messageOf(error)}`);
    }
  }

  const server: Server = {
    storage,
    log,
    baseUrl(headers) {
      const app = resolve().settings;
      return originFor(app, headers) + app.paths.basePath + path;
    },
    finishEndings: (registrationId) =>
      finishEndings(storage, registrationId, (id, name) => resolve().sessions.revoke(id, name)),
    emit: (event) => tell(`The directory's onEvent failed on ${event.type}`, () => onEvent?.(event)),
    async record(record) {
      for (const listener of listeners) await tell("A SCIM request was not recorded", () => listener(record));
    },
  };

  const internals: DirectoryInternals = {
    tables,
    path,
    url: () => server.baseUrl(new Headers()),
    preview: (principal) => previewLogin(loginStorage, principal),
    forget: async (registrationId) => deleteRegistration(storage, checked(registrationId)),
    subscribe: (listener) => void listeners.push(listener),
  };
  const logins: LoginDirectory = { begin: (principal) => beginLogin(loginStorage, log, principal) };
  const handle: Saml2Directory["handlers"]["GET"] = async (request, context) =>
    serveScim(server, request, segmentsOf(request, await context?.params, path));
  Object.assign(handle, { [INTERNALS]: internals });

  const directory: Saml2Directory = {
    handlers: { GET: handle, POST: handle, PUT: handle, PATCH: handle, DELETE: handle },
    async createToken(registrationId) {
      const [tenant, url] = [checked(registrationId), internals.url()];
      return { ...(await insertToken(storage, tenant)), url };
    },
    listTokens: async (registrationId) => listTokens(storage, checked(registrationId)),
    revokeToken: async (registrationId, id) =>
      deleteToken(storage, checked(registrationId), checked(id, "a token's id")),
    async configure(registrationId, configuration) {
      await writeConfiguration(storage, checked(registrationId), readSettings(configurationSchema, configuration));
      await server.finishEndings(registrationId);
    },
    getConfiguration: async (registrationId) => readConfiguration(storage, checked(registrationId)),
    async listUsers(registrationId, wanted) {
      const { total, items } = await searchUsers(storage, checked(registrationId), searchFor(USER, wanted));
      return { total, users: items.map(toDirectoryUser) };
    },
    async listGroups(registrationId, wanted) {
      const { total, items } = await searchGroups(storage, checked(registrationId), searchFor(GROUP, wanted), false);
      return { total, groups: items.map(({ id, displayName, externalId }) => ({ id, displayName, externalId })) };
    },
    async deleteGroup(registrationId, id) {
      const report: Report = { warnings: [] };
      const tenant = { storage, registrationId: checked(registrationId), report };
      const existed = await changeGroup(tenant, checked(id, "a group's id"), "delete");
      await server.finishEndings(registrationId).finally(() => report.event && server.emit(report.event));
      return existed;
    },
    listUnmatchedLogins: async (registrationId) => listUnmatchedLogins(storage, checked(registrationId)),
  };
  return Object.assign(directory, { [INTERNALS]: internals, [DIRECTORY]: logins });
}
