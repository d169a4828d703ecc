import { expect, test } from "@playwright/test";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { startExample } from "./support/apps.js";
import { expectAccessible } from "./support/audit.js";
import { click, cookieNames, expectTitle, follow, recordNavigations } from "./support/browser.js";
import { ALICE, BOB, chooseUser, enterUser, expectIdpPrompt, signIn } from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";

const keep = closeAfterAll();
let idp;
let app;

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await keep(startExample(idp, { credential: generateCredential() }));
});

for (const javaScriptEnabled of [true, false]) {
  test(`a visitor signs in and out ${javaScriptEnabled ? "with" : "without"} JavaScript`, async ({ browser }) => {
    const page = await keep(browser.newPage({ javaScriptEnabled }));
    // Without scripts, the form that submits itself shows a button.
    const proceed = async (title) => {
      if (javaScriptEnabled) return;
      await expectTitle(page, title);
      await click(page, "Continue");
    };
    await page.goto(app.url);
    await follow(page, "Sign in with SAML");
    await chooseUser(page);
    await proceed("Back to the app");
    await proceed("Signing in");
    await expect(page).toHaveURL(`${app.url}/profile`);
    await expect(page.getByRole("banner")).toContainText("Alice Example");

    const navigations = recordNavigations(page);
    await click(page, "Sign out");
    await expect(page.getByText("You are signed out.")).toBeVisible();
    expect(navigations).toContainEqual(expect.stringContaining(`GET ${idp.url}/slo?SAMLRequest=`));
    expect(await cookieNames(page, "saml2")).toEqual([]);
    await page.goto(`${app.url}/profile`);
    await expectIdpPrompt(page);
  });
}

test("without a key pair, signing out ends the local session only", async ({ page }) => {
  const keyless = await keep(startExample(idp));
  await signIn(page, `${keyless.url}/profile`);
  const navigations = recordNavigations(page);
  await click(page, "Sign out");
  await expect(page.getByText("You are signed out.")).toBeVisible();
  expect(navigations).toEqual([`POST ${keyless.url}/saml2/logout`, `GET ${keyless.url}/`]);
});

test("the profile shows every attribute, as text", async ({ page }) => {
  await page.goto(`${app.url}/profile`);
  await enterUser(page, "sample", { displayName: "Zoë <b>山田</b>", constructor: "a = b", groups: ["R&D", "staff"] });
  await expectTitle(page, "Zoë <b>山田</b>");
  const attributes = page.getByRole("region", { name: "Attributes" });
  await expect(attributes.locator("dt")).toHaveText(["displayName", "constructor", "groups"]);
  await expect(attributes.locator("dd")).toHaveText(["Zoë <b>山田</b>", "a = b", "R&Dstaff"]);
});

test("the group admins opens the admin page", async ({ page }) => {
  await signIn(page, `${app.url}/admin`);
  await expectTitle(page, "Administration");
});

test("a user outside that group gets 403", async ({ page }) => {
  await signIn(page, `${app.url}/profile`, BOB);
  await follow(page, "Admin");
  await expectTitle(page, "That is for administrators");
  await expect(page.getByRole("main")).toContainText(`signed in as ${BOB}. That account lacks ROLE_ADMIN`);
  expect((await page.reload()).status()).toBe(403);
});

test("the handler and the action refuse a visitor, and answer after a login", async ({ page }) => {
  await page.goto(`${app.url}/calls`);
  await click(page, "Fetch /api/me");
  await expect(page.getByText("401 Sign-in required")).toBeVisible();
  await click(page, "Run as any user");
  await expectTitle(page, "Sign in first");
  await expectAccessible(page, "unauthorized");

  await follow(page, "Sign in with SAML");
  await chooseUser(page, BOB);
  await click(page, "Fetch /api/me");
  await expect(page.getByText(`200 {"name":"${BOB}","groups":["staff"]}`)).toBeVisible();
  await click(page, "Run as any user");
  await expect(page.getByText(`Hello, ${BOB}.`)).toBeVisible();
  await expectAccessible(page, "calls");
  await click(page, "Run as an admin");
  await expectTitle(page, "That is for administrators");
  await expectAccessible(page, "forbidden");

  await follow(page, "Calls");
  await click(page, "Run as an admin");
  await follow(page, "Use another account");
  await chooseUser(page, ALICE);
  await click(page, "Run as an admin");
  await expect(page.getByText(`Hello, administrator ${ALICE}.`)).toBeVisible();
});

test("an action with the network cut says so beside its button, and works later", async ({ page, context }) => {
  await signIn(page, `${app.url}/profile`);
  await follow(page, "Calls");
  await click(page, "Fetch /api/me");
  await expect(page.getByText(/^200 /)).toBeVisible();
  await context.setOffline(true);
  await click(page, "Run as any user");
  await expect(page.getByText("That did not go through.")).toBeVisible();
  await context.setOffline(false);
  await click(page, "Run as any user");
  await expect(page.getByText(`Hello, ${ALICE}.`)).toBeVisible();
});

test("a visitor who opens the step-up page signs in once", async ({ page }) => {
  await page.goto(app.url);
  await follow(page, "Step-up");
  await chooseUser(page);
  await expectTitle(page, "You stepped up");
});

test("the step-up page sends a signed-in user back for a second factor", async ({ page }) => {
  await signIn(page, `${app.url}/profile`);
  await follow(page, "Step-up");
  await chooseUser(page, ALICE);
  await expectTitle(page, "You stepped up");
  await expect(page.getByRole("region", { name: "Your latest login" })).toContainText("https://refeds.org/profile/mfa");
  await expectAccessible(page, "step-up");
});

test("the home page is accessible, and loads nothing from elsewhere", async ({ page }) => {
  const origins = new Set();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  await page.goto(app.url);
  await expectAccessible(page, "home");
  expect([...origins]).toEqual([app.url]);
});

for (const name of ["profile", "admin", "missing"]) {
  test(`/${name} is accessible`, async ({ page }) => {
    await signIn(page, `${app.url}/${name}`);
    await expectAccessible(page, name);
  });
}
