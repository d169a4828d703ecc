import { verify } from "node:crypto";
import { describe, expect, test } from "vitest";
import { endpoint, idpMetadata } from "../../../../test-support/metadata.js";
import { opensslCredential } from "../../../../test-support/openssl.js";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";
import { APP, createApp, signedIn } from "../support/app.js";
import { answer, byRedirect, IDP_ORIGIN, isSignedBy, logoutRequest, sentBy } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const [PASSWORD, MFA, HARDWARE] = ["urn:example:password", "urn:example:mfa", "urn:example:hardware"];

async function startLogin(registration, query = "") {
  const browser = (await createApp({ registration })).browser();
  return { browser, page: await browser.go(LOGIN + query) };
}

describe("authnRequest.comparison", () => {
  async function outcome(authnRequest, authnContextClassRef, query) {
    const { browser, page } = await startLogin({ authnRequest }, query);
    const result = await browser.post(answer(page, { authnContextClassRef }));
    return result.user ?? result.refusal[2];
  }

  test.each([undefined, "exact", "minimum", "maximum"])(
    "%s is sent, and only the requested class passes",
    async (comparison) => {
      const authnRequest = { authnContextClassRefs: [MFA], comparison };
      const { page } = await startLogin({ authnRequest });
      expect(sentBy(page).all("RequestedAuthnContext")).toEqual([{ text: MFA, Comparison: comparison ?? "exact" }]);
      expect(await outcome(authnRequest, MFA)).toBe(USER);
      expect(await outcome(authnRequest, HARDWARE)).toBe("authn_context_mismatch");
    },
  );

  test.each([
    ["minimum", MFA, USER],
    ["minimum", HARDWARE, USER],
    ["minimum", PASSWORD, "authn_context_mismatch"],
    ["better", HARDWARE, USER],
    ["better", MFA, "authn_context_mismatch"],
  ])("%s with an accepted class, answered by %s, gives %s", async (comparison, answered, expected) => {
    const authnRequest = { authnContextClassRefs: [MFA], comparison, acceptedAuthnContextClassRefs: [HARDWARE] };
    expect(await outcome(authnRequest, answered)).toBe(expected);
  });

  test("lets the login URL widen nothing", async () => {
    const authnRequest = { authnContextClassRefs: [MFA], comparison: "minimum" };
    expect(await outcome(authnRequest, PASSWORD, `?authnContext=${PASSWORD}`)).toBe("authn_context_mismatch");
  });

  test('"better" is refused without the classes that are better', async () => {
    const { page } = await startLogin({ authnRequest: { authnContextClassRefs: [MFA], comparison: "better" } });
    expect(page.log).toContain("registrations.okta.authnRequest.acceptedAuthnContextClassRefs: is needed");
  });
});

describe("the AuthnRequest's other settings", () => {
  const idpList = ["https://north.example/idp", 'urn:example:"south"&<co>'];

  test("scoping names the IdPs behind a proxy, as text", async () => {
    const { page } = await startLogin({ authnRequest: { scoping: { idpList } } });
    expect(sentBy(page).all("IDPEntry")).toEqual(idpList.map((ProviderID) => ({ text: "", ProviderID })));
  });

  test.each([0, 3])("assertionConsumerServiceIndex %i takes the place of the URL and the binding", async (index) => {
    const { browser, page } = await startLogin({ authnRequest: { assertionConsumerServiceIndex: index } });
    const { root } = sentBy(page);
    expect([root.AssertionConsumerServiceIndex, root.AssertionConsumerServiceURL, root.ProtocolBinding]).toEqual([
      String(index),
      undefined,
      undefined,
    ]);
    expect((await browser.post(answer(page, { destination: `${APP}/login/saml2/sso/okta` }))).user).toBe(USER);
  });

  test.skipIf(xmlsec.lacksSchemas())("are valid together under the OASIS schema", async () => {
    const authnRequest = {
      scoping: { idpList },
      assertionConsumerServiceIndex: 1,
      authnContextClassRefs: [MFA],
      comparison: "minimum",
      nameIdPolicy: { allowCreate: true },
    };
    expect(xmlsec.schemaErrors(sentBy((await startLogin({ authnRequest })).page).xml)).toEqual([]);
  });
});

