import { expect, test } from "@playwright/test";
import { createSessionCookies, generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { startExample } from "./support/apps.js";
import { expectAccessible } from "./support/audit.js";
import { click, cookieHeader, expectRefusal, expectTitle, follow, recordNavigations } from "./support/browser.js";
import { BROWSERS, inFirefox, look, openTab, submit } from "./support/browsers.js";
import { ALICE, BOB, chooseUser, expectIdpPrompt, signIn } from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

// What a tab of the example app shows after the session has ended or changed somewhere else.

const keep = closeAfterAll();
const secret = newSecret();
let idp;
let app;

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await keep(startExample(idp, { credential: generateCredential(), env: { SAML2_SESSION_SECRET: secret } }));
});

const TITLES = { Profile: /Example$/, Admin: "Administration", Calls: "Call the server" };
const isStatus = (request) => request.url().includes("~status~");
const banner = (tab) => tab.getByRole("banner");

/** Waits for the provider, before which a link is a page load and nothing watches the session. */
const hydrated = (tab) => tab.waitForFunction(() => window.next?.__internal_src_page);

/** Goes through the pages by the router, so that it keeps each. */
async function browse(tab, ...names) {
  await hydrated(tab);
  for (const name of names) {
    await follow(tab, name);
    await expectTitle(tab, TITLES[name]);
  }
}

/** Signs Alice in on `first`, and opens these pages in a second tab. */
async function secondTab(first, ...names) {
  await signIn(first, `${app.url}/profile`);
  const tab = await first.context().newPage();
  await tab.goto(app.url);
  await browse(tab, ...names);
  return tab;
}

async function signOut(tab) {
  await click(tab, "Sign out");
  await expect(tab.getByText("You are signed out.")).toBeVisible();
}

async function signOutAtIdp(tab) {
  await tab.goto(idp.url);
  await tab.getByRole("button", { name: `Sign out ${ALICE}` }).click();
  await expectTitle(tab, "Signed out");
}

async function switchToBob(tab) {
  await signOut(tab);
  await signIn(tab, `${app.url}/profile`, BOB);
}

/** Ends the session on the server and changes no cookie of the browser, as a logout over SOAP does. */
async function endOnServer(tab) {
  const headers = { cookie: await cookieHeader(tab, app.url), origin: app.url };
  await fetch(`${app.url}/saml2/logout`, { method: "POST", headers, redirect: "manual" });
}

/** Under Playwright every tab is in front, so the browser never sends this event. */
const returnTo = (tab) => tab.evaluate(() => void document.dispatchEvent(new Event("visibilitychange")));

/** `goBack` fails when the page moves on at once. */
const goBack = (tab, steps = 1) => tab.evaluate((steps) => void setTimeout(() => history.go(-steps)), steps);

/** The example has no text field, so this adds one. It lasts until the page loads again. */
async function typeDraft(tab) {
  await tab.evaluate(() => document.body.append(document.createElement("textarea")));
  await tab.getByRole("textbox").fill("A draft");
}

for (const [how, end] of Object.entries({
  "a sign-out in another tab": signOut,
  "a sign-out at the IdP": signOutAtIdp,
  "an ending that changes no cookie": endOnServer,
})) {
  test(`after ${how}, Back leads to the sign-in`, async ({ page }) => {
    const tab = await secondTab(page, "Profile", "Admin", "Calls");
    await end(page);
    await goBack(tab);
    await expectIdpPrompt(tab);
  });
}

test("after another user has signed in, Back shows no page of the first", async ({ page }) => {
  const tab = await secondTab(page, "Admin", "Calls");
  await switchToBob(page);
  await goBack(tab);
  await expectTitle(tab, "That is for administrators");
});

for (const [how, act] of Object.entries({
  "a link": (tab) => follow(tab, "Profile"),
  "router.push": (tab) => tab.evaluate(() => window.next.router.push("/profile")),
})) {
  test(`after another user has signed in, ${how} shows that user throughout`, async ({ page }) => {
    const tab = await secondTab(page, "Calls");
    await switchToBob(page);
    await act(tab);
    await expect(banner(tab)).toContainText("Bob Example");
    await expectTitle(tab, "Bob Example");
  });
}

