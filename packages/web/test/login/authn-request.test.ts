import { describe, expect, test } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, signedIn, wait } from "../support/app.js";
import { answer, IDP_ORIGIN, isSignedBy, STATUS, sentBy } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const MFA = "https://refeds.org/profile/mfa";
const TOO_OLD = [401, "invalid_assertion", "authentication_too_old"];
const TOO_WEAK = [401, "invalid_assertion", "authn_context_mismatch"];
const ago = (seconds) => ({ authnInstant: new Date(Date.now() - seconds * 1000) });
const asking = (authnRequest) => ({ registration: { authnRequest } });
const requestOf = async (options, query = "") => sentBy(await (await createApp(options)).browser().go(LOGIN + query));

describe("the AuthnRequest", () => {
  test("asks for nothing by default", async () => {
    const { root, all, parameters } = await requestOf();
    expect(root).toEqual({
      text: `${APP}/saml2/service-provider-metadata/okta`,
      ID: expect.stringMatching(/^_\w{40,}$/),
      Version: "2.0",
      IssueInstant: expect.any(String),
      Destination: `${IDP_ORIGIN}/sso`,
      AssertionConsumerServiceURL: `${APP}/login/saml2/sso/okta`,
      ProtocolBinding: "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST",
    });
    expect(all("*")).toHaveLength(2);
    expect(Object.keys(parameters)).toEqual(["SAMLRequest", "RelayState"]);
  });

  test("is signed when the IdP wants that, leaving the IdP's own query as it was", async () => {
    const party = assertingParty({
      singleSignOnServiceLocation: `${IDP_ORIGIN}/sso?id=a%2fb`,
      wantAuthnRequestsSigned: true,
    });
    const request = await requestOf(
      { registration: { assertingParty: party, signingCredentials: [spCredential] } },
      "?loginHint=u",
    );
    expect(request.url.search).toMatch(/^\?id=a%2fb&SAMLRequest=/);
    expect(isSignedBy(request, spCredential)).toBe(true);
  });

  test("names the missing key when the IdP wants a signature", async () => {
    const app = await createApp({
      registration: { assertingParty: assertingParty({ wantAuthnRequestsSigned: true }) },
    });
    expect(await app.browser().go(LOGIN)).toMatchObject({
      status: 500,
      log: expect.stringContaining("registrations.okta.signingCredentials"),
    });
  });

  test("carries a NameID policy", async () => {
    const { all } = await requestOf(
      asking({ nameIdPolicy: { format: "urn:x", allowCreate: false, spNameQualifier: "urn:sp" } }),
    );
    expect(all("NameIDPolicy")).toEqual([
      { text: "", Format: "urn:x", AllowCreate: "false", SPNameQualifier: "urn:sp" },
    ]);
  });

  test("carries a login hint as text, in the place that the IdP wants", async () => {
    const hint = 'a+b&SAMLRequest="</x>@example.com';
    const query = `?${new URLSearchParams({ loginHint: hint })}`;
    expect((await requestOf({}, query)).parameters.login_hint).toBe(hint);
    expect((await requestOf(asking({ loginHintParameter: "username" }), query)).parameters.username).toBe(hint);
    const asSubject = await requestOf(asking({ loginHintAsSubject: true }), query);
    expect([asSubject.all("NameID"), asSubject.parameters.login_hint]).toEqual([[{ text: hint }], undefined]);
  });

  test.each([
    "maxAgeSeconds=0",
    "maxAgeSeconds=x",
    "maxAgeSeconds=Infinity",
    "loginHint=a%00b",
    `loginHint=${"x".repeat(321)}`,
    `authnContext=${"x".repeat(501)}`,
  ])("is not sent for an unusable parameter (%#)", async (query) => {
    const page = await (await createApp()).browser().go(`${LOGIN}?${query}`);
    expect(page).toMatchObject({ refusal: [400, "invalid_request", "invalid_login_parameter"], setCookies: [] });
  });
});

describe.each([
  ["the registration", asking({ forceAuthn: true }), "?"],
  ["the login URL", {}, "?forceAuthn=true"],
  ["the customizer", { route: { authnRequestCustomizer: (request) => ({ ...request, forceAuthn: true }) } }, "?"],
])("forceAuthn from %s", (_, options, query) => {
  test("is sent, and met by an authentication during a slow login", async () => {
    const browser = (await createApp(options)).browser();
    const toIdp = await browser.go(LOGIN + query);
    expect(sentBy(toIdp).root.ForceAuthn).toBe("true");
    wait(600);
    expect((await browser.post(answer(toIdp, ago(500)))).user).toBe(USER);
  });

  test.each(["", "&maxAgeSeconds=999999"])("is not met by an earlier one, with %j in the URL", async (more) => {
    const browser = (await createApp(options)).browser();
    expect((await browser.signIn(ago(120), LOGIN + query + more)).refusal).toEqual(TOO_OLD);
  });
});

