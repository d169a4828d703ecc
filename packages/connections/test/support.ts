import { PGlite } from "@electric-sql/pglite";
import { createSaml2 } from "next-saml2";
import { createConnections } from "next-saml2/connections";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { createDirectory } from "next-saml2/scim";
import { Pool } from "pg";
import { afterAll, afterEach, beforeAll, describe, vi } from "vitest";
import { credentialOf } from "../../../test-support/credentials.js";
import { endpoint, idpMetadata } from "../../../test-support/metadata.js";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { APP, SECRET, serveApp } from "../../web/test/support/app.js";
import { answer } from "../../web/test/support/idp.js";

export const SETUP = "/api/saml2/setup";
export const ROLES = { ROLE_ADMIN: "Administrator", ROLE_BILLING: "Billing" };

const EMPTY_TABLES = `DO $$ BEGIN EXECUTE coalesce((
  SELECT 'TRUNCATE ' || string_agg(format('%I.%I', schemaname, tablename), ', ') FROM pg_tables
  WHERE schemaname IN ('saml2_connections', 'saml2_directory') AND tablename <> 'saml2_versions'), 'SELECT'); END $$`;

let database;

/** Runs the tests on PGlite and on a PostgreSQL server. Each begins with empty tables. */
export function onEachDatabase(define) {
  describe("on PGlite", () => {
    beforeAll(async () => {
      const pglite = await PGlite.create();
      database = pglite;
      return () => pglite.close();
    });
    afterEach(() => sql(EMPTY_TABLES));
    define();
  });
  describe.skipIf(lacksPostgres())("on PostgreSQL", () => {
    let server;
    beforeAll(async () => {
      server = await startPostgres();
      database = new Pool({ connectionString: server.url });
    });
    afterAll(async () => {
      await database.end();
      await server.close();
    });
    // A purge that no one waits for may still hold a table, and PostgreSQL then ends one of the two.
    afterEach(() => sql(EMPTY_TABLES).catch(() => sql(EMPTY_TABLES)));
    define();
  });
}

export const sql = async (text, values) => (await database.query(text, values)).rows;

/** Every row of the connections' tables, as someone who has stolen a backup reads them. */
export async function dump() {
  const tables = await sql("SELECT tablename FROM pg_tables WHERE schemaname = 'saml2_connections'");
  return JSON.stringify(
    await Promise.all(tables.map(({ tablename }) => sql(`SELECT t::text FROM saml2_connections.${tablename} t`))),
  );
}

/** A customer's IdP. `response` is what `answer` needs to sign in as its user. */
export function idpOf(name, { key = name, ...metadata } = {}) {
  const credential = credentialOf(`idp.${key}.example`);
  const issuer = metadata.entityId ?? `https://idp.${name}.example/metadata`;
  const endpoints = [endpoint("SingleSignOnService", "HTTP-Redirect", `https://idp.${name}.example/sso`)];
  return {
    credential,
    issuer,
    metadata: idpMetadata({ entityId: issuer, credentials: [credential], endpoints, ...metadata }),
    response: { credential, issuer, nameId: `bob@${name}.example` },
  };
}

export const acme = idpOf("acme");
export const globex = idpOf("globex");
/** Acme's IdP after a change of key. */
export const acmeRekeyed = idpOf("acme", { key: "acme-next" });

/** An app with connections and a directory. `dns` holds its TXT records, and `beforeQuery` sees each statement. */
export async function createSaas({ session, store, pages, route, config, withDirectory = true, ...options } = {}) {
  const [logs, events, changes, dns] = [[], [], [], new Map()];
  const log = (line) => logs.push(line);
  const nextConfig = withSaml2(config);
  for (const [name, value] of Object.entries(nextConfig.env)) vi.stubEnv(name, value);
  const logger = { warn: log, error: log };
  const saml2 = createSaml2({ baseUrl: APP, session: { secret: SECRET, ...session }, store, pages, logger });
  const watched = {
    async query(text, values) {
      await app.beforeQuery?.(text);
      return database.query(text, values);
    },
  };
  const directory = withDirectory ? createDirectory(saml2, { database: watched }) : undefined;
  const connections = createConnections(saml2, {
    database: watched,
    directory,
    roles: ROLES,
    onEvent: (event) => changes.push(event),
    resolveTxt: async (name) => dns.get(name) ?? Promise.reject(Object.assign(new Error(), { code: "ENOTFOUND" })),
    ...options,
  });
  const onEvent = (event) => events.push(event);
  const handlers = createSaml2RouteHandler(saml2, { registrations: connections, directory, onEvent, ...route });
  const app = await serveApp({ baseUrl: APP, nextConfig, saml2, handlers, logs });

  const serveRest = app.fetch;
  function fetch(address, init = {}) {
    const url = new URL(address, APP);
    const [, name, rest] = /\/api\/saml2\/(setup|scim)(?:\/(.*))?$/.exec(url.pathname) ?? [];
    if (!name) return serveRest(url, init);
    const request = new Request(url, { ...init, duplex: "half" });
    const params = Promise.resolve({ path: rest?.split("/").map(decodeURIComponent) });
    return (name === "setup" ? connections : directory).handlers[request.method](request, { params });
  }

  return Object.assign(app, {
    fetch,
    connections,
    directory,
    events,
    changes,
    dns,
    /** A connection that the app vouches for. */
    vouch: (id = "acme", idp = acme, more = {}) =>
      connections.create({ id, name: id, metadata: idp.metadata, domains: [`${id}.example`], ...more }),
    /** Resolves to the page at which the login ends, and its browser. */
    async signIn(id = "acme", response = acme.response, browser = app.browser()) {
      return Object.assign(await browser.signIn(response, `${app.basePath}/saml2/authenticate/${id}`), { browser });
    },
    /** An admin who has followed a new link. */
    async admin(id = "acme", linkOptions = {}) {
      const link = await connections.createSetupLink(id, linkOptions);
      const admin = Object.assign(createAdmin(app, id), { link });
      await admin.go(link.url);
      await admin.press("Start set-up");
      return admin;
    },
    /** A new customer's admin. */
    async newCustomer(id = "acme", more = {}) {
      await connections.create({ id, name: id, ...more });
      return app.admin(id);
    },
    scim: (token, method, path, body) =>
      fetch(`/api/saml2/scim/${path}`, {
        method,
        headers: { authorization: `Bearer ${token}`, "content-type": "application/scim+json" },
        body: body && JSON.stringify(body),
      }),
  });
}

