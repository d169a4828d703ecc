import { expect } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { lacksSimpleSamlPhp, PASSWORD, startSimpleSamlPhp } from "../test-support/simplesamlphp.js";
import { endpointsOf, registrationFor, startFixture, startFixtureOverHttps } from "./support/apps.js";
import { cookieNames, expectUser } from "./support/browser.js";
import { BROWSERS, expectElement, expectUserAt, inChromium, openTab, submit, visit } from "./support/browsers.js";
import { ALICE, chooseUser, guids } from "./support/development-idp.js";
import { startOtherSite } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

// Logins that start together, in tabs and in frames, where no request sees the cookies that the others set.

const USER = "many@example.com";
const LOGIN_BUTTON = "#submit_button";
const MAX_COOKIE_BYTES = 8000;
const PATIENTLY = { timeout: 60_000 };

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
/** Some are short enough for the RelayState to hold, and some are not. */
const linkOf = (index) => `/private?tab=${index}&q=${"x".repeat(index * 10)}`;

async function emptyTabs(profile, count) {
  const tabs = [];
  while (tabs.length < count) tabs.push(await profile.newPage());
  return tabs;
}

/** Resolves once each frame has loaded a page, or has been refused one. */
const addFrames = (tab, urls) =>
  tab.evaluate(async (urls) => {
    const frame = (properties) => Object.assign(document.createElement("iframe"), properties);
    await Promise.all(urls.map((src) => new Promise((onload) => document.body.append(frame({ src, onload })))));
  }, urls);

function describeBursts(test) {
  const keep = closeAfterAll();
  let idp;
  let app;

  test.beforeAll(async () => {
    idp = await keep(startSimpleSamlPhp({ users: { many: { mail: [USER], groups: guids(150) } } }));
    app = await keep(startFixtureOverHttps({ idp: registrationFor(idp) }));
    idp.register(endpointsOf(app.url));
  });
  test.beforeEach(() => void app.cookieSizes.splice(0));

  const enterPassword = (tab) => submit(tab, LOGIN_BUTTON, { "#username": "many", "#password": PASSWORD });
  const loginsStarted = () => app.log().split("event: login_started").length - 1;
  /** The IdP asks for the password again, so this login stays in progress. */
  const freshLogin = (index) =>
    `${app.url}/saml2/authenticate?${new URLSearchParams({ forceAuthn: "true", returnTo: linkOf(index) })}`;

  async function signIn(profile) {
    const tab = await openTab(profile, `${app.url}/private`);
    await enterPassword(tab);
    await expectUserAt(tab, `${app.url}/private`, USER);
    return tab;
  }

  /** Loads a page, which also shows the server all the cookies that the browser now has. */
  async function expectSignedInWithinLimit(tab) {
    await visit(tab, `${app.url}/private?after`);
    await expectUserAt(tab, `${app.url}/private?after`, USER);
    expect(app.cookieSizes.at(-1)).toBeGreaterThan(4096);
    expect(Math.max(...app.cookieSizes)).toBeLessThanOrEqual(MAX_COOKIE_BYTES);
  }

  test("20 restored tabs each end signed in on their own page, and can all start a login again", async ({
    profile,
  }) => {
    test.slow();
    const first = await signIn(profile);
    // With no key of ours there is no single logout, so the IdP keeps its session, as it does overnight.
    await submit(first, "form button");
    await expectUserAt(first, `${app.url}/`, "nobody");

    const tabs = await emptyTabs(profile, 20);
    const before = loginsStarted();
    // On a slow machine the first tabs could otherwise finish before the rest begin, which is no burst.
    await idp.whilePaused(async () => {
      await Promise.all(tabs.map((tab, index) => visit(tab, app.url + linkOf(index))));
      await expect.poll(() => loginsStarted() - before, PATIENTLY).toBeGreaterThanOrEqual(tabs.length);
    });
    for (const [index, tab] of tabs.entries()) await expectUserAt(tab, app.url + linkOf(index), USER, PATIENTLY);
    await expectSignedInWithinLimit(first);

    await Promise.all(tabs.map((tab, index) => visit(tab, freshLogin(index))));
    for (const tab of tabs) await expectElement(tab, LOGIN_BUTTON, PATIENTLY);
    await expectSignedInWithinLimit(first);
  });

  test("eight frames that start a login leave the user signed in", async ({ profile }) => {
    const tab = await signIn(profile);
    const before = loginsStarted();
    await addFrames(tab, times(8, freshLogin));
    await expect.poll(loginsStarted).toBe(before + 8);
    await expectSignedInWithinLimit(tab);
  });

  test("eight frames in another site start no login, and their link signs in in a new window", async ({ profile }) => {
    const portal = await keep(startOtherSite());
    const tab = await openTab(profile, portal.url);
    await expectElement(tab, "main");
    const before = loginsStarted();
    await addFrames(
      tab,
      times(8, (index) => app.url + linkOf(index)),
    );
    const frames = tab.mainFrame().childFrames();
    const links = await Promise.all(frames.map((frame) => frame.evaluate(() => document.links[0]?.href)));
    expect(links).toEqual(times(8, (index) => app.url + linkOf(index)));
    expect(loginsStarted()).toBe(before);

    await frames[0].locator("a").click();
    const opened = async () => (await profile.pages()).find((page) => page.url().startsWith(idp.url));
    await expect.poll(async () => Boolean(await opened())).toBe(true);
    const window = await opened();
    await enterPassword(window);
    await expectUserAt(window, app.url + linkOf(0), USER);
  });
}

for (const { name, test, isMissing } of BROWSERS) {
  test.describe(`${name} over https, for a user in 150 groups`, () => {
    test.skip(isMissing() || lacksSimpleSamlPhp());
    describeBursts(test);
  });
}

inChromium.describe("Chromium over http", () => {
  const keep = closeAfterAll();

  inChromium("20 restored tabs that all wait at the IdP each end signed in on their own page", async ({ profile }) => {
    inChromium.slow();
    const app = await keep(startFixture({ idp: registrationFor(await keep(startDevelopmentIdp())) }));
    const tabs = await emptyTabs(profile, 20);
    await Promise.all(tabs.map((tab, index) => tab.goto(app.url + linkOf(index))));
    expect((await cookieNames(tabs[0], "_login_")).length).toBeLessThan(10);

    for (const [index, tab] of tabs.entries()) {
      const prompt = tab.url();
      await chooseUser(tab);
      await tab.waitForURL((url) => url.pathname === "/private" || (url.search !== "" && url.href !== prompt));
      // A login whose cookie was pushed out starts again, and this IdP has no session that would spare the prompt.
      if (!tab.url().startsWith(app.url)) await chooseUser(tab);
      await expect(tab).toHaveURL(app.url + linkOf(index));
      await expectUser(tab, ALICE);
    }
  });
});
