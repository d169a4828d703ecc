import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { APP, createApp, createStore, signedIn, wait } from "../support/app.js";
import { entraClaims, GROUPS, guids, MICROSOFT } from "../support/claims.js";

describe("150 GUID groups with Entra ID's claims", () => {
  test.each([
    ["as they come", (group) => group],
    ["in upper case", (group) => group.toUpperCase()],
  ])("fit in cookies with no store, %s", async (_, spell) => {
    const attributes = entraClaims(guids(150).map(spell));
    const browser = await signedIn(await createApp(), { attributes });
    expect(browser.cookieHeader(browser.cookies(/_session/)).length).toBeLessThanOrEqual(7000);
    expect((await browser.copy(await createApp()).go("/")).authentication.principal.attributes).toEqual(attributes);
  });

  test("fit when each is also an authority", async () => {
    const groups = guids(150);
    const authoritiesMapper = (principal) => principal.getAttribute("groups").map((group) => `GROUP_${group}`);
    const page = await (await createApp({ route: { authoritiesMapper } }))
      .browser()
      .signIn({ attributes: entraClaims(groups) });
    expect(page.authentication?.authorities).toEqual(groups.map((group) => `GROUP_${group}`));
  });

  test("leave no second cookie behind when a small session follows", async () => {
    const browser = await signedIn(await createApp(), { attributes: entraClaims(guids(150)) });
    expect(browser.cookies(/_session/)).toHaveLength(2);
    expect((await browser.signIn({ nameId: "second" })).user).toBe("second");
    expect(browser.cookies(/_session/)).toHaveLength(1);
  });

  test("mean signed out when the second cookie is another session's", async () => {
    const app = await createApp();
    const response = { attributes: entraClaims(guids(150)) };
    const [browser, other] = [await signedIn(app, response), await signedIn(app, response)];
    browser.cookies(/\.1$/)[0].value = other.cookies(/\.1$/)[0].value;
    expect(await browser.user()).toBeUndefined();
  });
});

describe("1,500 groups", () => {
  const attributes = entraClaims(guids(1500));

  test("fail without a store, naming the largest attribute", async () => {
    const browser = (await createApp()).browser();
    const page = await browser.signIn({ attributes });
    expect(page.refusal).toEqual([401, "internal_validation_error", "session_too_large"]);
    expect(page.log).toContain(`the attribute "${GROUPS}" with 1500 values`);
    expect(browser.cookies(/_session|_browser_/)).toEqual([]);
  });

  test("move into a shared store, sealed, and leave it at sign-out", async () => {
    const store = createStore();
    const browser = await signedIn(await createApp({ store }), { attributes });
    const stored = () => [...store.records.values()].map(({ value }) => value).join();
    expect(browser.cookieHeader(browser.cookies(/_session/)).length).toBeLessThan(1000);
    expect(stored().length).toBeGreaterThan(24_000);
    expect([...store.records.keys(), stored()].join()).not.toMatch(`${USER}|${attributes[GROUPS][0]}`);

    const copy = browser.copy(await createApp({ store }));
    expect((await copy.go("/")).authentication.principal.attributes).toEqual(attributes);
    await browser.go("/saml2/logout", { fields: {}, from: APP });
    expect(stored().length).toBeLessThan(100);
    expect(await copy.user()).toBeUndefined();
  });

  test("are not taken from another session's record", async () => {
    const store = createStore();
    const app = await createApp({ store });
    const browser = await signedIn(app, { attributes });
    await signedIn(app, { attributes, nameId: "second" });
    const [ours, theirs] = [...store.records].filter(([key]) => key.includes(":data:")).map(([, record]) => record);
    ours.value = theirs.value;
    expect(await browser.copy(await createApp({ store })).user()).toBeUndefined();
  });
});

test("Entra ID's group overage reaches the app as groupsUnknown", async () => {
  const attributes = { [`${MICROSOFT}claims/groups.link`]: "https://graph.example/users/7/getMemberObjects" };
  expect((await (await createApp()).browser().signIn({ attributes })).authentication.principal.groupsUnknown).toBe(
    true,
  );
});

test("a transient NameID draws a warning", async () => {
  const app = await createApp();
  await signedIn(app, { nameId: { value: "_x", format: "urn:oasis:names:tc:SAML:2.0:nameid-format:transient" } });
  expect(app.logs).toEqual([expect.stringContaining("Set principalNameAttribute")]);
});

test.each([
  [{ since: new Date(0) }, "details.since"],
  [{ teams: new Set() }, "details.teams"],
  [{ id: 7n }, "details.id"],
  [{ score: Number.NaN }, "details.score"],
  [[1, undefined], "details.1"],
])("details that JSON would change are refused by their path: %o", async (details, path) => {
  const responseAuthenticationConverter = () => ({ principal: { name: USER }, details });
  const page = await (await createApp({ route: { responseAuthenticationConverter } })).browser().signIn();
  expect(page.refusal).toEqual([401, "internal_validation_error", "details_not_json"]);
  expect(page.log).toContain(`"${path}"`);
});

