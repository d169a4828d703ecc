import { parse } from "cookie";
import { NextRequest } from "next/server.js";
import NextAuth, * as nextAuth from "next-auth";
import { handOverToAuthJs, withSaml2Provider } from "next-saml2/auth-js";
import { vi } from "vitest";
import { createAdapter, sessionRowsForPasswords } from "../../../../test-support/auth-js-adapter.mjs";
import { APP, SECRET } from "../../../web/test/support/app.js";
import { PASSWORD } from "./app.js";

// A test file chooses version 4 by mocking "next-auth" with it.

export const IS_VERSION_5 = nextAuth.customFetch !== undefined;

/** Serves version 4 as the Pages Router does. */
async function serveVersion4(handler, request) {
  const url = new URL(request.url);
  const headers = new Headers();
  const sent = { status: 200, body: null };
  const res = {
    getHeader: () => headers.getSetCookie(),
    setHeader(name, value) {
      headers.delete(name);
      for (const each of [value].flat()) headers.append(name, each);
    },
    status: (status) => Object.assign(sent, { status }) && res,
    send: (body) => Object.assign(sent, { body: typeof body === "object" ? JSON.stringify(body) : body }),
    end() {},
  };
  const text = await request.text();
  const req = {
    method: request.method,
    query: { ...Object.fromEntries(url.searchParams), nextauth: url.pathname.split("/").slice(3) },
    body: text.startsWith("{") ? JSON.parse(text) : Object.fromEntries(new URLSearchParams(text)),
    headers: Object.fromEntries(request.headers),
    cookies: parse(request.headers.get("cookie") ?? ""),
  };
  await handler(req, res);
  return new Response(sent.body, { status: sent.status, headers });
}

/** Posts one of Auth.js's forms, and follows where it leads. */
export async function postForm(browser, action, fields = {}, method = "go") {
  const { authPath } = browser.app;
  const { csrfToken } = JSON.parse((await browser.send(`${authPath}/csrf`)).text);
  return browser[method](`${authPath}/${action}`, { fields: { csrfToken, ...fields }, from: APP });
}

/** @param storage "none", or the session strategy beside an adapter. */
export function baseConfig(storage) {
  vi.stubEnv("NEXTAUTH_URL", APP);
  const tables = { users: [], accounts: [], sessions: [] };
  const tokens = [];
  const adapter = {
    ...createAdapter(tables),
    createVerificationToken: (token) => tokens[tokens.push(token) - 1],
    useVerificationToken: () => tokens.pop(),
  };
  const errors = [];
  const authorize = ({ email, password }) => (password === PASSWORD ? adapter.getUserByEmail(email) : null);
  const config = {
    secret: SECRET,
    providers: [{ id: "credentials", name: "Password", type: "credentials", credentials: {}, authorize }],
    logger: { error: (error) => errors.push(error), warn() {} },
    callbacks: {
      session: ({ session, token, user }) => ({ ...session, user: { ...session.user, id: user?.id ?? token.sub } }),
    },
    ...(storage !== "none" && { adapter, session: { strategy: storage } }),
    ...(storage === "database" && { jwt: sessionRowsForPasswords(adapter) }),
  };
  return { config, tables, errors };
}

export function drive(made, tables, authPath = "/api/auth") {
  const handlers = made.handlers ?? made;
  return {
    tables,
    authPath,
    sessionPath: `${authPath}/session`,
    handle: (request) =>
      IS_VERSION_5 ? handlers[request.method](new NextRequest(request)) : serveVersion4(handlers, request),
    handOver: (options) => handOverToAuthJs(handlers, options),
    users: () => tables.users,
    accountKeys: () => tables.accounts.map(({ providerAccountId }) => providerAccountId),
    addUser: (email, verified) =>
      createAdapter(tables).createUser({ email, emailVerified: verified ? new Date() : null }).id,
    ownSignOut: (browser) => postForm(browser, "signout"),
    usePassword: (browser, email) => postForm(browser, "callback/credentials", { email, password: PASSWORD }),
  };
}

/** `changes` may be a function of the usual configuration. */
export const authJs =
  (storage, wrap = withSaml2Provider) =>
  (saml2, changes = {}) => {
    const { config, tables, errors } = baseConfig(storage);
    const { callbacks, sso, ...rest } = typeof changes === "function" ? changes(config) : changes;
    const whole = { ...config, ...rest, callbacks: { ...config.callbacks, ...callbacks } };
    return { ...drive(NextAuth(wrap(saml2, whole, sso)), tables, whole.basePath), errors };
  };
