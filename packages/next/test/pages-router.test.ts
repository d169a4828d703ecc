import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, test, vi } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { failureOf, USER } from "../../../test-support/parties.js";
import { APP, createApp, createStore, signedIn } from "../../web/test/support/app.js";

const PAGE_LOAD = { accept: "text/html" };

/** Sends a request to `handler` through a real Node server. */
async function call(handler, { method = "GET", headers = {} } = {}) {
  const { url } = await serve(handler);
  const [response] = await once(
    request(new URL("/api/x?a=1", url), { method, headers, agent: false }).end(),
    "response",
  );
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function appWithUser(options) {
  const app = await createApp(options);
  return { ...app.saml2, cookie: (await signedIn(app)).cookieHeader() };
}

describe("getPrincipal", () => {
  test("takes Node's request, even one with a header named get", async () => {
    const { getPrincipal, cookie } = await appWithUser();
    const handler = async (req, res) => res.end(String((await getPrincipal(req))?.name));
    expect((await call(handler, { headers: { cookie, get: "x" } })).body).toBe(USER);
    expect((await call(handler)).body).toBe("undefined");
  });

  test("takes cookies that came as several headers", async () => {
    const { getPrincipal, cookie } = await appWithUser();
    expect((await getPrincipal({ headers: { cookie: ["a=b", cookie] } })).name).toBe(USER);
  });

  test("says what to pass when it is given the whole context", async () => {
    const { getPrincipal } = await appWithUser();
    await expect(getPrincipal({ req: { headers: {} } })).rejects.toThrow("that is context.req");
  });
});

describe("protectApi", () => {
  test.each([
    ["a fetch", {}, 401],
    ["a page load", { headers: PAGE_LOAD }, 302],
    ["a HEAD for a page", { method: "HEAD", headers: PAGE_LOAD }, 302],
    ["a posted form", { method: "POST", headers: PAGE_LOAD }, 401],
    ["a prefetch", { headers: { ...PAGE_LOAD, purpose: "prefetch" } }, 401],
  ])("turns away %s that has no session, without running the handler", async (_, init, status) => {
    const handler = vi.fn();
    const response = await call((await appWithUser()).protectApi(handler), init);
    expect(response).toMatchObject({ status, headers: { "cache-control": "private, no-store" } });
    expect(handler).not.toHaveBeenCalled();
  });

  test.each([
    [{ authority: "ROLE_USER" }, 200],
    [{ authority: "ROLE_ADMIN" }, 403],
    [{ authnContext: "urn:mfa" }, 401],
  ])("answers a user's fetch that needs %o with %i", async (options, status) => {
    const { protectApi, cookie } = await appWithUser();
    const handler = protectApi((_req, res, principal) => res.end(principal.name), options);
    const response = await call(handler, { headers: { cookie } });
    expect([response.status, response.body === USER]).toEqual([status, status === 200]);
  });

  test("lets no one in on a requirement that is undefined, or when the store is down", async () => {
    const store = createStore();
    const { protectApi, cookie } = await appWithUser({ store });
    const handler = vi.fn();
    const req = { headers: { cookie } };
    const { problems } = await failureOf(protectApi(handler, { authority: undefined })(req));
    expect(problems).toMatchObject([{ setting: "protectApi.authority" }]);
    store.state = "down";
    expect((await failureOf(protectApi(handler)(req))).reason).toBe("store_unavailable");
    expect(handler).not.toHaveBeenCalled();
  });
});

describe.each([
  ["protectApi", (saml2, run) => saml2.protectApi((_req, res) => run(res))],
  ["protectPage", (saml2, run) => (req, res) => saml2.protectPage((context) => run(context.res))({ req, res })],
])("%s", (_, protect) => {
  test.each([
    ["sets nothing", (res) => res.end(), "private, no-store"],
    ["calls setHeader", (res) => res.setHeader("Cache-Control", "s-maxage=9, max-age=5").end(), "private, max-age=5"],
    ["calls writeHead", (res) => res.writeHead(200, { "Cache-Control": "public" }).end(), "private"],
  ])("keeps the answer from shared caches when the app %s", async (_, run, expected) => {
    const saml2 = await appWithUser();
    const { headers } = await call(protect(saml2, run), { headers: { cookie: saml2.cookie } });
    expect(headers["cache-control"]).toBe(expected);
  });

  test("gives Office's look at a link a blank page", async () => {
    const run = vi.fn();
    const response = await call(protect(await appWithUser(), run), { headers: { "user-agent": "a (b; ms-office)" } });
    expect(response).toMatchObject({ status: 200, body: "<!doctype html>" });
    expect(run).not.toHaveBeenCalled();
  });
});

describe("protectPage", () => {
  test.each([
    [{}, "en", "/a?b=1", "/a?b=1"],
    [{}, "en", "/", "/"],
    [{}, "fr", "/a?b=1", "/fr/a?b=1"],
    [{}, "fr", "/?b=1", "/fr?b=1"],
    [{ trailingSlash: true }, "fr", "/", "/fr/"],
    [{ basePath: "/shop" }, "en", "/", "/shop"],
    [{ basePath: "/shop" }, "fr", "/a", "/shop/fr/a"],
  ])("with %o and the locale %s, returns from %s to %s", async (config, locale, url, expected) => {
    const getProps = vi.fn();
    const { saml2 } = await createApp({ config });
    const { redirect } = await saml2.protectPage(getProps)({ req: { url, headers: {} }, locale, defaultLocale: "en" });
    expect(new URL(redirect.destination).searchParams.get("returnTo")).toBe(expected);
    expect(getProps).not.toHaveBeenCalled();
  });

  test("prefers the returnTo that it was given, and never takes the host from the request", async () => {
    const { protectPage } = await appWithUser();
    const req = { url: "/a", headers: { host: "evil.example" } };
    expect(await protectPage(vi.fn(), { returnTo: "/b" })({ req })).toEqual({
      redirect: { destination: `${APP}/saml2/authenticate?returnTo=%2Fb&auto=1`, statusCode: 302 },
    });
  });

  test("gives the router's request for data 401, also where the browser sends no fetch metadata", async () => {
    const getServerSideProps = (await appWithUser()).protectPage(vi.fn());
    const response = await call((req, res) => getServerSideProps({ req, res }), { headers: { "x-nextjs-data": "1" } });
    expect(response.status).toBe(401);
  });
});
