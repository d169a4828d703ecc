import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { assertingParty, spCredential } from "../../../../test-support/parties.js";
import { APP, createApp, signedIn } from "../support/app.js";
import { answer, sentBy } from "../support/idp.js";

const NO_METADATA = { "sec-fetch-mode": "", "sec-fetch-dest": "", "sec-fetch-site": "", accept: "*/*" };
const OFFICE = { ...NO_METADATA, "user-agent": "Mozilla/4.0 (compatible; ms-office; MSOffice 16)" };

describe.each(["/reports", "/saml2/authenticate?returnTo=/reports&auto=1"])("Office's look at %s", (path) => {
  test.each([
    ["GET", OFFICE],
    ["HEAD", OFFICE],
    ["OPTIONS", OFFICE],
    ["GET", { ...OFFICE, accept: "text/html" }],
    ["HEAD", { ...OFFICE, "user-agent": "Microsoft Office Excel 2014 (16.0.10730) Windows NT 10.0" }],
  ])("by %s with %j gets a blank page that is not stored", async (method, headers) => {
    const page = await (await createApp()).browser().send(path, { method, headers });
    expect(page).toMatchObject({ status: 200, text: "<!doctype html>", setCookies: [] });
    expect(page.headers.get("cache-control")).toBe("private, no-store");
  });
});

test.each([
  ["a POST", { method: "POST", headers: OFFICE }, 401],
  ["a fetch", { headers: { ...OFFICE, "sec-fetch-mode": "cors", "sec-fetch-site": "same-origin" } }, 401],
  ["a page load", { headers: { ...OFFICE, "sec-fetch-mode": "navigate" } }, 302],
])("%s that names Office is refused as usual", async (_, request, status) => {
  expect((await (await createApp()).browser().send("/reports", request)).status).toBe(status);
});

test("Office gets the page itself if it has a session", async () => {
  expect((await (await signedIn(await createApp())).send("/reports", { headers: OFFICE })).user).toBeDefined();
});

describe("a long link", () => {
  const filter = (times) => `/reports?f=${"(a:!(b,c)),".repeat(times)}`;
  const pairs = (count) => Array.from({ length: count }, (_, index) => `${index.toString(36)}=1`).join("&");

  test.each([
    ["that Next.js makes too long by escaping it", filter(100), filter(100)],
    ["of nearly the greatest length", filter(180), filter(180)],
    ["whose escapes matter", `${filter(100)}%26%3D%2B%23%2528`, `${filter(100)}%26%3D%2B%23%2528`],
    ["that is too long", filter(400), "/reports"],
    ["that is too long once it is in the login URL", `/reports?${pairs(390)}`, "/reports"],
    ["whose path is too long", `/${"x".repeat(5000)}`, "/"],
  ])("%s leads to a login URL that fits in a header", async (_, link, landing) => {
    const browser = (await createApp()).browser();
    const page = await browser.signIn({}, link);
    expect(browser.history[0].location.length).toBeLessThan(3100);
    expect(page.url).toBe(APP + landing);
  });
});

describe("a link's fragment", () => {
  /** Does what the page's script would. */
  async function openWith(browser, link, fragment) {
    const page = await browser.send((await browser.send(link)).location);
    return page.links[0].href + encodeURIComponent(fragment);
  }

  test("costs no page unless the app asks for it", async () => {
    const browser = (await createApp()).browser();
    expect(sentBy(await browser.go("/reports")).name).toBe("AuthnRequest");
    expect(browser.history.map(({ status }) => status)).toEqual([302, 302]);
  });

  test.each([
    ["comes back", "/reports?id=7", "#part-3", "/reports?id=7#part-3"],
    ["may be absent", "/reports?id=7", "", "/reports?id=7"],
    ["can change nothing else", "/reports", "/../admin", "/reports"],
    [
      "gives way to a long query",
      `/reports?q=${"a".repeat(1900)}`,
      `#${"b".repeat(200)}`,
      `/reports?q=${"a".repeat(1900)}`,
    ],
  ])("%s", async (_, link, fragment, landing) => {
    const browser = (await createApp({ route: { keepFragment: true } })).browser();
    expect((await browser.signIn({}, await openWith(browser, link, fragment))).url).toBe(APP + landing);
  });

  test("does not make another site's link pass for the user's own click", async () => {
    const registrations = { okta: { assertingParty: assertingParty() }, other: { assertingParty: assertingParty() } };
    const browser = (await createApp({ route: { registrations, keepFragment: true } })).browser();
    await browser.signIn({}, "/saml2/authenticate/okta");
    const page = await browser.send("/saml2/authenticate/other?auto=1", { from: "https://other.example" });
    expect((await browser.go(page.links[0].href, { from: APP })).text).toContain("Switch accounts?");
  });
});

test.each([1200, 1600, 1980])("a link of %i random characters keeps signed redirects within 4 KB", async (length) => {
  const party = assertingParty({
    wantAuthnRequestsSigned: true,
    singleLogoutServiceLocation: "https://idp.example/slo",
  });
  const app = await createApp({ registration: { assertingParty: party, signingCredentials: [spCredential] } });
  const browser = app.browser();
  const link = `/reports?state=${randomBytes(length).toString("base64url").slice(0, length)}`;
  const toIdp = await browser.go(link);
  expect((await browser.post(answer(toIdp))).url).toBe(APP + link);
  const signingOut = await browser.send("/saml2/logout", { fields: { returnTo: link }, from: APP });
  for (const page of [toIdp, signingOut]) {
    expect(sentBy(page).parameters).toHaveProperty("Signature");
    // Next.js adds some 250 bytes.
    expect([...page.headers].map(([name, value]) => `${name}: ${value}\r\n`).join("").length).toBeLessThan(3800);
  }
});
