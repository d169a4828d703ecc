// Every way in which Better Auth makes a session, links an account or changes an address.
import { createAuthEndpoint, createAuthMiddleware, sessionMiddleware } from "better-auth/api";
import { setSessionCookie } from "better-auth/cookies";
import * as plugins from "better-auth/plugins";
import { saml2Plugin } from "next-saml2/better-auth";
import { describe, expect, test } from "vitest";
import { wait } from "../../web/test/support/app.js";
import {
  ALICE,
  emailOf,
  logOut,
  PASSWORD,
  sessionOf,
  signedIn,
  signIn,
  signOut,
  startApp,
  tenant,
} from "./support/app.js";
import { bare, connected, postJson } from "./support/better-auth.js";

const PRIVATE = "alice@home.example";
const PHONE = "+15555550100";
const WALLET = "0x000000000000000000000000000000000000dEaD";

/** Stands for a plugin that we have never seen. */
const unknownPlugin = {
  id: "unknown",
  endpoints: {
    enter: createAuthEndpoint("/enter", { method: "POST" }, async (ctx) => {
      const { user } = await ctx.context.internalAdapter.findUserByEmail(ALICE);
      await setSessionCookie(ctx, { user, session: await ctx.context.internalAdapter.createSession(user.id) });
    }),
    renew: createAuthEndpoint("/renew", { method: "POST", use: [sessionMiddleware] }, async (ctx) => {
      const { user } = ctx.context.session;
      await setSessionCookie(ctx, { user, session: await ctx.context.internalAdapter.createSession(user.id) });
    }),
    rename: createAuthEndpoint("/rename", { method: "POST" }, (ctx) =>
      ctx.context.internalAdapter.updateUserByEmail(ALICE, { email: PRIVATE }),
    ),
  },
};

/** An app with every plugin that signs someone in. `state.required` is the domain that requires SSO, if any. */
async function start({ library = connected, config, sso, ...options } = {}) {
  const state = { required: undefined, socialEmail: ALICE, sent: [] };
  const send = async (message) => void state.sent.push(message);
  const social = {
    providerId: "social",
    clientId: "a",
    clientSecret: "b",
    authorizationUrl: "https://social.example/authorize",
    getToken: async () => ({ accessToken: "a" }),
    getUserInfo: async () => ({ id: "1", name: "Alice", email: state.socialEmail, emailVerified: true }),
    overrideUserInfo: true,
  };
  const all = {
    session: {},
    emailAndPassword: {
      enabled: true,
      password: { hash: async (text) => text, verify: async ({ hash, password }) => hash === password },
      sendResetPassword: send,
    },
    emailVerification: { sendVerificationEmail: send, autoSignInAfterVerification: true },
    user: { changeEmail: { enabled: true } },
    account: { accountLinking: { allowDifferentEmails: true } },
    plugins: [
      plugins.admin(),
      plugins.bearer(),
      plugins.deviceAuthorization(),
      plugins.emailOTP({ sendVerificationOTP: send, changeEmail: { enabled: true } }),
      plugins.genericOAuth({ config: [social] }),
      plugins.magicLink({ sendMagicLink: send }),
      plugins.oneTimeToken(),
      plugins.phoneNumber({ sendOTP: send }),
      plugins.siwe({ domain: "app.example", getNonce: async () => "abcdefgh1234", verifyMessage: async () => true }),
      plugins.twoFactor({ skipVerificationOnEnable: true, otpOptions: { sendOTP: send } }),
      plugins.username(),
      unknownPlugin,
    ],
    sso: { requireSso: async (domain) => domain === state.required, ...sso },
    ...config,
  };
  const app = await startApp(library, { config: all, handOver: { linkByEmail: true }, ...options });
  const browser = app.browser();
  const post = (path, body = {}, from = browser) => postJson(from, path, body);
  const requireSso = () => Object.assign(state, { required: "acme.example" });
  return { app, browser, post, state, requireSso, last: () => state.sent.at(-1) };
}

async function withAlice(options) {
  const started = await start(options);
  const userId = await started.app.addUser(ALICE, true);
  const [alice] = started.app.tables.user;
  Object.assign(alice, { username: "alice", phoneNumber: PHONE, phoneNumberVerified: true });
  return { ...started, userId, alice };
}

