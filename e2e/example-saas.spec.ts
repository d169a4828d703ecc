// A customer's whole life in example-saas: from the set-up link to a leaver who is thrown out.
import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { lacksPostgres, startPostgres } from "../test-support/postgres.js";
import { lacksSimpleSamlPhp, PASSWORD, startSimpleSamlPhp } from "../test-support/simplesamlphp.js";
import { startSaasExample } from "./support/apps.js";
import { expectAccessible } from "./support/audit.js";
import { click, expectRefusal, expectTitle, expectUser, follow } from "./support/browser.js";
import { ALICE, BOB, chooseUser } from "./support/development-idp.js";
import { lacksDnsmasq, startDnsmasq } from "./support/dnsmasq.js";
import { closeAfterAll } from "./support/keep.js";

const keep = closeAfterAll();

const open = (admin, name) => admin.getByRole("navigation").getByRole("link", { name }).click();
const expectText = (page, text) => expect(page.getByRole("main")).toContainText(text);

async function copyableValues(admin) {
  await expect(admin.locator(".copy code").first()).toBeVisible();
  return admin.locator(".copy code").allTextContents();
}

/** The customer's admin and their users each have a browser of their own. */
const newBrowser = async (browser) => (await keep(browser.newContext())).newPage();

async function visitLink(staff, browser) {
  const link = await staff.getByRole("link", { name: "Open the set-up link for Acme" }).getAttribute("href");
  const admin = await newBrowser(browser);
  await admin.goto(link);
  await click(admin, "Start set-up");
  return admin;
}

async function addCustomer(staff, app, browser) {
  await staff.goto(`${app.url}/staff`);
  await staff.getByLabel("Customer’s name").fill("Acme");
  await click(staff, "Add customer");
  return visitLink(staff, browser);
}

async function proveDomain(admin, publish) {
  await open(admin, "Domains");
  await admin.getByLabel("Domain", { exact: true }).fill("example.com");
  await click(admin, "Add domain");
  await admin.getByRole("button", { name: "Check the record" }).click();
  await expectText(admin, "There is no TXT record");
  await publish(...(await copyableValues(admin)));
  await admin.getByRole("button", { name: "Check the record" }).click();
  await expectText(admin, "The domain is proved");
}

async function testAndActivate(admin, signIn) {
  await open(admin, "Test");
  await admin.getByRole("button", { name: /^(Start the test|Test again)$/ }).click();
  await signIn(admin);
  await follow(admin, "Continue to activation");
  await click(admin, "Activate");
  await expectText(admin, "Your settings are live");
}

async function enterAddress(user, app, address) {
  await user.goto(`${app.url}/workspace`);
  await user.getByRole("textbox").fill(address);
  await click(user, "Continue");
}

async function makeToken(admin) {
  await open(admin, "Provisioning");
  await click(admin, "Make a token");
  await expectText(admin, "It is not shown again");
  const [url, token] = await copyableValues(admin);
  return { url, token };
}

async function expectThrownOut(user) {
  await user.reload();
  await expectTitle(user, "Sign in");
}

test("a newcomer follows the home page, with PGlite, the stand-in for DNS and the development IdP", async ({
  page,
  browser,
}) => {
  test.slow();
  const idp = await keep(startDevelopmentIdp());
  const app = await keep(startSaasExample({ EXAMPLE_DEMO: "1", EXAMPLE_IDP_URL: idp.url }));
  await page.goto(app.url);
  await expectAccessible(page, "home");
  const metadataUrl = await page.locator("code", { hasText: "/metadata" }).textContent();
  const provisioningUrl = await page.getByRole("link", { name: "development IdP" }).getAttribute("href");

  const admin = await addCustomer(page, app, browser);
  await expectAccessible(page, "customers");
  await proveDomain(admin, async (name, value) => {
    await page.goto(`${app.url}/dns`);
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Value").fill(value);
    await click(page, "Add TXT record");
    await expect(page.getByRole("listitem")).toContainText(value);
    await expectText(page, "This is not real DNS");
    await expectAccessible(page, "dns");
  });
  await open(admin, "Identity provider");
  await click(admin, "Another provider");
  await follow(admin, "Continue");
  await admin.getByLabel("Metadata URL").fill(metadataUrl);
  await click(admin, "Fetch metadata");
  await testAndActivate(admin, (tab) => chooseUser(tab, ALICE));

  const bob = await newBrowser(browser);
  await enterAddress(bob, app, BOB);
  await chooseUser(bob, BOB);
  await expectUser(bob, BOB);

  const { url, token } = await makeToken(admin);
  await admin.goto(provisioningUrl);
  await admin.getByLabel("SCIM URL").fill(url);
  await admin.getByLabel("Token").fill(token);
  await click(admin, "Connect");
  await click(admin, "Provision everyone");
  await expect(admin.getByRole("button", { name: `Deactivate: ${BOB}` })).toBeVisible();
  await bob.reload();
  await expect(bob.getByRole("listitem")).toHaveText([`${ALICE} Active`, `${BOB} Active`]);
  await expectAccessible(bob, "workspace");

  await click(admin, `Deactivate: ${BOB}`);
  await expect(admin.getByRole("button", { name: `Reactivate: ${BOB}` })).toBeVisible();
  await expectThrownOut(bob);
  await enterAddress(bob, app, BOB);
  await chooseUser(bob, BOB);
  await expectRefusal(bob, app, "username_not_found", "user_deactivated");
});

