import { createSaml2 } from "next-saml2";
import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { vi } from "vitest";
import { assertingParty, spCredential } from "../../../../test-support/parties.js";
import { APP, SECRET, serveApp } from "../../../web/test/support/app.js";
import { createBrowser } from "../../../web/test/support/browser.js";
import { byPost, byRedirect, IDP_ORIGIN, logoutRequest, signed, soapEnvelope } from "../../../web/test/support/idp.js";

export const ALICE = "alice@acme.example";
export const PASSWORD = "a sample password";

export const tenant = (allowedDomains, more) => ({
  assertingParty: assertingParty({ singleLogoutServiceLocation: `${IDP_ORIGIN}/slo` }),
  signingCredentials: [spCredential],
  allowedDomains,
  ...more,
});

/** Our route and, under `authPath`, the other library's. There is no gate. */
export async function serveBoth({ saml2, handlers, logs, handle, authPath = "/api/auth" }) {
  const withoutGate = { ...saml2, middleware: () => () => undefined };
  const ours = await serveApp({ baseUrl: APP, nextConfig: withSaml2(), saml2: withoutGate, handlers, logs });
  async function fetch(url, init = {}) {
    if (!new URL(url).pathname.startsWith(authPath)) return ours.fetch(url, init);
    return handle(new Request(url, init));
  }
  const app = { ...ours, saml2, fetch, browser: () => createBrowser(app) };
  return app;
}

/**
 * An app that hands its logins over. By default it has one registration, `acme`.
 *
 * @param library Makes the other library, given our object and `config`.
 */
export async function startApp(library, options = {}) {
  const { registrations = { acme: tenant(["acme.example"]) }, config, handOver, route, store, session } = options;
  const logs = [];
  const events = [];
  const log = (line) => logs.push(line);
  vi.stubEnv("NEXT_SAML2_PATHS", withSaml2().env.NEXT_SAML2_PATHS);
  const logger = { warn: log, error: log };
  const saml2 = createSaml2({ baseUrl: APP, session: { secret: SECRET, ...session }, store, logger });
  const other = await library(saml2, config);
  const handlers = createSaml2RouteHandler(saml2, {
    registrations,
    handOver: other.handOver(handOver),
    onEvent: (event) => events.push(event),
    ...route,
  });
  return Object.assign(await serveBoth({ ...other, saml2, handlers, logs }), other, { events, route: handlers });
}

/** Resolves to the last page. `start` adds to the login URL, and the rest changes the response. */
export function signIn(browser, { id = "acme", start = "", ...response } = {}) {
  return browser.signIn({ nameId: ALICE, ...response }, `/saml2/authenticate/${id}${start}`);
}

/** The other library's session, as its own endpoint tells it to this browser. */
export async function sessionOf(browser) {
  const body = JSON.parse((await browser.send(browser.app.sessionPath)).text);
  return body?.user ? body : undefined;
}

export const emailOf = async (browser) => (await sessionOf(browser))?.user.email;

export async function signedIn(app, login) {
  const browser = app.browser();
  await signIn(browser, login);
  if (!(await sessionOf(browser))) throw new Error(`The login failed: ${app.logs.join("\n")}`);
  return browser;
}

/** The IdP's LogoutRequest, with no cookie. */
export function logOut(app, { binding = "SOAP", id = "acme", nameId = ALICE, indexes = [] } = {}) {
  const url = `${APP}/logout/saml2/slo/${id}`;
  const xml = logoutRequest({ Destination: url, subject: `<saml:NameID>${nameId}</saml:NameID>`, indexes });
  if (binding !== "SOAP")
    return app.browser().post((binding === "POST" ? byPost : byRedirect)(url, "SAMLRequest", xml));
  const headers = { "content-type": "text/xml" };
  return app.browser().send(url, { method: "POST", headers, body: soapEnvelope(signed(xml)) });
}

export const signOut = (browser) => browser.send("/saml2/logout", { fields: {}, from: APP });
