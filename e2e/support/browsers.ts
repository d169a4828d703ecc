// Tests that run in Chromium and in Firefox. Playwright cannot drive Debian's Firefox, so Puppeteer does. Such a test
// takes `profile`, a fresh set of cookies, and perhaps `stranger`, another one. It keeps to the methods that the two
// libraries share.
import { expect, test as playwright } from "@playwright/test";
import { launch } from "puppeteer-core";
import { lacks, which } from "../../test-support/system.js";
import { toCookieHeader } from "./browser.js";
import { send } from "./http.js";

const FIREFOX = which("firefox-esr") ?? which("firefox");
/** With no DNS, only localhost and addresses are within reach. The other three would use addresses. */
const OFFLINE = {
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
};

async function useAndClose(context, use) {
  await use(context);
  await context.close();
}

export const inChromium = playwright.extend({
  ignoreHTTPSErrors: true,
  profile: ({ context }, use) => use(context),
  stranger: async ({ browser }, use) => useAndClose(await browser.newContext({ ignoreHTTPSErrors: true }), use),
});

export const inFirefox = playwright.extend({
  firefox: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's dependencies from this pattern.
    async ({}, use) => {
      const options = { executablePath: FIREFOX, acceptInsecureCerts: true, extraPrefsFirefox: OFFLINE };
      const firefox = await launch({ browser: "firefox", timeout: 90_000, ...options });
      await use(firefox);
      await firefox.close();
    },
    { scope: "worker", timeout: 120_000 },
  ],
  profile: async ({ firefox }, use) => useAndClose(await firefox.createBrowserContext(), use),
  stranger: async ({ firefox }, use) => useAndClose(await firefox.createBrowserContext(), use),
});

export const BROWSERS = [
  { name: "Chromium", test: inChromium, isMissing: () => false },
  { name: "Firefox", test: inFirefox, isMissing: () => lacks("firefox-esr", FIREFOX) },
];

/** Opens a new tab and leaves it on its way to `url`, whatever redirects and posts follow. */
export async function openTab(profile, url) {
  const tab = await profile.newPage();
  await visit(tab, url);
  return tab;
}

/** A copy of the app's cookies. The function that it resolves to gives the status of a request that has them. */
export async function copyCookies(profile, app) {
  const cookie = toCookieHeader((await profile.cookies()).filter(({ domain }) => domain === "localhost"));
  const status = async () => (await send(app, "/whoami", { headers: { cookie } })).status;
  expect(await status()).toBe(200);
  return status;
}

/** Puppeteer's `goto` fails when a page moves on before it has loaded, as the pages that forward a message do. */
export const visit = (tab, url) => tab.evaluate((url) => void setTimeout(() => location.assign(url)), url);

/** The tab's URL, and the text of the first match of `selector`. Between two pages there is neither. */
export const look = (tab, selector) =>
  tab
    .evaluate((selector) => {
      const text = document.readyState === "complete" ? document.querySelector(selector)?.textContent : undefined;
      return { url: location.href, text };
    }, selector)
    .catch(() => ({}));

/** Waits for the fixture app's page at `url` to name this user, or "nobody". An error page gives its code. */
export const expectUserAt = (tab, url, name, options = {}) =>
  expect.poll(() => look(tab, "[data-testid=user], main > dl"), options).toEqual({ url, text: name });

export const expectElement = (tab, selector, options = {}) =>
  expect.poll(() => look(tab, selector), { message: selector, ...options }).toMatchObject({ text: expect.any(String) });

/** Waits for a form's fields, given by selector, fills them in and presses the form's button. */
export async function submit(tab, button, fields = {}) {
  await expectElement(tab, button);
  await tab.bringToFront();
  for (const [selector, value] of Object.entries(fields)) await tab.locator(selector).fill(value);
  await tab.locator(button).click();
}