async function throughSocial({ post, browser }, path = "/sign-in/social") {
  const { url } = JSON.parse((await post(path, { provider: "social", callbackURL: "/" })).text);
  return () => browser.send(`/api/auth/callback/social?code=a&state=${new URL(url).searchParams.get("state")}`);
}

/** Has `approver` approve a device. The function that it gives lets the device fetch its token. */
async function approveDevice({ app, post }, approver, headers) {
  const codes = JSON.parse((await post("/device/code", { client_id: "tv" }, app.browser())).text);
  const asApprover = { headers: new Headers(headers ?? { cookie: approver.cookieHeader() }) };
  await app.auth.api.deviceVerify({ ...asApprover, query: { user_code: codes.user_code } });
  await app.auth.api.deviceApprove({ ...asApprover, body: { userCode: codes.user_code } });
  const grant_type = "urn:ietf:params:oauth:grant-type:device_code";
  return () => post("/device/token", { grant_type, device_code: codes.device_code, client_id: "tv" }, app.browser());
}

async function asAdmin({ app }) {
  const browser = app.browser();
  await app.addUser("admin@app.example", true);
  app.tables.user.at(-1).role = "admin";
  await app.usePassword(browser, "admin@app.example");
  return browser;
}

// Each prepares a way in, and gives its last step. SSO is required only after that, so no early refusal helps.
const WAYS_IN = {
  "a password": (t) => () => t.app.usePassword(t.browser, ALICE),
  "a user name": (t) => () => t.post("/sign-in/username", { username: "alice", password: PASSWORD }),
  "a phone number": (t) => () => t.post("/sign-in/phone-number", { phoneNumber: PHONE, password: PASSWORD }),
  async "a code by phone"(t) {
    await t.post("/phone-number/send-otp", { phoneNumber: PHONE });
    return () => t.post("/phone-number/verify", { phoneNumber: PHONE, code: t.last().code });
  },
  async "a magic link"(t) {
    await t.post("/sign-in/magic-link", { email: ALICE });
    return () => t.browser.send(t.last().url);
  },
  async "a code by e-mail"(t) {
    await t.post("/email-otp/send-verification-otp", { email: ALICE, type: "sign-in" });
    return () => t.post("/sign-in/email-otp", { email: ALICE, otp: t.last().otp });
  },
  async "a link that verifies the address"(t) {
    t.alice.emailVerified = false;
    await t.post("/send-verification-email", { email: ALICE });
    return () => t.browser.send(t.last().url);
  },
  async "a code that verifies the address"(t) {
    await t.post("/email-otp/send-verification-otp", { email: ALICE, type: "email-verification" });
    return () => t.post("/email-otp/verify-email", { email: ALICE, otp: t.last().otp });
  },
  "a social login that links by address": throughSocial,
  async "a social account that was linked before"(t) {
    const { internalAdapter } = await t.app.auth.$context;
    await internalAdapter.createAccount({ userId: t.userId, providerId: "social", accountId: "1" });
    t.state.socialEmail = PRIVATE;
    return throughSocial(t);
  },
  async "a second factor"(t) {
    await t.app.usePassword(t.browser, ALICE);
    await t.post("/two-factor/enable", { password: PASSWORD });
    await t.post("/sign-out");
    await t.app.usePassword(t.browser, ALICE);
    await t.post("/two-factor/send-otp");
    return () => t.post("/two-factor/verify-otp", { code: t.last().otp });
  },
  async "a wallet"(t) {
    t.app.tables.walletAddress.push({ id: "1", userId: t.userId, address: WALLET, chainId: 1 });
    await t.post("/siwe/nonce");
    const message =
      `app.example wants you to sign in with your Ethereum account:\n${WALLET}\n\n\nURI: https://app.example\n` +
      `Version: 1\nChain ID: 1\nNonce: abcdefgh1234\nIssued At: ${new Date().toISOString()}`;
    return () => t.post("/siwe/verify", { message, signature: "0x" });
  },
  async "a device that a password session approved"(t) {
    await t.app.usePassword(t.browser, ALICE);
    return approveDevice(t, t.browser);
  },
  async "an admin who has a password"(t) {
    const admin = await asAdmin(t);
    return () => t.post("/admin/impersonate-user", { userId: t.userId }, admin);
  },
  "a plugin that we have never seen": (t) => () => t.post("/enter"),
};

