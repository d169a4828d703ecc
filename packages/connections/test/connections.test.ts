import { X509Certificate } from "node:crypto";
import { createSaml2 } from "next-saml2";
import { createConnections } from "next-saml2/connections";
import { generateCredential } from "next-saml2/testing";
import postgres from "postgres";
import { describe, expect, it, onTestFinished } from "vitest";
import stored from "../../../test/formats/v3-connections.json" with { type: "json" };
import { serve } from "../../../test-support/http-server.js";
import { failureOf, spCredential } from "../../../test-support/parties.js";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { migrationSql } from "../../stores/migrations.js";
import { APP, createStore, OTHER_SECRET, SECRET } from "../../web/test/support/app.js";
import { answer, base64, readXml, sentBy, tile } from "../../web/test/support/idp.js";
import { ENTRIES_PER_LANE } from "../storage/history.js";
import { connectionTables } from "../storage/tables.js";
import { acme, acmeRekeyed, createSaas, dump, globex, idpOf, onEachDatabase, sql } from "./support.js";

const BOB = "bob@acme.example";
const as = (more) => ({ ...acme.response, ...more });
const metadataOf = async (app, id) => readXml(await (await app.fetch(`/saml2/service-provider-metadata/${id}`)).text());
const settingsOf = async (attempt) => (await failureOf(attempt)).problems.map(({ setting }) => setting);

describe("createConnections", () => {
  const database = { query: () => Promise.reject(new Error("asked")) };

  it("needs no settings and no database until it is used", () => {
    expect(createConnections(createSaml2(), { database }).handlers.GET).toBeTypeOf("function");
  });

  it.each([
    [{ roles: ["ROLE_ADMIN"] }, "roles"],
    [{ directory: {} }, "directory"],
    [{ secret: "short" }, "secret"],
    [{ path: "setup" }, "path"],
    [{ registration: { decryptionCredentials: [] } }, "registration.decryptionCredentials"],
    [{ registration: { allowedDomains: ["a.example"] } }, "registration.allowedDomains"],
  ])("names the mistake in %j", (options, name) => {
    expect(() => createConnections(createSaml2(), { database, ...options })).toThrow(name);
  });
});

it.skipIf(lacksPostgres())("works over postgres.js", async () => {
  const server = await startPostgres();
  const database = postgres(server.url);
  onTestFinished(() => database.end().then(server.close));
  const app = await createSaas({ database, withDirectory: false });
  const admin = await app.newCustomer();
  await admin.proveDomain("acme.example");
  await admin.goLive();
  await admin.post("roles", { do: "add", group: "admins", role: "ROLE_ADMIN" });
  expect((await app.signIn()).authentication.authorities).toContain("ROLE_ADMIN");
  expect((await admin.post("require-sso", { do: "require" })).status).toBe(200);
  expect(await app.connections.history("acme", { user: BOB })).toHaveLength(1);
  await app.connections.disable("acme");
  expect((await app.connections.get("acme")).status).toBe("disabled");
  await app.connections.enable("acme");
  expect((await app.connections.get("acme")).status).toBe("active");
});