describe("signatureAlgorithm", () => {
  const ecCredential = opensslCredential("P-256");
  const signing = (signatureAlgorithm, credential = spCredential) => ({
    signatureAlgorithm,
    signingCredentials: [credential],
    authnRequest: { signed: true },
  });

  test.each([
    ["rsa-sha512", "sha512", spCredential],
    ["ecdsa-sha384", "sha384", ecCredential],
  ])("%s signs a redirect", async (name, hash, credential) => {
    const { url, parameters } = sentBy((await startLogin(signing(name, credential))).page);
    expect(parameters.SigAlg).toBe(`http://www.w3.org/2001/04/xmldsig-more#${name}`);
    const signed = Buffer.from(url.search.slice(1, url.search.indexOf("&Signature=")));
    const key = { key: credential.certificate, dsaEncoding: "ieee-p1363" };
    expect(verify(hash, signed, key, Buffer.from(parameters.Signature, "base64"))).toBe(true);
  });

  test("signs a posted request", async () => {
    const party = assertingParty({ singleSignOnServiceBinding: "post" });
    const request = sentBy((await startLogin({ ...signing("rsa-sha512"), assertingParty: party })).page);
    expect(request.all("SignatureMethod")[0].Algorithm).toMatch(/#rsa-sha512$/);
    expect(isSignedBy(request, spCredential)).toBe(true);
  });

  test.each([
    ["ecdsa-sha256", "does not suit the first signing key"],
    ["rsa-sha1", "needs allow.sha1"],
    ["md5", "must be"],
  ])("%s is refused by name", async (name, problem) => {
    expect((await startLogin(signing(name))).page.log).toContain(`registrations.okta.signatureAlgorithm: ${problem}`);
  });
});

test.each([
  [undefined, "redirect"],
  ["redirect", "redirect"],
  ["post", "post"],
])("singleLogoutBinding %s sends our request and our answer by %s", async (singleLogoutBinding, path) => {
  const metadata = idpMetadata({
    endpoints: [
      endpoint("SingleLogoutService", "HTTP-POST", `${IDP_ORIGIN}/post`),
      endpoint("SingleLogoutService", "HTTP-Redirect", `${IDP_ORIGIN}/redirect`),
      endpoint("SingleSignOnService", "HTTP-Redirect", `${IDP_ORIGIN}/sso`),
    ],
  });
  const registration = { assertingParty: { metadata }, signingCredentials: [spCredential], singleLogoutBinding };
  const app = await createApp({ registration });
  const url = `${APP}/logout/saml2/slo/okta`;
  const pages = [
    await (await signedIn(app)).go("/saml2/logout", { fields: {}, from: APP }),
    await app.browser().post(byRedirect(url, "SAMLRequest", logoutRequest({ Destination: url }))),
  ];
  expect(pages.map((page) => [sentBy(page).name, sentBy(page).url.pathname, Boolean(page.form)])).toEqual([
    ["LogoutRequest", `/${path}`, path === "post"],
    ["LogoutResponse", `/${path}`, path === "post"],
  ]);
});

describe("an IdP on plain http off loopback", () => {
  const party = assertingParty({ singleSignOnServiceLocation: "http://keycloak:8080/sso" });

  test("is refused with the setting that admits it", async () => {
    expect((await startLogin({ assertingParty: party })).page.log).toContain("allow.insecureHttp");
  });

  test("signs in with allow.insecureHttp, from a repository too", async () => {
    const registration = { assertingParty: party, allow: { insecureHttp: true } };
    const app = await createApp({ route: { registrations: { findByRegistrationId: () => registration } } });
    const browser = app.browser();
    const page = await browser.go(`${LOGIN}/tenant`);
    expect(sentBy(page).url.origin).toBe("http://keycloak:8080");
    expect((await browser.post(answer(page))).user).toBe(USER);
  });
});
