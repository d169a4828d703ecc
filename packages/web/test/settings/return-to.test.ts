import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { DEFAULT_PATHS } from "../../settings/paths.js";
import { localPath } from "../../settings/urls.js";
import { APP, createApp } from "../support/app.js";
import { tile } from "../support/idp.js";

const loginTo = (returnTo, basePath = "") => `${basePath}/saml2/authenticate?${new URLSearchParams({ returnTo })}`;

describe.each([
  "https://other.example/x",
  "//other.example/x",
  "///other.example",
  "/\\other.example",
  "\\\\other.example",
  "\\/other.example",
  "/\t/other.example",
  "/\n/other.example",
  " //other.example",
  "/.//other.example",
  "/a/..//other.example",
  "/%2e//other.example",
  "/%2E%2E//other.example",
  "https://app.example//other.example",
  "https://app.example@other.example/x",
  "https://app.example\\@other.example/x",
  "https://app.example.other.example/x",
  "https://app.example:8443/x",
  "http://app.example/x",
  "https:other.example",
  "https:/other.example",
  "@other.example",
  ".other.example",
  "javascript:alert(1)",
  "data:text/html,x",
  "blob:https://app.example/x",
  "/x\r\nset-cookie: a=b",
  "/x\0",
])("the target %j", (target) => {
  test("is replaced by the home page after a login, an accepted tile and a sign-out", async () => {
    const browser = (await createApp({ registration: { allow: { unsolicited: true } } })).browser();
    const pages = [
      await browser.signIn({}, loginTo(target)),
      await browser.post(tile(APP, { RelayState: target })),
      await browser.go("/saml2/logout", { fields: { returnTo: target }, from: APP }),
    ];
    expect(pages.map(({ url, status }) => [url, status])).toEqual(Array(3).fill([`${APP}/`, 200]));
  });
});

test.each([
  ["a full URL of this app", `${APP}/a?b=c`, "/a?b=c"],
  ["a fragment", "/a#part", "/a#part"],
  ["a URL in the query", "/a?next=https://other.example//x", "/a?next=https://other.example//x"],
  ["an escaped slash", "/%2Fother.example", "/%2Fother.example"],
  ["any script", "/文書?q=ü", "/%E6%96%87%E6%9B%B8?q=%C3%BC"],
  ["the router's own parameter", "/a?_rsc=1x&b=c", "/a?b=c"],
  ["a query too long for a cookie", `/a?q=${"x".repeat(2000)}`, "/a"],
  ["a query that JSON doubles", `/a?q=${"\\".repeat(1900)}`, `/a?q=${"\\".repeat(1900)}`],
  ["a path too long for a cookie", `/${"x".repeat(2000)}`, "/"],
])("a target with %s signs in and leads to the right page", async (_, target, path) => {
  const page = await (await createApp()).browser().signIn({}, loginTo(target));
  expect(page).toMatchObject({ url: APP + path, user: USER });
});

test.each([
  ["/a", "/shop/a"],
  ["/shop/a", "/shop/a"],
  ["/", "/shop"],
  ["/shopping", "/shop/shopping"],
  ["/shop/../other-app", "/shop/other-app"],
])("under a basePath, %s leads to %s", async (target, path) => {
  const app = await createApp({ config: { basePath: "/shop" } });
  expect((await app.browser().signIn({}, loginTo(target, "/shop"))).url).toBe(APP + path);
});

test("no mix of URL syntax gives a path that a browser reads as another origin", () => {
  const pieces = ["/", "/", "\\", ".", "..", "%2e", "%2f", "%5c", "@", ":", "?", "#", "\t", " ", APP, "other.example"];
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 8 }), (parts) => {
      const path = localPath(parts.join(""), APP, DEFAULT_PATHS);
      if (path === undefined) return;
      accepted++;
      expect([new URL(path, APP).origin, new URL(APP + path).origin]).toEqual([APP, APP]);
    }),
    { seed: 1, numRuns: 10_000 },
  );
  expect(accepted).toBeGreaterThan(500);
});
