import { expect, test } from "@playwright/test";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { freePort } from "../test-support/system.js";
import { registrationFor, startFixture } from "./support/apps.js";
import { expectAccessible } from "./support/audit.js";
import { click, cookieHeader, cookieNames, expectRefusal, expectTitle, expectUser } from "./support/browser.js";
import { ALICE, BOB, captureResponse, chooseUser, expectIdpPrompt, signIn } from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";

const keep = closeAfterAll();
let idp;
let app;

async function startPair() {
  const port = await freePort();
  const idp = await keep(startDevelopmentIdp({ appMetadataUrl: `http://localhost:${port}/saml2/metadata` }));
  const registration = registrationFor(idp, { credential: generateCredential() });
  return { idp, app: await keep(startFixture({ idp: registration }, { port })) };
}

test.beforeAll(async () => {
  ({ idp, app } = await startPair());
});

const principalOn = async (page) => (await page.request.get(`${app.url}/whoami`)).json();

for (const [behaviour, code, reason] of [
  ["expired", "invalid_assertion", "assertion_expired"],
  ["wrong-audience", "invalid_assertion", "audience_mismatch"],
  ["unsigned", "invalid_signature", "signature_missing"],
  ["wrong-key", "invalid_signature", "unknown_signing_key"],
  ["error-status", "invalid_response", "status_not_success"],
]) {
  test(`its ${behaviour} response is refused as ${reason}, with the cause in the log only`, async ({ page }) => {
    await page.goto(`${app.url}/private`);
    await chooseUser(page, ALICE, { Response: behaviour });
    await expectRefusal(page, app, code, reason);
    expect(await page.content()).not.toContain(reason);
    expect(await cookieNames(page, "_session")).toEqual([]);
  });
}

test("it sends 150 groups on request", async ({ page }) => {
  await signIn(page, `${app.url}/private`, ALICE, { Response: "many-groups" });
  expect(new Set((await principalOn(page)).attributes.groups).size).toBe(150);
});

for (const mode of ["gcm", "cbc"]) {
  test(`it encrypts with AES-${mode.toUpperCase()} to the key in the app's metadata`, async ({ page }) => {
    await page.goto(`${app.url}/private`);
    await chooseUser(page, ALICE, { Assertion: `aes-256-${mode}`, Sending: "xml" });
    await expect(page.locator("pre")).toContainText(`#aes256-${mode}`);
    await expect(page.locator("pre")).not.toContainText(ALICE);
    await click(page, "Send it");
    await expectUser(page, ALICE);
  });
}

test("the XML that it shows is the XML that it sends", async ({ page }) => {
  const { fields } = await captureResponse(page, `${app.url}/private`);
  const shown = await page.locator("pre").textContent();
  expect(shown).toContain(`\n      <saml:NameID>${ALICE}</saml:NameID>\n`);
  expect(shown.replace(/>\s+</g, "><")).toBe(atob(fields.SAMLResponse));
});

test("a sample user can be edited", async ({ page }) => {
  await page.goto(`${app.url}/private`);
  await page.getByText("Edit a user").click();
  await click(page, `Start from ${BOB}`);
  await expect(page.getByLabel("NameID")).toHaveValue(BOB);
  const attributes = page.getByLabel("Attributes");
  await attributes.fill(`${await attributes.inputValue()}\ngroups = auditors`);
  await click(page, "Sign in as this user");
  await expectUser(page, BOB);
  expect((await principalOn(page)).attributes.groups).toEqual(["staff", "auditors"]);
});

test("Enter in a field signs in the user who was typed, not the first on the list", async ({ page }) => {
  await page.goto(`${app.url}/private`);
  await page.getByText("Edit a user").click();
  await page.getByLabel("NameID").fill("typed-user");
  await page.getByLabel("NameID").press("Enter");
  await expectUser(page, "typed-user");
});

test("Enter in the authentication context signs no one in, and keeps what was set", async ({ page }) => {
  await page.goto(`${app.url}/private`);
  await page.getByText("Change the response").click();
  await page.getByLabel("Sending").selectOption("xml");
  await page.getByLabel("Authentication context").fill("urn:sample:context");
  await page.getByLabel("Authentication context").press("Enter");
  await expect(page.getByText("Your changes are kept.")).toBeVisible();
  await chooseUser(page, BOB);
  await expect(page.locator("pre")).toContainText(">urn:sample:context<");
  await click(page, "Send it");
  await expectUser(page, BOB);
});

