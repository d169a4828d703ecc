import { describe, expect, test, vi } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { APP, createApp, signedIn } from "../support/app.js";

const FETCH = { "sec-fetch-mode": "cors", "sec-fetch-dest": "empty", accept: "*/*" };
const route = { authoritiesMapper: (principal) => principal.getAttribute("groups") };
const staff = { attributes: { groups: "staff" } };

describe("without a session", () => {
  test.each([
    ["a page load", {}, 302],
    ["a HEAD of a page", { method: "HEAD" }, 302],
    [
      "a page load without fetch metadata",
      { headers: { "sec-fetch-mode": "", "sec-fetch-dest": "", "sec-fetch-site": "" } },
      302,
    ],
    ["a fetch", { headers: FETCH }, 401],
    ["a fetch that asks for HTML", { headers: { ...FETCH, accept: "text/html" } }, 401],
    ["a prefetch", { headers: { "sec-purpose": "prefetch" } }, 401],
    ["a Server Action", { method: "POST", headers: { ...FETCH, "next-action": "1" } }, 401],
    ["a posted form", { fields: {} }, 401],
    [
      "an API client",
      { headers: { "sec-fetch-mode": "", "sec-fetch-dest": "", "sec-fetch-site": "", accept: "*/*" } },
      401,
    ],
  ])("%s gets %3$i, with no cookie", async (_, request, status) => {
    const page = await (await createApp()).browser().send("/deep?x=1", request);
    const location = status === 302 ? `${APP}/saml2/authenticate?returnTo=%2Fdeep%3Fx%3D1&auto=1` : null;
    expect(page).toMatchObject({ status, location, setCookies: [] });
  });

  test("no header stands in for one, at the gate or behind it", async () => {
    const browser = (await createApp()).browser();
    const headers = { "x-middleware-subrequest": "middleware", "x-saml2-principal": USER, authorization: "Bearer x" };
    expect((await browser.send("/deep", { headers })).status).toBe(302);
    expect((await browser.send("/", { headers })).authentication).toBeNull();
  });

  test("no header of the request is copied to the answer", async () => {
    const page = await (await createApp()).browser().send("/deep", { headers: { location: "/x", "x-own": "1" } });
    expect([...page.headers.keys()]).toEqual(["cache-control", "location"]);
    expect(page.location).toContain("/saml2/authenticate");
  });
});

describe("public patterns", () => {
  const gate = { public: ["/", "/about/", "/docs/:path*", "/über", "/p/:id"] };

  test.each(["/", "/about", "/about/", "/docs", "/docs/a/b?x=1", "/%C3%BCber", "/p/7"])("open %s", async (path) => {
    expect((await (await createApp({ gate })).browser().send(path)).status).toBe(200);
  });

  test.each([
    "/aboutus",
    "/about/team",
    "/About",
    "/docsx",
    "/p/7/edit",
    "/secret?/about",
    "/secret.js",
    "/secret/_next/static/a.js",
    "/docs/../secret",
    "/docs/%2e%2e/secret",
    "/docs/..%2fsecret",
    "/docs/%2e%2e%2Fsecret",
    "/docs/..%5csecret",
    "/docs%2Fa",
    "/docs/%ff",
    "/_next/static/..%2f..%2fsecret",
    "/_next/image?url=/secret.png",
    "/_next/staticx",
    "/_next/static/settings",
    "/_next/webpack-hmr",
    "/saml2/authenticate/..%2f..%2fsecret",
    "/saml2/metadata/okta/more",
    "/saml2/logoutx",
  ])("do not open %s", async (path) => {
    expect((await (await createApp({ gate })).browser().send(path, { headers: FETCH })).status).toBe(401);
  });
});

