import { PGlite } from "@electric-sql/pglite";
import { createSaml2 } from "next-saml2";
import { createDirectory } from "next-saml2/scim";
import { afterAll, beforeAll, expect } from "vitest";
import { APP, createApp, createStore, SECRET } from "../../web/test/support/app.js";
import { internalsOf } from "../internals.js";

export const USER = "urn:ietf:params:scim:schemas:core:2.0:User";
export const GROUP = "urn:ietf:params:scim:schemas:core:2.0:Group";
export const ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
export const DEACTIVATE = { op: "replace", path: "active", value: false };
export const REACTIVATE = { op: "replace", path: "active", value: true };

export const set = (path, value) => ({ op: "replace", path, value });
export const refs = (...users) => users.map(({ id }) => ({ value: id }));
export const join = (...users) => ({ op: "add", path: "members", value: refs(...users) });
export const leave = (...users) => ({ op: "remove", path: "members", value: refs(...users) });
export const faultOf = ({ status, body }) => [status, body?.scimType];

/** One PGlite for a file's tests. `around(text, run)` can delay or fail a statement. */
export function usePglite() {
  let pglite;
  const database = {
    around: undefined,
    query(text, values) {
      const run = () => pglite.query(text, values);
      return database.around ? database.around(text, run) : run();
    },
  };
  beforeAll(async () => {
    pglite = await PGlite.create();
  });
  afterAll(() => pglite.close());
  return database;
}

/** An IdP's side of SCIM. A resource is named by what the server answered for it. */
export function scimClient({ handlers }, { url, token }) {
  async function send(method, path, body, headers) {
    const request = new Request(url + path, {
      method,
      headers: { authorization: `Bearer ${token}`, "content-type": "application/scim+json", ...headers },
      body: body?.constructor === Object ? JSON.stringify(body) : body,
      duplex: "half",
    });
    const segments = path.split("?")[0].split("/").slice(1).map(decodeURIComponent);
    const response = await handlers[method](request, { params: Promise.resolve({ path: segments }) });
    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text ? JSON.parse(text) : undefined };
  }

  async function ok(answering) {
    const { status, body } = await answering;
    expect(status, body?.detail).toBeLessThan(300);
    return body;
  }

  const at = ({ id, meta }) => `/${meta.resourceType}s/${id}`;
  const tryPatch = (resource, ...Operations) => send("PATCH", at(resource), { Operations });
  const list = (endpoint, query) => ok(send("GET", `/${endpoint}?${new URLSearchParams(query)}`));
  const read = (resource, query = "") => ok(send("GET", at(resource) + query));
  return {
    send,
    at,
    tryPatch,
    list,
    read,
    user: (userName, more) => ok(send("POST", "/Users", { schemas: [USER], userName, ...more })),
    group: (displayName, ...users) => ok(send("POST", "/Groups", { displayName, members: refs(...users) })),
    patch: (resource, ...operations) => ok(tryPatch(resource, ...operations)),
    put: (resource, body) => ok(send("PUT", at(resource), body)),
    delete: (resource) => ok(send("DELETE", at(resource))),
    find: async (endpoint, filter) =>
      (await list(endpoint, { filter })).Resources.map(({ userName, displayName }) => userName ?? displayName),
    members: async (group) => (await read(group)).members.map(({ display }) => display),
  };
}

/** SCIM's route, with a `Saml2` object of its own, as in its own bundle. The registration starts empty. */
export async function startDirectory(database, { store, id = "okta", configuration, ...options } = {}) {
  database.around = undefined;
  const logs = [];
  const changes = [];
  const log = (line) => logs.push(line);
  const saml2 = createSaml2({ baseUrl: APP, session: { secret: SECRET }, store, logger: { warn: log, error: log } });
  const directory = createDirectory(saml2, { database, onEvent: (event) => changes.push(event), ...options });
  await internalsOf(directory).forget(id);
  if (configuration) await directory.configure(id, configuration);
  const credential = await directory.createToken(id);
  return { directory, credential, scim: scimClient(directory, credential), logs, changes };
}

/** The same, and an instance of the app that shares only the store and the database with it. */
export async function startProvisionedApp(database, { configuration, route, registration } = {}) {
  const store = createStore();
  const started = await startDirectory(database, { store, configuration });
  const app = await createApp({ store, registration, route: { directory: started.directory, ...route } });
  /** Resolves to why a login was refused, or to "let in". */
  async function verdictOn(nameId, attributes) {
    const browser = app.browser();
    const page = await browser.signIn({ nameId, ...(attributes && { attributes }) });
    return (await browser.user()) ? "let in" : page.refusal?.[2];
  }
  return { ...started, app, store, verdictOn };
}