const unescapeHtml = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
const wordsOf = (html) =>
  unescapeHtml(html.replace(/<(style|script)>.*?<\/\1>|<[^>]*>/gs, " ").replace(/\s+/g, " ")).trim();
const attributeOf = (tag, name) => unescapeHtml(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? "");

/** Reads pages and presses their buttons, with no JavaScript. */
export function createAdmin(app, id, browser = app.browser()) {
  const admin = { browser, page: undefined, go, open, press, post, proveDomain, saveMetadata, test, goLive };
  const pathOf = (page) => [app.basePath + SETUP, id, page].filter(Boolean).join("/");

  async function go(address, options = {}) {
    const page = await browser.send(address, options);
    if (page.location?.startsWith(`${APP}/`)) return go(page.location, { from: options.from });
    const note = (role) => wordsOf(new RegExp(`role="${role}">(.*?)</div>`, "s").exec(page.text)?.[1] ?? "");
    admin.page = { ...page, words: wordsOf(page.text), alert: note("alert"), notice: note("status") };
    return admin.page;
  }

  function open(page = "") {
    return go(pathOf(page));
  }

  /** Sends the form of the first button whose text starts with `label`. A value that is not text is a file. */
  function press(label, typed = {}) {
    const buttons = [...admin.page.text.matchAll(/(<form[^>]*>)(.*?)<\/form>/gs)].flatMap(([, form, content]) =>
      [...content.matchAll(/<button type="submit".*?<\/button>/gs)].map(([button]) => ({ form, content, button })),
    );
    const found = buttons.find(({ button }) => wordsOf(button).startsWith(label));
    if (!found) throw new Error(`No button "${label}" on: ${admin.page.words}\n${app.logs.join("\n")}`);
    const { form, content, button } = found;
    const missing = Object.keys(typed).find((name) => !content.includes(` name="${name}"`));
    if (missing) throw new Error(`No field "${missing}" beside "${label}"`);

    const inputs = [...(content.match(/<input[^>]*>/g) ?? []), button].filter(
      (tag) => attributeOf(tag, "name") && !/ disabled|type="file"|type="checkbox"(?!.* checked)/.test(tag),
    );
    const selects = [...content.matchAll(/(<select[^>]*>)(.*?)<\/select>/gs)].map(([, tag, options]) => [
      attributeOf(tag, "name"),
      attributeOf(/<option[^>]* selected/.exec(options)?.[0] ?? options, "value"),
    ]);
    const filled = inputs.map((tag) => [attributeOf(tag, "name"), attributeOf(tag, "value")]);
    const fields = { ...Object.fromEntries([...filled, ...selects]), ...typed };
    const address = attributeOf(form, "action") || admin.page.url;
    if (form.includes('method="get"')) return go(`${address.split("?")[0]}?${new URLSearchParams(fields)}`);
    if (!form.includes("multipart")) return go(address, { fields, from: APP });
    const body = new FormData();
    for (const [name, value] of Object.entries(fields))
      body.set(name, typeof value === "string" ? value : new File([value], "download"));
    return go(address, { method: "POST", body, from: APP });
  }

  /** Sends fields that no page need have offered. */
  function post(page, fields, options) {
    return go(pathOf(page), { fields, from: APP, ...options });
  }

  async function proveDomain(domain) {
    await open("domains");
    const { words } = await press("Add domain", { domain });
    const [value] = /saml2-verification=\w+/.exec(words.slice(words.indexOf(`_saml2-challenge.${domain} `)));
    app.dns.set(`_saml2-challenge.${domain}`, [[value]]);
    return press(`Check the record of ${domain}`);
  }

  async function saveMetadata(metadata) {
    await open("metadata");
    return press("Save metadata", typeof metadata === "string" ? { xml: metadata } : { file: metadata });
  }

  /** Resolves to the page with the result. `meanwhile` runs while the browser is at the IdP. */
  async function test(response = acme.response, meanwhile = () => {}) {
    const { words } = await open("test");
    const atIdp = await press(words.includes("Test again") ? "Test again" : "Start the test");
    await meanwhile();
    const { url, fields } = await answer(atIdp, response);
    return go(url, { fields, from: "https://idp.example" });
  }

  async function goLive(idp = acme, typed = {}) {
    await saveMetadata(idp.metadata);
    await test(idp.response);
    await open("activate");
    return press("Activate", typed);
  }

  return admin;
}
