import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { registrationFor, startFixture } from "./support/apps.js";
import { click, cookieNames, expectRefusal, expectUser, follow, postFrom } from "./support/browser.js";
import { ALICE, BOB, captureResponse, chooseUser, expectIdpPrompt, signIn } from "./support/development-idp.js";
import { startOtherSite } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

const keep = closeAfterAll();
let idp;
let app;

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await keep(startFixture({ idp: registrationFor(idp) }));
});

test("a deep link comes back with its path and query, by GET", async ({ page }) => {
  const query = { q: "a b&c=d+é/%", empty: "", next: "//elsewhere" };
  await page.goto(`${app.url}/admin/reports/2%20a?${new URLSearchParams(query)}`);
  const landing = page.waitForRequest(/\/admin\/reports/);
  await chooseUser(page);
  await expectUser(page, ALICE);
  const { pathname, searchParams } = new URL(page.url());
  expect([pathname, Object.fromEntries(searchParams)]).toEqual(["/admin/reports/2%20a", query]);
  expect((await landing).method()).toBe("GET");
});

test("two tabs sign in at once, and each returns to its own page", async ({ page, context }) => {
  const second = await context.newPage();
  await page.goto(`${app.url}/private?tab=1`);
  await second.goto(`${app.url}/private?tab=2`);
  expect(await cookieNames(page, "_login_")).toHaveLength(2);
  await chooseUser(page);
  await expect(page).toHaveURL(`${app.url}/private?tab=1`);
  await chooseUser(second, BOB);
  await expect(second).toHaveURL(`${app.url}/private?tab=2`);
  await expectUser(second, BOB);
  expect(await cookieNames(page, "_login_")).toEqual([]);
});

test("abandoned logins do not pile up cookies", async ({ page }) => {
  for (let attempt = 0; attempt < 8; attempt++) await page.goto(`${app.url}/private?attempt=${attempt}`);
  expect(await cookieNames(page, "_login_")).toHaveLength(5);
  await chooseUser(page);
  await expectUser(page, ALICE);
});

test("answering the IdP again after the back button keeps the session as it was", async ({ page }) => {
  await signIn(page, `${app.url}/private`);
  await page.goBack();
  await chooseUser(page);
  await expect(page).toHaveURL(`${app.url}/`);
  await expectUser(page, ALICE);
});

test("the back button shows no protected page after a sign-out", async ({ page }) => {
  await signIn(page, `${app.url}/private`);
  await click(page, "Sign out");
  await expectUser(page, "nobody");
  await page.goBack();
  await expectIdpPrompt(page);
});

test("a response is refused a second time, even with the cookie of its login", async ({ page, context }) => {
  const form = await captureResponse(page, `${app.url}/private`);
  const pending = await context.cookies();
  await click(page, "Send it");
  await expectUser(page, ALICE);

  await context.clearCookies();
  await context.addCookies(pending);
  await postFrom(page, idp.url, form);
  await expectRefusal(page, app, "invalid_assertion", "assertion_replayed");
  expect(await cookieNames(page, "_session")).toEqual([]);
});

test("a response signs in only the browser that asked for it", async ({ page, browser }) => {
  const form = await captureResponse(page, `${app.url}/private`);
  const other = await keep(browser.newPage());
  // A login of its own is no help.
  await other.goto(`${app.url}/private`);
  await postFrom(other, idp.url, form);
  // To that browser it looks like a login that has lost its cookie, so a new one starts.
  await expect.poll(app.log).toContain("invalid_in_response_to: (no_pending_request");
  await expect(other.getByRole("heading", { name: "Development IdP" })).toBeVisible();
  expect(await cookieNames(other, "_session")).toEqual([]);

  await click(page, "Send it");
  await expectUser(page, ALICE);
});

test("another site cannot sign a user out", async ({ page }) => {
  await signIn(page, `${app.url}/private`);
  await postFrom(page, idp.url, { action: `${app.url}/saml2/logout`, fields: {} });
  await expectRefusal(page, app, "invalid_request", "cross_origin_logout");
  await page.goto(app.url);
  await expectUser(page, ALICE);
});

for (const spelling of ["http://HOST/", "//HOST/", "/\\HOST/", "/.//HOST/", "/\t/HOST/"]) {
  test(`the returnTo ${JSON.stringify(spelling)} leads to the home page`, async ({ page }) => {
    const site = await keep(startOtherSite());
    const query = new URLSearchParams({ returnTo: spelling.replace("HOST", site.host) });
    await page.goto(`${app.url}/saml2/authenticate?${query}`);
    await chooseUser(page);
    await expect(page).toHaveURL(`${app.url}/`);
    await expectUser(page, ALICE);
    expect(site.visits).toEqual([]);
  });
}

test("no login fails when the IdP changes its key, before a login or during one", async ({ page, context }) => {
  const changing = await keep(startDevelopmentIdp());
  const running = await keep(startFixture({ idp: registrationFor(changing) }));
  for (const moment of ["never", "before", "during", "during", "never"]) {
    await context.clearCookies();
    if (moment === "before") await changing.rotateKey();
    await page.goto(`${running.url}/private`);
    if (moment === "during") await changing.rotateKey();
    await chooseUser(page);
    await expectUser(page, ALICE);
  }
  expect(running.log()).not.toContain("failed");
});

test.describe("with several IdPs", () => {
  let others;
  let several;

  test.beforeAll(async () => {
    others = await Promise.all([keep(startDevelopmentIdp()), keep(startDevelopmentIdp())]);
    several = await keep(
      startFixture({
        staff: registrationFor(idp, { displayName: "Staff" }),
        partners: registrationFor(others[0], { displayName: "Partners" }),
        customer: registrationFor(others[1], { domains: ["customer.example"] }),
      }),
    );
  });

  async function expectLoginThrough(page, { url }, registrationId) {
    await expect(page).toHaveURL((current) => current.origin === url);
    await chooseUser(page);
    await expect(page).toHaveURL(`${several.url}/private?tab=2`);
    const principal = await (await page.request.get(`${several.url}/whoami`)).json();
    expect(principal.relyingPartyRegistrationId).toBe(registrationId);
  }

  test("the picker leads through the chosen one to the page that was asked for", async ({ page }) => {
    await page.goto(`${several.url}/private?tab=2`);
    await expect(page.getByRole("link")).toHaveText(["Staff", "Partners", "Back to the app"]);
    await follow(page, "Partners");
    await expectLoginThrough(page, others[0], "partners");
  });

  test("the picker finds one by e-mail address", async ({ page }) => {
    await page.goto(`${several.url}/private?tab=2`);
    await page.getByLabel("Work e-mail address").fill("sample@unknown.example");
    await click(page, "Continue");
    await expect(page.getByText("not set up for this address")).toBeVisible();
    await page.getByLabel("Work e-mail address").fill("sample@Customer.example");
    await click(page, "Continue");
    await expectLoginThrough(page, others[1], "customer");
  });
});
