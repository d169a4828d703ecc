import { readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { signIn } from "../support/development-idp.js";
import { closeAfterAll } from "../support/keep.js";
import { startNext } from "../support/server.js";
import { accountFiles, signInAndOut } from "./account.js";
import { expectEveryConfigFormToLoad } from "./config-forms.js";
import { bareApp, freshApp } from "./installations.js";
import { INSTALL_TIMEOUT_MS, npx } from "./scratch.js";

const OWN_MIDDLEWARE = `import { type NextRequest, NextResponse } from "next/server";

export function middleware(request: NextRequest) {
  const response = NextResponse.next();
  response.headers.set("x-own", \`\${process.env.NEXT_RUNTIME} \${request.nextUrl.pathname}\`);
  return response;
}
`;

test.describe("a Next.js 15.5 app with the packed package", () => {
  test.describe.configure({ mode: "serial", timeout: INSTALL_TIMEOUT_MS });
  const keep = closeAfterAll();
  let app;

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    app = await freshApp("15.5", {
      ...bareApp(),
      "next.config.js": "module.exports = { poweredByHeader: false };\n",
      "middleware.ts": OWN_MIDDLEWARE,
      ...accountFiles("app", "../../saml2"),
    });
  });

  async function initAndStart() {
    await npx(app, "next-saml2", "init", "--yes");
    expect(await npx(app, "next", "build")).toMatch(/Next\.js 15\.5.*checking validity of types/s);
    const idp = await keep(startDevelopmentIdp());
    return keep(startNext(app, { env: { SAML2_IDP_METADATA_URL: idp.metadataUrl } }));
  }

  test("signs in through its own Edge middleware, to which init added the gate", async ({ page }) => {
    const server = await initAndStart();
    await signInAndOut(page, server.url);

    await signIn(page, `${server.url}/plain`);
    const headers = (await page.reload()).headers();
    expect(headers["x-own"]).toBe("edge /plain");
    expect(headers["x-powered-by"]).toBeUndefined();
    await server.close();
  });

  test("signs in through the Node middleware that init writes when there is none @slow", async ({ page }) => {
    rmSync(path.join(app, "middleware.ts"));
    const server = await initAndStart();
    expect(readFileSync(path.join(app, "middleware.ts"), "utf8")).toContain('runtime: "nodejs"');
    await signInAndOut(page, server.url);
  });

  test("loads every form of next.config that init edits, also without require(esm)", () =>
    expectEveryConfigFormToLoad(app));
});
