import { expect, test } from "@playwright/test";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { registrationFor, startFixture } from "./support/apps.js";
import { click, cookieNames, expectTitle, expectUser, follow, recordNavigations } from "./support/browser.js";
import { ALICE, BOB, chooseUser, signIn } from "./support/development-idp.js";
import { send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

// This build has basePath /portal, trailingSlash, the ACS at /sso/acs, and a rewrite of its own for /api/:path*.

const keep = closeAfterAll();
let app;
let base;

test.beforeAll(async () => {
  const registration = registrationFor(await keep(startDevelopmentIdp()), { credential: generateCredential() });
  app = await keep(startFixture({ idp: registration }, { moved: true }));
  base = `${app.url}/portal`;
});

test("a deep link signs in at the moved ACS and comes back", async ({ page }) => {
  const navigations = recordNavigations(page);
  await signIn(page, `${base}/private/?tab=2`);
  await expectUser(page, ALICE);
  const posts = navigations.filter((line) => line.startsWith(`POST ${app.url}`));
  expect([...new Set(posts)]).toEqual([`POST ${base}/sso/acs/`]);
  expect(await cookieNames(page, "_session")).toEqual(["saml2_portal_session"]);
});

test("the sign-in link and single logout stay under the basePath", async ({ page }) => {
  await page.goto(`${base}/`);
  await follow(page, "Sign in");
  await chooseUser(page);
  await expectUser(page, ALICE);
  await expect(page).toHaveURL(`${base}/`);
  await click(page, "Sign out");
  await expectUser(page, "nobody");
  await expect(page).toHaveURL(`${base}/`);
  await expect.poll(app.log).toContain("event: logout_confirmed");
});

test("the metadata gives the URLs that are really served", async () => {
  const { body } = await send(app, "/portal/saml2/metadata/");
  expect(body).toContain(`entityID="${base}/saml2/service-provider-metadata/idp"`);
  expect(new Set(body.match(/(?<= Location=")[^"]+/g))).toEqual(
    new Set([`${base}/sso/acs/`, `${base}/logout/saml2/slo/idp/`]),
  );
});

test("the gate's rules hold, and its 403 page links into the app", async ({ page }) => {
  await signIn(page, `${base}/private/`, BOB);
  expect((await page.goto(`${base}/admin/`)).status()).toBe(403);
  await follow(page, "Back to the app");
  await expectTitle(page, "Home");
});

test("the app's own rewrite works, behind the gate", async ({ page }) => {
  expect((await send(app, "/portal/api/orders/7/")).status).toBe(401);
  await signIn(page, `${base}/private/`);
  expect(await (await page.goto(`${base}/api/orders/7/`)).json()).toEqual({ backend: ["orders", "7"] });
});

test("the route file's own URL is still an ACS", async () => {
  const { status, body } = await send(app, "/portal/api/saml2/sso/idp/");
  expect(status).toBe(400);
  expect(body).toContain("This address only takes the answer that an identity provider posts.");
});

test("no URL that the gate leaves open for SAML reaches the app's rewrite", async () => {
  for (const path of ["/portal/api/saml2/sso/idp/", "/portal/api/saml2/sso/other/", "/portal/saml2/metadata/a%2Fb/"])
    expect((await send(app, path)).body, path).not.toContain('"backend"');
});
