import { generateCredential } from "next-saml2/testing";
import { describe, expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { assertingParty } from "../../../../test-support/parties.js";
import { ENGLISH } from "../../settings/words.js";
import { APP, createApp, createStore, signedIn, signOut } from "../support/app.js";
import { entraClaims, guids } from "../support/claims.js";
import { sentBy } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const ACTIONS = ["tryAgain", "tryLater", "signInStronger", "askAdmin", "tellSupport"];
const visible = ({ text }) =>
  text.replace(/<style>.*<\/style>/s, "").replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
const actionsOn = (page) => ACTIONS.filter((action) => visible(page).includes(ENGLISH[action]));
const several = () => ({
  registrations: {
    okta: { assertingParty: assertingParty() },
    posted: { assertingParty: assertingParty({ singleSignOnServiceBinding: "post" }) },
    acme: { assertingParty: assertingParty(), domains: ["acme.example"] },
  },
});

describe("a refusal tells the visitor what to do", () => {
  test.each([
    ["authn_context_mismatch", "signInStronger", () => ({}), `${LOGIN}?authnContext=urn:mfa`],
    ["assertion_expired", "tryAgain", () => ({ now: new Date(Date.now() - 3_600_000) })],
    ["unknown_signing_key", "askAdmin", () => ({ credential: generateCredential() })],
    ["session_too_large", "askAdmin", () => ({ attributes: entraClaims(guids(400)) })],
  ])("after %s: %s", async (reason, action, response, start?) => {
    const page = await (await createApp()).browser().signIn(response(), start);
    expect([page.refusal[2], actionsOn(page)]).toEqual([reason, [action]]);
    expect(page.text).not.toContain(reason);
  });

  test("for a tenant that is disabled", async () => {
    const app = await createApp({ route: { registrations: { findByRegistrationId: () => null } } });
    expect(actionsOn(await app.browser().go(`${LOGIN}/acme`))).toEqual(["tellSupport"]);
  });

  test("for a broken metadata URL, which is not our fault", async () => {
    const { url } = await serve((_, response) => response.writeHead(404).end());
    const page = await (await createApp({ registration: { assertingParty: { metadataUrl: url } } }))
      .browser()
      .go(LOGIN);
    expect([page.refusal[2], actionsOn(page)]).toEqual(["metadata_unavailable", ["askAdmin"]]);
  });

  test("for a store that is down, which is", async () => {
    const store = createStore();
    const browser = await signedIn(await createApp({ store }));
    store.state = "down";
    expect(actionsOn(await browser.go("/reports"))).toEqual(["tryLater"]);
  });

  test("and offers the choice of IdP only where there is one", async () => {
    const refuse = async (route) =>
      (await (await createApp({ route })).browser().signIn({ sign: "none" }, `${LOGIN}/okta?returnTo=/deep`)).links;
    expect((await refuse({})).map(({ label }) => label)).toEqual(["Sign in again", "Back to the app"]);
    expect(await refuse(several())).toContainEqual({ href: `${LOGIN}?returnTo=%2Fdeep`, label: "Sign in another way" });
  });
});

describe("every page has the app's name, its words and a way back", () => {
  const words = { de: Object.fromEntries(Object.keys(ENGLISH).map((name) => [name, `«${name}»`])) };
  const enter = (browser) => browser.signIn({}, `${LOGIN}/okta`);
  const frame = { "sec-fetch-dest": "iframe", "sec-fetch-site": "cross-site" };

  test.each([
    ["signIn", (browser) => browser.go(`${LOGIN}?loginHint=a@unknown.example`)],
    ["signingIn", (browser) => browser.go(`${LOGIN}/posted`)],
    ["signingIn", (browser) => browser.send(`${LOGIN}/okta?auto=1`)],
    ["signInFailedTitle", (browser) => browser.signIn({ sign: "none" }, `${LOGIN}/okta`)],
    ["framedTitle", (browser) => browser.go(LOGIN, { headers: frame })],
    ["signInRequiredTitle", (browser) => browser.go("/orders", { fields: {}, from: APP })],
    ["signOut", (browser) => browser.go("/saml2/logout")],
    ["signOutFailedTitle", (browser) => browser.go("/logout/saml2/slo/okta?SAMLResponse=damaged")],
    ["forbiddenTitle", (browser) => enter(browser).then(() => browser.go("/admin"))],
    [
      "switchTitle",
      (browser) => enter(browser).then(() => browser.go(`${LOGIN}/acme`, { from: "https://other.example" })),
    ],
    [
      "unavailableTitle",
      async (browser, store) => {
        await enter(browser);
        store.state = "down";
        return browser.go("/reports");
      },
    ],
  ])("%s", async (title, open) => {
    const store = createStore();
    const gate = { public: ["/"], rules: [{ path: "/admin", authority: "ROLE_ADMIN" }] };
    const route = { ...several(), keepFragment: true };
    const page = await open(
      (await createApp({ store, gate, route, pages: { appName: "Shop", words } })).browser(),
      store,
    );

    expect(page.text).toContain('<html lang="de"');
    expect(page.text).toContain(`<header>Shop</header><h1>«${title}»</h1>`);
    expect(page.links.map(({ href }) => href)).toContain("/");
    const untranslated = visible(page).replace(/<(code|script)>.*?<\/\1>|<[^>]*>|«\w+»|Shop|okta|posted|[·\s]/g, "");
    expect(untranslated).toBe("");
  });
});

describe("the language", () => {
  const words = {
    en: {},
    de: { signOut: "<Abmelden>" },
    "pt-PT": { signOut: "Terminar" },
    "pt-BR": { signOut: "Sair" },
  };

  test.each([
    [{}, "en", "Sign out"],
    [{ "accept-language": "de-AT,en;q=0.5" }, "de", "&#60;Abmelden&#62;"],
    [{ "accept-language": "de;q=0.2, fr, PT-br;q=0.8" }, "pt-BR", "Sair"],
    [{ "accept-language": "de;q=0,*;q=x,;" }, "en", "Sign out"],
    [{ "accept-language": "de", cookie: "locale=pt" }, "pt-PT", "Terminar"],
    [{ "accept-language": "de", cookie: 'locale="><b>' }, "de", "&#60;Abmelden&#62;"],
  ])("for %j is %s, and what it lacks stays English", async (headers, language, title) => {
    const app = await createApp({ pages: { words, languageCookie: "locale" } });
    const { text } = await app.browser().go("/saml2/logout", { headers });
    for (const part of [`<html lang="${language}"`, `<h1>${title}</h1>`, ENGLISH.signOutQuestion])
      expect(text).toContain(part);
  });

  test.each([
    [{ de: { signOff: "Abmelden" } }, "pages.words.de.signOff"],
    [{ de: { signOut: "" } }, "pages.words.de.signOut"],
    [{ signOut: "Abmelden" }, "pages.words.signOut"],
  ])("%j is refused by name, on a page that still leads back", async (wrong, setting) => {
    const app = await createApp({ config: { basePath: "/shop" }, pages: { words: wrong } });
    const page = await app.browser().go("/shop/reports");
    expect([page.status, actionsOn(page), page.links[0].href]).toEqual([500, ["tellSupport"], "/shop"]);
    expect(page.log).toContain(setting);
  });
});

describe("a plain form that is sent without a session", () => {
  test.each([
    [`${APP}/orders/new?step=2`, "/orders/new?step=2"],
    ["https://other.example/orders", "/"],
    [undefined, "/"],
  ])("from %s says that nothing was saved, and leads through the login to %s", async (referer, landing) => {
    const browser = (await createApp()).browser();
    const page = await browser.go("/api/orders", { fields: { item: "1" }, from: APP, headers: { referer } });
    expect([page.status, visible(page).includes(ENGLISH.formNotSent)]).toEqual([401, true]);
    expect((await browser.signIn({}, page.links[0].href)).url).toBe(APP + landing);
  });
});

test("a sign-out that the store could not record is finished by the page's own form", async () => {
  const store = createStore();
  const browser = await signedIn(await createApp({ store }));
  const copy = browser.copy();
  store.state = "down";
  const failed = await signOut(browser, { returnTo: "/?bye" });
  expect(failed.text).toContain('<form method="post" action="/saml2/logout">');
  expect(failed.form.fields).toEqual({ returnTo: "/?bye" });

  store.state = "up";
  expect(await copy.user()).toBeDefined();
  await browser.go(failed.form.url, { fields: failed.form.fields, from: APP });
  expect(await copy.user()).toBeUndefined();
  expect(sentBy(await copy.go("/reports")).name).toBe("AuthnRequest");
});
