import { setTimeout as sleep } from "node:timers/promises";
import { getAccessFallbackHTTPStatus } from "next/dist/client/components/http-access-fallback/http-access-fallback.js";
import { getURLFromRedirectError } from "next/dist/client/components/redirect.js";
import { forbidden } from "next/navigation.js";
import { createSaml2 } from "next-saml2";
import { runAs } from "next-saml2/testing";
import { expect, test, vi } from "vitest";
import { failureOf } from "../../../test-support/parties.js";
import { createApp, createStore } from "../../web/test/support/app.js";

const saml2 = createSaml2();
const ADA = { name: "ada" };
const name = async () => (await saml2.getPrincipal())?.name;
const refusalOf = (user, options) => failureOf(runAs(user, () => saml2.requirePrincipal(options)));

test("gives all that was described, with no settings", async () => {
  const given = {
    authorities: ["ROLE_ADMIN"],
    details: { id: 7 },
    authenticatedAt: new Date(1000),
    authnContextClassRef: "urn:mfa",
  };
  const user = { ...ADA, ...given, attributes: { mail: "ada@example.test" }, relyingPartyRegistrationId: "okta" };
  const authentication = await runAs(user, () => saml2.getAuthentication());
  expect(authentication).toMatchObject({ ...given, principal: { name: "ada", relyingPartyRegistrationId: "okta" } });
  expect(authentication.principal.getFirstAttribute("email")).toBe("ada@example.test");
  expect(await runAs(null, () => saml2.getAuthentication())).toBeNull();
});

test("makes requirePrincipal throw what Next.js takes for a redirect or a 403", async () => {
  const login = "http://localhost:3000/saml2/authenticate";
  expect(getURLFromRedirectError(await refusalOf(null))).toBe(`${login}?auto=1`);
  expect(getURLFromRedirectError(await refusalOf(ADA, { authnContext: "mfa" }))).toBe(
    `${login}/test?authnContext=mfa&auto=1`,
  );
  const elsewhere = { ...ADA, baseUrl: "https://a.example/shop", authenticatedAt: new Date(0) };
  expect(getURLFromRedirectError(await refusalOf(elsewhere, { maxAgeSeconds: 5 }))).toBe(
    "https://a.example/shop/saml2/authenticate/test?maxAgeSeconds=5&auto=1",
  );

  const refusal = await refusalOf(ADA, { authority: "ROLE_ADMIN" });
  expect(getAccessFallbackHTTPStatus(refusal)).toBe(403);
  vi.stubEnv("__NEXT_EXPERIMENTAL_AUTH_INTERRUPTS", "true");
  expect(forbidden).toThrow(refusal.message);
});

test("keeps the users of overlapping and nested calls apart", async () => {
  const names = Array.from({ length: 20 }, (_, index) => `user-${index}`);
  const visit = (outer, index) =>
    runAs({ name: outer }, async () => {
      await sleep(20 - index);
      const inner = runAs({ name: `inner-${outer}` }, () => sleep(index).then(name));
      return [await name(), await inner, await runAs(null, name), await name()];
    });
  expect(await Promise.all(names.map(visit))).toEqual(
    names.map((outer) => [outer, `inner-${outer}`, undefined, outer]),
  );
});

test("leaves no user behind, even when the callback throws, and none beside it", async () => {
  const real = (await createApp()).saml2;
  const outside = () => real.getPrincipal({ headers: {} });
  const failing = runAs(ADA, () => sleep(10).then(() => Promise.reject(new Error("the test's own"))));
  expect(await outside()).toBeNull();
  await expect(failing).rejects.toThrow("the test's own");
  expect(await outside()).toBeNull();
});

test("lets revokeSessions end only the user whom it names, without the app's store", async () => {
  const store = createStore();
  const { getPrincipal, revokeSessions } = (await createApp({ store })).saml2;
  const after = (relyingPartyRegistrationId, name) =>
    runAs(ADA, () => revokeSessions({ relyingPartyRegistrationId, name }).then(() => getPrincipal()));
  expect(await after("test", "ada")).toBeNull();
  expect(await after("test", "bob")).toMatchObject(ADA);
  expect(await after("other", "ada")).toMatchObject(ADA);
  expect(store.records.size).toBe(0);
});

test.each(["nodejs", "edge"])("has no effect in Next.js's %s runtime", async (runtime) => {
  const real = (await createApp()).saml2;
  const principal = await runAs(ADA, () => {
    vi.stubEnv("NEXT_RUNTIME", runtime);
    return real.getPrincipal({ headers: {} });
  });
  expect(principal).toBeNull();
  await expect(runAs(ADA, name)).rejects.toThrow("does not work in a running app");
});

test.each([
  [undefined, "runAs"],
  [{}, "runAs.name"],
  [{ ...ADA, authority: "ROLE_ADMIN" }, "runAs.authority"],
  [{ ...ADA, authorities: "ROLE_ADMIN" }, "runAs.authorities"],
  [{ ...ADA, attributes: { age: 7 } }, "runAs.attributes.age"],
])("names the mistake in %o", async (user, setting) => {
  expect((await failureOf(runAs(user, name))).problems).toMatchObject([{ setting }]);
});

test("asks for a function when it is given a result", async () => {
  await expect(runAs(ADA, Promise.resolve())).rejects.toThrow("needs a function");
});
