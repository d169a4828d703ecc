import { expect } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { endpointsOf, registrationFor, startFixture, startFixtureOverHttps } from "./support/apps.js";
import { postFrom } from "./support/browser.js";
import { BROWSERS, copyCookies, expectElement, expectUserAt, look, openTab, submit } from "./support/browsers.js";
import { ALICE, BOB } from "./support/development-idp.js";
import { startOtherSite } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

// Alice is signed in through one IdP. Another site must not get her browser to a second IdP without a question.

const OTHER = "/saml2/authenticate/other";
const FIRST_USER = 'button[name=user][value="0"]';
const KEEP = "a.button:not(.plain)";
const SWITCH = "a.button.plain";

function describeSwitch(test, startApp) {
  const keep = closeAfterAll();
  let other;
  let site;
  let app;

  test.beforeAll(async () => {
    const own = await keep(startDevelopmentIdp({ users: [{ nameId: ALICE, attributes: {} }] }));
    other = await keep(startDevelopmentIdp({ users: [{ nameId: BOB, attributes: {} }] }));
    site = await keep(startOtherSite());
    app = await keep(startApp({ own: registrationFor(own), other: registrationFor(other) }));
  });

  const chooseTheUser = (tab) => submit(tab, FIRST_USER);
  const loginsStarted = () => app.log().split("event: login_started").length - 1;

  async function signIn(profile) {
    const tab = await openTab(profile, `${app.url}/saml2/authenticate/own`);
    await chooseTheUser(tab);
    await expectUserAt(tab, `${app.url}/`, ALICE);
    return tab;
  }

  /** The form with which the second IdP answers a login that began in another browser. */
  async function othersResponse(profile) {
    const tab = await openTab(profile, app.url + OTHER);
    await expectElement(tab, FIRST_USER);
    await tab.evaluate(() => Object.assign(document.querySelector("#show"), { value: "xml" }).value);
    await chooseTheUser(tab);
    await expectElement(tab, "input[name=SAMLResponse]");
    const fields = await tab.evaluate(() => Object.fromEntries(new FormData(document.forms[0])));
    return { action: endpointsOf(app.url, "other").acsUrl, fields };
  }

  const expectQuestion = (tab) => expect.poll(() => look(tab, "h1")).toMatchObject({ text: "Switch accounts?" });

  test("another site's POST to the login URL gets the question, and a switch ends the old session", async ({
    profile,
  }) => {
    const tab = await signIn(profile);
    const status = await copyCookies(profile, app);
    const before = loginsStarted();
    await postFrom(tab, site.url, { action: app.url + OTHER, fields: {} });
    await expectQuestion(tab);
    expect([loginsStarted(), await status()]).toEqual([before, 200]);

    await submit(tab, SWITCH);
    await chooseTheUser(tab);
    await expectUserAt(tab, `${app.url}/`, BOB);
    expect(await status()).toBe(401);
  });

  test("a refused response whose RelayState is the login URL starts no login", async ({ profile, stranger }) => {
    const { action, fields } = await othersResponse(stranger);
    const tab = await signIn(profile);
    const before = loginsStarted();
    await postFrom(tab, site.url, { action, fields: { ...fields, RelayState: OTHER } });
    await expect.poll(() => look(tab, "dd code")).toMatchObject({ text: "invalid_in_response_to" });
    expect(loginsStarted()).toBe(before);
    await expectUserAt(await openTab(profile, app.url), `${app.url}/`, ALICE);
  });

  test("a response that would start its login again gets the question", async ({ profile, stranger }) => {
    const tab = await signIn(profile);
    const { action, fields } = await othersResponse(stranger);
    const before = loginsStarted();
    await postFrom(tab, site.url, { action, fields: { ...fields, RelayState: OTHER } });
    await expectQuestion(tab);
    await submit(tab, KEEP);
    await expectUserAt(tab, `${app.url}/`, ALICE);
    expect(loginsStarted()).toBe(before);
  });
}

for (const { name, test, isMissing } of BROWSERS) {
  for (const [scheme, startApp] of Object.entries({ http: startFixture, https: startFixtureOverHttps })) {
    test.describe(`${name} over ${scheme}`, () => {
      test.skip(isMissing());
      describeSwitch(test, startApp);
    });
  }
}
