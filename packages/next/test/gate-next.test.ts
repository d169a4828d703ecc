import { NextResponse } from "next/server.js";
import { describe, expect, test, vi } from "vitest";
import { APP, createApp, createStore, signedIn } from "../../web/test/support/app.js";

const route = { authoritiesMapper: (principal) => principal.getAttribute("groups") };
const staff = { attributes: { groups: "staff" } };
const rules = [{ path: "/admin/:path*", authority: "admins" }];
const rewriteTo = (target) => (request) => NextResponse.rewrite(new URL(target, request.url));

describe("locales", () => {
  const gate = { public: ["/", "/about", "/de/impressum"], locales: ["en", "de", "de-CH"], rules };

  test.each([
    ["/de", 200],
    ["/de-CH/about", 200],
    ["/about", 200],
    ["/de/impressum", 200],
    ["/en/impressum", 302],
    ["/fr/about", 302],
    ["/deabout", 302],
    ["/de/de/about", 302],
    ["/de/saml2/metadata", 302],
  ])("give a visitor to %s the status %i", async (path, status) => {
    expect((await (await createApp({ gate })).browser().send(path)).status).toBe(status);
  });

  test.each(["/admin", "/de/admin", "/DE/admin", "/de-ch/admin/x", "/%64e/admin"])(
    "keep a rule at %s",
    async (path) => {
      expect((await (await signedIn(await createApp({ gate, route }), staff)).send(path)).status).toBe(403);
    },
  );
});

describe("the app's own middleware", () => {
  test("runs for what the gate lets through, but not for the SAML endpoints", async () => {
    const seen = [];
    const next = (request) => void seen.push(request.nextUrl.pathname);
    const browser = (await createApp({ gate: { public: ["/"], rules, next }, route })).browser();
    for (const path of ["/", "/private", "/saml2/metadata"]) await browser.send(path);
    await browser.signIn(staff, "/reports");
    await browser.send("/admin");
    expect(seen).toEqual(["/", "/reports"]);
  });

  test("gets the event, and its answer or error is the gate's", async () => {
    const { saml2 } = await createApp();
    const [request, event, answer] = [new Request(APP), {}, new Response("mine")];
    const next = vi.fn(() => answer);
    expect(await saml2.middleware({ public: ["/"], next })(request, event)).toBe(answer);
    expect(next).toHaveBeenCalledExactlyOnceWith(request, event);
    const failing = saml2.middleware({ public: ["/"], next: () => Promise.reject(new Error("theirs")) });
    await expect(failing(request)).rejects.toThrow("theirs");
  });

  test.each([
    "/de/admin",
    "/%61dmin",
    "/_next/data/BUILD/admin.json",
    "http://127.0.0.1:3000/admin",
    "https://app.example/admin",
  ])("may rewrite to %s only for a user who may open it", async (target) => {
    const next = (request) => (request.nextUrl.pathname === "/verwaltung" ? rewriteTo(target)(request) : undefined);
    const app = await createApp({ gate: { public: ["/:path*"], locales: ["de"], rules, next }, route });
    expect((await app.browser().send("/verwaltung")).location).toBe(
      `${APP}/saml2/authenticate?returnTo=%2Fverwaltung&auto=1`,
    );
    expect((await (await signedIn(app, staff)).send("/verwaltung")).status).toBe(403);
    expect((await (await signedIn(app)).send("/verwaltung")).headers.has("x-middleware-rewrite")).toBe(true);
  });

  test("cannot show a visitor a page that is not public, but may send them to another server", async () => {
    const statusAfter = async (target) =>
      (await (await createApp({ gate: { public: ["/"], next: rewriteTo(target) } })).browser().send("/")).status;
    expect(await statusAfter("/reports")).toBe(302);
    expect(await statusAfter("https://blog.example/reports")).toBe(200);
  });

  test("costs no second read of the session when it rewrites", async () => {
    const store = createStore();
    const browser = await signedIn(await createApp({ store, route }));
    const readsWith = async (next) => {
      const copy = browser.copy(await createApp({ store, gate: { rules, next } }));
      store.before = vi.fn();
      expect((await copy.send("/reports")).status).toBe(200);
      return store.before.mock.calls.length;
    };
    const once = await readsWith(() => new Response("mine"));
    expect(once).toBeGreaterThan(0);
    expect(await readsWith(rewriteTo("/admin"))).toBe(once);
  });

  test("may add headers to a script, but not move it", async () => {
    const { saml2 } = await createApp();
    const load = (next) => saml2.middleware({ next })(new Request(`${APP}/_next/static/a.js`));
    expect((await load(() => NextResponse.next({ headers: { "x-own": "1" } }))).headers.get("x-own")).toBe("1");
    expect(await load(rewriteTo("/en/_next/static/a.js"))).toBeUndefined();
    expect(await load(() => NextResponse.redirect(`${APP}/en/_next/static/a.js`))).toBeUndefined();
  });
});

