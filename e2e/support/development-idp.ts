import { randomUUID } from "node:crypto";
import { expect } from "@playwright/test";

// Steps on the development IdP's pages.

export const ALICE = "alice@example.com";
export const BOB = "bob@example.com";

/** Group IDs as Entra sends them. */
export const guids = (count) => Array.from({ length: count }, () => randomUUID());

export const expectIdpPrompt = (page) => expect(page.getByRole("heading", { name: "Development IdP" })).toBeVisible();

/**
 * Signs in on the IdP's page, to which the browser must be on its way. Alice is in the group admins; Bob is not.
 *
 * @param changes Values for the fields under "Change the response", by label.
 */
export async function chooseUser(page, user = ALICE, changes = {}) {
  await changeResponse(page, changes);
  await page.getByRole("button", { name: user }).first().click();
}

/** Like `chooseUser`, for a user who is not on the list. */
export async function enterUser(page, nameId, attributes, changes = {}) {
  await changeResponse(page, changes);
  const lines = Object.entries(attributes).flatMap(([name, values]) => [values].flat().map((v) => `${name} = ${v}`));
  await page.getByText("Edit a user").click();
  await page.getByLabel("NameID").fill(nameId);
  // `fill` takes seconds over a thousand lines.
  await page
    .getByLabel("Attributes")
    .evaluate((field, value) => void Object.assign(field, { value }), lines.join("\n"));
  await page.getByRole("button", { name: "Sign in as this user" }).click();
}

async function changeResponse(page, changes) {
  await expectIdpPrompt(page);
  if (Object.keys(changes).length > 0) await page.getByText("Change the response").click();
  for (const [label, value] of Object.entries(changes)) {
    const field = page.getByLabel(label, { exact: true });
    await (label === "Authentication context" ? field.fill(value) : field.selectOption(value));
  }
}

/** Opens a protected `url`, signs in, and waits to be back at it. */
export async function signIn(page, url, user = ALICE, changes = {}) {
  await page.goto(url);
  await chooseUser(page, user, changes);
  await expect(page).toHaveURL(url);
}

/** Starts a login at `url` and stops where the IdP shows its response. Resolves to the form that it would post. */
export async function captureResponse(page, url, user = ALICE) {
  await page.goto(url);
  await chooseUser(page, user, { Sending: "xml" });
  await expect(page.getByRole("button", { name: "Send it" })).toBeVisible();
  return page
    .locator("form")
    .evaluate((form) => ({ action: form.action, fields: Object.fromEntries(new FormData(form)) }));
}

/** Presses a button on the IdP's provisioning page, and waits to be told that it worked. */
export async function pressForProvisioning(page, name) {
  await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name, exact: true }).click()]);
  await expect(page.getByRole("status")).toBeVisible();
}

/** Opens the IdP's provisioning page, and connects it with a new token from the app's /open/directory. */
export async function connectDirectory(page, idp, app, settings) {
  const { url, token } = await (await page.request.post(`${app.url}/open/directory`, { data: settings })).json();
  await page.goto(idp.url);
  await page.getByRole("link", { name: "Provision and deactivate users" }).click();
  await page.getByLabel("SCIM URL").fill(url);
  await page.getByLabel("Token").fill(token);
  await pressForProvisioning(page, "Connect");
}