describe.each(Object.entries(WAYS_IN))("%s", (_, prepare) => {
  test.each([false, true])("makes a session unless SSO is required (%s)", async (required) => {
    const t = await withAlice();
    const finish = await prepare(t);
    const count = () => t.app.tables.session.filter(({ userId }) => userId === t.userId).length;
    const before = count();
    if (required) t.requireSso();
    const page = await finish();
    expect([count() - before, `${page.location}${page.text}`.includes("SSO_REQUIRED")]).toEqual([
      required ? 0 : 1,
      required,
    ]);
  });
});

const NEW_ADDRESSES = {
  async "a link"(t) {
    await t.post("/change-email", { newEmail: PRIVATE });
    return () => t.browser.send(t.last().url);
  },
  async "a code"(t) {
    await t.post("/email-otp/request-email-change", { newEmail: PRIVATE });
    return () => t.post("/email-otp/change-email", { newEmail: PRIVATE, otp: t.last().otp });
  },
  async "an admin"(t) {
    const admin = await asAdmin(t);
    return () => t.post("/admin/update-user", { userId: t.userId, data: { email: PRIVATE } }, admin);
  },
  "a social login that overrides the profile": WAYS_IN["a social account that was linked before"],
  "a plugin that we have never seen": (t) => () => t.post("/rename"),
};

describe.each(Object.entries(NEW_ADDRESSES))("%s", (_, prepare) => {
  test.each([false, true])("changes the address unless SSO is required (%s)", async (required) => {
    const t = await withAlice();
    await signIn(t.browser);
    const finish = await prepare(t);
    if (required) t.requireSso();
    await finish();
    expect(t.app.tables.user[0].email).toBe(required ? ALICE : PRIVATE);
  });
});

const NEW_ACCOUNTS = {
  "linking a social account": (t) =>
    Object.assign(t.state, { socialEmail: PRIVATE }) && throughSocial(t, "/link-social"),
  async "resetting the password"(t) {
    await t.post("/request-password-reset", { email: ALICE });
    return () => t.post("/reset-password", { token: t.last().token, newPassword: PASSWORD });
  },
  "setting a password": (t) => () => {
    const headers = new Headers({ cookie: t.browser.cookieHeader() });
    return t.app.auth.api.setPassword({ headers, body: { newPassword: PASSWORD }, asResponse: true });
  },
};

describe.each(Object.entries(NEW_ACCOUNTS))("%s", (_, prepare) => {
  test.each([false, true])("adds an account unless SSO is required (%s)", async (required) => {
    const t = await start();
    await signIn(t.browser);
    const finish = await prepare(t);
    if (required) t.requireSso();
    await finish();
    expect(t.app.tables.account).toHaveLength(required ? 1 : 2);
  });
});

