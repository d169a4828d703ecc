import { inflateRawSync } from "node:zlib";
import { expect, test } from "@playwright/test";
import { createSessionCookies, startDevelopmentIdp } from "next-saml2/testing";
import { registrationFor, startFixture } from "./support/apps.js";
import { expectRefusal, expectTitle, expectUser } from "./support/browser.js";
import { ALICE, chooseUser, signIn } from "./support/development-idp.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

const MFA = "https://refeds.org/profile/mfa";
const keep = closeAfterAll();
const secret = newSecret();
let app;

test.beforeAll(async () => {
  const idp = await keep(startDevelopmentIdp());
  app = await keep(startFixture({ idp: registrationFor(idp) }, { env: { SAML2_SESSION_SECRET: secret } }));
});

const authnRequestOn = (page) =>
  inflateRawSync(Buffer.from(new URL(page.url()).searchParams.get("SAMLRequest"), "base64")).toString();

for (const [guard, path] of [
  ["a gate rule", "/mfa"],
  ["requirePrincipal", "/open/mfa"],
]) {
  test(`${guard} asks the IdP for a second factor, once`, async ({ page }) => {
    await signIn(page, `${app.url}/private`);
    await page.goto(app.url + path);
    expect(authnRequestOn(page)).toContain(`>${MFA}</saml:AuthnContextClassRef>`);
    await chooseUser(page);
    await expectTitle(page, "Second factor");
    await page.reload();
    await expectTitle(page, "Second factor");
  });

  test(`after ${guard} has refused a weak answer, Back and a proper one is enough`, async ({ page }) => {
    await signIn(page, `${app.url}/private`);
    await page.goto(app.url + path);
    await chooseUser(page, ALICE, { "Authentication context": "urn:sample:weak" });
    await expectRefusal(page, app, "invalid_assertion", "authn_context_mismatch");
    await page.goBack();
    await chooseUser(page, ALICE, { "Authentication context": MFA });
    await expectTitle(page, "Second factor");
  });

  test(`an IdP that ignores ${guard} causes an error, not a loop or a sign-out`, async ({ page }) => {
    await signIn(page, `${app.url}/private`);
    await page.goto(app.url + path);
    await chooseUser(page, ALICE, { "Authentication context": "urn:oasis:names:tc:SAML:2.0:ac:classes:Password" });
    await expectRefusal(page, app, "invalid_assertion", "authn_context_mismatch");
    await page.goto(`${app.url}/private`);
    await expectUser(page, ALICE);
  });
}

test("a maximum age lets a recent login through, and forces a new one for an old one", async ({ page, context }) => {
  async function openAfter(seconds) {
    const authenticatedAt = new Date(Date.now() - seconds * 1000);
    const session = { name: "sample", relyingPartyRegistrationId: "idp", authenticatedAt, baseUrl: app.url, secret };
    await context.addCookies(await createSessionCookies(session));
    await page.goto(`${app.url}/recent`);
  }
  await openAfter(1);
  await expectUser(page, "sample");
  await openAfter(120);
  expect(authnRequestOn(page)).toContain('ForceAuthn="true"');
  await chooseUser(page);
  await expectTitle(page, "Recent login");
});
