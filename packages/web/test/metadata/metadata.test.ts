import { expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { assertingParty, spCredential } from "../../../../test-support/parties.js";
import { APP, createApp } from "../support/app.js";
import { readXml } from "../support/idp.js";

const entityId = (id) => `${APP}/saml2/service-provider-metadata/${id}`;
const get = async (options, path = "/saml2/metadata") => (await createApp(options)).browser().go(path);
const entityIds = ({ text }) =>
  readXml(text)
    .all("EntityDescriptor")
    .map(({ entityID }) => entityID);
const party = { assertingParty: assertingParty() };

test.each([
  ["/saml2/metadata", "saml-metadata.xml"],
  ["/saml2/metadata/okta", "saml-okta-metadata.xml"],
  [entityId("okta"), "saml-okta-metadata.xml"],
])("%s serves our metadata to anyone, without a private key", async (path, name) => {
  const page = await get(
    { registration: { signingCredentials: [spCredential], decryptionCredentials: [spCredential] } },
    path,
  );
  const { root, all } = readXml(page.text);
  expect(page.headers.get("content-type")).toBe("application/samlmetadata+xml; charset=utf-8");
  expect(page.headers.get("content-disposition")).toBe(`inline; filename="${name}"`);
  expect([root.entityID, all("AssertionConsumerService")[0].Location]).toEqual([
    entityId("okta"),
    `${APP}/login/saml2/sso/okta`,
  ]);
  expect(all("KeyDescriptor").map(({ use }) => use)).toEqual(["signing", "encryption"]);
  expect(page.text).not.toContain(spCredential.privateKey.split("\n")[10]);
});

test("it needs nothing from the IdP, whose admin wants it first", async () => {
  const server = await serve((_, response) => response.end());
  for (const metadataUrl of [undefined, server.url])
    expect(entityIds(await get({ registration: { assertingParty: { metadataUrl } } }))).toEqual([entityId("okta")]);
  expect(server.counts.connections).toBe(0);
});

test("without an id it lists every registration that is not broken", async () => {
  const route = { registrations: { a: party, broken: { ...party, entityID: "x" }, b: party } };
  expect(entityIds(await get({ route }))).toEqual([entityId("a"), entityId("b")]);
  expect(await get({ route }, "/saml2/metadata/broken")).toMatchObject({
    status: 500,
    log: expect.stringContaining("registrations.broken.entityID"),
  });
});

test("an unknown id gets 404", async () => {
  expect((await get({}, "/saml2/metadata/other")).refusal).toEqual([
    404,
    "relying_party_registration_not_found",
    "registration_not_found",
  ]);
});

test("Spring's placeholders are filled in", async () => {
  const registration = { entityId: "{baseScheme}|{baseHost}|{basePort}|{basePath}|{registrationId}" };
  const page = await get(
    { baseUrl: `${APP}:8443`, config: { basePath: "/shop" }, registration },
    "/shop/saml2/metadata",
  );
  expect(entityIds(page)).toEqual(["https|app.example|:8443|/shop|okta"]);
});

test("an id stays text in the file name", async () => {
  const page = await get(
    { route: { registrations: { findByRegistrationId: () => party } } },
    "/saml2/metadata/a%22%3B%3Cb",
  );
  expect(page.headers.get("content-disposition")).toBe('inline; filename="saml-a___b-metadata.xml"');
  expect(entityIds(page)).toEqual([entityId("a%22%3B%3Cb")]);
});