describe("where SSO is required", () => {
  test("SAML works, and other domains keep their passwords", async () => {
    const t = await withAlice();
    t.requireSso();
    await t.app.addUser(PRIVATE, true);
    await t.app.usePassword(t.browser, PRIVATE);
    expect([await emailOf(t.browser), await emailOf(await signedIn(t.app))]).toEqual([PRIVATE, ALICE]);
  });

  test.each(["/sign-in/email", "/sign-up/email", "/sign-in/magic-link", "/request-password-reset"])(
    "%s says where to sign in, also to someone who has no password",
    async (path) => {
      const t = await start({ config: { emailAndPassword: { enabled: true, requireEmailVerification: true } } });
      t.requireSso();
      const page = await t.post(path, { email: ALICE, password: PASSWORD, name: "Alice" });
      expect([page.status, t.app.users(), t.state.sent]).toEqual([403, [], []]);
      const loginUrl = "/saml2/authenticate?loginHint=alice%40acme.example";
      expect(JSON.parse(page.text)).toMatchObject({ code: "SSO_REQUIRED", loginUrl });
    },
  );

  test("a social login makes no user", async () => {
    const t = await start();
    t.requireSso();
    expect((await (await throughSocial(t))()).location).toContain("error=SSO_REQUIRED");
    expect(t.app.users()).toEqual([]);
  });

  test("no one changes their address into the domain", async () => {
    const t = await start();
    await t.app.addUser(PRIVATE, true);
    await t.app.usePassword(t.browser, PRIVATE);
    await t.post("/change-email", { newEmail: ALICE });
    t.requireSso();
    await t.browser.send(t.last().url);
    expect((await t.post("/change-email", { newEmail: ALICE })).status).toBe(403);
    expect(await emailOf(t.browser)).toBe(PRIVATE);
  });

  test("an earlier sign-up that was never verified gives way to the owner, who gets nothing of it", async () => {
    const t = await start();
    await t.post("/sign-up/email", { email: ALICE, password: PASSWORD, name: "Stranger" });
    const stranger = (await sessionOf(t.browser)).user.id;
    t.requireSso();
    const { user } = await sessionOf(await signedIn(t.app));
    expect([user.id === stranger, user.email, await emailOf(t.browser)]).toEqual([false, ALICE, undefined]);
    expect(t.app.tables.account.map(({ providerId }) => providerId)).toEqual(["saml2:acme"]);
    expect(t.app.users()[0].email).toMatch(/^alice_acme\.example_\w+@saml2\.invalid$/);
  });

  test.each([
    ["has verified the address", true, { handOver: {} }],
    ["is exempt", false, { sso: { exemptUsers: [ALICE] } }],
    ["meets an IdP that is not bound to the domain", false, { registrations: { acme: tenant() } }],
  ])("a user who %s does not give way", async (_, verified, options) => {
    const t = await start(options);
    await t.app.addUser(ALICE, verified);
    t.requireSso();
    expect((await signIn(t.browser)).refusal).toEqual([401, "hand_over_failed", "account_not_linked"]);
  });

  test("an exempt user keeps their password, but a stranger cannot sign up as one", async () => {
    const t = await withAlice({ sso: { exemptUsers: ["Alice@acme.example", "root@acme.example"] } });
    t.requireSso();
    await t.app.usePassword(t.browser, ALICE);
    expect(await emailOf(t.browser)).toBe(ALICE);
    const page = await t.post("/sign-up/email", { email: "root@acme.example", password: PASSWORD, name: "Root" });
    expect(page.status).toBe(403);
  });

  test("a session that began with a password ends at its next read, and so does its one-time token", async () => {
    const t = await withAlice();
    await t.app.usePassword(t.browser, ALICE);
    const { token } = JSON.parse((await t.browser.send("/api/auth/one-time-token/generate")).text);
    t.requireSso();
    expect((await t.post("/one-time-token/verify", { token }, t.app.browser())).status).toBe(400);
    expect(await emailOf(t.browser)).toBeUndefined();
  });

  test("a password session ends although it renews its cookie cache, and other domains keep their cache", async () => {
    const t = await withAlice({ config: { session: { cookieCache: { enabled: true } } } });
    const other = t.app.browser();
    await t.app.addUser(PRIVATE, true);
    await t.app.usePassword(other, PRIVATE);
    await t.app.usePassword(t.browser, ALICE);
    t.requireSso();
    // This endpoint believes the cache, and answers with a fresh one.
    expect((await t.post("/update-user", { name: "Alice" })).status).toBe(401);
    t.app.tables.session.length = 0;
    expect([await emailOf(t.browser), await emailOf(other)]).toEqual([undefined, PRIVATE]);
  });

  test("an impersonation that began with the admin's password ends too", async () => {
    const t = await withAlice();
    t.alice.role = "admin";
    await t.app.usePassword(t.browser, ALICE);
    await t.post("/admin/impersonate-user", { userId: await t.app.addUser("bob@else.example", true) });
    expect(await emailOf(t.browser)).toBe("bob@else.example");
    t.requireSso();
    expect(await emailOf(t.browser)).toBeUndefined();
  });

  test("a requireSso that fails lets no one in with a password, and signs no one out", async () => {
    let isDown = false;
    const t = await withAlice({
      sso: { requireSso: async () => (isDown ? Promise.reject(new Error("Down.")) : false) },
    });
    await t.app.usePassword(t.browser, ALICE);
    isDown = true;
    const other = t.app.browser();
    await t.post("/sign-in/username", { username: "alice", password: PASSWORD }, other);
    expect([await emailOf(other), await emailOf(t.browser)]).toEqual([undefined, ALICE]);
    expect(t.app.logs).toEqual([expect.stringContaining("requireSso failed")]);
  });

  test("an admin can add a user, whose password is of no use", async () => {
    const t = await start();
    t.requireSso();
    const body = { email: ALICE, password: PASSWORD, name: "Alice" };
    expect((await t.post("/admin/create-user", body, await asAdmin(t))).status).toBe(200);
    expect((await t.app.usePassword(t.browser, ALICE)).status).toBe(403);
  });

  test("the app's own code can still add a user and change an address", async () => {
    const t = await start();
    t.requireSso();
    const { internalAdapter } = await t.app.auth.$context;
    await internalAdapter.updateUser(await t.app.addUser(ALICE, true), { email: PRIVATE });
    expect(t.app.users()[0].email).toBe(PRIVATE);
  });
});

