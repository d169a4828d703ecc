import { describe, expect, test, vi } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, signedIn, signOut, wait } from "../support/app.js";
import {
  byPost,
  byRedirect,
  IDP_ORIGIN,
  isSignedBy,
  logoutRequest,
  protocolMessage,
  sentBy,
  statusXml,
} from "../support/idp.js";

const LOGOUT = "/saml2/logout";
const SLO = `${APP}/logout/saml2/slo/okta`;

describe("signing out", () => {
  test("answers 303 to returnTo, or else to logoutSuccessUrl", async () => {
    const app = await createApp({ route: { logoutSuccessUrl: "/?goodbye" } });
    const post = async (fields) => (await signedIn(app)).send(LOGOUT, { fields, from: APP });
    expect(await post({})).toMatchObject({ status: 303, location: `${APP}/?goodbye` });
    expect(await post({ returnTo: "/a?b=c" })).toMatchObject({ status: 303, location: `${APP}/a?b=c` });
  });

  test("without a session goes to the same page", async () => {
    expect(await signOut((await createApp()).browser())).toMatchObject({ url: `${APP}/`, status: 200 });
  });

  test.each([{}, { "next-router-prefetch": "1" }])("by GET with %j only offers the button", async (headers) => {
    const browser = await signedIn(await createApp());
    const page = await browser.send(LOGOUT, { headers });
    expect(page).toMatchObject({ status: 405, setCookies: [], form: { url: APP + LOGOUT } });
    expect(await browser.user()).toBe(USER);
  });

  test.each([
    ["another site", { "sec-fetch-site": "cross-site", origin: "https://other.example" }],
    ["a sibling host", { "sec-fetch-site": "same-site", origin: "https://blog.app.example" }],
    ["a sandboxed frame", { "sec-fetch-site": "cross-site", origin: "null" }],
    ["another site, without fetch metadata", { "sec-fetch-site": "", origin: "https://other.example" }],
    ["an opaque origin, without fetch metadata", { "sec-fetch-site": "", origin: "null" }],
  ])("from %s is refused and changes nothing", async (_, headers) => {
    const browser = await signedIn(await createApp());
    const page = await browser.send(LOGOUT, { fields: {}, headers });
    expect(page).toMatchObject({ refusal: [403, "invalid_request", "cross_origin_logout"], setCookies: [] });
    expect(await browser.user()).toBe(USER);
  });

  test("works from a page of ours with Referrer-Policy: no-referrer", async () => {
    const browser = await signedIn(await createApp());
    await browser.send(LOGOUT, { fields: {}, from: APP, headers: { origin: "null" } });
    expect(await browser.user()).toBeUndefined();
  });
});

function capable(binding = "redirect") {
  const party = assertingParty({
    singleLogoutServiceLocation: `${IDP_ORIGIN}/slo`,
    singleLogoutServiceBinding: binding,
  });
  return { assertingParty: party, signingCredentials: [spCredential] };
}

test.each([
  ["the IdP has no logout endpoint", { assertingParty: assertingParty() }, {}],
  ["we have no key", { signingCredentials: [] }, {}],
  ["singleLogout is off", { singleLogout: false }, {}],
  ["the user has no NameID", { principalNameAttribute: "groups" }, { nameId: null }],
])("the local session ends and the IdP is left alone when %s", async (_, change, response) => {
  const browser = await signedIn(await createApp({ registration: { ...capable(), ...change } }), response);
  const copy = browser.copy();
  expect(await signOut(browser)).toMatchObject({ url: `${APP}/`, status: 200, user: undefined });
  expect(await copy.user()).toBeUndefined();
});

test("the local session ends when the registration no longer works, and onEvent hears why", async () => {
  const broken = await createApp({ registration: { assertingParty: {} } });
  const browser = (await signedIn(await createApp())).copy(broken);
  expect(await signOut(browser)).toMatchObject({ url: `${APP}/`, user: undefined });
  expect(broken.events).toMatchObject([{ type: "logout" }, { type: "logout_failed", code: "invalid_configuration" }]);
});

test("onLogout hears of a sign-out that did not go to the IdP", async () => {
  const onLogout = vi.fn();
  const browser = await signedIn(await createApp({ route: { onLogout } }));
  expect((await signOut(browser, { returnTo: "/?bye" })).url).toBe(`${APP}/?bye`);
  expect(onLogout.mock.calls).toEqual([[{ outcome: "local", returnTo: "/?bye", request: expect.any(Request) }]]);
});

