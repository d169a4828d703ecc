import { once } from "node:events";
import { createServer } from "node:https";
import { describe, expect, onTestFinished, test } from "vitest";
import { BINDINGS, endpoint, idpMetadata } from "../../../../test-support/metadata.js";
import { idpCredential, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, signedIn, wait } from "../support/app.js";
import { answer, byRedirect, IDP_ORIGIN, logoutRequest, readXml, STATUS, sentBy, tile } from "../support/idp.js";

// What docs/conformance.md claims and no other test shows.

const LOGIN = "/saml2/authenticate";
const SLO = `${APP}/logout/saml2/slo/okta`;
const keys = { signingCredentials: [spCredential], decryptionCredentials: [spCredential] };

/** An app with keys, whose IdP lists POST ahead of Redirect for signing in and out. */
function start(registration, options) {
  const endpoints = ["SingleLogoutService", "SingleSignOnService"].flatMap((service) =>
    ["HTTP-POST", "HTTP-Redirect"].map((binding) => endpoint(service, binding, `${IDP_ORIGIN}/${service}/${binding}`)),
  );
  const assertingParty = { metadata: idpMetadata({ endpoints }) };
  return createApp({ registration: { assertingParty, ...keys, ...registration }, ...options });
}

const metadataOf = async (app) => readXml((await app.browser().go("/saml2/metadata")).text);

describe.each([
  ["AuthnRequest", "SingleSignOnService", (browser) => browser.go(LOGIN)],
  ["LogoutRequest", "SingleLogoutService", (browser) => browser.go("/saml2/logout", { fields: {}, from: APP })],
  [
    "LogoutResponse",
    "SingleLogoutService",
    (browser) => browser.post(byRedirect(SLO, "SAMLRequest", logoutRequest({ Destination: SLO }))),
  ],
])("our %s", (name, service, send) => {
  const sent = async () => send(await signedIn(await start()));

  test("goes by Redirect though the IdP lists POST first", async () => {
    const page = await sent();
    expect([sentBy(page).name, page.location?.split("?")[0]]).toEqual([name, `${IDP_ORIGIN}/${service}/HTTP-Redirect`]);
  });

  test("has no DTD, and no value over 256 characters", async () => {
    const { xml, all } = sentBy(await sent());
    expect(xml).toMatch(new RegExp(`^<samlp:${name} `));
    expect(all("*").flatMap((element) => Object.values(element).filter(({ length }) => length > 256))).toEqual([]);
  });
});

describe("the AuthnRequest", () => {
  test("names our entity ID as its Issuer, without a Format", async () => {
    const app = await start();
    const { all } = sentBy(await app.browser().go(LOGIN));
    expect(all("Issuer")).toEqual([{ text: (await metadataOf(app)).root.entityID }]);
  });

  test("has a Subject only on request, and then without a confirmation", async () => {
    const request = async (authnRequest) =>
      sentBy(await (await start({ authnRequest })).browser().go(`${LOGIN}?loginHint=${USER}`));
    expect((await request({})).all("Subject")).toEqual([]);
    const { all } = await request({ loginHintAsSubject: true });
    expect([all("Subject"), all("SubjectConfirmation")]).toEqual([[{ text: USER }], []]);
  });

  test.each([`${APP}/login/saml2/sso/okta`, "https://APP.example:443/login/saml2/sso/okta"])(
    "spells the ACS URL as our metadata does: %s",
    async (assertionConsumerServiceLocation) => {
      const app = await start({ assertionConsumerServiceLocation });
      const [{ Location }] = (await metadataOf(app)).all("AssertionConsumerService");
      const { AssertionConsumerServiceURL } = sentBy(await app.browser().go(LOGIN)).root;
      expect([AssertionConsumerServiceURL, Location]).toEqual(Array(2).fill(assertionConsumerServiceLocation));
    },
  );
});

describe("our metadata", () => {
  test.each([false, true])("states whether we sign requests and want assertions signed: %s", async (on) => {
    const { all } = await metadataOf(await start({ authnRequest: { signed: on }, require: { signedAssertion: on } }));
    expect(all("SPSSODescriptor")).toMatchObject([{ AuthnRequestsSigned: `${on}`, WantAssertionsSigned: `${on}` }]);
  });

  test("offers POST beside the Artifact binding, and a posted response signs in", async () => {
    const app = await start({ assertionConsumerServiceBinding: "artifact" });
    expect((await metadataOf(app)).all("AssertionConsumerService")).toMatchObject([
      { Binding: `${BINDINGS}HTTP-Artifact`, index: "1", isDefault: "true" },
      { Binding: `${BINDINGS}HTTP-POST`, index: "2" },
    ]);
    expect((await app.browser().signIn()).user).toBe(USER);
  });
});

