import { expect, test } from "@playwright/test";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { endpointsOf, registrationFor, startFixtureOverHttps } from "./support/apps.js";
import { click, cookieNames, expectUser, recordNavigations } from "./support/browser.js";
import { ALICE, chooseUser, signIn } from "./support/development-idp.js";
import { PAGE_LOAD, send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

// The app speaks plain http behind a proxy that ends TLS, with a certificate made for the run.
test.use({ ignoreHTTPSErrors: true });

const keep = closeAfterAll();
let app;

test.beforeAll(async () => {
  const registration = registrationFor(await keep(startDevelopmentIdp()), { credential: generateCredential() });
  app = await keep(startFixtureOverHttps({ idp: registration }));
});

test("the cookies are Secure and host-only, and the session's may not cross sites", async ({ page, context }) => {
  const common = { secure: true, httpOnly: true, path: "/", domain: "localhost" };
  await page.goto(`${app.url}/private`);
  expect(await context.cookies()).toMatchObject([
    { ...common, name: expect.stringMatching(/^__Host-saml2_login_/), sameSite: "None" },
    { ...common, name: "__Host-saml2_browser", sameSite: "None" },
  ]);
  await chooseUser(page);
  await expectUser(page, ALICE);
  const session = (await context.cookies()).filter(({ name }) => /_session|_login_/.test(name));
  expect(session).toMatchObject([{ ...common, name: "__Host-saml2_session", sameSite: "Lax" }]);
});

test("the IdP's POST signs in at once, with no second post", async ({ page }) => {
  const navigations = recordNavigations(page);
  await signIn(page, `${app.url}/private?tab=2`);
  expect(navigations.filter((line) => line.startsWith(`POST ${app.url}`))).toEqual([
    `POST ${endpointsOf(app.url).acsUrl}`,
  ]);
  expect(navigations.filter((line) => line.includes(`:${app.port}`))).toEqual([]);
});

test("signing out works through the proxy and leaves no cookie", async ({ page }) => {
  await signIn(page, `${app.url}/private`);
  await click(page, "Sign out");
  await expectUser(page, "nobody");
  await expect(page).toHaveURL(`${app.url}/`);
  expect(await cookieNames(page, "saml2")).toEqual([]);
});

test("no URL follows a Host or X-Forwarded header", async () => {
  const headers = { ...PAGE_LOAD, host: "a.invalid", "x-forwarded-host": "b.invalid", "x-forwarded-proto": "http" };
  for (const path of ["/private", "/open/page"]) {
    const { location } = (await send(app, path, { headers })).headers;
    expect(location).toBe(`${app.url}/saml2/authenticate?returnTo=${encodeURIComponent(path)}&auto=1`);
  }
  const { body } = await send(app, "/saml2/metadata", { headers });
  expect(body).toContain(`Location="${endpointsOf(app.url).acsUrl}"`);
  expect(body).not.toContain(".invalid");
});
