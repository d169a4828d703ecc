import { expect, test } from "@playwright/test";
import { click, expectTitle, follow, toCookieHeader } from "../../support/browser.js";
import { ALICE, chooseUser, signIn } from "../../support/development-idp.js";
import { PAGE_LOAD, send } from "../../support/http.js";
import { closeAfterAll } from "../../support/keep.js";
import { INSTALL_TIMEOUT_MS } from "../scratch.js";
import { buildAndStart, layOutApp, printedIn } from "./app.js";

const BASE_PATH = "/shop";
const SAM = { name: "sam" };
const ADMIN = { name: "ada", authorities: ["ROLE_ADMIN"] };

const files = {
  ...printedIn("docs/pages-router.md"),
  "pages/index.tsx": `export { default, getServerSideProps } from "./orders";`,
  "pages/order/[id].tsx": `export { default, getServerSideProps } from "../orders";`,
  "pages/links.tsx": `import Link from "next/link";
import { useEffect, useState } from "react";

export default function Links() {
  const [hydrated, setHydrated] = useState(false);
  useEffect(() => setHydrated(true), []);
  return hydrated && <><Link href="/order/7?year=2026">Order</Link> <Link href="/refunds">Refunds</Link></>;
}`,
  "pages/api/refunds.ts": `import { saml2 } from "@/saml2";

export default saml2.protectApi<{ done: true }>((_req, res) => res.json({ done: true }), { authority: "ROLE_ADMIN" });`,
  "pages/api/forgetful.ts": `import { saml2 } from "@/saml2";

export default () => saml2.getPrincipal();`,
};
// The gate lets everything through, so the wrappers stand alone.
const edits = {
  "proxy.ts": `import { saml2 } from "@/saml2";

export default saml2.middleware({ public: ["/:path*"] });`,
};
const config = {
  basePath: BASE_PATH,
  i18n: { locales: ["en", "fr"], defaultLocale: "en" },
};

test.describe("a Pages Router app with the code of its manual, i18n and a basePath", () => {
  const keep = closeAfterAll();
  let app;
  const at = (path) => app.url + BASE_PATH + path;
  const ask = async (path, user, headers = {}) => {
    const cookie = user ? toCookieHeader(await app.cookiesOf(user)) : "";
    return send(app, BASE_PATH + path, { headers: { cookie, ...headers } });
  };

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    app = await buildAndStart(await layOutApp({ config, files, edits }), keep, { basePath: BASE_PATH });
  });

  test("brings a visitor back to the same locale, path and query", async ({ page }) => {
    await signIn(page, at("/fr/orders?year=2026"));
    await expectTitle(page, `Orders of ${ALICE}`);
  });

  for (const path of ["", "/fr", "/fr?a=1", "/orders?q=a+b&q=%26", "/fr/order/a%20b?id=other", "/api/orders?a=1"]) {
    test(`asks to return to "${path}"`, async () => {
      const { status, headers } = await ask(path, undefined, PAGE_LOAD);
      expect(status).toBe(302);
      const login = new URL(headers.location);
      expect(login.origin + login.pathname).toBe(at("/saml2/authenticate"));
      expect(login.searchParams.get("returnTo")).toBe(BASE_PATH + path);
      expect(headers["cache-control"]).toContain("no-store");
    });
  }

  test("leads a click on a link to login and back", async ({ page }) => {
    await page.goto(at("/fr/links"));
    await follow(page, "Order");
    await chooseUser(page);
    await expect(page).toHaveURL(at("/fr/order/7?year=2026"));
    await expectTitle(page, `Orders of ${ALICE}`);
  });

  test("answers a missing authority with 403, on a load and on a click", async ({ page, context }) => {
    expect((await ask("/refunds", ADMIN, PAGE_LOAD)).body).toContain("<h1>Refunds</h1>");
    const { status, body } = await ask("/refunds", SAM, PAGE_LOAD);
    expect(status).toBe(403);
    expect(body).not.toContain("Refunds");

    await context.addCookies(await app.cookiesOf(SAM));
    await page.goto(at("/links"));
    await follow(page, "Refunds");
    await expectTitle(page, "You do not have access");
    expect(app.log()).not.toMatch(/ERR_HTTP_HEADERS_SENT|write after end/);
  });

  test("sends a login that is too old back to its own IdP", async () => {
    const stale = { ...ADMIN, relyingPartyRegistrationId: "idp", authenticatedAt: new Date(Date.now() - 301_000) };
    expect((await ask("/fr/refunds", stale, PAGE_LOAD)).headers.location).toBe(
      at("/saml2/authenticate/idp?returnTo=%2Fshop%2Ffr%2Frefunds&maxAgeSeconds=300&auto=1"),
    );
  });

  test("gives a script 401, 403 or the answer of an API route", async () => {
    expect(await ask("/api/orders")).toMatchObject({ status: 401, body: "Sign-in required" });
    expect(await ask("/api/orders", SAM)).toMatchObject({ status: 200, body: '{"customer":"sam","orders":[]}' });
    expect(await ask("/api/refunds", SAM)).toMatchObject({ status: 403, body: "Forbidden" });
    expect(await ask("/api/refunds", ADMIN)).toMatchObject({ status: 200, body: '{"done":true}' });
  });

  test("reads the user from Node's request", async () => {
    expect(JSON.parse((await ask("/api/me")).body)).toEqual({ name: null, authorities: [] });
    expect(JSON.parse((await ask("/api/me", ADMIN)).body)).toEqual(ADMIN);
  });

  test("says what to do when the request is not passed", async () => {
    expect((await ask("/api/forgetful", SAM)).status).toBe(500);
    await expect.poll(app.log).toContain("In the Pages Router, use getPrincipal(req)");
  });

  test("feeds usePrincipal with the chosen attribute and nothing else", async ({ page }) => {
    await page.goto(at("/welcome"));
    await follow(page, "Sign in");
    await chooseUser(page);
    await expectTitle(page, "Welcome, Alice");
    const source = await (await page.request.get(at("/welcome"))).text();
    expect(source).toContain('"principal":{"name":null,"attributes":{"givenName":["Alice"]}}');
    expect(source).not.toContain(ALICE);

    const other = await page.context().newPage();
    await other.goto(at("/fr/links"));
    await follow(other, "Order");
    await expectTitle(other, `Orders of ${ALICE}`);

    await click(page, "Sign out");
    await expect(page.getByRole("link", { name: "Sign in" })).toBeVisible();

    // Under Playwright every tab is in front, so the browser never sends this event.
    await other.evaluate(() => void dispatchEvent(new Event("focus")));
    await expectTitle(other, "You are signed out");
    await expect(other.getByRole("link", { name: "Sign in again" })).toHaveAttribute(
      "href",
      `${BASE_PATH}/fr/order/7?year=2026`,
    );
  });
});
