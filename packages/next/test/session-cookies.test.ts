import { randomUUID } from "node:crypto";
import { createSessionCookies } from "next-saml2/testing";
import { expect, test, vi } from "vitest";
import { APP, createApp, createStore, OTHER_SECRET, SECRET, wait } from "../../web/test/support/app.js";

async function browserWith(options, appOptions) {
  const cookies = await createSessionCookies({ name: "sam", baseUrl: APP, secret: SECRET, ...options });
  const browser = (await createApp(appOptions)).browser();
  for (const cookie of cookies)
    browser.jar.set(cookie.name, { ...cookie, host: new URL(cookie.url).hostname, end: Number.POSITIVE_INFINITY });
  return browser;
}

test("the cookies are a real session with all that was given", async () => {
  const given = { authorities: ["ROLE_ADMIN"], details: { id: 7 }, authnContextClassRef: "urn:mfa" };
  const gate = { rules: [{ path: "/admin", authority: "ROLE_ADMIN", authnContext: "urn:mfa", maxAgeSeconds: 60 }] };
  const browser = await browserWith(
    { ...given, attributes: { email: "sam@example.com" }, relyingPartyRegistrationId: "okta" },
    { gate },
  );
  expect((await browser.go("/admin")).authentication).toMatchObject({
    ...given,
    principal: { name: "sam", relyingPartyRegistrationId: "okta", attributes: { email: ["sam@example.com"] } },
  });
});

test("they follow the environment, and have the shape that Playwright takes", async () => {
  vi.stubEnv("SAML2_BASE_URL", "http://localhost:3000");
  vi.stubEnv("SAML2_SESSION_SECRET", SECRET);
  expect(await createSessionCookies({ name: "sam" })).toEqual([
    {
      name: "saml2_session",
      value: expect.any(String),
      url: "http://localhost:3000/",
      httpOnly: true,
      secure: false,
      sameSite: "Lax",
    },
  ]);
});

test.each([
  ["a basePath", { baseUrl: `${APP}/shop` }, { config: { basePath: "/shop" } }],
  ["a cookie name", { cookieName: "shop" }, { session: { cookieName: "shop" } }],
  ["a shared store", {}, { store: createStore() }],
  ["150 groups", { attributes: { groups: Array.from({ length: 150 }, () => randomUUID()) } }, {}],
])("they work with %s, until a sign-out", async (_, options, appOptions) => {
  const browser = await browserWith(options, appOptions);
  const copy = browser.copy();
  expect(await copy.user()).toBe("sam");
  await browser.go(`${browser.app.basePath}/saml2/logout`, { fields: {}, from: APP });
  expect(await copy.user()).toBeUndefined();
});

test("they are worth nothing without the app's secret, or past its lifetime", async () => {
  expect(await (await browserWith({ secret: OTHER_SECRET })).user()).toBeUndefined();
  const browser = await browserWith({}, { session: { maxAgeSeconds: 60 } });
  wait(60);
  expect(await browser.user()).toBeUndefined();
});

test("a missing secret is named", async () => {
  await expect(createSessionCookies({ name: "sam", baseUrl: APP })).rejects.toThrow("SAML2_SESSION_SECRET");
});
