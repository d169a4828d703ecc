import { withSaml2Provider } from "next-saml2/auth-js";
import { expect, test, vi } from "vitest";
import { APP, createStore } from "../../web/test/support/app.js";
import { answer, sentBy } from "../../web/test/support/idp.js";
import { ALICE, emailOf, logOut, signedIn, signIn, signOut, startApp } from "./support/app.js";
import { authJs, IS_VERSION_5, postForm } from "./support/auth-js.js";
import { behavesAsAuthJs } from "./support/auth-js-suite.js";

test("this is version 5", () => expect(IS_VERSION_5).toBe(true));

behavesAsAuthJs();

test.each([
  ["an object", withSaml2Provider],
  ["a function", (saml2, config) => withSaml2Provider(saml2, async () => config)],
])("a configuration that is %s may have a basePath and a redirect proxy", async (_, wrap) => {
  const config = { basePath: "/identity", redirectProxyUrl: "https://proxy.example/api/auth" };
  const app = await startApp(authJs("none", wrap), { config });
  const browser = app.browser();
  const toIdp = await postForm(browser, "signin/saml2", { callbackUrl: "/reports" });
  expect((await browser.post(answer(toIdp, { nameId: ALICE }))).url).toBe(`${APP}/reports`);
  expect(await emailOf(browser)).toBe(ALICE);
  const copy = browser.copy();
  expect(sentBy(await signOut(browser)).name).toBe("LogoutRequest");
  expect([await emailOf(copy), app.errors]).toEqual([undefined, []]);
});

test("an ended JWT logs no error", async () => {
  const app = await startApp(authJs("jwt"));
  const browser = await signedIn(app);
  await logOut(app);
  expect([await emailOf(browser), app.errors]).toEqual([undefined, []]);
});

test("a jwt callback that answers null refuses the login", async () => {
  const app = await startApp(authJs("none"), { config: { callbacks: { jwt: () => null } } });
  expect((await signIn(app.browser())).refusal).toEqual([401, "hand_over_failed", "hand_over_refused"]);
});

test("behind a proxy that hides https, the cookie has the name that Auth.js will look for", async () => {
  const app = await startApp(authJs("none"), { config: { trustHost: true } });
  vi.stubEnv("NEXTAUTH_URL", undefined);
  const browser = app.browser();
  const { url, fields } = await answer(await browser.go("/saml2/authenticate?returnTo=/reports"), { nameId: ALICE });
  const page = await browser.send(url, { fields, headers: { "x-forwarded-proto": "http" } });
  expect(page.location).toBe(`${APP}/reports`);
  expect(browser.cookies(/session-token/).map(({ name }) => name)).toEqual(["authjs.session-token"]);
});

test("a fault in Auth.js's own set-up is reported at the start", async () => {
  const app = await startApp(authJs("none"), { config: { trustHost: false } });
  expect((await app.browser().go("/saml2/authenticate")).log).toContain("Auth.js is not set up correctly");
});

test.each(["database", "jwt"])("a sign-out while the store is down ends a %s session, and says so", async (kind) => {
  const store = createStore();
  const browser = await signedIn(await startApp(authJs(kind), { store }));
  store.state = "down";
  const { status } = await signOut(browser);
  store.state = "up";
  expect([status, await emailOf(browser)]).toEqual([503, undefined]);
});
