import { createSaml2 } from "next-saml2";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { describe, expect, test, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { assertingParty, failureOf, USER } from "../../../../test-support/parties.js";
import { APP, createApp, createStore, OTHER_SECRET, SECRET, serveApp, signedIn } from "../support/app.js";

const registrations = { okta: { assertingParty: assertingParty() } };
const problemsOf = async (options) => (await failureOf(createSaml2(options).getPrincipal(new Request(APP)))).problems;

test("nothing is checked, logged or fetched before the first request", async () => {
  const server = await serve((_, response) => response.end());
  const logger = { warn: vi.fn(), error: vi.fn() };
  const saml2 = createSaml2({ logger, unknown: true });
  saml2.middleware({ public: "wrong" });
  const { GET } = createSaml2RouteHandler(saml2, {
    registrations: { a: { assertingParty: { metadataUrl: server.url } } },
  });
  await new Promise((resolve) => setTimeout(resolve, 50));
  expect([logger.warn.mock.calls, logger.error.mock.calls, server.counts.connections]).toEqual([[], [], 0]);
  expect((await GET(new Request(APP), { params: Promise.resolve({ registrationId: "a" }) })).status).toBe(500);
});

test("the environment is read at the first request, with quotes, lists and all", async () => {
  const saml2 = createSaml2();
  const handlers = createSaml2RouteHandler(saml2, { registrations });
  const browser = await signedIn(await createApp());
  vi.stubEnv("SAML2_BASE_URL", `"https://first.example, ${APP}/"`);
  vi.stubEnv("SAML2_SESSION_SECRET", `'${"n".repeat(32)},${"o".repeat(32)}'\n`);
  const app = await serveApp({ baseUrl: APP, nextConfig: withSaml2(), saml2, handlers, logs: [] });
  expect(await browser.copy(app).user()).toBeUndefined();
  expect(await (await signedIn(app)).copy(await createApp({ session: { secret: "n".repeat(32) } })).user()).toBe(USER);
  expect(await (await signedIn(await createApp({ session: { secret: "o".repeat(32) } }))).copy(app).user()).toBe(USER);
});

test("a secret with a comma in it is one secret", async () => {
  vi.stubEnv("SAML2_SESSION_SECRET", OTHER_SECRET);
  const browser = await signedIn(await createApp({ session: { secret: undefined } }));
  expect(await browser.copy(await createApp({ session: { secret: OTHER_SECRET } })).user()).toBe(USER);
});

test.each(["production", "development"])(
  "in %s, wrong settings are reported together, by name and not by value",
  async (mode) => {
    vi.stubEnv("NODE_ENV", mode);
    const app = await createApp({
      baseUrl: "https://user:hidden-1@app.example",
      session: { secret: "hidden-2", maxAge: 60 },
      registration: { signingCredentials: [{ privateKey: "hidden-3" }] },
      route: { clockSkewSeconds: "hidden-4", onSucess: () => {} },
    });
    const page = await app.browser().go("/saml2/authenticate");
    expect(page.refusal).toEqual([500, "invalid_configuration", undefined]);
    for (const name of [
      "SAML2_BASE_URL",
      "SAML2_SESSION_SECRET",
      "session.maxAge",
      "registrations.okta.signingCredentials[0]",
      "clockSkewSeconds",
      "onSucess",
    ]) {
      expect(page.log).toContain(name);
      expect(page.text.includes(name)).toBe(mode === "development");
    }
    expect(page.log + page.text).not.toContain("hidden-");
  },
);

test.each([
  ["app.example", "must be the address"],
  ["ftp://app.example", "must be the address"],
  ["https://*.app.example", "must be the address"],
  ["https://app.example/?a=b", "must be the address"],
  ["https://app.example/shop", "has a path other than next.config's basePath"],
  [[APP, "http://app.example"], "must not mix http and https"],
  [[undefined], "is missing"],
])("the base URL %j is refused", async (baseUrl, problem) => {
  vi.stubEnv("NEXT_SAML2_PATHS", withSaml2().env.NEXT_SAML2_PATHS);
  expect(await problemsOf({ baseUrl, session: { secret: SECRET } })).toEqual([
    { setting: "SAML2_BASE_URL (baseUrl)", problem: expect.stringContaining(problem) },
  ]);
});

test("a short secret is refused wherever it is in the list", async () => {
  expect(await problemsOf({ baseUrl: APP, session: { secret: [SECRET, "x".repeat(31)] } })).toEqual([
    { setting: "SAML2_SESSION_SECRET (session.secret)", problem: expect.stringContaining("under 32 characters") },
  ]);
});

test("a missing plugin is named, under Next.js", async () => {
  vi.stubEnv("NEXT_RUNTIME", "nodejs");
  const error = vi.fn();
  const saml2 = createSaml2({ baseUrl: APP, session: { secret: SECRET }, logger: { warn: error, error } });
  expect((await saml2.middleware()(new Request(`${APP}/saml2/authenticate`))).status).toBe(500);
  expect(error.mock.calls).toEqual([[expect.stringMatching(/next\.config: lacks the plugin.*withSaml2/)]]);
});

test("a route file in a folder of another name is named", async () => {
  const { saml2, logs } = await createApp();
  const { GET } = createSaml2RouteHandler(saml2, { registrations });
  expect((await GET(new Request(APP), { params: Promise.resolve({ id: "okta" }) })).status).toBe(500);
  expect(logs).toEqual([expect.stringContaining("a folder named [registrationId]")]);
});

describe("production warns once", () => {
  test.each([
    ["of the in-memory store", {}, ["covers this process only"]],
    ["of plain http", { baseUrl: "http://app.example", store: createStore() }, ["plain http"]],
    ["of nothing else", { store: createStore() }, []],
  ])("%s", async (_, options, warnings) => {
    vi.stubEnv("NODE_ENV", "production");
    const app = await createApp(options);
    await signedIn(app);
    await signedIn(app);
    expect(app.logs).toEqual(warnings.map((text) => expect.stringContaining(text)));
  });
});

test("the gate's copy of the module shares the in-memory store with the route's", async () => {
  const browser = await signedIn(await createApp());
  const request = new Request(APP, { headers: { cookie: browser.cookieHeader() } });
  vi.resetModules();
  const copy = (await import("next-saml2")).createSaml2({ baseUrl: APP, session: { secret: SECRET } });
  expect((await copy.getPrincipal(request)).name).toBe(USER);
  await browser.go("/saml2/logout", { fields: {}, from: APP });
  expect(await copy.getPrincipal(request)).toBeNull();
});
