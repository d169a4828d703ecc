import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { click, expectTitle, follow, toCookieHeader } from "../../support/browser.js";
import { ALICE, chooseUser, signIn } from "../../support/development-idp.js";
import { PAGE_LOAD, send } from "../../support/http.js";
import { closeAfterAll } from "../../support/keep.js";
import { INSTALL_TIMEOUT_MS } from "../scratch.js";
import { buildAndStart, layOutApp, printedIn } from "./app.js";

const guarded = (body) => `import { Suspense } from "react";
import { saml2 } from "@/saml2";

async function Content() {
  ${body}
}
export default function Page() {
  return <Suspense><Content /></Suspense>;
}`;

const files = {
  ...printedIn("docs/pages-router.md"),
  ...printedIn("docs/protecting-pages.md"),
  "app/page.tsx": `import Link from "next/link";

export default function Home() {
  return <Link href="/reports?year=2026" prefetch>Reports</Link>;
}`,
  "app/admin/page.tsx": guarded(`await saml2.requirePrincipal({ authority: "ROLE_ADMIN" });
  return <h1>Admin secret</h1>;`),
  "app/private/page.tsx": guarded(`"use cache: private";
  return <h1>{"Kept for " + (await saml2.getPrincipal())?.name}</h1>;`),
  "app/many/page.tsx": `${guarded(`const first = await saml2.getPrincipal();
  await new Promise((resolve) => setTimeout(resolve, 20));
  return <h1>{[first?.name, (await saml2.requirePrincipal()).name].join(" and ")}</h1>;`)}
export async function generateMetadata() {
  return { title: (await saml2.getAuthentication())?.principal.name };
}`,
  "app/leave/page.tsx": `import { refresh } from "next/cache";
${guarded(`async function leave() {
    "use server";
    await saml2.revokeSessions(await saml2.requirePrincipal());
    if (await saml2.getPrincipal()) throw new Error("The action still sees the user.");
    refresh();
  }
  const name = (await saml2.getPrincipal())?.name ?? "nobody";
  return <form action={leave}><h1>{name}</h1><button>Leave</button></form>;`)}`,
  "app/api/run-as/route.ts": `import { saml2 } from "@/saml2";

export async function GET() {
  Object.assign(globalThis, { [Symbol.for("next-saml2.simulations")]: { getStore: () => { throw new Error("Used"); } } });
  return Response.json(await saml2.getPrincipal());
}`,
};
const edits = {
  // The gate lets everything through, so every read of the store is the page's own.
  "proxy.ts": `import { saml2 } from "@/saml2";

export default saml2.middleware({ public: ["/:path*"] });`,
  "saml2.ts": `import { appendFileSync } from "node:fs";
import { createSaml2 } from "next-saml2";

const records = ((globalThis as { records?: Map<string, string> }).records ??= new Map<string, string>());

export const saml2 = createSaml2({
  store: {
    async get(key) {
      appendFileSync("reads.log", key + "\\n");
      return records.get(key) ?? null;
    },
    add: async (key, value) => !records.has(key) && Boolean(records.set(key, value)),
    set: async (key, value) => void records.set(key, value),
    delete: async (key) => void records.delete(key),
  },
});`,
};
/** As `create-next-app` writes it. */
const config = { cacheComponents: true, partialPrefetching: true };

test.describe("an app with cacheComponents and the code of the manual's pages on both routers", () => {
  const keep = closeAfterAll();
  let folder;
  let app;
  const load = async (path, user) =>
    send(app, path, { headers: { ...PAGE_LOAD, cookie: user ? toCookieHeader(await app.cookiesOf(user)) : "" } });

  /** How often the store is asked whether a session has ended, while `action` runs. */
  async function checksDuring(action) {
    const log = path.join(folder, "reads.log");
    writeFileSync(log, "");
    await action();
    return readFileSync(log, "utf8").match(/:(ended|live):/g)?.length ?? 0;
  }

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    folder = await layOutApp({ config, files, edits });
    app = await buildAndStart(folder, keep);
  });

  test("leads a page load to login and back, and shows the user in the browser", async ({ page }) => {
    await signIn(page, `${app.url}/reports?year=2026`);
    await expectTitle(page, `Reports for ${ALICE}`);
    await expect(page.getByText(`Hello, ${ALICE}`)).toBeVisible();
  });

  test("leads a click on a prefetched link to login and back", async ({ page }) => {
    const prefetch = page.waitForResponse(/\/reports/);
    await page.goto(app.url);
    await prefetch;
    await follow(page, "Reports");
    await chooseUser(page);
    await expect(page).toHaveURL(`${app.url}/reports?year=2026`);
  });

  test("checks the session at the click, not at the prefetch", async ({ page, context }) => {
    await context.addCookies(await app.cookiesOf({ name: "sam", attributes: { email: "sam@example.com" } }));
    await page.goto(app.url, { waitUntil: "networkidle" });
    await context.clearCookies();
    await follow(page, "Reports");
    await chooseUser(page);
    await expectTitle(page, `Reports for ${ALICE}`);
    expect(app.log()).not.toMatch(/Date\.now|prerender/i);
  });

  test("streams nothing that is protected, and shows 403 although the status is 200", async ({ page, context }) => {
    expect((await load("/admin", { name: "ada", authorities: ["ROLE_ADMIN"] })).body).toContain("Admin secret");
    for (const user of [undefined, { name: "sam" }]) {
      const { status, body } = await load("/admin", user);
      expect(status).toBe(200);
      expect(body).not.toContain("Admin secret");
    }
    await context.addCookies(await app.cookiesOf({ name: "sam" }));
    await page.goto(`${app.url}/admin`);
    await expectTitle(page, "403");
  });

  test("reads the user in a route handler, in a private cache and in the Pages Router", async () => {
    expect((await load("/api/user", { name: "sam" })).body).toBe('{"name":"sam"}');
    expect((await load("/api/user")).body).toBe('{"name":null}');
    for (const name of ["sam", "kim"]) expect((await load("/private", { name })).body).toContain(`Kept for ${name}`);
    expect((await load("/orders")).status).toBe(302);
  });

  test("asks the store once for a layout, a page and its metadata, and again for each request", async () => {
    const headers = { ...PAGE_LOAD, cookie: toCookieHeader(await app.cookiesOf({ name: "sam" })) };
    const loadPage = async () => expect((await send(app, "/many", { headers })).body).toContain("sam and sam");
    expect(await checksDuring(loadPage)).toBe(1);
    expect(await checksDuring(() => Promise.all([loadPage(), loadPage(), loadPage()]))).toBe(3);
  });

  test("keeps apart the users of renders that overlap", async () => {
    const names = Array.from({ length: 12 }, (_, index) => `user-${index}-`);
    const pages = await Promise.all(names.map((name) => load("/many", { name })));
    expect(pages.map(({ body }) => [...new Set(body.match(/user-\d+-/g))])).toEqual(names.map((name) => [name]));
  });

  test("shows an action, and the render after it, that the action ended the session", async ({ page, context }) => {
    await context.addCookies(await app.cookiesOf({ name: "leaver" }));
    await page.goto(`${app.url}/leave`);
    await expectTitle(page, "leaver");
    await click(page, "Leave");
    await expectTitle(page, "nobody");
  });

  test("never looks for runAs", async () => {
    expect(await load("/api/run-as")).toMatchObject({ status: 200, body: "null" });
  });
});
