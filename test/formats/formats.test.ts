import { readFileSync } from "node:fs";
import { postgresStore, redisStore } from "next-saml2/stores";
import pg from "pg";
import { createClient } from "redis";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { APP, createApp, createStore } from "../../packages/web/test/support/app.js";
import { base64, byRedirect, logoutRequest, protocolMessage, statusXml } from "../../packages/web/test/support/idp.js";
import { respond, USER } from "../../test-support/parties.js";
import { lacksPostgres, startPostgres } from "../../test-support/postgres.js";
import { lacksRedis, startRedis } from "../../test-support/redis.js";

// These files hold cookies and store records as each format wrote them. Users have such data, so the files never
// change: a new format gets a file of its own beside them.
const read = (name) => JSON.parse(readFileSync(new URL(name, import.meta.url), "utf8"));
const V1 = read("v1.json");
const V2 = read("v2.json");
const V3 = read("v3.json");

async function appWith({ now }, store) {
  vi.setSystemTime(new Date(now));
  return createApp({ store, session: { idleTimeoutSeconds: 600 } });
}

function appWithRecords(format, keep = (_key) => true) {
  const store = createStore();
  for (const [key, value] of Object.entries(format.records)) {
    if (keep(key)) store.records.set(key, { value, end: Number.POSITIVE_INFINITY });
  }
  return appWith(format, store);
}

async function open(app, { cookie }) {
  return JSON.parse(JSON.stringify(await app.saml2.getAuthentication({ headers: new Headers({ cookie }) })));
}

async function expectEverySession({ sessions }, app) {
  for (const [name, session] of Object.entries(sessions))
    expect(await open(app, session), name).toEqual(session.opensAs);
}

async function finishLogin({ pendingLogin }, app, options) {
  const destination = `${APP}/login/saml2/sso/okta`;
  const audience = `${APP}/saml2/service-provider-metadata/okta`;
  const xml = await respond({ audience, destination, inResponseTo: pendingLogin.requestId, ...options });
  const body = new URLSearchParams({ SAMLResponse: base64(xml), RelayState: pendingLogin.relayState });
  return app.fetch(destination, { method: "POST", headers: { cookie: pendingLogin.cookie }, body });
}

describe.each([
  [1, V1, read("v1-logout.json")],
  [2, V2, V2],
  [3, V3, V3],
])("format %i", (_, format, logout) => {
  it("opens each live session whole, and no ended one", async () => {
    await expectEverySession(format, await appWithRecords(format));
  });

  it("finishes a login that was in progress", async () => {
    const app = await appWithRecords(format);
    expect((await finishLogin(format, app)).headers.get("location")).toBe(`${APP}/reports`);
    expect(app.events).toMatchObject([{ type: "login_succeeded", principal: { name: USER } }]);
  });

  it("finishes a logout that was in progress", async () => {
    const { cookie, requestId, relayState } = logout.pendingLogout;
    const app = await appWith(logout);
    const slo = `${APP}/logout/saml2/slo/okta`;
    const xml = protocolMessage("LogoutResponse", { Destination: slo, InResponseTo: requestId }, statusXml("Success"));
    const { url } = byRedirect(slo, "SAMLResponse", xml, { RelayState: relayState });
    expect((await app.fetch(url, { headers: { cookie } })).headers.get("location")).toBe(`${APP}/?bye`);
  });

  it("ends a live session with a revocation made now", async () => {
    const app = await appWithRecords(format);
    for (const session of Object.values(format.sessions).filter(({ opensAs }) => opensAs)) {
      await app.saml2.revokeSessions(session.opensAs.principal);
      expect(await open(app, session)).toBeNull();
    }
  });
});

describe("the records of format 1", () => {
  const { sessions, records } = V1;

  it.each([
    ["a session begun without a store, then signed out", "v1:ended:"],
    ["a session of a revoked user", "v1:revoked:"],
    ["a session that the IdP logged out", "v1:revoked:"],
  ])("keeps %s ended by its record, not by failing to read it", async (name, prefix) => {
    expect(await open(await appWithRecords(V1, (key) => !key.startsWith(prefix)), sessions[name])).not.toBeNull();
  });

  it("remembers a used assertion and a used logout request", async () => {
    const app = await appWithRecords(V1);
    await finishLogin(V1, app, { editAssertion: (xml) => xml.replace(/ ID="[^"]*"/, ' ID="_used-assertion"') });
    const url = `${APP}/logout/saml2/slo/okta`;
    await app.fetch(byRedirect(url, "SAMLRequest", logoutRequest({ ID: "_used-logout", Destination: url })).url);
    expect(app.events.map(({ reason }) => reason)).toEqual(["assertion_replayed", "logout_request_replayed"]);
  });

  it.skipIf(lacksRedis())("opens the records as they lie in Redis", async () => {
    const server = await startRedis();
    const client = await createClient({ url: server.url }).connect();
    onTestFinished(async () => {
      client.destroy();
      await server.close();
    });
    for (const [key, value] of Object.entries(records)) await client.set(`saml2:${key}`, `~${value}`);
    await expectEverySession(V1, await appWith(V1, redisStore(client)));
  });

  it.skipIf(lacksPostgres())("opens the records as they lie in PostgreSQL", async () => {
    const server = await startPostgres();
    const pool = new pg.Pool({ connectionString: server.url });
    onTestFinished(async () => {
      await pool.end();
      await server.close();
    });
    await pool.query(
      "CREATE TABLE saml2_store (key text PRIMARY KEY, value text NOT NULL, expires_at timestamptz NOT NULL)",
    );
    for (const record of Object.entries(records))
      await pool.query("INSERT INTO saml2_store VALUES ($1, $2, 'infinity')", record);
    await expectEverySession(V1, await appWith(V1, postgresStore(pool)));
  });
});

describe("format 3", () => {
  it.each([
    ["a session whose browser signed out in another tab", "v3:signed-out:"],
    ["a session that another tab's step-up replaced", "v3:replaced:"],
    ["a session of an address that was revoked in another spelling", "v3:revoked-address:"],
    ["a session of a registration whose users were all revoked", "v3:revoked-everyone:"],
  ])("keeps %s ended by its record, not by failing to read it", async (name, prefix) => {
    expect(await open(await appWithRecords(V3, (key) => !key.startsWith(prefix)), V3.sessions[name])).not.toBeNull();
  });

  it.each(Object.entries(V3.signOuts))(
    "ends %s at a sign-out that lacks the session's cookie",
    async (name, cookie) => {
      const app = await appWithRecords(V3);
      expect(await open(app, V3.sessions[name])).not.toBeNull();
      await app.fetch(`${APP}/saml2/logout`, { method: "POST", headers: { origin: APP, cookie } });
      expect(await open(app, V3.sessions[name])).toBeNull();
    },
  );
});

describe("the cookie by which format 2 listed a session", () => {
  const format = read("v1-receipts.json");

  it.each(Object.entries(format.sessions))("ends its session, %s, at a sign-out", async (_, session) => {
    const app = await appWithRecords(format);
    expect((await open(app, session)).principal.name).toBe(USER);
    await app.fetch(`${APP}/saml2/logout`, { method: "POST", headers: { origin: APP, cookie: session.receipt } });
    expect(await open(app, session)).toBeNull();
  });
});