test("any principal, authorities and JSON details survive the cookie", async () => {
  const repeated = fc.sample(fc.uuid(), { seed: 1, numRuns: 3 });
  const awkward = fc.constantFrom(
    "__proto__",
    "constructor",
    "\x01",
    "\x031;",
    "\\",
    '"',
    "\ud800",
    "\ufeff",
    "$&",
    "~2",
  );
  const guid = fc.oneof(fc.uuid(), fc.constantFrom(...repeated, ...repeated.map((text) => text.toUpperCase())));
  const piece = fc.oneof(fc.string({ unit: "binary", maxLength: 8 }), awkward, guid);
  const text = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(""));
  const texts = fc.array(text, { maxLength: 8 });
  const generated = fc.record({
    principal: fc.record({
      name: text.filter(Boolean),
      attributes: fc.dictionary(text, texts, { maxKeys: 8 }),
      sessionIndexes: texts,
      nameId: fc.option(fc.record({ value: text, format: text, spNameQualifier: text }, { requiredKeys: ["value"] })),
      groupsUnknown: fc.boolean(),
    }),
    authorities: texts,
    details: fc.oneof(fc.jsonValue({ stringUnit: "binary" }), fc.dictionary(text, text)),
    authenticatedAt: fc.option(fc.date({ noInvalidDate: true })),
    authnContextClassRef: fc.option(text),
  });

  let current;
  const app = await createApp({ route: { authenticationManager: { authenticate: () => current } } });
  const fields = {
    SAMLResponse: Buffer.from('<Response xmlns="urn:oasis:names:tc:SAML:2.0:protocol" Version="2.0"/>').toString(
      "base64",
    ),
  };
  await fc.assert(
    fc.asyncProperty(generated, async (given) => {
      current = given;
      wait(1);
      const browser = app.browser();
      await browser.send("/login/saml2/sso/okta", { fields });
      const read = await app.saml2.getAuthentication({ headers: new Headers({ cookie: browser.cookieHeader() }) });
      // As text, because matchers treat members named `constructor` and `__proto__` specially.
      for (const [key, value] of Object.entries(given.principal))
        expect(JSON.stringify(read.principal[key])).toBe(JSON.stringify(value));
      expect(JSON.stringify(read.details)).toBe(JSON.stringify(given.details));
      expect([read.authorities, read.authenticatedAt]).toEqual([given.authorities, given.authenticatedAt]);
      expect(read.authnContextClassRef).toBe(given.authnContextClassRef);
    }),
    { seed: 1, numRuns: 300 },
  );
});

describe("200 groups behind a proxy that allows 4 KB of headers", () => {
  const attributes = entraClaims(guids(200));
  const headerBytes = ({ headers }) =>
    [...headers].reduce((sum, [name, value]) => sum + name.length + value.length + 4, 0);
  const loginAnswer = (browser) => browser.history.find(({ url }) => url.includes("/login/saml2/sso"));

  test.each([
    [undefined, "give createSaml2 a shared store and set session.maxCookieBytes to 2000"],
    [createStore(), "If yours does, set session.maxCookieBytes to 2000"],
  ])("stay in the cookie by default, and the log says what to set", async (store, advice) => {
    const app = await createApp({ store });
    expect(headerBytes(loginAnswer(await signedIn(app, { attributes })))).toBeGreaterThan(4096);
    expect(app.logs).toEqual([expect.stringContaining(advice)]);
  });

  test("move into the store with maxCookieBytes, and a gate without the store still decides", async () => {
    const route = { authoritiesMapper: () => ["ROLE_ADMIN"] };
    const app = await createApp({ store: createStore(), session: { maxCookieBytes: 2000 }, route });
    const browser = await signedIn(app, { attributes });
    expect([headerBytes(loginAnswer(browser)) < 3500, app.logs]).toEqual([true, []]);
    expect((await browser.go("/deep")).authentication.principal.attributes).toEqual(attributes);

    const rules = [
      { path: "/admin", authority: "ROLE_ADMIN" },
      { path: "/owner", authority: "ROLE_OWNER" },
    ];
    const gate = browser.copy(await createApp({ gate: { rules } }));
    // Past the gate, such an instance reads no user, rather than one without attributes.
    expect(await gate.send("/admin")).toMatchObject({ status: 200, authentication: null });
    expect((await gate.send("/owner")).status).toBe(403);
  });

  test("stay in the cookie as authorities, which a gate needs, and the log says so", async () => {
    const route = { authoritiesMapper: (principal) => principal.getAttribute("groups") };
    const app = await createApp({ store: createStore(), session: { maxCookieBytes: 2000 }, route });
    await signedIn(app, { attributes });
    expect(app.logs).toEqual([expect.stringContaining("give users fewer authorities")]);
  });
});

test("no cookie holds two hyphens in a row, which a firewall would take for SQL", async () => {
  const browser = (await createApp()).browser();
  for (let login = 0; login < 30; login++)
    await browser.signIn(
      { attributes: entraClaims(guids(150)) },
      `/saml2/authenticate?returnTo=/${guids(20).join("")}`,
    );
  const cookies = browser.history.flatMap(({ setCookies }) => setCookies.map(({ name, value }) => `${name}=${value}`));
  expect(cookies.join().length).toBeGreaterThan(150_000);
  expect(cookies.filter((cookie) => cookie.includes("--"))).toEqual([]);
});
