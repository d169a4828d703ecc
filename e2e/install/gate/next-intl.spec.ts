import { expect, test } from "@playwright/test";
import { codeBlocks } from "../../../test-support/docs.js";
import { expectTitle, toCookieHeader } from "../../support/browser.js";
import { chooseUser, signIn } from "../../support/development-idp.js";
import { PAGE_LOAD, send } from "../../support/http.js";
import { closeAfterAll } from "../../support/keep.js";
import { INSTALL_TIMEOUT_MS } from "../scratch.js";
import { buildAndStart, layOutApp } from "../server-code/app.js";

const SAM = { name: "sam" };
const ADMIN = { name: "ada", authorities: ["ROLE_ADMIN"] };

const pageCalled = (title) => `export default async function Page({ params }: { params: Promise<{ locale: string }> }) {
  return <h1>{"${title} in " + (await params).locale}</h1>;
}`;

const files = {
  "i18n/routing.ts": `import { defineRouting } from "next-intl/routing";

export const routing = defineRouting({
  locales: ["en", "de"],
  defaultLocale: "en",
  pathnames: { "/": "/", "/reports": "/reports", "/admin": { en: "/admin", de: "/verwaltung" } },
});`,
  "app/[locale]/layout.tsx": `export default function Layout({ children }: { children: React.ReactNode }) {
  return <html><body>{children}</body></html>;
}`,
  "app/[locale]/page.tsx": pageCalled("Home"),
  "app/[locale]/reports/page.tsx": pageCalled("Reports"),
  "app/[locale]/admin/page.tsx": pageCalled("Admin secret"),
  "app/api/data/route.ts": `export const GET = () => new Response("Data secret");
export const OPTIONS = () => new Response("The handler ran");`,
  "public/worker.js": `addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { request } = event;
  event.respondWith(request.url.endsWith("?copy") ? fetch(request, { cache: "no-store" }) : fetch(request));
});`,
};
const edits = {
  "proxy.ts": codeBlocks("docs/middleware.md").find(({ heading }) => heading === "With next-intl").code,
};

test.describe("an app with next-intl and the manual's middleware", () => {
  const keep = closeAfterAll();
  let app;
  const load = async (path, user) =>
    send(app, path, { headers: { ...PAGE_LOAD, cookie: user ? toCookieHeader(await app.cookiesOf(user)) : "" } });

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    // On 127.0.0.1, Next.js takes a rewrite for another host's and sends it through the middleware again.
    app = await buildAndStart(await layOutApp({ config: {}, files, edits }), keep, { hostname: "localhost" });
  });

  test("shows a visitor the home page in each language", async ({ page }) => {
    await page.goto(app.url);
    await expectTitle(page, "Home in en");
    await page.goto(`${app.url}/de`);
    await expectTitle(page, "Home in de");
  });

  test("signs a visitor in and brings them back to their language", async ({ page }) => {
    await signIn(page, `${app.url}/de/reports?year=2026`);
    await expectTitle(page, "Reports in de");
  });

  for (const path of ["/de/verwaltung", "/de/%76erwaltung", "/en/admin"]) {
    test(`keeps ${path} for admins`, async () => {
      const answers = [await load(path), await load(path, SAM), await load(path, ADMIN)];
      expect(answers.map(({ status }) => status)).toEqual([302, 403, 200]);
      expect(answers.map(({ body }) => body.includes("Admin secret"))).toEqual([false, false, true]);
    });
  }

  test("protects the API, which next-intl leaves alone", async () => {
    expect((await send(app, "/api/data")).status).toBe(401);
    expect((await load("/api/data", SAM)).body).toBe("Data secret");
  });

  for (const path of ["/api/data", "/reports"]) {
    test(`ends a preflight for ${path} with a 204 that allows nothing`, async ({ request }) => {
      const headers = { origin: "https://other.example", "access-control-request-method": "PUT" };
      const answer = await request.fetch(app.url + path, { method: "OPTIONS", headers, maxRedirects: 0 });
      expect([answer.status(), await answer.text()]).toEqual([204, ""]);
      expect(Object.keys(answer.headers()).filter((name) => name.startsWith("access-control-"))).toEqual([]);
    });
  }

  for (const query of ["", "?copy"]) {
    test(`leads to login when a service worker passes on ${query ? "a copy of " : ""}a navigation`, async ({
      page,
    }) => {
      await page.context().addCookies(await app.cookiesOf(SAM));
      await page.goto(`${app.url}/en`);
      await page.evaluate(() => navigator.serviceWorker.register("/worker.js").then(() => undefined));
      await page.waitForFunction(() => navigator.serviceWorker.controller);
      await page.context().clearCookies();

      await page.goto(`${app.url}/en/reports${query}`);
      await chooseUser(page);
      await expectTitle(page, "Reports in en");
      expect((await page.reload()).fromServiceWorker()).toBe(true);
    });
  }
});
