import { expect } from "@playwright/test";
import { generateCredential } from "next-saml2/testing";
import { lacksSimpleSamlPhp, PASSWORD, startSimpleSamlPhp, USERS } from "../test-support/simplesamlphp.js";
import { endpointsOf, registrationFor, startFixture, startFixtureOverHttps } from "./support/apps.js";
import {
  BROWSERS,
  copyCookies,
  expectElement,
  expectUserAt,
  look,
  openTab,
  submit,
  visit,
} from "./support/browsers.js";
import { send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { LOGIN_FORM, lacksLemonLdap, startLemonLdap, USER } from "./support/lemonldap.js";

// What every user does, in each browser. The app is on localhost and the IdP on 127.0.0.1, which is another site.

const credential = generateCredential();

/** It sends its logout through the whole window. */
const SIMPLESAMLPHP = {
  isMissing: lacksSimpleSamlPhp,
  start: startSimpleSamlPhp,
  register: (idp, app, sloBinding) =>
    idp.register({ ...endpointsOf(app.url), certificate: credential.certificate, sloBinding }),
  form: { button: "#submit_button", fields: { "#username": "alice", "#password": PASSWORD } },
  user: USERS.alice.mail[0],
  logoutUrl: (idp) => idp.logoutUrl(),
};

/** It sends its logout through a hidden frame. */
const LEMONLDAP = {
  /** It answers a browser's first request, in whichever tab the user signs in. */
  oneLoginAtATime: true,
  isMissing: lacksLemonLdap,
  start: () => startLemonLdap({ tls: true }),
  register: async (idp, app, logoutBinding) =>
    idp.register((await send(app, "/saml2/metadata")).body, { logoutBinding }),
  form: LOGIN_FORM,
  user: USER.mail,
  logoutUrl: (idp) => idp.logoutUrl,
};

const SET_UPS = [
  ["over http, with SimpleSAMLphp", startFixture, SIMPLESAMLPHP],
  ["over https, with SimpleSAMLphp on http", startFixtureOverHttps, SIMPLESAMLPHP],
  ["over https, with LemonLDAP::NG on https", startFixtureOverHttps, LEMONLDAP],
];

function describeFlows(test, startApp, { start, register, form, user, logoutUrl, oneLoginAtATime }) {
  const keep = closeAfterAll();
  let idp;
  let app;

  test.beforeAll(async () => {
    idp = await keep(start());
    app = await keep(startApp({ idp: registrationFor(idp, { credential, authnRequest: { signed: true } }) }));
  });
  test.beforeEach(() => register(idp, app, "redirect"));

  const enterPassword = (tab) => submit(tab, form.button, form.fields);
  const expectLoginForm = (tab) => expectElement(tab, form.button);

  async function signIn(profile, path = "/private") {
    const tab = await openTab(profile, app.url + path);
    await enterPassword(tab);
    await expectUserAt(tab, app.url + path, user);
    return tab;
  }

  test("a deep link survives the login, and the session serves a new tab", async ({ profile }) => {
    await signIn(profile, "/private?report=7&q=a%26b");
    await expectUserAt(await openTab(profile, `${app.url}/`), `${app.url}/`, user);
  });

  if (!oneLoginAtATime) {
    test("two tabs that both wait at the IdP each end on their own page", async ({ profile }) => {
      const urls = [1, 2].map((number) => `${app.url}/private?tab=${number}`);
      const tabs = [];
      for (const url of urls) {
        tabs.push(await openTab(profile, url));
        await expectLoginForm(tabs.at(-1));
      }
      await enterPassword(tabs[1]);
      await expectUserAt(tabs[1], urls[1], user);
      await enterPassword(tabs[0]);
      await expectUserAt(tabs[0], urls[0], user);
    });
  }

  test("Back after a login shows no error of ours, and keeps the session", async ({ profile }) => {
    const tab = await openTab(profile, `${app.url}/`);
    await submit(tab, "main a");
    await enterPassword(tab);
    await expectUserAt(tab, `${app.url}/`, user);
    const status = await copyCookies(profile, app);

    const failures = [];
    tab.on("requestfailed", (request) => failures.push(request.failure()?.errorText));
    await tab.evaluate(() => {
      document.body.id = "left";
      setTimeout(() => history.back());
    });
    // The IdP may show its form again or send the user straight back. Or Chromium declines to post the IdP's form
    // again, on a page that its headless shell leaves blank.
    const hasSettled = async () => {
      const { url, text } = await look(tab, `body:not(#left) :is([data-testid=user], ${form.button})`);
      return url?.startsWith("chrome-error:") ? failures.includes("net::ERR_CACHE_MISS") : text !== undefined;
    };
    await expect.poll(hasSettled).toBe(true);
    await visit(tab, `${app.url}/private`);
    await expectUserAt(tab, `${app.url}/private`, user);
    expect(await status()).toBe(200);
  });

  test("signing out ends both sessions", async ({ profile }) => {
    const tab = await signIn(profile);
    const status = await copyCookies(profile, app);
    const logged = app.log().length;
    await submit(tab, "form button");
    await expectUserAt(tab, `${app.url}/`, "nobody");
    await expect.poll(() => app.log().slice(logged)).toContain("event: logout_confirmed");
    expect(await status()).toBe(401);
    await visit(tab, `${app.url}/private`);
    await expectLoginForm(tab);
  });

  for (const [binding, method] of [
    ["redirect", "GET"],
    ["post", "POST"],
  ]) {
    test(`the IdP's logout over the ${binding} binding ends the session`, async ({ profile }) => {
      await register(idp, app, binding);
      const tab = await signIn(profile);
      const status = await copyCookies(profile, app);
      const requests = [];
      tab.on("request", (request) => requests.push(`${request.method()} ${request.url()}`));
      await visit(tab, logoutUrl(idp));
      await expect.poll(() => requests.join("\n")).toMatch(new RegExp(`^GET ${idp.url}.*SAMLResponse=`, "m"));
      expect(requests).toContainEqual(expect.stringContaining(`${method} ${endpointsOf(app.url).sloUrl}`));
      expect(await status()).toBe(401);
      await expectUserAt(await openTab(profile, `${app.url}/`), `${app.url}/`, "nobody");
    });
  }
}

for (const { name, test, isMissing } of BROWSERS) {
  for (const [setUp, startApp, product] of SET_UPS) {
    // The other suites do all of this in Chromium over http.
    if (name === "Chromium" && startApp === startFixture) continue;
    const tag = name === "Firefox" && product === LEMONLDAP ? "@slow" : [];
    test.describe(`${name} ${setUp}`, { tag }, () => {
      test.skip(isMissing() || product.isMissing());
      describeFlows(test, startApp, product);
    });
  }
}
