import { readdirSync, readFileSync } from "node:fs";
import { createAuthEndpoint, createAuthMiddleware, getSessionFromCtx } from "better-auth/api";
import { admin, anonymous, customSession, lastLoginMethod, multiSession, organization } from "better-auth/plugins";
import { describe, expect, test, vi } from "vitest";
import { ignoresStore } from "../../web/route/hand-over.js";
import { followsTheAccountRules, userAfter } from "./support/accounts.js";
import { ALICE, emailOf, signedIn, signIn, startApp } from "./support/app.js";
import { bare, connected, postJson } from "./support/better-auth.js";

const revoke = (app) => app.saml2.revokeSessions({ relyingPartyRegistrationId: "acme", name: ALICE });

followsTheAccountRules(connected, { needsEmail: true });

describe("mapUser", () => {
  test.each([true, false])("bans the very login at which it says so (the user exists: %s)", async (exists) => {
    const mapUser = ({ principal }) => ({ banned: principal.getFirstAttribute("groups") === "leavers" });
    const app = await startApp(connected, { config: { plugins: [admin()] }, handOver: { mapUser } });
    if (exists) await signedIn(app);
    const page = await signIn(app.browser(), { attributes: { groups: "leavers" } });
    expect(page.refusal).toEqual([401, "hand_over_failed", "hand_over_refused"]);
    expect([page.log.includes("BANNED_USER"), app.tables.session.length]).toEqual([true, exists ? 1 : 0]);
  });

  const fields = (input) => ({ team: { type: "string", required: true, input } });
  test.each([
    ["the app's", { user: { additionalFields: fields(true) } }],
    ["one that is not for input", { user: { additionalFields: fields(false) } }],
    ["a plugin's", { plugins: [{ id: "teams", schema: { user: { fields: fields(true) } } }] }],
  ])("supplies a required field at the first login: %s", async (_, config) => {
    const created = [];
    const databaseHooks = { user: { create: { after: async ({ team }) => void created.push(team) } } };
    const handOver = { mapUser: () => ({ team: "blue" }) };
    const app = await startApp(connected, { config: { ...config, databaseHooks }, handOver });
    expect([(await userAfter(app)).team, created]).toEqual(["blue", ["blue"]]);
  });
});

test("moveUser leaves nothing to whoever signed up with the address and never proved it", async () => {
  const app = await startApp(connected, { config: { session: {} }, handOver: { moveUser: () => true } });
  const id = await app.addUser(ALICE, false);
  const stranger = app.browser();
  await app.usePassword(stranger, ALICE);
  expect(await userAfter(app)).toMatchObject({ id, emailVerified: true });
  expect([await emailOf(stranger), (await app.usePassword(stranger, ALICE)).status]).toEqual([undefined, 401]);
});

describe("a session that was revoked", () => {
  test("is refused at a new instance's first request, though the app's hook reads it first", async () => {
    const seen = [];
    const before = createAuthMiddleware(async (ctx) => void seen.push((await getSessionFromCtx(ctx))?.user.email));
    const app = await startApp(connected);
    const headers = new Headers({ cookie: (await signedIn(app)).cookieHeader() });
    await revoke(app);
    const { database } = app.auth.options;
    const { auth } = connected(app.saml2, { database, hooks: { before } });
    await expect(auth.api.listUserAccounts({ headers })).rejects.toMatchObject({ statusCode: 401 });
    expect(seen).toEqual([undefined]);
  });

  test("is not among multiSession's, and cannot be made the active one", async () => {
    const app = await startApp(connected, { config: { plugins: [multiSession()] } });
    const browser = await signedIn(app);
    const list = async () => JSON.parse((await browser.send("/api/auth/multi-session/list-device-sessions")).text);
    const [{ session }] = await list();
    await revoke(app);
    expect(await list()).toEqual([]);
    expect((await postJson(browser, "/multi-session/set-active", { sessionToken: session.token })).status).toBe(401);
  });
});

describe("a Better Auth that reads sessions another way", () => {
  test("is refused at the start", async () => {
    const getSession = createAuthEndpoint("/get-session", { method: "GET" }, async () => null);
    const app = await startApp(connected, { config: { plugins: [{ id: "other", endpoints: { getSession } }] } });
    const page = await app.browser().go("/saml2/authenticate");
    expect(page.refusal).toEqual([500, "invalid_configuration", undefined]);
    expect(page.log).toContain("cannot see how Better Auth reads sessions");
  });

  test("fails at a read, and does not serve a revoked session", async () => {
    const app = await startApp(connected);
    const browser = await signedIn(app);
    await revoke(app);
    const [[session], [user]] = [app.tables.session, app.tables.user];
    (await app.auth.$context).internalAdapter.findSession = async () => ({ session, user });
    const page = await browser.send(app.sessionPath);
    expect([page.status, page.text]).toEqual([500, expect.stringContaining("cannot see how Better Auth reads")]);
  });
});

test("a version that lacks what we import gets our message", async () => {
  vi.resetModules();
  vi.doMock("better-auth/api", async (original) => ({ ...(await original()), isAPIError: undefined }));
  const { saml2Plugin } = await import("next-saml2/better-auth");
  vi.doUnmock("better-auth/api");
  expect(() => saml2Plugin()).toThrow("needs Better Auth 1.7.30 or later");
});

test("no value is imported by name, since a version that lacks it would crash before that message", () => {
  const folder = new URL("../better-auth/", import.meta.url);
  const importsByName = (file) =>
    /^import \{[^}]*\} from "better-auth/m.test(readFileSync(new URL(file, folder), "utf8"));
  expect(readdirSync(folder).filter(importsByName)).toEqual([]);
});

test("only the plugin without saml2 says that it never asks the store", async () => {
  const apps = [await startApp(bare), await startApp(connected)];
  expect(apps.map((app) => ignoresStore(app.handOver()))).toEqual([true, false]);
});

test.each([
  ["customSession", customSession(async ({ user }) => ({ user: { email: user.email }, session: {} }))],
  ["lastLoginMethod", lastLoginMethod()],
  ["organization", organization()],
])("with %s, a SAML session works until it is revoked", async (_, plugin) => {
  const app = await startApp(connected, { config: { plugins: [plugin] } });
  const browser = await signedIn(app);
  await revoke(app);
  expect([await emailOf(browser), app.logs]).toEqual([undefined, []]);
});

describe("what plugins lose", () => {
  test("anonymous: onLinkAccount is not called, and the anonymous user stays", async () => {
    const onLinkAccount = vi.fn();
    const app = await startApp(connected, { config: { plugins: [anonymous({ onLinkAccount })] } });
    const browser = app.browser();
    await postJson(browser, "/sign-in/anonymous", {});
    await signIn(browser);
    expect([await emailOf(browser), onLinkAccount.mock.calls, app.users().length]).toEqual([ALICE, [], 2]);
  });

  test("multiSession: a SAML login ends the SAML session that was active", async () => {
    const app = await startApp(connected, { config: { plugins: [multiSession()] } });
    const browser = await signedIn(app);
    await signIn(browser, { nameId: "bob@acme.example" });
    const listed = JSON.parse((await browser.send("/api/auth/multi-session/list-device-sessions")).text);
    expect(listed.map(({ user }) => user.email)).toEqual(["bob@acme.example"]);
  });
});
