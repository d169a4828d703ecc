import { describe, expect, test } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, restartReason, signedIn, wait } from "../support/app.js";
import { answer, IDP_ORIGIN, isSignedBy, sentBy, tile } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const NO_PENDING = [401, "invalid_in_response_to", "no_pending_request"];

describe("a login", () => {
  test("leads from a deep link through the IdP back to the same path and query, by 303", async () => {
    const browser = (await createApp()).browser();
    const page = await browser.signIn({}, "/reports/2?q=a%26b&tab=%C3%BC");
    expect(page).toMatchObject({ url: `${APP}/reports/2?q=a%26b&tab=%C3%BC`, user: USER });
    expect(browser.history.map(({ status }) => status)).toEqual([302, 302, 303, 200]);
    expect(page.authentication.authorities).toEqual(["ROLE_USER"]);
  });

  test("keeps RelayState short and alphanumeric however long the deep link is", async () => {
    const browser = (await createApp()).browser();
    const link = `/search?q=${"x".repeat(1500)}`;
    const toIdp = await browser.go(link);
    expect(sentBy(toIdp).parameters.RelayState).toMatch(/^[0-9a-z]{32,80}$/);
    expect((await browser.post(answer(toIdp))).url).toBe(APP + link);
  });

  test("that is started by a POST goes on by 303", async () => {
    const page = await (await createApp()).browser().send(LOGIN, { fields: {}, from: APP });
    expect([page.status, sentBy(page).name]).toEqual([303, "AuthnRequest"]);
  });

  test("ends at defaultSuccessUrl when it names no page", async () => {
    const app = await createApp({ route: { defaultSuccessUrl: "/dashboard" } });
    expect((await app.browser().signIn()).url).toBe(`${APP}/dashboard`);
  });

  test("works with an IdP that drops RelayState", async () => {
    const browser = (await createApp()).browser();
    const { url, fields } = await answer(await browser.go("/deep"));
    const page = await browser.post({ url, fields: { SAMLResponse: fields.SAMLResponse } });
    expect(page).toMatchObject({ url: `${APP}/deep`, user: USER });
  });

  test("that began on one instance ends on another, with no store", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go("/deep");
    browser.app = await createApp();
    expect(await browser.post(answer(toIdp))).toMatchObject({ url: `${APP}/deep`, user: USER });
  });

  test("in each of two tabs returns to its own page, in either order", async () => {
    const browser = (await createApp()).browser();
    const [first, second] = [await browser.go("/first"), await browser.go("/second")];
    expect(await browser.post(answer(second))).toMatchObject({ url: `${APP}/second`, user: USER });
    expect(await browser.post(answer(first))).toMatchObject({ url: `${APP}/first`, user: USER });
  });

  test("may take up to 15 minutes, even if the browser keeps its cookie longer", async () => {
    const browser = (await createApp()).browser();
    const toIdp = await browser.go("/deep");
    for (const cookie of browser.cookies()) cookie.end = Number.POSITIVE_INFINITY;
    wait(898);
    expect((await browser.copy().post(answer(toIdp))).user).toBe(USER);
    wait(3);
    expect(await restartReason(browser, answer(toIdp))).toBe("no_pending_request");
  });

  test("by the POST binding sends a signed form with a button and one script, allowed by its hash", async () => {
    const party = assertingParty({ singleSignOnServiceBinding: "post", wantAuthnRequestsSigned: true });
    const app = await createApp({ registration: { assertingParty: party, signingCredentials: [spCredential] } });
    const browser = app.browser();
    const page = await browser.go(LOGIN);
    const [, script] = /<script>(.*)<\/script>/.exec(page.text);
    const hash = Buffer.from(await crypto.subtle.digest("SHA-256", Buffer.from(script))).toString("base64");
    expect(script).toBe("document.forms[0].submit()");
    expect(page.headers.get("content-security-policy")).toContain(`script-src 'sha256-${hash}'`);
    expect(page.text).toContain('<button type="submit">');
    expect(page.form.url).toBe(`${IDP_ORIGIN}/sso`);
    expect(isSignedBy(sentBy(page), spCredential)).toBe(true);
    expect((await browser.post(answer(page))).user).toBe(USER);
  });
});