test("the same on PostgreSQL, with real DNS and SimpleSAMLphp, whose key changes", async ({ page, browser }) => {
  test.skip(lacksPostgres() || lacksSimpleSamlPhp() || lacksDnsmasq());
  test.slow();
  const [postgres, idp, dns] = await Promise.all([startPostgres(), startSimpleSamlPhp(), startDnsmasq()].map(keep));
  const app = await keep(startSaasExample({ EXAMPLE_DEMO: "1", DATABASE_URL: postgres.url, DNS_SERVER: dns.address }));
  async function enterPassword(tab, user = "alice") {
    await tab.locator("#username").fill(user);
    await tab.locator("#password").fill(PASSWORD);
    await tab.locator("#submit_button").click();
  }
  async function signIn(name) {
    const user = await newBrowser(browser);
    await enterAddress(user, app, `${name}@example.com`);
    await enterPassword(user, name);
    return user;
  }

  let admin = await addCustomer(page, app, browser);
  await proveDomain(admin, dns.publishTxt);
  await open(admin, "Identity provider");
  await click(admin, "Another provider");
  const ours = await copyableValues(admin);
  idp.register({
    entityId: ours.find((value) => value.includes("service-provider-metadata")),
    acsUrl: ours.find((value) => value.includes("/login/saml2/sso/")),
  });
  await follow(admin, "Continue");
  // A file, since with a URL we would follow the key change by ourselves.
  const buffer = await (await admin.request.get(idp.metadataUrl)).body();
  await admin.getByLabel("Metadata file").setInputFiles({ name: "idp.xml", mimeType: "text/xml", buffer });
  await click(admin, "Save metadata");
  await testAndActivate(admin, enterPassword);
  const zoe = await signIn("zoe");
  await expectUser(zoe, "zoe@example.com");

  const certificate = idp.rotateSigningKey();
  await expectRefusal(await signIn("alice"), app, "invalid_signature", "unknown_signing_key");
  await page.goto(`${app.url}/staff`);
  await click(page, "Make a new link");
  admin = await visitLink(page, browser);
  await open(admin, "History");
  await expectText(admin, "unknown_signing_key");
  await open(admin, "Certificates");
  await admin.getByLabel("Or paste its text").fill(certificate);
  await click(admin, "Add to the draft");
  await testAndActivate(admin, enterPassword);
  const alice = await signIn("alice");
  await expectUser(alice, ALICE);

  const { url, token } = await makeToken(admin);
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/scim+json" };
  const user = { schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"], userName: "zoe@example.com" };
  const { id } = await (await admin.request.post(`${url}/Users`, { headers, data: user })).json();
  await zoe.reload();
  await expect(zoe.getByRole("listitem")).toHaveText("zoe@example.com Active");
  await expect(await admin.request.put(`${url}/Users/${id}`, { headers, data: { ...user, active: false } })).toBeOK();
  await expectThrownOut(zoe);
  await alice.reload();
  await expect(alice.getByRole("listitem")).toHaveText("zoe@example.com Has left");

  await click(page, "Disable");
  await expect(page.getByRole("button", { name: "Enable" })).toBeVisible();
  await expectThrownOut(alice);
});

test("outside the demonstration, the staff's pages do not exist", async ({ request }) => {
  const app = await keep(startSaasExample({}));
  for (const path of ["/staff", "/dns"]) expect((await request.get(app.url + path)).status()).toBe(404);
});