test("a guest cannot trade the placeholder for an address with a password", async () => {
  const t = await start({ registrations: { acme: tenant(["acme.example"], { allow: { guests: true } }) } });
  await signIn(t.browser, { nameId: PRIVATE });
  expect((await t.post("/change-email", { newEmail: PRIVATE })).status).toBe(403);
});

test.each([
  [{ requireSso: ["acme.example"] }, "requireSso: must be a function"],
  [{ exemptUsers: ALICE }, "exemptUsers: must be a list"],
  [{ requireSSO: () => true }, "requireSSO: is not an option"],
])("the options %j are refused", (options, message) => expect(() => saml2Plugin(undefined, options)).toThrow(message));

const tokenIn = ({ text }) => JSON.parse(text).access_token;
const changePassword = (t) =>
  t.post("/change-password", { currentPassword: PASSWORD, newPassword: "another password", revokeOtherSessions: true });

const FROM_A_SESSION = {
  "a change of password": changePassword,
  async "a change of password by a user with more than a page of sessions"(t) {
    const [row] = t.app.tables.session;
    const old = Array.from({ length: 120 }, (_, index) => ({ ...row, id: `${index}`, token: `${index}` }));
    t.app.tables.session.unshift(...old);
    await changePassword(t);
  },
  "turning on a second factor": (t) => t.post("/two-factor/enable", { password: PASSWORD }),
  "approving a device": async (t) => (await approveDevice(t, t.browser))(),
  async "a device that approves another"(t) {
    const first = tokenIn(await (await approveDevice(t, t.browser))());
    await (await approveDevice(t, undefined, { authorization: `Bearer ${first}` }))();
  },
  async "impersonating a user"(t) {
    t.app.tables.user[0].role = "admin";
    await t.post("/admin/impersonate-user", { userId: await t.app.addUser("bob@acme.example", true) });
  },
  "a plugin that we have never seen": (t) => t.post("/renew"),
};