describe("a CORS preflight", () => {
  const PREFLIGHT = { origin: "https://other.example", "access-control-request-method": "PUT" };
  const ALLOW = { "access-control-allow-origin": "https://other.example" };
  const ask = async (path, next, headers = PREFLIGHT) =>
    (await createApp()).saml2.middleware({ public: ["/open"], next })(
      new Request(APP + path, { method: "OPTIONS", headers }),
    );

  test.each([
    ["there is no other middleware", "/api/data", undefined],
    ["the other middleware hands it on", "/api/data", () => NextResponse.next()],
    ["the other middleware redirects it", "/api/data", () => NextResponse.redirect(`${APP}/en/api/data`)],
    ["the other middleware rewrites it to a protected path", "/open", rewriteTo("/api/data")],
  ])("ends with a 204 that allows nothing when %s", async (_, path, next) => {
    const answer = await ask(path, next);
    expect([answer.status, ...answer.headers.keys()]).toEqual([204, "cache-control"]);
  });

  test.each([
    [200, 204],
    [403, 403],
  ])("gets nothing of the other middleware's %i but what it allows", async (status, expected) => {
    const headers = { ...ALLOW, "set-cookie": "a=secret", "x-report": "secret" };
    const answer = await ask("/api/data", () => new Response("secret", { status, headers }));
    expect([answer.status, await answer.text()]).toEqual([expected, ""]);
    expect(Object.fromEntries(answer.headers)).toEqual({ ...ALLOW, "cache-control": "private, no-store" });
  });

  test("gets the other middleware's whole answer on a public path", async () => {
    const answer = new Response("open", { headers: ALLOW });
    expect(await ask("/open", () => answer)).toBe(answer);
  });

  test("keeps what the other middleware allowed while handing it on, and reaches no handler", async () => {
    const { headers } = await ask("/api/data", () => NextResponse.next({ headers: ALLOW }));
    expect(Object.fromEntries(headers)).toEqual({ ...ALLOW, "cache-control": "private, no-store" });
  });

  test("reaches a public handler", async () => {
    expect(await ask("/open")).toBeUndefined();
  });

  test("is the only OPTIONS request that needs no session", async () => {
    expect((await ask("/api/data", undefined, { origin: PREFLIGHT.origin })).status).toBe(401);
  });
});

describe("a request from a service worker", () => {
  const DOCUMENT = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

  test.each([
    [{ "sec-fetch-mode": "navigate", accept: DOCUMENT }, 302],
    [{ "sec-fetch-mode": "same-origin", accept: DOCUMENT }, 302],
    [{ "sec-fetch-mode": "same-origin", accept: "text/html", "upgrade-insecure-requests": "1" }, 302],
    [{ "sec-fetch-mode": "same-origin", accept: "text/html" }, 401],
    [{ "sec-fetch-mode": "cors", accept: DOCUMENT }, 401],
  ])("with %j gets %i at the gate and at the login URL", async (metadata, status) => {
    const browser = (await createApp()).browser();
    const headers = { "sec-fetch-dest": "empty", "sec-fetch-site": "same-origin", ...metadata };
    for (const path of ["/reports", "/saml2/authenticate"])
      expect((await browser.send(path, { headers })).status).toBe(status);
  });
});
