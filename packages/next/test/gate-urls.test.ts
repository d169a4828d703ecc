import { NextRequest } from "next/server.js";
import { describe, expect, test } from "vitest";
import { APP, createApp } from "../../web/test/support/app.js";

const I18N = { i18n: { locales: ["en", "fr"], defaultLocale: "en" } };
const ASSETS = { assetPrefix: "/assets" };
const RULES = {
  public: ["/:path*"],
  rules: [{ path: ["/admin", "/staff/:path*", "/:org/:repo/settings"], authority: "ROLE_ADMIN" }],
};

/** The gate's status for a visitor, which must be the same for Next.js's request and for a plain one. */
async function statusOf(config, gate, path) {
  const middleware = (await createApp({ config })).saml2.middleware(gate);
  const requests = [new NextRequest(APP + path, { nextConfig: config }), new Request(APP + path)];
  const [first, second] = await Promise.all(
    requests.map(async (request) => (await middleware(request))?.status ?? 200),
  );
  expect(second).toBe(first);
  return first;
}

test.each([
  [I18N, "/fr/_next/data/BUILD/staff/list.json"],
  [I18N, "/FR/_next/data/BUILD/staff/list.json"],
  [I18N, "/en/_next/data/BUILD/fr/staff/list.json"],
  [I18N, "/fr/en/admin"],
  // This is how Next.js shows /shop/fr/admin to middleware.
  [{ ...I18N, basePath: "/shop" }, "/fr/shop/fr/admin"],
  [ASSETS, "/assets/_next/data/BUILD/staff/list.json"],
  [ASSETS, "/ASSETS/_NEXT/data/BUILD/staff/list.json"],
  [{ assetPrefix: "https://cdn.example/assets/" }, "/assets/_next/data/BUILD/staff/list.json"],
  [{ ...ASSETS, ...I18N }, "/assets/admin"],
  [{ ...ASSETS, basePath: "/shop" }, "/assets/_next/data/BUILD/admin.json"],
  [{ assetPrefix: "/shop/assets", basePath: "/shop" }, "/shop/assets/_next/data/BUILD/admin.json"],
  [{}, "/_next/data/BUILD/admin.json"],
  [{}, "/_next/data/BUILD/_next/data/BUILD/admin.json.json"],
  [{}, "/_next/static/settings"],
])("with %j, a rule holds at %s", async (config, path) => {
  expect(await statusOf(config, RULES, path)).toBe(401);
});

test.each([
  [I18N, "/fr/about"],
  [{ ...I18N, basePath: "/shop" }, "/fr/shop/fr/about"],
  [I18N, "/_next/data/BUILD/fr/about.json"],
  [I18N, "/_next/data/BUILD/fr.json"],
  [{}, "/_next/data/BUILD/index.json"],
  [{}, "/_next/static/chunks/a.js"],
  [ASSETS, "/assets/_next/static/chunks/a.js"],
  [{ ...ASSETS, basePath: "/shop" }, "/assets/_next/static/chunks/a.js"],
  [{ basePath: "/shop" }, "/shop/_next/static/chunks/a.js"],
])("with %j, a visitor may load %s", async (config, path) => {
  expect(await statusOf(config, { public: ["/", "/about"] }, path)).toBe(200);
});

test("a public pattern that matches a prefix does not open the page behind it", async () => {
  const gate = { public: ["/assets/:file*"] };
  expect(await statusOf(ASSETS, gate, "/assets/logo.svg")).toBe(200);
  expect(await statusOf(ASSETS, gate, "/assets/_next/data/BUILD/reports.json")).toBe(401);
});

test("a path with too many readings must meet every rule", async () => {
  expect(await statusOf(I18N, RULES, `${"/fr".repeat(5)}/about`)).toBe(200);
  expect(await statusOf(I18N, RULES, `${"/fr".repeat(500)}/about`)).toBe(401);
});

test("a static file that does not exist is a plain 404, and reaches no page", async () => {
  const app = await createApp();
  expect(await app.browser().send("/_next/static/chunks/a.js")).toMatchObject({ status: 404, text: "Not Found" });
  expect(app.logs).toEqual([]);
});

test.each([
  ["/fr/admin", 401],
  ["/en/admin", 200],
])("with i18n, a rule that names one locale gives %s the status %i", async (path, status) => {
  const gate = { public: ["/:path*"], rules: [{ path: "/fr/admin", authority: "ROLE_ADMIN" }] };
  expect(await statusOf(I18N, gate, path)).toBe(status);
});

test("with i18n, a visitor returns to the same locale", async () => {
  const middleware = (await createApp({ config: I18N })).saml2.middleware();
  const init = { nextConfig: I18N, headers: { accept: "text/html" } };
  const { headers } = await middleware(new NextRequest(`${APP}/fr/reports?year=2026`, init));
  expect(new URL(headers.get("location")).searchParams.get("returnTo")).toBe("/fr/reports?year=2026");
});

describe("what the gate tells doctor", () => {
  const describeGate = async (gate) =>
    (await createApp({ config: { basePath: "/shop" } })).saml2.middleware(gate)[Symbol.for("next-saml2.gate")];

  test("is its options, and what each path needs", async () => {
    const rule = { path: "/admin", authority: "ROLE_ADMIN" };
    const { options, requirementsFor } = await describeGate({ public: ["/"], locales: ["de"], rules: [rule] });
    expect(options).toEqual({ public: ["/"], locales: ["de"], rules: [rule] });
    const paths = ["/", "/de", "/saml2/metadata", "/reports", "/de/admin"];
    expect(paths.map(requirementsFor)).toEqual([undefined, undefined, undefined, [], [rule]]);
  });

  test("is an error where the options are wrong", async () => {
    const { requirementsFor } = await describeGate({ locales: ["/de"] });
    expect(() => requirementsFor("/")).toThrow("middleware.locales[0]: ");
  });
});

test.each([
  ["/my%20reports", "/%6Dy%20reports"],
  ["/caf%C3%A9/:path*", "/c%61f%c3%a9/menu"],
  ["/a%28b%29", "/a(b)"],
])("a rule that is written as %s holds at %s", async (path, url) => {
  const gate = { public: ["/:path*"], rules: [{ path, authority: "ROLE_ADMIN" }] };
  expect([await statusOf({}, gate, url), await statusOf({}, gate, "/other")]).toEqual([401, 200]);
});

test("a URL with too many readings to consider must meet every rule", async () => {
  const { saml2 } = await createApp({ config: I18N });
  const gate = saml2.middleware({ rules: [{ path: "/admin", authority: "ROLE_ADMIN" }] });
  const demanded = (path) => gate[Symbol.for("next-saml2.gate")].requirementsFor(path).length;
  expect([demanded("/fr/fr/about"), demanded(`${"/fr".repeat(80)}/about`)]).toEqual([0, 1]);
});

test("a rule that singles out one id of an endpoint holds there", async () => {
  const gate = { rules: [{ path: "/:org/:repo/settings", authority: "ROLE_ADMIN" }] };
  const statuses = ["/saml2/metadata/okta", "/saml2/metadata/settings"].map((path) => statusOf({}, gate, path));
  expect(await Promise.all(statuses)).toEqual([200, 401]);
});
