import { expect, test } from "@playwright/test";
import { generateCredential } from "next-saml2/testing";
import { lacksSimpleSamlPhp, PASSWORD, startSimpleSamlPhp, USERS } from "../test-support/simplesamlphp.js";
import { endpointsOf, registrationFor, startExample, startFixture } from "./support/apps.js";
import { click, cookieHeader, cookieNames, expectTitle, expectUser, recordNavigations } from "./support/browser.js";
import { send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";

test.skip(lacksSimpleSamlPhp());

const [ALICE] = USERS.alice.mail;
const keep = closeAfterAll();
const credential = generateCredential();
let idp;
let app;

test.beforeAll(async () => {
  idp = await keep(startSimpleSamlPhp());
  const registration = (options) => registrationFor(idp, { credential, authnRequest: { signed: true }, ...options });
  // Its metadata lists both bindings and we prefer Redirect, so POST logout needs a description by hand.
  const postOnly = {
    entityId: idp.entityId,
    verificationCertificates: [idp.certificate],
    singleSignOnServiceLocation: `${idp.url}/saml2/idp/SSOService.php`,
    singleSignOnServiceBinding: "post",
    singleLogoutServiceLocation: `${idp.url}/saml2/idp/SingleLogoutService.php`,
    singleLogoutServiceBinding: "post",
  };
  app = await keep(
    startFixture({
      redirect: registration(),
      post: registration({ assertingParty: postOnly }),
      unsigned: registration({ authnRequest: {} }),
      encrypted: registration({ require: { encryptedAssertion: true } }),
      artifact: registration({ assertionConsumerServiceBinding: "artifact" }),
      unsolicited: registration({ allow: { unsolicited: true } }),
    }),
  );
});

/** Tells the IdP of one of the app's registrations. It will refuse any request of ours that is not signed. */
function register(id, options = {}) {
  const provider = { ...endpointsOf(app.url, id), certificate: credential.certificate, validateAuthnRequest: true };
  idp.register({ ...provider, ...options });
  return provider;
}

const startLogin = (page, id) => page.goto(`${app.url}/saml2/authenticate/${id}?returnTo=/private`);

async function enterPassword(page, user = "alice") {
  await page.locator("#username").fill(user);
  await page.locator("#password").fill(PASSWORD);
  await page.locator("#password").press("Enter");
}

async function signIn(page, id) {
  await startLogin(page, id);
  await enterPassword(page);
  await expectUser(page, ALICE);
  await expect(page).toHaveURL(`${app.url}/private`);
}

const timesLogged = (event) => app.log().split(`event: ${event}\n`).length - 1;

test("the example app signs in with its four files, and shows the attributes", async ({ page }) => {
  const example = await keep(startExample(idp));
  idp.register(endpointsOf(example.url));
  await page.goto(`${example.url}/profile`);
  await enterPassword(page, "zoe");
  await expectTitle(page, "Zoë Müller-山田");
  await expect(page.getByRole("region", { name: "Attributes" }).getByRole("listitem")).toHaveText(USERS.zoe.groups);
});

test("it refuses an AuthnRequest that is not signed", async ({ page }) => {
  register("unsigned");
  await startLogin(page, "unsigned");
  await expect(page.locator("body")).toContainText("no signature found on message");
});

for (const [binding, method] of [
  ["redirect", "GET"],
  ["post", "POST"],
]) {
  test.describe(`over the ${binding} binding`, () => {
    test.beforeEach(() => register(binding, { sloBinding: binding }));

    test("it takes our signed AuthnRequest", async ({ page }) => {
      const navigations = recordNavigations(page);
      await signIn(page, binding);
      expect(navigations[1]).toContain(`${method} ${idp.url}/saml2/idp/SSOService.php`);
    });

    test("signing out of the app signs out of the IdP", async ({ page }) => {
      await signIn(page, binding);
      const confirmed = timesLogged("logout_confirmed");
      const navigations = recordNavigations(page);
      await click(page, "Sign out");
      await expectUser(page, "nobody");
      expect(navigations[1]).toContain(`${method} ${idp.url}/saml2/idp/SingleLogoutService.php`);
      expect(navigations).toContainEqual(expect.stringContaining(`${method} ${endpointsOf(app.url, binding).sloUrl}`));
      await expect.poll(() => timesLogged("logout_confirmed")).toBe(confirmed + 1);
      await startLogin(page, binding);
      await expect(page.locator("#password")).toBeVisible();
    });

    test("signing out of the IdP ends the app's session, and any copy of it", async ({ page, context }) => {
      await signIn(page, binding);
      // The IdP needs its own cookie with our POST. Over https it would set these attributes itself.
      const own = (await context.cookies(idp.url)).map((cookie) => ({ ...cookie, sameSite: "None", secure: true }));
      if (binding === "post") await context.addCookies(own);
      const headers = { cookie: await cookieHeader(page, app.url) };
      const navigations = recordNavigations(page);
      await page.goto(idp.logoutUrl(`${app.url}/?from=idp`), { waitUntil: "commit" });
      await expect(page).toHaveURL(`${app.url}/?from=idp`);
      await expectUser(page, "nobody");
      expect(navigations).toContainEqual(expect.stringContaining(`${method} ${endpointsOf(app.url, binding).sloUrl}`));
      expect(await cookieNames(page, "saml2_session")).toEqual([]);
      expect((await send(app, "/whoami", { headers })).status).toBe(401);
    });
  });
}

for (const [id, outcome, logins] of [
  ["redirect", "through a login of our own", 1],
  ["unsolicited", "directly, where that is allowed", 0],
]) {
  test(`its tile signs in ${outcome}`, async ({ page }) => {
    const navigations = recordNavigations(page);
    await page.goto(idp.loginUrl(register(id).entityId, "/private?from=tile"));
    await enterPassword(page);
    await expectUser(page, ALICE);
    await expect(page).toHaveURL(`${app.url}/private?from=tile`);
    expect(navigations.filter((line) => line.includes("SAMLRequest="))).toHaveLength(logins);
  });
}

for (const [envelope, signResponse] of [
  ["a signed", true],
  ["an unsigned", false],
]) {
  test(`an encrypted assertion in ${envelope} Response signs in`, async ({ page }) => {
    const { acsUrl } = register("encrypted", { encryptAssertion: true, signResponse });
    const post = page.waitForRequest(acsUrl);
    await signIn(page, "encrypted");
    const xml = atob((await post).postDataJSON().SAMLResponse);
    expect(xml).toContain("EncryptedAssertion");
    expect(xml).not.toContain(ALICE);
  });
}

test("an encrypted NameID signs in, and names the session in the IdP's logout", async ({ page }) => {
  register("redirect", { encryptNameId: true });
  await signIn(page, "redirect");
  await page.goto(idp.logoutUrl(`${app.url}/`));
  await expectUser(page, "nobody");
});

test("an artifact signs in, with no assertion in the browser", async ({ page }) => {
  const { acsUrl } = register("artifact");
  const navigations = recordNavigations(page);
  await signIn(page, "artifact");
  expect(navigations.filter((line) => line.includes(` ${acsUrl}`))).toEqual([
    expect.stringContaining(`GET ${acsUrl}?SAMLart=`),
  ]);
});

test("a login succeeds straight after it changes its key", async ({ page, context }) => {
  const changing = await keep(startSimpleSamlPhp());
  const running = await keep(startFixture({ idp: registrationFor(changing) }));
  changing.register(endpointsOf(running.url));
  for (const _ of ["first key", "second key"]) {
    await page.goto(`${running.url}/private`);
    await enterPassword(page);
    await expectUser(page, ALICE);
    changing.rotateSigningKey();
    await context.clearCookies();
  }
});