test("a mistake in the attributes is named where a phone shows it, and what was typed is kept", async ({ page }) => {
  await page.setViewportSize({ width: 360, height: 560 });
  await page.goto(`${app.url}/private`);
  await page.getByText("Edit a user").click();
  await page.getByLabel("Attributes").fill("email = sample@example.com\ngroups");
  await click(page, "Sign in as this user");
  await expect(page.getByText('Line 2 of the attributes is not "name = value".')).toBeInViewport({ ratio: 1 });
  await expectAccessible(page, "mistake");
  await expect(page.getByLabel("Attributes")).toHaveValue("email = sample@example.com\ngroups");
});

test("it starts a login before the app has ever asked, and then a logout", async ({ page }) => {
  const fresh = await startPair();
  await page.goto(fresh.idp.url);
  await page.getByRole("button", { name: "Open the app" }).click();
  await chooseUser(page, BOB);
  // The app drops the unsolicited response and asks for one of its own, which needs no second prompt.
  await expectUser(page, BOB);

  await page.goto(fresh.idp.url);
  await page.getByRole("button", { name: `Sign out ${BOB}` }).click();
  await expectTitle(page, "Signed out");
  await page.goto(`${fresh.app.url}/private`);
  await expectIdpPrompt(page);
  await page.goto(fresh.idp.url);
  await expect(page.getByText("No one is signed in.")).toBeVisible();
});

test("a step-up continues the user's one session, whose button signs out this browser only", async ({
  page,
  browser,
}) => {
  const elsewhere = await keep(browser.newPage());
  await signIn(elsewhere, `${app.url}/private`);
  await signIn(page, `${app.url}/private`);
  await signIn(page, `${app.url}/mfa`);

  const home = await page.context().newPage();
  await home.goto(idp.url);
  const button = home.getByRole("button", { name: `Sign out ${ALICE}` });
  await expect(button).toHaveCount(1);
  await expectAccessible(home, "home");
  await button.click();
  await expectTitle(home, "Signed out");
  await page.goto(`${app.url}/private`);
  await expectIdpPrompt(page);
  await elsewhere.reload();
  await expectUser(elsewhere, ALICE);
});

test("one logout reaches every app of the session", async ({ page }) => {
  const registration = registrationFor(idp, { credential: generateCredential() });
  // Cookies ignore the port, so each app takes its own away from the browser.
  const second = await keep(startFixture({ idp: registration }));
  const copies = [];
  for (const each of [app, second]) {
    await page.context().clearCookies({ domain: "localhost" });
    await signIn(page, `${each.url}/private`);
    const cookie = await cookieHeader(page, each.url);
    copies.push(async () => (await fetch(`${each.url}/whoami`, { headers: { cookie } })).status);
  }
  const statuses = () => Promise.all(copies.map((status) => status()));
  expect(await statuses()).toEqual([200, 200]);
  await page.goto(idp.url);
  await page.getByRole("button", { name: `Sign out ${ALICE}` }).click();
  await expectTitle(page, "Signed out");
  expect(await statuses()).toEqual([401, 401]);
});

test("it lists no session for a response that it spoiled, or for a weak step-up", async ({ page }) => {
  await page.goto(idp.url);
  const sessions = page.getByRole("button", { name: "Sign out", includeHidden: true });
  const before = await sessions.allTextContents();
  await page.goto(`${app.url}/mfa`);
  await chooseUser(page, BOB, { "Authentication context": "urn:sample:weak" });
  await expectRefusal(page, app, "invalid_assertion", "authn_context_mismatch");
  await page.goto(`${app.url}/private`);
  await chooseUser(page, ALICE, { Response: "error-status" });
  await expectRefusal(page, app, "invalid_response", "status_not_success");
  await page.goto(idp.url);
  expect(await sessions.allTextContents()).toEqual(before);
});

test("a passive login comes back signed out, with no prompt", async ({ page }) => {
  await page.goto(`${app.url}/saml2/authenticate?isPassive=true&returnTo=/?passive`, { waitUntil: "commit" });
  await expect(page).toHaveURL(`${app.url}/?passive`);
  await expectUser(page, "nobody");
  await page.goto(`${app.url}/private`);
  await expectIdpPrompt(page);
});
