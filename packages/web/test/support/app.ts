import { getPathMatch } from "next/dist/shared/lib/router/utils/path-match.js";
import { prepareDestination } from "next/dist/shared/lib/router/utils/prepare-destination.js";
import { NextRequest } from "next/server.js";
import { createSaml2 } from "next-saml2";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { afterEach, beforeEach, expect, vi } from "vitest";
import { assertingParty } from "../../../../test-support/parties.js";
import { createBrowser } from "./browser.js";
import { sentBy } from "./idp.js";

export const APP = "https://app.example";
export const SECRET = "a sample secret that is long enough";
export const OTHER_SECRET = "another sample secret, also long enough";

beforeEach(() => {
  vi.useFakeTimers({ toFake: ["Date"] });
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

export function wait(seconds) {
  vi.setSystemTime(Date.now() + seconds * 1000);
}

/** The next `Saml2` object to be used gets an in-memory store of its own, as in another process. */
function forgetProcess() {
  for (const name of ["store", "warnings", "links", "demands"]) delete globalThis[Symbol.for(`next-saml2.${name}`)];
}

/** One instance of an app with the plugin, the gate and the route. By default it has one registration, `okta`. */
export async function createApp(options = {}) {
  const { baseUrl = APP, config, plugin, session, store, pages, onEvent, registration, route } = options;
  const logs = [];
  const events = [];
  const log = (line) => logs.push(line);
  const nextConfig = withSaml2(config, plugin);
  for (const [name, value] of Object.entries(nextConfig.env)) vi.stubEnv(name, value);
  const saml2 = createSaml2({
    baseUrl,
    session: { secret: SECRET, ...session },
    store,
    pages,
    onEvent,
    logger: { warn: log, error: log },
  });
  const handlers = createSaml2RouteHandler(saml2, {
    registrations: { okta: { assertingParty: assertingParty(), ...registration } },
    onEvent: (event) => events.push(event),
    ...route,
  });
  return Object.assign(await serveApp({ ...options, baseUrl, nextConfig, saml2, handlers, logs }), { events });
}

/** Stands in for Next.js's server. Every path that is not ours is a page that shows who is signed in, as JSON. */
export async function serveApp({ baseUrl, nextConfig, saml2, handlers, logs, gate = { public: ["/"] } }) {
  const { basePath = "", trailingSlash = false } = nextConfig;
  const middleware = saml2.middleware(gate);
  // No request here has the header of a data request, which is the one condition that the plugin sets.
  const rewrites = (await nextConfig.rewrites()).filter(({ has }) => !has);
  const routeFile = getPathMatch(`${JSON.parse(nextConfig.env.NEXT_SAML2_PATHS).routeUrl}/:registrationId`);
  forgetProcess();
  // Binds the instance to its store now. Settings that are wrong fail again at the first request.
  await saml2.getPrincipal({ headers: new Headers() }).catch(() => {});

  function rewrite(pathname) {
    for (const { source, destination } of rewrites) {
      const params = getPathMatch(source)(pathname);
      if (params) return prepareDestination({ destination, params, query: {}, appendParamsToQuery: false }).newUrl;
    }
    return pathname;
  }

  async function fetch(address, init = {}) {
    const url = new URL(address);
    const headers = new Headers({ host: url.host, ...init.headers });
    if (!`${url.pathname}/`.startsWith(`${basePath}/`)) return new Response("Outside basePath", { status: 404 });
    if (trailingSlash && !/\/$|\.\w+$/.test(url.pathname))
      return new Response(null, { status: 308, headers: { location: `${url.pathname}/${url.search}` } });

    // Next.js shows its bound address rather than the public one, and encodes the query again.
    const query = url.search && `?${url.searchParams}`;
    const bound = (path) => `http://localhost:3000${path}${query}`;
    const stopped = await middleware(
      new NextRequest(bound(url.pathname), { method: init.method, headers, nextConfig: { basePath, trailingSlash } }),
    );
    if (stopped) return stopped;

    const pathname = url.pathname.slice(basePath.length) || "/";
    const params = routeFile(rewrite(pathname));
    if (!params) return Response.json(await saml2.getAuthentication({ headers }));
    const request = new Request(bound(pathname), { ...init, headers, duplex: "half" });
    const context = { params: Promise.resolve({ registrationId: decodeURIComponent(params.registrationId) }) };
    return handlers[request.method === "POST" ? "POST" : "GET"](request, context);
  }

  const origins = [baseUrl].flat().map((url) => URL.canParse(url) && new URL(url).origin);
  const app = { saml2, logs, fetch, origins, basePath, browser: (options) => createBrowser(app, options) };
  return app;
}

/** A browser that is signed in to `app`. */
export async function signedIn(app, response) {
  const browser = app.browser();
  const page = await browser.signIn(response);
  if (!page.user) throw new Error(`The login failed: ${app.logs.join("\n")}`);
  return browser;
}

export const signOut = (browser, fields = {}) => browser.go("/saml2/logout", { fields, from: APP });

/** Posts a response that should sign no one in and start the login again. Resolves to why it was refused. */
export async function restartReason(browser, message) {
  const page = await browser.post(message);
  expect(sentBy(page).name).toBe("AuthnRequest");
  expect(await browser.user()).toBeUndefined();
  return browser.app.events.findLast(({ type }) => type === "login_failed")?.reason;
}

/** A shared store whose server can be stopped, frozen and emptied. */
export function createStore() {
  const records = new Map();
  const read = (key) => (records.get(key)?.end > Date.now() ? records.get(key).value : null);
  const write = (key, value, seconds) => records.set(key, { value, end: Date.now() + seconds * 1000 });
  const methods = {
    get: read,
    set: write,
    add: (key, value, seconds) => read(key) === null && Boolean(write(key, value, seconds)),
    delete: (key) => records.delete(key),
  };
  const store = { records, state: "up", before: undefined };
  for (const [name, method] of Object.entries(methods)) {
    store[name] = async (...args) => {
      if (store.state === "down") throw new Error("connection refused by store.internal");
      if (store.state === "frozen") await new Promise(() => {});
      await store.before?.(name, ...args);
      return method(...args);
    };
  }
  return store;
}