test("metadata is not taken from a server with an untrusted TLS certificate", async () => {
  const tls = { key: idpCredential.privateKey, cert: idpCredential.certificate };
  const server = createServer(tls, (_, response) => response.end(idpMetadata())).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const app = await start({ assertingParty: { metadataUrl: `https://127.0.0.1:${server.address().port}/` } });
  expect(await app.browser().go(LOGIN)).toMatchObject({
    refusal: [503, "invalid_metadata", "metadata_unavailable"],
    log: expect.stringMatching(/self.signed certificate/),
  });
});

test("a good response by the Redirect binding is refused", async () => {
  const browser = (await start()).browser();
  const form = await answer(await browser.go(LOGIN));
  const page = await browser.post(byRedirect(form.url, "SAMLResponse", form.xml, form.fields));
  expect(page.refusal).toEqual([400, "invalid_response", "wrong_binding"]);
  expect((await browser.post(form)).user).toBe(USER);
});

test("a Success without an assertion signs no one in", async () => {
  const editResponse = (xml) => xml.replace(/<saml:Assertion .*<\/saml:Assertion>/s, "");
  const page = await (await start()).browser().signIn({ editResponse });
  expect(page.refusal).toEqual([400, "malformed_response_data", "no_assertion"]);
});

test("an unsolicited response ends at defaultSuccessUrl when it has no RelayState", async () => {
  const app = await start({ allow: { unsolicited: true } }, { route: { defaultSuccessUrl: "/dashboard" } });
  expect(await app.browser().post(tile(APP))).toMatchObject({ url: `${APP}/dashboard`, user: USER });
});

test("an error status ends on a page from which the user can try again", async () => {
  const browser = (await start()).browser();
  const page = await browser.signIn({ status: { codes: [`${STATUS}Responder`, `${STATUS}AuthnFailed`] } }, "/deep");
  expect(page.refusal).toEqual([400, "invalid_response", "status_not_success"]);
  expect(await browser.signIn({}, page.links[0].href)).toMatchObject({ url: `${APP}/deep`, user: USER });
});

describe.each(["subject-id", "pairwise-id"])("the attribute %s", (kind) => {
  const name = `urn:oasis:names:tc:SAML:attribute:${kind}`;
  async function signInAs(value) {
    const app = await start({ principalNameAttribute: name, allowedDomains: ["example.org"] });
    return app.browser().signIn({ nameId: null, attributes: { [name]: value } });
  }

  test("names the user, with no NameID", async () => {
    expect((await signInAs("k7Qx2@example.org")).user).toBe("k7Qx2@example.org");
  });

  test("is refused in a scope that is not the IdP's", async () => {
    expect((await signInAs("k7Qx2@other.example")).refusal).toEqual([401, "invalid_assertion", "domain_not_allowed"]);
  });
});

test("the display attributes are found by their OIDs, with every value", async () => {
  const oids = {
    mail: "0.9.2342.19200300.100.1.3",
    displayName: "2.16.840.1.113730.3.1.241",
    givenName: "2.5.4.42",
    sn: "2.5.4.4",
  };
  const valuesOf = (name) => [`first ${name}`, `second ${name}`];
  const attributes = Object.fromEntries(Object.entries(oids).map(([name, oid]) => [`urn:oid:${oid}`, valuesOf(name)]));
  const app = await start();
  const browser = await signedIn(app, { attributes });
  const principal = await app.saml2.getPrincipal({ headers: new Headers({ cookie: browser.cookieHeader() }) });
  for (const name of Object.keys(oids)) expect(principal.getAttribute(name)).toEqual(valuesOf(name));
});

test("an idle session leads to a new login, not to a LogoutRequest", async () => {
  const app = await start({}, { session: { idleTimeoutSeconds: 600 } });
  const browser = await signedIn(app);
  wait(601);
  expect(sentBy(await browser.go("/deep")).name).toBe("AuthnRequest");
  expect(app.events.map(({ type }) => type)).toEqual(["login_started", "login_succeeded", "login_started"]);
});

test("each host has its own entity ID and metadata", async () => {
  const hosts = [APP, "https://sso.customer.example"];
  const browser = (await start({}, { baseUrl: hosts })).browser();
  for (const host of hosts) {
    const { root, all } = readXml((await browser.go(`${host}/saml2/metadata`)).text);
    expect(root.entityID).toBe(`${host}/saml2/service-provider-metadata/okta`);
    expect(all("SingleLogoutService")[0].Location).toBe(`${host}/logout/saml2/slo/okta`);
  }
});
