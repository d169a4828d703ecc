import { expect, test } from "@playwright/test";
import { createSessionCookies, startDevelopmentIdp } from "next-saml2/testing";
import { registrationFor, startFixture } from "./support/apps.js";
import { click, cookieHeader, cookieNames, expectRefusal, expectUser } from "./support/browser.js";
import { ALICE, BOB, chooseUser, enterUser, expectIdpPrompt, guids, signIn } from "./support/development-idp.js";
import { send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

const keep = closeAfterAll();
const secret = newSecret();
let idp;
let app;

const startWith = (secrets, port?) =>
  keep(startFixture({ idp: registrationFor(idp) }, { env: { SAML2_SESSION_SECRET: secrets }, port }));

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await startWith(secret);
});

test("150 GUID groups fit in cookies, and a smaller session leaves no part behind", async ({ page }) => {
  const groups = guids(150);
  await page.goto(`${app.url}/private`);
  await enterUser(page, "sample", { groups });
  await expectUser(page, "sample");
  expect((await (await page.goto(`${app.url}/whoami`)).json()).attributes.groups).toEqual(groups);
  expect(await cookieNames(page, "_session")).toHaveLength(2);
  expect((await cookieHeader(page, app.url)).length).toBeLessThan(7100);

  await page.goto(`${app.url}/saml2/authenticate`);
  await chooseUser(page, BOB);
  await expectUser(page, BOB);
  expect(await cookieNames(page, "_session")).toEqual(["saml2_session"]);
});

test("1,500 groups without a store fail the login and name the attribute", async ({ page }) => {
  await page.goto(`${app.url}/private`);
  await enterUser(page, "sample", { groups: guids(1500) });
  await expectRefusal(page, app, "internal_validation_error", "session_too_large");
  expect(app.log()).toContain('the attribute "groups" with 1500 values');
});

const DAMAGE = {
  "cut short": (value) => value.slice(0, 200),
  "changed in one place": (value) => value.slice(0, 150) + (value[150] === "A" ? "B" : "A") + value.slice(151),
  "not ours": () => "%E0%A4%A*x*x*x*x*x*x*x",
};
for (const [kind, damage] of Object.entries(DAMAGE)) {
  test(`a cookie that is ${kind} means signed out, and a new login replaces it`, async ({ page, context }) => {
    await signIn(page, `${app.url}/private`);
    const cookie = (await context.cookies()).find(({ name }) => name === "saml2_session");
    await context.addCookies([{ ...cookie, value: damage(cookie.value) }]);
    expect((await page.goto(app.url)).status()).toBe(200);
    await expectUser(page, "nobody");
    await signIn(page, `${app.url}/private`, BOB);
    await expectUser(page, BOB);
  });
}

test("a session and a login in progress survive a new secret until the old one is dropped", async ({ browser }) => {
  const [before, during] = [await keep(browser.newPage()), await keep(browser.newPage())];
  const [old, current] = [newSecret(), newSecret()];
  let server = await startWith(old);
  const restart = async (secrets) => {
    await server.close();
    server = await startWith(secrets, server.port);
  };
  await signIn(before, `${server.url}/private`);
  await during.goto(`${server.url}/private`);

  await restart(`${current},${old}`);
  await before.reload();
  await expectUser(before, ALICE);
  await chooseUser(during, BOB);
  await expectUser(during, BOB);

  await restart(current);
  await before.reload();
  await expectIdpPrompt(before);
  await during.reload();
  await expectUser(during, BOB);
});

test("signing out also ends a copy of the cookie, at the gate and in a handler", async ({ page }) => {
  await signIn(page, `${app.url}/admin/reports`);
  const headers = { cookie: await cookieHeader(page, app.url) };
  const statuses = () =>
    Promise.all(["/admin", "/open/handler"].map(async (path) => (await send(app, path, { headers })).status));
  expect(await statuses()).toEqual([200, 200]);
  await click(page, "Sign out");
  await expectUser(page, "nobody");
  expect(await statuses()).toEqual([401, 401]);
});

for (const [how, where] of [
  ["header", "in its response"],
  ["cookies", "through cookies()"],
]) {
  test(`a cookie that onSuccess deletes with Max-Age=0 ${where} is gone`, async ({ page, context }) => {
    await context.addCookies([{ name: "guest", value: "1", url: app.url }]);
    await signIn(page, `${app.url}/private?forget=${how}`);
    await expectUser(page, ALICE);
    expect(await cookieNames(page, "member")).toEqual(["member"]);
    expect(await cookieNames(page, "guest")).toEqual([]);
    expect(await cookieNames(page, "_login_")).toEqual([]);
  });
}

test("only the chosen attributes reach the browser", async ({ page, context }) => {
  const attributes = { givenName: "Shared", email: "hidden-address", groups: ["hidden-group"] };
  await context.addCookies(await createSessionCookies({ name: "hidden-name", attributes, baseUrl: app.url, secret }));
  const document = await (await page.goto(`${app.url}/client`)).text();
  await expect(page.locator("pre")).toHaveText(JSON.stringify({ name: null, attributes: { givenName: ["Shared"] } }));
  const payload = await (await page.request.get(`${app.url}/client`, { headers: { rsc: "1" } })).text();
  for (const text of [document, payload]) {
    expect(text).toContain("Shared");
    expect(text).not.toContain("hidden-");
  }
  expect(await page.evaluate(() => window.document.cookie)).toMatch(/^saml2_screen=[0-9a-f]{16}\.\d+$/);
});
