import { createSaml2 } from "next-saml2";
import { generateCredential } from "next-saml2/testing";
import { describe, expect, test } from "vitest";
import { assertingParty, USER } from "../../../../test-support/parties.js";
import { APP, createApp, createStore, SECRET, signedIn } from "../support/app.js";
import { entraClaims, guids } from "../support/claims.js";

const failing = () => {
  throw new Error("no database");
};

describe("a refusal names the user", () => {
  test.each([
    ["audience_mismatch", { audience: "urn:other" }],
    [
      "domain_not_allowed",
      { nameId: USER, attributes: { email: "a@third.example" } },
      { registration: { allowedDomains: ["other.example"] } },
    ],
    ["session_too_large", { attributes: entraClaims(guids(400)) }],
    ["internal_validation_error", {}, { route: { onSuccess: failing } }],
  ])("after %s", async (reason, response, options?) => {
    const app = await createApp(options);
    const page = await app.browser().signIn(response);
    expect(app.events.at(-1)).toMatchObject({ type: "login_failed", reason, principalName: USER });
    expect(page.log).toContain(`Sign-in (okta) of "${USER}" failed`);
    expect(page.text).not.toContain(USER);
  });

  test.each([
    ["signature_missing", () => ({ sign: "none" })],
    ["unknown_signing_key", () => ({ credential: generateCredential() })],
    ["issuer_mismatch", () => ({ issuer: "urn:other" })],
  ])("but not after %s", async (reason, response) => {
    const app = await createApp();
    const page = await app.browser().signIn(response());
    expect(app.events.at(-1)).toMatchObject({ type: "login_failed", reason, principalName: undefined });
    expect(page.log).toContain("Sign-in (okta) failed");
  });

  test("as text, on one line", async () => {
    const page = await (await createApp()).browser().signIn({ nameId: 'a"\nb', audience: "urn:other" });
    expect(page.log).toContain(String.raw`of "a\"\nb" failed`);
  });
});

test.each([
  ["/saml2/authenticate/gone", "gone", "(gone)"],
  ["/saml2/authenticate?registrationId=gone", "gone", "(gone)"],
  ["/saml2/authenticate/okta?maxAgeSeconds=x", "okta", "(okta)"],
  ["/saml2/authenticate/a%20b", "a b", '("a b")'],
  ["/login/saml2/sso/gone", "gone", "(gone)"],
  ["/login/saml2/sso/okta", "okta", "(okta)"],
  ["/logout/saml2/slo/okta", "okta", "(okta)"],
  ["/logout/saml2/slo/okta?SAMLResponse=damaged", "okta", "(okta)"],
])("a failure at %s has the URL's registration", async (url, registrationId, logged) => {
  const app = await createApp();
  expect((await app.browser().go(url)).log).toContain(`${logged} failed`);
  expect(app.events).toMatchObject([{ registrationId }]);
});

test("each event has its own request's User-Agent and forwarding headers, and no others", async () => {
  const app = await createApp();
  const kept = (name) => ({ "user-agent": name, "x-forwarded-for": "192.0.2.1", forwarded: "for=192.0.2.1" });
  const secrets = { cookie: "a=1", authorization: "Bearer a", "x-forwarded-access-token": "a" };
  const start = (name) => app.browser().go("/saml2/authenticate", { headers: { ...kept(name), ...secrets } });
  await Promise.all([start("one"), start("two")]);
  expect(new Set(app.events.map(({ headers }) => headers))).toEqual(new Set([kept("one"), kept("two")]));
});

test("an unknown e-mail domain is an event, without the address", async () => {
  const registration = (domain) => ({ assertingParty: assertingParty(), domains: [domain] });
  const app = await createApp({
    route: { registrations: { a: registration("a.example"), b: registration("b.example") } },
  });
  for (const hint of ["", "bob", "bob@a.example", "bob@C.example"])
    await app.browser().go(`/saml2/authenticate?loginHint=${hint}`);
  expect(app.events.filter(({ type }) => type !== "login_started")).toEqual([
    { type: "unknown_email_domain", registrationId: undefined, domain: "c.example", headers: {} },
  ]);
});

describe("the onEvent of createSaml2", () => {
  test("hears of the route's events and of each revocation that holds", async () => {
    const [heard, store] = [[], createStore()];
    const app = await createApp({ store, onEvent: (event) => heard.push(event) });
    await signedIn(app);
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
    await app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", everyone: true });
    store.state = "down";
    await expect(app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: "x" })).rejects.toThrow();
    expect(heard).toMatchObject([
      { type: "login_started" },
      { type: "login_succeeded" },
      { type: "sessions_revoked", registrationId: "okta", principalName: USER },
      { type: "sessions_revoked", registrationId: "okta", principalName: undefined },
    ]);
  });

  test("cannot make a revocation fail", async () => {
    const logs = [];
    const logger = { warn: failing, error: (line) => logs.push(line) };
    const saml2 = createSaml2({ baseUrl: APP, session: { secret: SECRET }, logger, onEvent: failing });
    await saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
    expect(logs).toEqual(["[next-saml2] onEvent failed on sessions_revoked: no database"]);
  });
});