onEachDatabase(() => {
  describe("a connection", () => {
    it("begins with an id of our choosing, serves our metadata and signs no one in", async () => {
      const app = await createSaas();
      const created = await app.connections.create({ name: "google" });
      expect(created).toMatchObject({ id: expect.stringMatching(/^[\da-f]{20}$/), status: "pending", idp: null });
      const { id } = created;
      expect((await metadataOf(app, id)).all("AssertionConsumerService")[0].Location).toBe(
        `${APP}/login/saml2/sso/${id}`,
      );
      expect((await app.browser().go(`/saml2/authenticate/${id}`)).refusal[2]).toBe("registration_not_found");
      expect((await app.browser().post(tile(APP, { id, ...acme.response }))).refusal[2]).toBe("registration_not_found");
      expect((await app.fetch("/saml2/service-provider-metadata/none")).status).toBe(404);
    });

    it("is live at once where the app vouches for it, and can be read, listed and changed", async () => {
      const app = await createSaas();
      const { get, list, update } = app.connections;
      await app.vouch("globex", globex);
      const created = await app.vouch("acme", acme, { domains: ["ACME.example", "acme.example"] });
      expect(created).toMatchObject({ status: "active", domains: ["acme.example"], idp: { entityId: acme.issuer } });
      const { browser, user } = await app.signIn();
      expect(user).toBe(BOB);
      expect([await get("acme"), await get("none"), await get("\0")]).toEqual([created, null, null]);
      expect(await list({ limit: 1 })).toEqual([created]);
      expect(await list({ after: "acme" })).toMatchObject([{ id: "globex" }]);

      expect(await update("acme", { name: "Acme Ltd" })).toEqual({ ...created, name: "Acme Ltd" });
      await update("acme", { metadata: acmeRekeyed.metadata });
      expect(await browser.user()).toBe(BOB);
      await update("acme", { metadata: globex.metadata });
      expect(await browser.user()).toBeUndefined();
    });

    it("has an empty list of domains while none is proved, never no list", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { domains: undefined });
      expect((await app.connections.findByRegistrationId("acme")).allowedDomains).toEqual([]);
      expect((await app.signIn()).refusal[2]).toBe("domain_not_allowed");
    });

    it("is refused whole if anything is wrong or taken", async () => {
      const app = await createSaas();
      const { create, update, disable } = app.connections;
      await app.vouch();
      await app.vouch("globex", globex);
      const before = await dump();
      for (const [given, setting] of [
        [{ domains: ["a.example", "Acme.Example."] }, "domains"],
        [{ domains: ["*.a.example"] }, "domains[0]"],
        [{ domains: ["gmail.com"] }, "domains[0]"],
        [{ id: "ACME" }, "id"],
        [{ id: "a/b" }, "id"],
        [{ name: "" }, "name"],
        [{ metadata: acme.metadata, metadataUrl: "https://idp.example" }, "metadata"],
        [{ registration: { alow: {} } }, "alow"],
      ])
        expect((await settingsOf(create({ id: "new", name: "New", ...given })))[0]).toContain(setting);
      expect((await failureOf(create({ name: "New", metadata: "<html></html>" }))).reason).toBe("metadata_is_html");
      expect(await settingsOf(update("globex", { name: "x", domains: ["acme.example"] }))).toEqual(["domains"]);
      for (const method of [disable, app.connections.delete, app.connections.createSetupLink, app.connections.history])
        expect(await settingsOf(method("none"))).toEqual(["id"]);
      expect(await dump()).toBe(before);
    });

    it("gives an id or a domain to one of those who ask for it at once", async () => {
      const { connections } = await createSaas();
      for (const given of [{ id: "same" }, { domains: ["same.example"] }]) {
        const results = await Promise.allSettled([1, 2, 3, 4].map(() => connections.create({ name: "x", ...given })));
        expect(results.flatMap(({ reason }) => reason?.name ?? [])).toEqual(Array(3).fill("Saml2ConfigurationError"));
      }
      expect(await connections.list()).toHaveLength(2);
    });

    it("takes any registration option from the app, over the customer's choice, and hides its keys", async () => {
      const app = await createSaas({ registration: { allow: { unsolicited: true } } });
      const privateKey = Buffer.from(spCredential.privateKey);
      const registration = {
        entityId: "urn:ours",
        allow: { guests: true },
        principalNameAttribute: "staffNumber",
        decryptionCredentials: [{ privateKey, certificate: new X509Certificate(spCredential.certificate).raw }],
      };
      await app.vouch("acme", acme, { registration });
      const admin = await app.admin();
      const attributes = { staffNumber: "7", other: "8" };
      const response = as({
        nameId: "a@guest.example",
        attributes,
        encrypt: { certificate: spCredential.certificate },
      });
      await admin.post("attributes", { do: "save", name: "other" });
      await admin.test(response);
      expect((await admin.post("activate", { do: "activate", confirm: "yes" })).notice).toContain("live");
      expect((await app.browser().post(tile(APP, { id: "acme", audience: "urn:ours", ...response }))).user).toBe("7");
      expect(await dump()).not.toContain(spCredential.privateKey.split("\n")[5]);
    });

    it("may name the same IdP as another, and is never found by that name", async () => {
      const app = await createSaas();
      await app.vouch();
      await app.vouch("globex", acme);
      expect(app.connections.findUniqueByAssertingPartyEntityId).toBeUndefined();
      const other = await app.signIn("globex", as({ nameId: "bob@globex.example" }));
      expect(other.authentication.principal.relyingPartyRegistrationId).toBe("globex");
      const forAcme = as({ nameId: "bob", audience: `${APP}/saml2/service-provider-metadata/acme` });
      expect((await app.signIn("globex", forAcme)).refusal[2]).toBe("audience_mismatch");
      const unaddressed = await tile(APP, { id: "acme", destination: `${APP}/login/saml2/sso`, ...acme.response });
      expect((await app.browser().post(unaddressed)).refusal[2]).toBe("registration_not_found");
    });

    it("refuses logins while the database is down, and works again after", async () => {
      const app = await createSaas();
      await app.vouch();
      const admin = await app.admin();
      app.beforeQuery = () => Promise.reject(new Error("no route to db.internal"));
      const [login, page] = [await app.browser().go("/saml2/authenticate/acme"), await admin.open()];
      expect([login.status, login.refusal[2], page.status]).toEqual([503, "store_unavailable", 500]);
      expect(login.text + page.text).not.toContain("db.internal");
      app.beforeQuery = undefined;
      expect((await app.signIn()).user).toBe(BOB);
    });

    it("is changed even if the app's listener fails", async () => {
      const app = await createSaas({ onEvent: () => Promise.reject(new Error("mail is down")) });
      expect((await app.vouch()).status).toBe("active");
      expect(app.logs.join()).toContain("mail is down");
    });
  });

  describe("encryption", () => {
    async function encrypting(app, id, idp) {
      await app.vouch(id, idp);
      expect((await metadataOf(app, id)).all("KeyDescriptor")).toEqual([]);
      await (await app.admin(id)).post("provider", { do: "extras", encryption: "yes" });
      const { text } = (await metadataOf(app, id)).all("KeyDescriptor").find(({ use }) => use === "encryption");
      return { encrypt: { certificate: /[\w+/=]{200,}/.exec(text)[0] } };
    }

    it("uses a key for each connection, which is stored encrypted and opens in no other row", async () => {
      const app = await createSaas();
      const [ours, theirs] = [await encrypting(app, "acme", acme), await encrypting(app, "globex", globex)];
      expect((await app.signIn("acme", as(ours))).user).toBe(BOB);
      expect((await app.signIn("acme", as(theirs))).refusal[1]).toBe("decryption_error");
      const [{ privateKey }] = (await app.connections.findByRegistrationId("acme")).decryptionCredentials;
      expect(await dump()).not.toContain(privateKey.split("\n")[5]);

      await sql(`UPDATE saml2_connections.connections
        SET sealed_key = (SELECT sealed_key FROM saml2_connections.connections WHERE id = 'acme')`);
      expect((await app.connections.findByRegistrationId("globex")).decryptionCredentials).toEqual([]);
    });

    it("outlives a change of secret once check() has run, and reports a secret that was lost", async () => {
      const encrypted = as(await encrypting(await createSaas(), "acme", acme));
      const withSecrets = (...secret) => createSaas({ session: { secret } });
      expect(await (await withSecrets(OTHER_SECRET)).connections.check()).toMatchObject([
        { check: "settings", status: "failed", message: expect.stringContaining("no longer has") },
      ]);
      expect(await (await withSecrets(OTHER_SECRET, SECRET)).connections.check()).toEqual([]);
      expect((await (await withSecrets(OTHER_SECRET)).signIn("acme", encrypted)).user).toBe(BOB);
    });
  });

  describe("disabling", () => {
    it("ends its sessions, refuses its logins and still requires SSO, and no link undoes it", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { requireSso: true });
      await app.vouch("globex", globex);
      const [{ browser }, other] = [await app.signIn(), await app.signIn("globex", globex.response)];
      const admin = await app.admin();
      await admin.saveMetadata(acmeRekeyed.metadata);
      await admin.test(acmeRekeyed.response);
      const late = app.browser();
      const atIdp = await late.go("/saml2/authenticate/acme");

      await app.connections.disable("acme");
      expect([await browser.user(), await other.browser.user()]).toEqual([undefined, "bob@globex.example"]);
      expect((await late.post(answer(atIdp, acme.response))).refusal[2]).toBe("registration_not_found");
      expect(await app.connections.findByEmailDomain("acme.example")).toBeNull();
      for (const [page, action] of [
        ["activate", "activate"],
        ["require-sso", "allow"],
        ["domains", "remove"],
      ])
        expect((await admin.post(page, { do: action, domain: "acme.example" })).status).toBe(403);
      expect((await admin.go((await app.connections.createSetupLink("acme")).url)).status).toBe(403);
      await app.connections.update("acme", { metadata: acme.metadata });
      expect((await app.connections.get("acme")).status).toBe("disabled");
      for (const asked of ["acme.example", "Bob@ACME.example."])
        expect(await app.connections.requiresSso(asked)).toBe(true);
      for (const asked of ["globex.example", "eu.acme.example", ""])
        expect(await app.connections.requiresSso(asked)).toBe(false);

      await app.connections.enable("acme");
      expect([await browser.user(), (await app.signIn()).user]).toEqual([undefined, BOB]);
    });

    it.each(["disable", "delete"])("leaves no session to a login that %s overtakes at any point", async (method) => {
      const app = await createSaas({ store: createStore(), withDirectory: false });
      for (let point = 0, overtaken = true; overtaken; point++) {
        const id = `c${point}`;
        await app.vouch(id);
        const browser = app.browser();
        const response = await answer(await browser.go(`/saml2/authenticate/${id}`), as({ nameId: "bob" }));
        let queries = 0;
        app.beforeQuery = () => queries++ === point && app.connections[method](id);
        await browser.post(response);
        app.beforeQuery = undefined;
        overtaken = queries > point;
        expect(await browser.user()).toBe(overtaken ? undefined : "bob");
        if (!overtaken) expect(point).toBeGreaterThan(1);
      }
    });

    it.each(["disable", "delete"])("does not report that %s is done until the sessions have ended", async (method) => {
      const store = createStore();
      const app = await createSaas({ store });
      await app.vouch();
      const { browser } = await app.signIn();
      store.state = "down";
      expect((await failureOf(app.connections[method]("acme"))).reason).toBe("store_unavailable");
      store.state = "up";
      await app.connections[method]("acme");
      expect(await browser.user()).toBeUndefined();
    });
  });

  describe("deleting", () => {
    it("ends its sessions, frees its domains, kills its links and tokens, and keeps only its id", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { requireSso: true });
      const [{ browser }, admin] = [await app.signIn(), await app.admin()];
      const { token } = await app.directory.createToken("acme");
      await app.connections.delete("acme");

      expect(await browser.user()).toBeUndefined();
      expect((await app.browser().go("/saml2/authenticate/acme")).refusal[2]).toBe("registration_not_found");
      expect([(await admin.open()).status, (await app.scim(token, "GET", "Users")).status]).toEqual([401, 401]);
      expect(await app.connections.requiresSso("acme.example")).toBe(false);
      expect((await dump()).match(/acme/g)).toHaveLength(1);
      expect(app.changes.at(-1).type).toBe("connection_deleted");
      expect((await failureOf(app.vouch())).message).toContain("never used again");
      expect(await settingsOf(app.connections.enable("acme"))).toEqual(["id"]);
      expect((await app.vouch("heir", globex, { domains: ["acme.example"] })).domains).toEqual(["acme.example"]);
    });
  });

  describe("history", () => {
    const rubbish = (app, xml) =>
      app.browser().post({ url: "/login/saml2/sso/acme", fields: { SAMLResponse: base64(xml) } });
    const logins = async (app) => (await app.connections.history("acme")).filter(({ type }) => type === "login");

    it("calls a failed search by POST a read", async () => {
      const app = await createSaas();
      await app.vouch();
      const { token } = await app.directory.createToken("acme");
      await app.scim(token, "POST", "Users/.search", { filter: "(" });
      expect((await app.connections.history("acme"))[0].summary).toContain("to read a user (POST, status 400)");
    });

    it("finds a user's logins and SCIM requests, with the cause and fix of a failure, and holds no message", async () => {
      const app = await createSaas();
      await app.vouch();
      await app.vouch("globex", globex);
      const { token } = await app.directory.createToken("acme");
      await app.scim(token, "POST", "Users", { userName: BOB, password: "hunter2" });
      await app.signIn("acme", as({ nameId: "7", attributes: { email: BOB, salary: "confidential" } }));
      await app.signIn("acme", as({ nameId: "ann@acme.example" }));
      const refused = await app.signIn("acme", as({ audience: "urn:other" }));

      const found = await app.connections.history("acme", { user: "Bob@Acme.example" });
      expect(found).toMatchObject([
        {
          type: "login",
          outcome: "failed",
          reason: "audience_mismatch",
          summary: expect.stringContaining("entity ID"),
        },
        { type: "login", outcome: "succeeded", user: "7", email: BOB },
        { type: "scim", outcome: "succeeded", user: BOB, summary: "Your IdP asked to add a user (POST, status 201)." },
      ]);
      expect(refused.text).toContain(found[0].reference);
      expect(await app.connections.history("acme", { user: BOB, before: found[0].id, limit: 1 })).toEqual([found[1]]);
      expect(await app.connections.history("globex", { user: BOB })).toEqual([]);
      expect(await dump()).not.toMatch(/confidential|hunter2|<saml|PHNhbWx/);

      const admin = await app.admin();
      await admin.open("history");
      const { words } = await admin.press("Search", { user: "ann" });
      expect([words.includes("ann@acme.example"), words.includes(BOB)]).toEqual([true, false]);
      expect((await admin.press("Search", { user: found[0].reference })).words).toContain("audience_mismatch");
    });

    it("names no user whom the IdP did not sign", async () => {
      const app = await createSaas();
      await app.vouch();
      await app.signIn("acme", acmeRekeyed.response);
      expect(await logins(app)).toMatchObject([{ user: null, reason: "unknown_signing_key" }]);
    });

    it("gains one entry from a stranger's rubbish, or from a captured response that is sent again and again", async () => {
      const app = await createSaas({ registration: { allow: { unsolicited: true } } });
      await app.vouch();
      const captured = await tile(APP, { id: "acme", ...as({ now: new Date(Date.now() - 86_400_000) }) });
      await app.signIn();
      await Promise.all(Array.from({ length: 8 }, (_, index) => rubbish(app, `<a${index}/>`)));
      for (let count = 0; count < 4; count++) await app.browser().post(captured);
      expect(await logins(app)).toMatchObject([
        { user: BOB, reason: "assertion_expired", count: 4 },
        { user: null, count: 8 },
        { user: BOB, outcome: "succeeded", count: 1 },
      ]);
      expect(
        await sql("SELECT last_number::int FROM saml2_connections.history_lanes WHERE lane = 'login failed'"),
      ).toEqual([{ last_number: 1 }]);
    });

    it("drops the oldest entry of a kind that is full, and none of another kind", async () => {
      const app = await createSaas();
      await app.vouch();
      await app.signIn();
      await app.signIn("acme", as({ audience: "urn:other" }));
      await rubbish(app, "<a/>");
      await sql(`UPDATE saml2_connections.history_lanes SET last_number = ${ENTRIES_PER_LANE}`);
      await app.signIn("acme", acmeRekeyed.response);
      await app.signIn("acme", as({ nameId: "ann@acme.example" }));
      expect((await logins(app)).map(({ user, reason }) => [user, reason])).toEqual([
        ["ann@acme.example", null],
        [null, "unknown_signing_key"],
        [BOB, "audience_mismatch"],
      ]);
    });

    it("forgets what is too old", async () => {
      const app = await createSaas({ historyDays: 7 });
      await app.vouch();
      await app.signIn();
      await sql("UPDATE saml2_connections.history SET at = now() - interval '8 days' WHERE lane <> 'change succeeded'");
      expect(await app.connections.history("acme")).toMatchObject([{ type: "change" }]);
      await app.connections.check();
      expect(await dump()).not.toContain(BOB);
    });

    it.each([
      ["fails", () => Promise.reject(new Error("disk full"))],
      ["hangs", () => new Promise(() => {})],
    ])("lets a login succeed when writing it %s", async (_, fault) => {
      const app = await createSaas();
      await app.vouch();
      app.beforeQuery = (text) => text.includes("history_lanes") && fault();
      expect((await app.signIn()).user).toBe(BOB);
      expect(app.logs.join()).toContain("history could not be written");
    });
  });

  describe("check", () => {
    it("reports dead metadata URLs, certificates that expire soon and DNS records that have gone", async () => {
      let status = 200;
      const server = await serve((_, response) => response.writeHead(status).end(globex.metadata));
      const app = await createSaas({ registration: { allow: { privateNetwork: true } } });
      const { create, check } = app.connections;
      await Promise.all(Array.from({ length: 21 }, (_, index) => create({ id: `b${index}`, name: "Not set up" })));
      await app.vouch("acme", acme, { domains: [] });
      await (await app.admin()).proveDomain("acme.example");
      await create({ id: "dead", name: "Dead", metadataUrl: server.url });
      await app.vouch("soon", idpOf("acme", { credentials: [generateCredential({ days: 20 })] }));
      expect(await check(undefined, { warningDays: 7 })).toEqual([]);

      expect(sentBy(await app.browser().go("/saml2/authenticate/dead")).name).toBe("AuthnRequest");
      status = 404;
      app.dns.clear();
      const findings = await check();
      expect(findings).toMatchObject([
        { connectionId: "acme", check: "domain", status: "warning" },
        { connectionId: "dead", check: "metadata", status: "failed", message: expect.stringContaining("404") },
        { connectionId: "soon", check: "idpCertificate", message: expect.stringContaining("expires in 20 days") },
      ]);
      expect(await check("soon")).toEqual([findings[2]]);
      expect((await app.signIn()).user).toBe(BOB);
    });
  });

  it("opens what the first version of its tables held", async () => {
    const tables = connectionTables("first");
    await sql(migrationSql({ ...tables, migrations: tables.migrations.slice(0, 1) }));
    for (const [name, rows] of Object.entries(stored.tables)) {
      const table = `first.${name}`;
      await sql(`INSERT INTO ${table} SELECT * FROM jsonb_populate_recordset(NULL::${table}, $1::text::jsonb)`, [
        JSON.stringify(rows),
      ]);
    }
    await sql("UPDATE first.history SET at = now()");
    const app = await createSaas({ schema: "first" });
    const { get, findByEmailDomain, history } = app.connections;
    expect(await get("acme")).toMatchObject({ status: "active", hasDraft: true, requireSso: true });
    expect(await findByEmailDomain("acme.example")).toMatchObject({
      entityId: "urn:ours",
      proxy: { noProxy: "acme.example" },
    });
    expect(sentBy(await app.browser().go("/saml2/authenticate/acme")).url.host).toBe("idp.acme.example");
    expect(await history("acme", { user: BOB })).toMatchObject([{ outcome: "succeeded" }]);
    expect((await app.browser().send(stored.link)).status).toBe(200);
    expect(await settingsOf(app.vouch("gone"))).toEqual(["id"]);
  });

  it("protects its tables as the store's are, and keeps to the schema that it is given", async () => {
    const app = await createSaas({ schema: 'Other "one"' });
    await app.vouch();
    expect((await app.signIn()).user).toBe(BOB);
    const tables = await sql("SELECT DISTINCT rowsecurity FROM pg_tables WHERE schemaname = $1", ['Other "one"']);
    expect(tables).toEqual([{ rowsecurity: true }]);
    const unmigrated = await createSaas({ schema: "missing", migrate: false });
    await expect(unmigrated.connections.list()).rejects.toThrow("are missing");
  });
});
