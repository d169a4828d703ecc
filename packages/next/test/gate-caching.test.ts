import { NextResponse } from "next/server.js";
import { describe, expect, test } from "vitest";
import { APP, createApp, signedIn } from "../../web/test/support/app.js";

async function ask(path, next, call = (gate, request) => gate(request)) {
  const app = await createApp();
  const headers = { cookie: (await signedIn(app)).cookieHeader() };
  return call(app.saml2.middleware({ public: ["/open"], next }), new Request(APP + path, { headers }));
}

describe("the answer of `next` to a user", () => {
  test.each([
    [{}, { "cache-control": "private, no-store" }],
    [{ "cache-control": "Public, S-MaxAge=600, max-age=60" }, { "cache-control": "private, max-age=60" }],
    [{ "cache-control": 'private="a, b", no-transform' }, { "cache-control": "private, no-transform" }],
    [
      { "cdn-cache-control": "max-age=9", "surrogate-control": "max-age=9", "x-accel-expires": "9" },
      { "cdn-cache-control": "no-store", "surrogate-control": "no-store", "x-accel-expires": "0" },
    ],
  ])("with %j is kept from shared caches", async (headers, expected) => {
    const answer = await ask("/reports", () => NextResponse.next({ headers }));
    expect(Object.fromEntries(answer.headers)).toMatchObject({ ...expected, "x-middleware-next": "1" });
  });

  test("keeps its status, body and cookies", async () => {
    const answer = await ask("/reports", () => {
      const own = new NextResponse("mine", { status: 418 });
      own.cookies.set("a", "1").set("b", "2");
      return own;
    });
    expect([answer.status, await answer.text(), answer.headers.getSetCookie().length]).toEqual([418, "mine", 2]);
    expect(answer.cookies.get("b").value).toBe("2");
  });

  test("may be one whose headers cannot be changed", async () => {
    const { headers } = await ask("/reports", () => Response.redirect(`${APP}/a`));
    expect(Object.fromEntries(headers)).toEqual({ location: `${APP}/a`, "cache-control": "private, no-store" });
  });

  test("is private when it rewrites a public path to a protected one, and otherwise stays cacheable", async () => {
    const rewritten = await ask("/open", () => NextResponse.rewrite(`${APP}/reports`));
    expect(rewritten.headers.get("cache-control")).toBe("private, no-store");
    expect((await ask("/open", () => NextResponse.next())).headers.has("cache-control")).toBe(false);
  });
});

test.each([
  ["the request", (gate, request) => gate(request)],
  ["Next.js's event too", (gate, request) => gate(request, { sourcePage: "/proxy" })],
])("a function of the app's that passes %s gets undefined for a user", async (_, call) => {
  expect(await ask("/reports", undefined, call)).toBeUndefined();
});