describe("a request that is not a page load", () => {
  const cors = { "sec-fetch-mode": "cors", "sec-fetch-dest": "empty", accept: "*/*" };
  test.each([
    ["a router prefetch", { "next-router-prefetch": "1" }],
    ["a router navigation", { rsc: "1" }],
    ["a browser prefetch", { "sec-purpose": "prefetch;prerender" }],
    ["a fetch", cors],
    ["an image", { "sec-fetch-mode": "no-cors", "sec-fetch-dest": "image" }],
  ])("starts no login: %s gets 401 and no cookie", async (_, headers) => {
    const app = await createApp();
    const page = await app.browser().send(LOGIN, { headers });
    expect(page).toMatchObject({ status: 401, location: null, setCookies: [] });
    expect(app.events).toEqual([]);
  });
});

describe("a response belongs to the browser that asked", () => {
  test("another browser cannot use it, and does not use it up", async () => {
    const app = await createApp();
    const [owner, other] = [app.browser(), app.browser()];
    const form = await answer(await owner.go(LOGIN));
    expect(await restartReason(other, form)).toBe("no_pending_request");
    expect(await other.user()).toBeUndefined();
    expect((await owner.post(form)).user).toBe(USER);
  });

  test.each([false, true])("nor with its own login's RelayState (allow.unsolicited: %s)", async (unsolicited) => {
    const app = await createApp({ registration: { allow: { unsolicited } } });
    const form = await answer(await app.browser().go(LOGIN));
    const victim = app.browser();
    form.fields.RelayState = sentBy(await victim.go(LOGIN)).parameters.RelayState;
    expect((await victim.post(form)).refusal).toEqual([401, "invalid_in_response_to", "in_response_to_mismatch"]);
  });

  test("nor with its own login cookie under the tag of that login's", async () => {
    const app = await createApp();
    const [owner, other] = [app.browser(), app.browser()];
    const form = await answer(await owner.go(LOGIN));
    await other.go(LOGIN);
    const [cookie] = other.cookies(/_login_/);
    cookie.value = owner.cookies(/_login_/)[0].value.slice(0, 16) + cookie.value.slice(16);
    expect(await restartReason(other, form)).toBe("no_pending_request");
  });

  test("an InResponseTo that no signature covers binds nothing", async () => {
    const browser = (await createApp()).browser();
    const editAssertion = (xml) => xml.replace(/ InResponseTo="\w+"/, "");
    const page = await browser.signIn({ sign: "assertion", editAssertion });
    expect(page.refusal).toEqual([401, "invalid_in_response_to", "unsolicited_response"]);
  });

  test("of 20 simultaneous copies with the right cookie, one signs in", async () => {
    const browser = (await createApp()).browser();
    const form = await answer(await browser.go(LOGIN));
    const pages = await Promise.all(Array.from({ length: 20 }, () => browser.copy().post(form)));
    expect(pages.filter(({ user }) => user)).toHaveLength(1);
    expect(pages.flatMap(({ refusal }) => refusal?.[2] ?? [])).toEqual(Array(19).fill("assertion_replayed"));
  });
});

