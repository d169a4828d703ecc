import { expect, it } from "vitest";
import { ALICE, emailOf, signedIn, signIn, startApp } from "../../hand-over/test/support/app.js";
import { authJs } from "../../hand-over/test/support/auth-js.js";
import { bare, connected } from "../../hand-over/test/support/better-auth.js";
import { createStore } from "../../web/test/support/app.js";
import { DEACTIVATE, startDirectory, usePglite } from "./support.js";

const database = usePglite();

async function start(library) {
  const store = createStore();
  const { directory, scim } = await startDirectory(database, { store, id: "acme" });
  return { scim, store, app: await startApp(library, { store, route: { directory } }) };
}

it.each([
  ["Better Auth", connected],
  ["Auth.js with a JWT", authJs("jwt")],
  ["Auth.js with a database", authJs("database")],
])("ends a leaver's session in %s through the store alone", async (_, library) => {
  const { app, scim } = await start(library);
  const user = await scim.user(ALICE.toUpperCase());
  const browser = await signedIn(app);
  await scim.patch(user, DEACTIVATE);
  expect(await emailOf(browser)).toBeUndefined();
  expect((await signIn(browser)).refusal).toEqual([401, "username_not_found", "user_deactivated"]);
  expect(await emailOf(browser)).toBeUndefined();
});

it("makes no account for a leaver who never signed in", async () => {
  const { app, scim } = await start(connected);
  await scim.delete(await scim.user(ALICE));
  await signIn(app.browser());
  expect(app.users()).toEqual([]);
});

it("refuses to start beside a saml2Plugin() that was not given saml2", async () => {
  const { app } = await start(bare);
  expect((await app.browser().send("/saml2/authenticate/acme")).status).toBe(500);
  expect(app.logs.join()).toContain("Write saml2Plugin(saml2).");
});
