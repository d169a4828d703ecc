import { redirect } from "next/navigation.js";
import { NextResponse } from "next/server.js";
import { Saml2AuthenticationError, Saml2ResponseValidatorResult } from "next-saml2/core";
import { describe, expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { idpMetadata } from "../../../../test-support/metadata.js";
import { USER } from "../../../../test-support/parties.js";
import { APP, createApp, restartReason, signedIn, wait } from "../support/app.js";
import { answer, sentBy } from "../support/idp.js";

const browserWith = async (route, options) => (await createApp({ route, ...options })).browser();
const fail = () => {
  throw new Error("db.internal is down");
};

describe("onSuccess", () => {
  test("gets the authentication, the return path and an unread request", async () => {
    const seen = [];
    const onSuccess = async ({ authentication, returnTo, request }) =>
      void seen.push(
        authentication.principal.name,
        returnTo,
        new URLSearchParams(await request.text()).has("SAMLResponse"),
      );
    expect((await (await browserWith({ onSuccess })).signIn({}, "/deep")).url).toBe(`${APP}/deep`);
    expect(seen).toEqual([USER, "/deep", true]);
  });

  test.each([
    ["an immutable redirect", () => Response.redirect(`${APP}/shop/welcome`, 303)],
    ["NextResponse's 307", () => NextResponse.redirect(`${APP}/shop/welcome`)],
    ["Next.js's redirect()", () => redirect("/welcome")],
  ])("may answer with %s, which becomes a 303 with the session", async (_, onSuccess) => {
    const browser = await browserWith({ onSuccess }, { config: { basePath: "/shop" } });
    expect(await browser.signIn()).toMatchObject({ url: `${APP}/shop/welcome`, user: USER });
    expect(browser.history.at(-2).status).toBe(303);
  });

  test("keeps its own cookies, but cannot make the answer cacheable", async () => {
    const headers = { "cache-control": "public, s-maxage=60", "set-cookie": "theme=dark; Max-Age=60" };
    const browser = await browserWith({ onSuccess: () => new Response("Welcome", { headers }) });
    const page = await browser.signIn();
    expect([page.text, page.headers.get("cache-control")]).toEqual(["Welcome", "private, no-store"]);
    expect([browser.cookies(/theme/).length, await browser.user()]).toEqual([1, USER]);
  });

  test("refuses the login by throwing, and the earlier session stays", async () => {
    const onSuccess = ({ authentication }) => {
      if (authentication.principal.name !== USER) throw new Saml2AuthenticationError({ code: "suspended" });
    };
    const browser = await signedIn(await createApp({ route: { onSuccess } }));
    expect((await browser.signIn({ nameId: "second" })).refusal).toEqual([401, "suspended", "suspended"]);
    expect(await browser.user()).toBe(USER);
  });
});

describe("onFailure", () => {
  test("gets the app's own error intact, and its answer carries no session", async () => {
    const own = new RangeError("closed today");
    const failures = [];
    const browser = await browserWith({
      responseValidator: () => Promise.reject(own),
      onFailure: (failure) => failures.push(failure) && new Response("Closed", { status: 423 }),
    });
    expect(await browser.signIn()).toMatchObject({ status: 423, text: "Closed" });
    expect(failures[0].error).toBe(own);
    expect(browser.cookies(/_session|_browser_/)).toEqual([]);
  });

  test.each([
    ["returns nothing", () => {}],
    ["throws", fail],
  ])("leaves the usual page when it %s", async (_, onFailure) => {
    const page = await (await browserWith({ onFailure })).signIn({ sign: "none" });
    expect(page.refusal).toEqual([401, "invalid_signature", "signature_missing"]);
  });
});

describe("onEvent", () => {
  test("hears a login's start and end under one request ID, and the sign-out", async () => {
    const app = await createApp();
    const browser = app.browser();
    const toIdp = await browser.go("/deep");
    await browser.post(answer(toIdp));
    await browser.go("/saml2/logout", { fields: {}, from: APP });
    const login = { registrationId: "okta", requestId: sentBy(toIdp).root.ID };
    expect(app.events).toMatchObject([
      { type: "login_started", ...login },
      { type: "login_succeeded", ...login, principal: { name: USER }, authorities: ["ROLE_USER"] },
      { type: "logout", registrationId: "okta", principal: { name: USER } },
    ]);
  });

  test("hears that metadata could not be refreshed, while logins go on", async () => {
    const server = await serve((_, response) =>
      response.writeHead(server.requests.length > 1 ? 500 : 200).end(idpMetadata()),
    );
    const app = await createApp({ registration: { assertingParty: { metadataUrl: server.url } } });
    await signedIn(app);
    wait(3601);
    await signedIn(app);
    expect(app.events.filter(({ type }) => type === "metadata_refresh_failed")).toMatchObject([
      { registrationId: "okta", error: { reason: "metadata_unavailable" } },
    ]);
  });

  test("changes nothing by throwing", async () => {
    const app = await createApp({ route: { onEvent: async () => fail() } });
    await signedIn(app);
    expect(app.logs.at(-1)).toContain("onEvent failed on login_succeeded: db.internal is down");
  });
});

test.each([
  "authenticationConverter",
  "responseValidator",
  "assertionValidator",
  "authoritiesMapper",
  "responseAuthenticationConverter",
  "onSuccess",
])("an error in %s refuses the login, and its message stays in the log", async (hook) => {
  const browser = await browserWith({ [hook]: fail });
  const page = await browser.signIn();
  expect(page).toMatchObject({
    refusal: [401, "internal_validation_error", undefined],
    log: expect.stringContaining("db.internal"),
  });
  expect([page.text.includes("db.internal"), await browser.user()]).toEqual([false, undefined]);
});

test.each([undefined, {}, { principal: { name: "" } }, { principal: { name: USER }, authorities: "ROLE_ADMIN" }])(
  "a manager that returns %j signs no one in",
  async (result) => {
    const page = await (await browserWith({ authenticationManager: { authenticate: () => result } })).signIn();
    expect(page.refusal).toEqual([401, "internal_validation_error", "hook_failed"]);
  },
);

test("validators that accept everything do not let in an unsigned response, or another browser's", async () => {
  const { success } = Saml2ResponseValidatorResult;
  const app = await createApp({ route: { responseValidator: success, assertionValidator: success } });
  expect((await app.browser().signIn({ sign: "none" })).refusal).toEqual([
    401,
    "invalid_signature",
    "signature_missing",
  ]);
  expect(await restartReason(app.browser(), answer(await app.browser().go("/deep")))).toBe("unsolicited_response");
});

test("a cookie that onSuccess deletes with Max-Age=0 also gets a date in the past", async () => {
  const headers = { "set-cookie": "guest=; Path=/; Max-Age=0" };
  const browser = (await createApp({ route: { onSuccess: () => new Response("Hello", { headers }) } })).browser();
  expect((await browser.signIn()).headers.getSetCookie()).toContain(
    "guest=; Path=/; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
  );
});