describe.each([
  ["saml2Plugin()", bare, false],
  ["saml2Plugin(saml2) with requireSso", connected, true],
])("a session that comes from a SAML session, with %s", (_, library, required) => {
  async function signedInWithSaml(config) {
    const t = await withAlice({ library, config });
    if (required) t.requireSso();
    await signIn(t.browser);
    return t;
  }

  test.each(Object.entries(FROM_A_SESSION))("by %s ends with it", async (_, act) => {
    const t = await signedInWithSaml();
    const [{ token, saml2Id, saml2ExpiresAt }] = t.app.tables.session;
    await act(t);
    expect(t.app.tables.session.at(-1)).toMatchObject({ saml2Id, saml2ExpiresAt });
    expect(t.app.tables.session.at(-1).token).not.toBe(token);
    await logOut(t.app);
    expect(t.app.tables.session).toEqual([]);
  });

  test.each(Object.entries(FROM_A_SESSION).filter(([name]) => !name.includes("another")))(
    "by %s ends with a logout that comes just before its row is written",
    async (_, act) => {
      const t = await signedInWithSaml();
      const { adapter } = await t.app.auth.$context;
      const { create } = adapter;
      // As with Prisma and Drizzle by default.
      adapter.transaction = (work) => work(adapter);
      let logouts = 0;
      adapter.create = async (query) => {
        if (query.model === "session" && ++logouts) await logOut(t.app);
        return create(query);
      };
      await act(t);
      const { internalAdapter } = await t.app.auth.$context;
      const live = await internalAdapter.findSessions(t.app.tables.session.map(({ token }) => token));
      expect([logouts, live]).toEqual([1, []]);
    },
  );

  test.each([
    ["a logout of its index", (t) => logOut(t.app, { indexes: ["other", "own"] })],
    ["a sign-out", (t) => signOut(t.browser)],
    ["Better Auth's own sign-out", (t) => t.app.ownSignOut(t.browser)],
  ])("for a device ends with %s that comes just before its row is written", async (_, end) => {
    const t = await withAlice({ library });
    await signIn(t.browser, { sessionIndex: "own" });
    const fetchToken = await approveDevice(t, t.browser);
    const { adapter, internalAdapter } = await t.app.auth.$context;
    const { create } = adapter;
    let token;
    adapter.create = async (query) => {
      if (query.model === "session") token = await end(t).then(() => query.data.token);
      return create(query);
    };
    await fetchToken();
    expect([typeof token, await internalAdapter.findSession(token)]).toEqual(["string", null]);
  });

  test.each([
    ["of another session", (t) => logOut(t.app, { indexes: ["other"] })],
    [
      "before this login",
      async (t) => {
        await logOut(t.app);
        wait(1);
        await signIn(t.browser);
      },
    ],
  ])("is not hindered by a logout %s", async (_, prepare) => {
    const t = await signedInWithSaml();
    await prepare(t);
    expect([(await changePassword(t)).status, await emailOf(t.browser)]).toEqual([200, ALICE]);
  });

  test("ends with it if a hook of the app's gives the device's request a new context", async () => {
    const before = createAuthMiddleware(async (ctx) =>
      ctx.path === "/device/token" ? { context: { ...ctx, body: { ...ctx.body } } } : undefined,
    );
    const t = await signedInWithSaml({ hooks: { before } });
    expect((await (await approveDevice(t, t.browser))()).status).toBe(200);
    await logOut(t.app);
    expect(t.app.tables.session).toEqual([]);
  });

  test("does not come back when a request writes it to secondary storage after the logout", async () => {
    const map = new Map();
    let beforeWrite;
    const secondaryStorage = {
      get: (key) => map.get(key),
      delete: (key) => void map.delete(key),
      async set(key, value) {
        if (key === t?.app.tables.session[0]?.token) await beforeWrite?.();
        map.set(key, value);
      },
    };
    let t;
    t = await signedInWithSaml({ secondaryStorage, session: { storeSessionInDatabase: true } });
    beforeWrite = () => logOut(t.app);
    await t.post("/update-user", { name: "Alice" });
    expect([t.app.tables.session, await emailOf(t.browser)]).toEqual([[], undefined]);
  });

  test("ends with it at Better Auth's own sign-out", async () => {
    const t = await signedInWithSaml();
    await (await approveDevice(t, t.browser))();
    expect(t.app.tables.session).toHaveLength(2);
    await t.app.ownSignOut(t.browser);
    expect(t.app.tables.session).toEqual([]);
  });

  test("is not made for a device that comes after the logout", async () => {
    const t = await signedInWithSaml();
    const fetchToken = await approveDevice(t, t.browser);
    await logOut(t.app);
    expect([(await fetchToken()).status, t.app.tables.session]).toEqual([401, []]);
  });

  test("is not made for a device whose approval left no note", async () => {
    const t = await signedInWithSaml();
    const fetchToken = await approveDevice(t, t.browser);
    t.app.tables.verification.length = 0;
    expect((await fetchToken()).status).toBe(401);
  });

  test("is not made if the logout arrives while the new password is hashed", async () => {
    const t = await signedInWithSaml();
    const { password } = await t.app.auth.$context;
    const hashing = new Promise((resolve) => {
      password.hash = (text) => new Promise((finish) => resolve(() => finish(text)));
    });
    const change = changePassword(t);
    const finishHashing = await hashing;
    await logOut(t.app);
    finishHashing();
    expect([(await change).status, t.app.tables.session]).toEqual([401, []]);
  });
});
