import { inflateRawSync } from "node:zlib";
import { expect, test } from "@playwright/test";
import { generateCredential } from "next-saml2/testing";
import { endpointsOf, registrationFor, startFixtureOverHttps } from "./support/apps.js";
import { click, cookieHeader, expectUser, recordNavigations } from "./support/browser.js";
import { submit } from "./support/browsers.js";
import { send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { LOGIN_FORM, lacksLemonLdap, startLemonLdap, USER } from "./support/lemonldap.js";

test.skip(lacksLemonLdap());
test.use({ ignoreHTTPSErrors: true });

const SUCCESS = "urn:oasis:names:tc:SAML:2.0:status:Success";
const keep = closeAfterAll();
let idp;
/** On the app's site, as auth.example.com is for app.example.com. Only then does its frame carry our cookie. */
let neighbour;
let app;

test.beforeAll(async () => {
  idp = await keep(startLemonLdap({ tls: true }));
  neighbour = await keep(startLemonLdap({ tls: true, hostname: "localhost", bareKey: true }));
  const signed = { credential: generateCredential(), authnRequest: { signed: true } };
  app = await keep(
    startFixtureOverHttps({
      idp: registrationFor(idp, signed),
      posting: registrationFor(idp, { ...signed, singleLogoutBinding: "post" }),
      encrypted: registrationFor(idp, { ...signed, require: { encryptedAssertion: true } }),
      neighbour: registrationFor(neighbour, signed),
    }),
  );
});

/** Gives the IdP the metadata that the app publishes for a registration. */
async function register(id, options = {}) {
  const { body } = await send(app, `/saml2/service-provider-metadata/${id}`);
  (id === "neighbour" ? neighbour : idp).register(body, options);
}

const enterPassword = (page) => submit(page, LOGIN_FORM.button, LOGIN_FORM.fields);
const startLogin = (page, id) => page.goto(`${app.url}/saml2/authenticate/${id}?returnTo=/private`);

/** Resolves to the XML of the IdP's response. */
async function signIn(page, id, options = {}) {
  await register(id, options);
  await startLogin(page, id);
  const post = page.waitForRequest(endpointsOf(app.url, id).acsUrl);
  await enterPassword(page);
  await expectUser(page, USER.mail);
  await expect(page).toHaveURL(`${app.url}/private`);
  return atob((await post).postDataJSON().SAMLResponse);
}

/** Signs out at the IdP. Resolves to the top-level status of our answer. */
async function signOutAt({ url, logoutUrl }, page) {
  const answer = page.waitForRequest((request) => request.url().startsWith(`${url}/saml/singleLogoutReturn?`));
  await page.goto(logoutUrl, { waitUntil: "commit" });
  const message = new URL((await answer).url()).searchParams.get("SAMLResponse");
  return /StatusCode Value="([^"]+)"/.exec(String(inflateRawSync(Buffer.from(message, "base64"))))[1];
}

/** Resolves to a function that says whether a copy of the browser's present cookies is still signed in. */
async function copySession(page) {
  const headers = { cookie: await cookieHeader(page, app.url) };
  const isLive = async () => (await send(app, "/whoami", { headers })).status === 200;
  expect(await isLive()).toBe(true);
  return isLive;
}

test("it takes our metadata and our signed request, and signs in with attributes", async ({ page }) => {
  await signIn(page, "idp");
  const { attributes } = await (await page.goto(`${app.url}/whoami`)).json();
  expect(attributes).toEqual({ cn: [USER.cn], mail: [USER.mail] });
});

test("its tile signs in through a login of our own", async ({ page }) => {
  await register("idp");
  const navigations = recordNavigations(page);
  await page.goto(idp.tileUrl);
  await enterPassword(page);
  await expectUser(page, USER.mail);
  expect(navigations.filter((line) => line.includes("/saml2/authenticate"))).toHaveLength(1);
});

test("an encrypted assertion signs in", async ({ page }) => {
  const xml = await signIn(page, "encrypted", { encrypt: "assertion" });
  expect(xml).toContain("EncryptedAssertion");
  expect(xml).not.toContain(USER.mail);
});

for (const [id, logoutBinding, method] of [
  ["idp", "redirect", "GET"],
  ["posting", "post", "POST"],
]) {
  test(`signing out of the app signs out of the IdP, over the ${logoutBinding} binding`, async ({ page }) => {
    await signIn(page, id, { logoutBinding });
    const logged = app.log().length;
    const navigations = recordNavigations(page);
    await click(page, "Sign out");
    await expectUser(page, "nobody");
    expect(navigations).toContainEqual(expect.stringContaining(`${method} ${idp.url}/saml/singleLogout`));
    await expect.poll(() => app.log().slice(logged)).toContain("event: logout_confirmed");
    await startLogin(page, id);
    await expect(page.locator("#passwordfield")).toBeVisible();
  });

  test(`its logout from a cross-site frame ends the session, over the ${logoutBinding} binding`, async ({ page }) => {
    await signIn(page, "idp", { logoutBinding });
    const isLive = await copySession(page);
    const navigations = recordNavigations(page);
    expect(await signOutAt(idp, page)).toBe(SUCCESS);
    expect(navigations).toContainEqual(expect.stringContaining(`${method} ${endpointsOf(app.url).sloUrl}`));
    expect(await isLive()).toBe(false);
  });
}

test("metadata with a bare key signs in, and verifies its logout", async ({ page }) => {
  const metadata = await (await fetch(neighbour.metadataUrl)).text();
  expect(metadata).toContain("RSAKeyValue");
  expect(metadata).not.toContain("X509Certificate");
  await signIn(page, "neighbour");
  const isLive = await copySession(page);
  expect(await signOutAt(neighbour, page)).toBe(SUCCESS);
  expect(await isLive()).toBe(false);
});

// When it encrypts NameIDs, its LogoutRequest has another NameID and another index than its assertion had.
test("a logout that matches neither name nor index ends nothing, and is not called a success", async ({ page }) => {
  await signIn(page, "neighbour", { encrypt: "nameid" });
  const isLive = await copySession(page);
  expect(await signOutAt(neighbour, page)).toBe("urn:oasis:names:tc:SAML:2.0:status:Requester");
  expect(await isLive()).toBe(true);
});