describe("where the login cookie is withheld from the IdP's POST", () => {
  test.each([
    ["over plain http", "http://app.example", {}],
    ["by the browser's settings", APP, { strict: true }],
  ])("%s, one post from our own page recovers it", async (_, baseUrl, settings) => {
    const browser = (await createApp({ baseUrl })).browser(settings);
    expect(await browser.signIn({}, "/deep")).toMatchObject({ url: `${baseUrl}/deep`, user: USER });
    expect(browser.history.map(({ status }) => status)).toEqual([302, 302, 200, 303, 200]);
  });

  test("a browser without cookies posts again once, and starts again once", async () => {
    const browser = (await createApp({ baseUrl: "http://app.example" })).browser({ keeps: () => false });
    expect((await browser.post(answer(await browser.signIn()))).refusal).toEqual(NO_PENDING);
    expect(browser.history.map(({ status }) => status)).toEqual([302, 200, 303, 302, 200, 401]);
  });

  test("the second post carries only SAML's fields, as text", async () => {
    const browser = (await createApp()).browser();
    const fields = { SAMLResponse: '"><script>alert(1)</script>', RelayState: "0".repeat(49) };
    const page = await browser.send("/login/saml2/sso/okta", { fields: { ...fields, role: "x" }, from: IDP_ORIGIN });
    expect(page.form).toEqual({ url: `${APP}/login/saml2/sso/okta`, fields: { ...fields, saml2_reposted: "1" } });
    expect(page.text).not.toContain("<script>alert");
  });

  test.each(["..", "."])("another site cannot aim the second post at a page of the app with the id %j", async (id) => {
    const browser = (await createApp({ plugin: { loginProcessingUrl: "/sso/{registrationId}" } })).browser();
    const fields = { SAMLResponse: "AAAA", RelayState: "0".repeat(49) };
    const page = await browser.send(`/api/saml2/sso/~acs~${id}?delete=1`, { fields, from: "https://other.example" });
    expect(page.refusal).toEqual([404, "relying_party_registration_not_found", "registration_not_found"]);
  });
});

describe("the IdP's app tile", () => {
  test("starts a normal login, which ends at the tile's page", async () => {
    const app = await createApp();
    const browser = app.browser();
    const toIdp = await browser.post(tile(APP, { nameId: "from-the-tile", RelayState: "/reports" }));
    expect(await browser.user()).toBeUndefined();
    expect(await browser.post(answer(toIdp))).toMatchObject({ url: `${APP}/reports`, user: USER });
    expect(app.events.map(({ type }) => type)).toEqual(["login_started", "login_succeeded"]);
  });

  test("does so once, so an IdP that ignores our requests causes no loop", async () => {
    const browser = (await createApp()).browser();
    expect(sentBy(await browser.post(tile(APP))).name).toBe("AuthnRequest");
    expect((await browser.post(tile(APP))).refusal).toEqual([401, "invalid_in_response_to", "unsolicited_response"]);
  });

  test("with an InResponseTo that the IdP made up is treated alike, even with allow.unsolicited", async () => {
    for (const unsolicited of [false, true]) {
      const browser = (await createApp({ registration: { allow: { unsolicited } } })).browser();
      expect(sentBy(await browser.post(tile(APP, { inResponseTo: "id-made-up" }))).name).toBe("AuthnRequest");
      const second = await browser.post(tile(APP, { inResponseTo: "id-made-up-again" }));
      expect(second.refusal).toEqual([401, "invalid_in_response_to", "unsolicited_response"]);
      expect(await browser.user()).toBeUndefined();
    }
  });

  test("works again after a login, and after one that was abandoned", async () => {
    const browser = (await createApp()).browser();
    await browser.post(answer(await browser.post(tile(APP))));
    expect(sentBy(await browser.post(tile(APP))).name).toBe("AuthnRequest");
    wait(31);
    expect(sentBy(await browser.post(tile(APP))).name).toBe("AuthnRequest");
  });

  test("starts nothing when its response has another fault", async () => {
    const page = await (await createApp()).browser().post(tile(APP, { sign: "none" }));
    expect(page.refusal).toEqual([401, "invalid_signature", "signature_missing"]);
  });

  test("signs in at once with allow.unsolicited, and only once", async () => {
    const app = await createApp({ registration: { allow: { unsolicited: true } } });
    const form = await tile(APP, { RelayState: "/reports" });
    expect(await app.browser().post(form)).toMatchObject({ url: `${APP}/reports`, user: USER });
    expect((await app.browser().post(form)).refusal).toEqual([401, "invalid_assertion", "assertion_replayed"]);
  });
});