describe("rules", () => {
  const rules = [
    { path: ["/admin/:path*", "/ops/(.*)", "/büro"], authority: "admins" },
    { path: "/team/:path*", authority: ["staff", "admins"] },
    { path: "/team/budget", authority: "finance" },
  ];
  const gate = { public: ["/:path*"], rules };

  test.each([
    "/admin",
    "/admin/",
    "/admin/users?x=1",
    "/ADMIN",
    "/%61dmin",
    "/admin%2Fusers",
    "/x/..%2Fadmin",
    "/x/..%5Cadmin",
    "/admin//users",
    "/admin.rsc",
    "/admin.prefetch.rsc",
    "/admin.segments/_tree.segment.rsc",
    "/admin/%ff",
    "/%61dmin/%ff",
    "/%61dmin//a%3Fb",
    "/%6Fps/a%0Ab",
    "/b%C3%BCro",
    "/b%c3%bcro",
  ])("cover %s, even though it is public too", async (path) => {
    const app = await createApp({ gate, route });
    expect((await app.browser().send(path)).status).toBe(302);
    expect((await (await signedIn(app, staff)).send(path)).status).toBe(403);
    expect((await (await signedIn(app)).send(path)).user).toBe(USER);
  });

  test("take any one of a list of authorities, but must all be met", async () => {
    const browser = await signedIn(await createApp({ gate, route }), staff);
    expect((await browser.send("/team/plans")).status).toBe(200);
    expect((await browser.send("/team/budget")).status).toBe(403);
    expect((await browser.send("/administrators")).status).toBe(200);
  });

  test("answer a page load with a page that can sign out, and a fetch with plain text", async () => {
    const browser = await signedIn(await createApp({ gate, route }), staff);
    expect((await browser.send("/admin")).form.url).toBe(`${APP}/saml2/logout`);
    expect(await browser.send("/admin", { headers: FETCH })).toMatchObject({ status: 403, text: "Forbidden" });
  });

  test("never lock the SAML endpoints", async () => {
    const app = await createApp({ gate: { rules: [{ path: "/:path*", authority: "admins" }] }, route });
    expect((await app.browser().signIn({}, "/deep")).user).toBe(USER);
  });

  test("are written without basePath, also for a plain Request", async () => {
    const app = await createApp({ config: { basePath: "/shop" }, gate, route });
    expect((await (await signedIn(app, staff)).send("/shop/admin")).status).toBe(403);
    expect((await app.saml2.middleware(gate)(new Request(`${APP}/shop/admin`))).status).toBe(401);
    expect(await app.saml2.middleware(gate)(new Request(`${APP}/shop/about`))).toBeUndefined();
  });
});

test.each([
  [{ publik: ["/"] }, "middleware.publik"],
  [{ public: "/" }, "middleware.public"],
  [{ public: ["about"] }, "middleware.public[0]"],
  [{ rules: [{ path: "/admin/*", authority: "x" }] }, "middleware.rules[0].path"],
  [{ rules: [{ path: "/admin/[id]", authority: "x" }] }, "middleware.rules[0].path"],
  [{ rules: [{ path: "/admin", role: "x" }] }, "middleware.rules[0].role"],
  [{ rules: [{ path: "/admin", authority: [] }] }, "middleware.rules[0].authority"],
  [{ rules: [{ path: "/admin", authority: undefined }] }, "middleware.rules[0].authority"],
  [{ rules: [{ path: "/admin", authnContext: undefined }] }, "middleware.rules[0].authnContext"],
  [{ rules: [{ path: "/admin", maxAgeSeconds: undefined }] }, "middleware.rules[0].maxAgeSeconds"],
])("the mistake %o lets no one through and is named", async (gate, setting) => {
  const browser = (await signedIn(await createApp())).copy(await createApp({ gate }));
  const page = await browser.send("/admin");
  expect(page.refusal).toEqual([500, "invalid_configuration", undefined]);
  expect(page.log).toContain(`${setting}: `);
});

test("the development server's own paths are open in development", async () => {
  vi.stubEnv("NODE_ENV", "development");
  expect((await (await createApp()).browser().send("/_next/webpack-hmr")).status).toBe(200);
});
