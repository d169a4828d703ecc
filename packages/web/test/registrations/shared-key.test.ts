import { X509Certificate } from "node:crypto";
import { describe, expect, it } from "vitest";
import { assertingParty, idpCredential, spCredential, USER } from "../../../../test-support/parties.js";
import { encryptXml } from "../../../idp/encrypt.js";
import { APP, createApp } from "../support/app.js";
import { answer, byPost, logoutRequest } from "../support/idp.js";

const UNREADABLE = "encrypted_assertion_unreadable";
const nameId = `<NameID xmlns="urn:oasis:names:tc:SAML:2.0:assertion" NameQualifier="urn:another-idp">${USER}</NameID>`;
const stolenId = () =>
  encryptXml("saml:EncryptedID", { xml: nameId }, new X509Certificate(spCredential.certificate)).xml;
const withKey = (key, more = {}) => ({ assertingParty: assertingParty(), decryptionCredentials: [key], ...more });
const ours = withKey(spCredential);

describe("a NameID that another IdP encrypted", () => {
  it.each([
    ["in a list that repeats the key", { okta: ours, other: withKey(spCredential) }, UNREADABLE],
    ["beside a registration whose key cannot be read", { okta: ours, other: withKey({ privateKey: "?" }) }, UNREADABLE],
    ["in a repository", { findByRegistrationId: () => ours }, UNREADABLE],
    ["in a list with a key for each", { okta: ours, other: withKey(idpCredential) }, USER],
    ["with one registration", { okta: ours }, USER],
    [
      "in a repository that says that no key is shared",
      { findByRegistrationId: () => ({ ...ours, sharedDecryptionKey: false }) },
      USER,
    ],
  ])("%s", async (_, registrations, expected) => {
    const browser = (await createApp({ route: { registrations } })).browser();
    const editAssertion = (xml) => xml.replace(/<saml:NameID.*<\/saml:NameID>/, stolenId);
    const page = await browser.post(await answer(await browser.go("/saml2/authenticate/okta"), { editAssertion }));
    expect(page.user ?? page.refusal[2]).toBe(expected);
  });

  it("is refused in a logout request too", async () => {
    const app = await createApp({ registration: withKey(spCredential, { sharedDecryptionKey: true }) });
    const url = `${APP}/logout/saml2/slo/okta`;
    await app.browser().post(byPost(url, "SAMLRequest", logoutRequest({ subject: stolenId(), Destination: url })));
    expect(app.events).toMatchObject([{ type: "logout_failed", reason: UNREADABLE }]);
  });
});

it("an address goes to the registration with the most specific of the domains that cover it", async () => {
  const at = (host, domains) => ({
    domains,
    assertingParty: { ...assertingParty(), singleSignOnServiceLocation: `https://${host}/sso` },
  });
  const registrations = {
    all: at("all.example", ["*.acme.test"]),
    eu: at("eu.example", ["*.eu.acme.test"]),
    one: at("one.example", ["fr.eu.acme.test"]),
  };
  const app = await createApp({ route: { registrations } });
  const hostFor = async (domain) => {
    const { location } = await app.browser().go(app.saml2.loginUrl({ loginHint: `a@${domain}` }));
    return location && new URL(location).host;
  };
  const hosts = await Promise.all(["us.acme.test", "de.eu.acme.test", "fr.eu.acme.test", "acme.test"].map(hostFor));
  expect(hosts.map((host) => host ?? "none")).toEqual(["all.example", "eu.example", "one.example", "none"]);
});