describe("a passive login", () => {
  const noPassive = { status: { codes: [`${STATUS}Responder`, `${STATUS}NoPassive`] } };
  const START = `${LOGIN}?isPassive=true&returnTo=/?tried`;

  test("signs in a user whom the IdP knows, and returns any other signed out", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go(START);
    expect(sentBy(toIdp).root.IsPassive).toBe("true");
    expect(await browser.post(answer(toIdp, noPassive))).toMatchObject({ url: `${APP}/?tried`, user: undefined });
    expect((await browser.signIn({}, START)).user).toBe(USER);
  });

  test("that the registration demands stops at an error, since a protected page would only ask again", async () => {
    const page = await (await createApp(asking({ isPassive: true }))).browser().signIn(noPassive, "/deep");
    expect(page.refusal).toEqual([400, "invalid_response", "status_not_success"]);
    expect(page.log).toContain(`${STATUS}NoPassive`);
  });
});

test("the login URL cannot ask for a weaker context than the registration", async () => {
  const browser = (await createApp(asking({ authnContextClassRefs: [MFA] }))).browser();
  const toIdp = await browser.go(`${LOGIN}?authnContext=urn:weak`);
  expect(sentBy(toIdp).all("AuthnContextClassRef")).toEqual([{ text: MFA }]);
  expect((await browser.post(answer(toIdp, { authnContextClassRef: "urn:weak" }))).refusal).toEqual(TOO_WEAK);
});

describe("step-up", () => {
  const rules = [
    { path: "/pay", authnContext: MFA },
    { path: "/keys", maxAgeSeconds: 300 },
    { path: "/both", authnContext: MFA },
    { path: "/both", authnContext: "urn:smartcard" },
  ];
  const start = async () => signedIn(await createApp({ gate: { public: ["/"], rules } }));

  test("asks the user's own IdP for the context, and then lets them in", async () => {
    const browser = await start();
    const toIdp = await browser.go("/pay?x=1");
    expect(new URL(toIdp.url).pathname).toBe(`${LOGIN}/okta`);
    expect(sentBy(toIdp).all("RequestedAuthnContext")).toEqual([{ Comparison: "exact", text: MFA }]);
    const page = await browser.post(answer(toIdp, { authnContextClassRef: MFA }));
    expect(page).toMatchObject({ url: `${APP}/pay?x=1`, authentication: { authnContextClassRef: MFA } });
  });

  test("forces a new authentication once the last is too old, and takes any that is recent enough", async () => {
    const browser = await start();
    wait(299);
    expect((await browser.go("/keys")).user).toBe(USER);
    wait(2);
    const toIdp = await browser.go("/keys");
    expect(sentBy(toIdp).root.ForceAuthn).toBe("true");
    expect(await browser.post(answer(toIdp, ago(200)))).toMatchObject({ url: `${APP}/keys`, user: USER });
  });

  test.each([
    ["/pay", TOO_WEAK],
    ["/keys", TOO_OLD],
  ])("at %s ends in an error, not a loop, when the IdP ignores it; the session stays", async (path, refusal) => {
    const browser = await start();
    wait(400);
    const page = await browser.signIn(ago(400), path);
    expect(page.refusal).toEqual(refusal);
    expect(await browser.user()).toBe(USER);
    expect((await browser.signIn(ago(400), page.links[0].href)).refusal).toEqual(refusal);
  });

  test("cannot be skipped by taking the demand out of the login URL", async () => {
    const page = await (await start()).signIn({}, `${LOGIN}?returnTo=/pay`);
    expect(sentBy(page).all("AuthnContextClassRef")).toEqual([{ text: MFA }]);
  });

  test("that no login can meet stops after six", async () => {
    const browser = await start();
    let page = await browser.go("/both");
    for (let round = 0; round < 6; round++) page = await browser.post(answer(page, { authnContextClassRef: MFA }));
    expect(page.refusal).toEqual([400, "invalid_request", "login_loop"]);
  });

  test("answers a fetch with 401", async () => {
    expect((await (await start()).send("/pay", { headers: { "sec-fetch-mode": "cors" } })).status).toBe(401);
  });
});