test("Back also leads to the sign-in in a tab that has reloaded since the sign-out", async ({ page }) => {
  const tab = await secondTab(page, "Profile", "Admin", "Calls");
  await signOut(page);
  await returnTo(tab);
  await expect(banner(tab).getByRole("link", { name: "Sign in" })).toBeVisible();
  await hydrated(tab);
  await goBack(tab);
  await expectIdpPrompt(tab);
});

test("choosing another user after Back gets a message, whose link signs that user in", async ({ page }) => {
  await signIn(page, `${app.url}/admin`, BOB);
  await page.goBack();
  await chooseUser(page, ALICE);
  await expectRefusal(page, app, "invalid_in_response_to", "no_pending_request");
  await follow(page, "Sign in again");
  await chooseUser(page, ALICE);
  await expect(banner(page)).toContainText("Alice Example");
});

test("one user's form is not sent in the name of the next", async ({ page }) => {
  const tab = await secondTab(page, "Calls");
  await switchToBob(page);
  const methods = new Set();
  tab.on("request", (request) => methods.add(request.method()));
  await click(tab, "Run as any user");
  await expect(banner(tab)).toContainText("Bob Example");
  expect([...methods]).toEqual(["GET"]);
});

for (const end of [signOut, endOnServer]) {
  test(`after ${end.name}, a protected tab says so and starts no login, and a public one reloads`, async ({ page }) => {
    const tab = await secondTab(page, "Admin");
    const open = await page.context().newPage();
    await open.goto(app.url);
    await browse(open, "Calls");
    await end(page);

    const navigations = recordNavigations(tab);
    await returnTo(tab);
    await expectTitle(tab, "You are signed out");
    expect(navigations).toHaveLength(1);
    if (end === signOut) await expectAccessible(tab, "signed-out");
    await returnTo(open);
    await expect(banner(open).getByRole("link", { name: "Sign in" })).toBeVisible();
    await expectTitle(open, TITLES.Calls);

    await follow(tab, "Sign in again");
    await chooseUser(tab);
    await expectTitle(tab, TITLES.Admin);
    await hydrated(open);
    await returnTo(open);
    await expect(banner(open)).toContainText("Alice Example");
  });
}

test("a form outlasts a step-up, a new login of its user and a server that does not answer", async ({ page }) => {
  const tab = await secondTab(page, "Calls");
  await typeDraft(tab);
  const navigations = recordNavigations(tab);
  const comeBack = (event = "requestfinished") => Promise.all([tab.waitForEvent(event, isStatus), returnTo(tab)]);

  await signIn(page, `${app.url}/step-up`);
  await comeBack();
  await signOut(page);
  await signIn(page, `${app.url}/profile`);
  await comeBack();
  await tab.route(/~status~/, (route) => route.abort());
  await comeBack("requestfailed");

  await browse(tab, "Profile");
  await expect(tab.getByRole("textbox")).toHaveValue("A draft");
  expect(navigations).toEqual([]);
});

test("what a signed-out visitor has typed outlasts a login in another tab, until the next link", async ({ page }) => {
  const tab = await page.context().newPage();
  await tab.goto(app.url);
  await browse(tab, "Calls");
  await typeDraft(tab);
  await signIn(page, `${app.url}/profile`);
  await returnTo(tab);
  await expect(tab.getByRole("textbox")).toHaveValue("A draft");
  await browse(tab, "Profile");
  await expect(banner(tab)).toContainText("Alice Example");
});

test("someone who answers the app's own question with Stay still sees the page", async ({ page }) => {
  const tab = await secondTab(page, "Calls");
  await typeDraft(tab);
  await tab.evaluate(() => addEventListener("beforeunload", (event) => event.preventDefault()));
  await switchToBob(page);
  const asked = tab.waitForEvent("dialog").then((dialog) => dialog.dismiss());
  await Promise.all([asked, returnTo(tab)]);
  await expect(tab.getByRole("textbox")).toBeVisible();
});