test("the log warns when single logout is skipped for want of a NameID", async () => {
  const app = await createApp({ registration: { ...capable(), principalNameAttribute: "groups" } });
  await signOut(await signedIn(app, { nameId: null }));
  expect(app.logs).toEqual([expect.stringContaining("single logout must name the user by a NameID")]);
});

describe("signOutUrl", () => {
  const signOutUrl = `${IDP_ORIGIN}/bye?next=app`;

  test("is where the browser goes after its session has ended", async () => {
    const browser = await signedIn(await createApp({ registration: { signOutUrl } }));
    const copy = browser.copy();
    expect(await signOut(browser)).toMatchObject({ status: 303, location: signOutUrl });
    expect(await copy.user()).toBeUndefined();
  });

  test("gives way to single logout", async () => {
    const browser = await signedIn(await createApp({ registration: { ...capable(), signOutUrl } }));
    expect(sentBy(await signOut(browser)).name).toBe("LogoutRequest");
  });
});

describe.each([
  ["redirect", byRedirect],
  ["post", byPost],
])("single logout from the app, by %s", (binding, carry) => {
  async function begin(response, options) {
    const app = await createApp({ registration: capable(binding), ...options });
    const browser = await signedIn(app, response);
    const copy = browser.copy();
    const request = sentBy(await browser.go(LOGOUT, { fields: { returnTo: "/?bye" }, from: app.origins[0] }));
    const reply = ({
      status = ["Success"],
      credential,
      RelayState = request.parameters.RelayState,
      ...change
    } = {}) => {
      const url = SLO.replace(APP, app.origins[0]);
      const attributes = { Destination: url, InResponseTo: request.root.ID, ...change };
      const xml = protocolMessage("LogoutResponse", attributes, statusXml(...status));
      return carry(url, "SAMLResponse", xml, { RelayState, credential });
    };
    return { app, browser, copy, request, reply };
  }

  test("ends the session first, and sends a signed request with the NameID and index as they came", async () => {
    const nameId = {
      value: " Ünï&<code> ",
      format: "urn:x:persistent",
      nameQualifier: "urn:idp",
      spNameQualifier: "urn:sp",
      spProvidedId: "7",
    };
    const { browser, copy, request } = await begin({ nameId, sessionIndex: "index-1" });
    expect([await browser.user(), await copy.user()]).toEqual([undefined, undefined]);
    expect(isSignedBy(request, spCredential)).toBe(true);
    expect([request.name, request.root.Destination]).toEqual(["LogoutRequest", `${IDP_ORIGIN}/slo`]);
    expect(request.all("NameID")).toEqual([
      {
        text: " Ünï&<code> ",
        Format: "urn:x:persistent",
        NameQualifier: "urn:idp",
        SPNameQualifier: "urn:sp",
        SPProvidedID: "7",
      },
    ]);
    expect(request.all("SessionIndex")).toEqual([{ text: "index-1" }]);
  });

  test.each([
    ["a confirmation", {}, {}, false],
    ["a partial logout", { status: ["Success", "PartialLogout"] }, {}, true],
    ["a confirmation without RelayState", { RelayState: null }, {}, false],
    ["a confirmation over plain http", {}, { baseUrl: "http://app.example" }, false],
  ])("goes on to returnTo after %s, once", async (_, change, options, partial) => {
    const { app, browser, reply } = await begin({}, options);
    expect((await browser.post(reply(change))).url).toBe(`${app.origins[0]}/?bye`);
    expect(app.events.at(-1)).toEqual({ type: "logout_confirmed", registrationId: "okta", partial, headers: {} });
    expect(browser.cookies()).toEqual([]);
    expect((await browser.post(reply(change))).refusal).toEqual([401, "invalid_in_response_to", "no_pending_request"]);
  });

  test.each([
    ["is unsigned", { credential: null }, 401, "invalid_signature", "signature_missing"],
    ["has another key", { credential: spCredential }, 401, "invalid_signature", "unknown_signing_key"],
    ["has another issuer", { issuer: "urn:other" }, 401, "invalid_issuer", "issuer_mismatch"],
    ["is misaddressed", { Destination: `${SLO}2` }, 401, "invalid_destination", "destination_mismatch"],
    ["is stale", { IssueInstant: "2020-01-01T00:00:00Z" }, 400, "invalid_request", "logout_message_stale"],
    ["answers another request", { InResponseTo: "_x" }, 401, "invalid_in_response_to", "in_response_to_mismatch"],
    ["answers no request", { InResponseTo: undefined }, 401, "invalid_in_response_to", "in_response_to_mismatch"],
    ["reports a failure", { status: ["Requester"] }, 400, "invalid_response", "logout_not_confirmed"],
  ])("does not report success when the answer %s", async (_, change, ...refusal) => {
    const { browser, reply } = await begin();
    expect((await browser.post(reply(change))).refusal).toEqual(refusal);
    expect(await browser.user()).toBeUndefined();
  });

  test("with allow.unsignedLogoutResponse goes on after an unsigned answer, but only to our own request", async () => {
    const registration = { ...capable(binding), allow: { unsignedLogoutResponse: true } };
    const { browser, reply } = await begin({}, { registration });
    const other = await browser.copy().post(reply({ credential: null, InResponseTo: "_x" }));
    expect(other.refusal).toEqual([401, "invalid_in_response_to", "in_response_to_mismatch"]);
    const forged = await browser.copy().post(reply({ credential: spCredential }));
    expect(forged.refusal).toEqual([401, "invalid_signature", "unknown_signing_key"]);
    expect((await browser.post(reply({ credential: null }))).url).toBe(`${APP}/?bye`);
  });

  test("with allow.unsignedLogoutResponse still refuses an unsigned LogoutRequest", async () => {
    const app = await createApp({ registration: { ...capable(binding), allow: { unsignedLogoutResponse: true } } });
    const browser = await signedIn(app);
    const page = await browser.post(
      carry(SLO, "SAMLRequest", logoutRequest({ Destination: SLO }), { credential: null }),
    );
    expect([page.refusal, await browser.user()]).toEqual([[401, "invalid_signature", "signature_missing"], USER]);
  });

  test.each([
    ["confirmed", {}],
    ["partial", { status: ["Success", "PartialLogout"] }],
    ["failed", { credential: null }],
    ["failed", { status: ["Responder"] }],
  ])("lets onLogout answer, with the outcome %s and the sign-out's returnTo", async (outcome, change) => {
    const onLogout = vi.fn(() => new Response("Goodbye", { status: 202 }));
    const { browser, reply } = await begin({}, { route: { onLogout } });
    expect(await browser.post(reply(change))).toMatchObject({ status: 202, text: "Goodbye" });
    const error = outcome === "failed" ? expect.any(Error) : undefined;
    expect(onLogout.mock.calls).toEqual([[{ outcome, returnTo: "/?bye", request: expect.any(Request), error }]]);
    expect(browser.cookies()).toEqual([]);
  });

  test("links to returnTo from the error page, even when onLogout throws", async () => {
    const { app, browser, reply } = await begin({}, { route: { onLogout: () => Promise.reject(new Error("oops")) } });
    expect((await browser.post(reply({ credential: null }))).links).toEqual([
      { href: "/?bye", label: "Back to the app" },
    ]);
    expect(app.logs.at(-1)).toContain("onLogout failed: oops");
  });

  test("leaves a session that began since, whatever the answer", async () => {
    const { browser, reply } = await begin();
    wait(5);
    await browser.signIn();
    expect((await browser.post(reply())).user).toBe(USER);
  });
});

test("onLogout does not hear of an answer to no sign-out of this browser", async () => {
  const onLogout = vi.fn();
  const browser = await signedIn(await createApp({ route: { onLogout } }));
  const page = await browser.go(`${SLO}?SAMLResponse=junk`, { from: "https://elsewhere.example" });
  expect([page.refusal[2], onLogout.mock.calls, await browser.user()]).toEqual(["invalid_encoding", [], USER]);
});

test("our re-post of another site's form cannot be aimed at the logout endpoint", async () => {
  const plugin = { loginProcessingUrl: "/api/saml2/sso/{registrationId}" };
  const browser = await signedIn(await createApp({ plugin }));
  const fields = { SAMLResponse: "x", RelayState: "0".repeat(49) };
  const page = await browser.go("/api/saml2/sso/~acs~~logout~", { from: "https://elsewhere.example", fields });
  expect([page.status, await browser.user()]).toEqual([404, USER]);
});