describe("the back button", () => {
  const bare = { sign: "assertion", editResponse: (xml) => xml.replace(/ InResponseTo="\w+"/, "") };
  test.each([
    ["an old response", (browser, toIdp) => answer(toIdp).then(async (form) => (await browser.post(form)) && form)],
    [
      "a new answer to a finished request",
      async (browser, toIdp) => (await browser.post(answer(toIdp))) && answer(toIdp),
    ],
    [
      "one whose assertion alone names the request",
      async (browser, toIdp) => (await browser.post(answer(toIdp))) && answer(toIdp, bare),
    ],
  ])("with %s sends a signed-in user onward, with the same session", async (_, signInAndGoBack) => {
    const browser = (await createApp()).browser();
    const form = await signInAndGoBack(browser, await browser.go("/deep"));
    const before = browser.cookieHeader(browser.cookies(/_session/));
    wait(3600);
    expect(await browser.post(form)).toMatchObject({ url: `${APP}/`, user: USER });
    expect(browser.cookieHeader(browser.cookies(/_session/))).toBe(before);
  });

  test.each([
    ["the finished request", (browser) => browser.go("/deep")],
    ["a request whose cookie is gone", (browser) => browser.copy().go("/deep")],
  ])("with another user's answer to %s says so, and its link signs that user in", async (which, start) => {
    const browser = (await createApp()).browser();
    const toIdp = await start(browser);
    await browser.post(answer(which === "the finished request" ? toIdp : await browser.go("/deep")));
    const page = await browser.post(answer(toIdp, { nameId: "other" }));
    expect(page.refusal).toEqual([401, "invalid_in_response_to", "no_pending_request"]);
    expect(await browser.user()).toBe(USER);
    expect((await browser.signIn({ nameId: "other" }, page.links[0].href)).user).toBe("other");
  });

  test("after an accepted tile does the same", async () => {
    const browser = (await createApp({ registration: { allow: { unsolicited: true } } })).browser();
    const form = await tile(APP, { RelayState: "/reports" });
    await browser.post(form);
    expect(await browser.post(form)).toMatchObject({ url: `${APP}/reports`, user: USER });
  });

  test("offers a signed-out user a link to a fresh login, if starting again did not help", async () => {
    const app = await createApp();
    const browser = app.browser();
    const page = await browser.post(answer(await app.browser().go(`${LOGIN}?attempt=1`)));
    expect(page.text).toContain("has expired or was already used");
    expect((await browser.signIn({}, page.links[0].href)).user).toBe(USER);
  });

  test("a refused login leaves the session that there was", async () => {
    const browser = await signedIn(await createApp());
    expect((await browser.signIn({ nameId: "other", sign: "none" })).status).toBe(401);
    expect(await browser.user()).toBe(USER);
  });
});

describe("a session cookie that does not stick", () => {
  test("stops after three logins, with a page that names the cause", async () => {
    const browser = (await createApp()).browser({ keeps: ({ name }) => !name.includes("_session") });
    let page = await browser.go("/deep");
    for (let round = 0; round < 3; round++) page = await browser.post(answer(page));
    expect(page.refusal).toEqual([400, "invalid_request", "login_loop"]);
    expect(page.text).toContain("the session cookie did not stick");
    expect(sentBy(await browser.go(page.links[0].href)).name).toBe("AuthnRequest");
  });

  test("is not confused with signing in and out quickly", async () => {
    const browser = (await createApp()).browser();
    for (let round = 0; round < 8; round++) {
      expect((await browser.signIn()).user).toBe(USER);
      await browser.go("/saml2/logout", { fields: {}, from: APP });
    }
  });
});