test("page loads and links ask the server nothing, and a run of Back and Forward asks once", async ({ page }) => {
  const asked = [];
  page.context().on("request", (request) => isStatus(request) && asked.push(request));
  const tab = await secondTab(page, "Profile", "Admin", "Calls");
  expect(asked).toHaveLength(0);
  for (const [steps, name] of [
    [1, "Admin"],
    [1, "Profile"],
    [-2, "Calls"],
  ]) {
    await goBack(tab, steps);
    await expectTitle(tab, TITLES[name]);
  }
  await expect.poll(() => asked.length).toBe(1);
});

test("a session that began without the screen cookie is followed too", async ({ page, context }) => {
  const session = { name: "Sample Example", relyingPartyRegistrationId: "idp", baseUrl: app.url, secret };
  await context.addCookies(await createSessionCookies(session));
  await Promise.all([page.waitForEvent("requestfinished", isStatus), page.goto(app.url)]);
  await browse(page, "Profile", "Calls");
  await context.clearCookies();
  await goBack(page);
  await expectIdpPrompt(page);
});

test.describe("with the back/forward cache", () => {
  let browser;

  test.beforeAll(async ({ playwright, launchOptions }) => {
    const ignoreDefaultArgs = ["--disable-back-forward-cache"];
    // The headless shell has the cache off unless it is asked.
    const args = [...launchOptions.args, "--enable-bfcache"];
    browser = await keep(playwright.chromium.launch({ ...launchOptions, args, ignoreDefaultArgs }));
  });

  async function withoutNoStore(route) {
    const response = await route.fetch();
    await route.fulfill({ response, headers: { ...response.headers(), "cache-control": "private, no-cache" } });
  }

  /** Opens the profile and then the IdP. `restored()` counts the pages that have come out of the cache. */
  async function leaveProfile() {
    const tab = await browser.newPage();
    await tab.addInitScript(() =>
      addEventListener("pageshow", ({ persisted }) => {
        if (persisted) localStorage.restored = Number(localStorage.restored ?? 0) + 1;
      }),
    );
    await signIn(tab, `${app.url}/admin`);
    // Whether a page with no-store is kept depends on the browser and its version, so this one loses that header.
    await tab.route(`${app.url}/profile`, withoutNoStore, { times: 1 });
    await tab.goto(`${app.url}/profile`);
    await hydrated(tab);
    await tab.goto(idp.url);
    const restored = async () => {
      const { origins } = await tab.context().storageState();
      return origins.find(({ origin }) => origin === app.url)?.localStorage[0].value;
    };
    return { tab, restored };
  }

  test("a profile that it kept leads to the sign-in after a sign-out at the IdP", async () => {
    const { tab, restored } = await leaveProfile();
    await tab.getByRole("button", { name: `Sign out ${ALICE}` }).click();
    await expectTitle(tab, "Signed out");
    await goBack(tab, 2);
    await expect.poll(() => tab.url()).toContain(`${idp.url}/sso?`);
    expect(await restored()).toBe("1");
  });

  test("and after an ending that changes no cookie", async () => {
    const { tab, restored } = await leaveProfile();
    await endOnServer(tab);
    await goBack(tab);
    await expect.poll(() => tab.url()).toContain(`${idp.url}/sso?`);
    expect(await restored()).toBe("1");
  });
});

// Puppeteer leaves a tab behind the others, so here the browser itself says when the visitor returns.
inFirefox.describe("in Firefox", () => {
  inFirefox.skip(BROWSERS[1].isMissing());

  inFirefox("a tab that comes to the front after a sign-out says so", async ({ profile }) => {
    const expectText = (tab, selector, text) => expect.poll(() => look(tab, selector)).toMatchObject({ text });
    const tab = await openTab(profile, `${app.url}/admin`);
    await submit(tab, "button[name=user]");
    await expectText(tab, "h1", TITLES.Admin);
    await hydrated(tab);

    const other = await openTab(profile, app.url);
    await submit(other, "header form button");
    await expectText(other, "header a[href*=authenticate]", "Sign in");
    await tab.bringToFront();
    await expectText(tab, "h1", "You are signed out");
  });
});
