import { X509Certificate } from "node:crypto";
import { describe, expect, it } from "vitest";
import { BINDINGS } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";
import { writeRelyingPartyMetadata } from "../../relying-party-metadata/write.js";
import { verifySignature } from "../../signature/verify.js";
import { parseXml } from "../../xml/parse.js";
import { attribute, elementsOf, textOf } from "../../xml/tree.js";

const { ACS, idpCredential: next, register, respond, SP, signIn, spCredential: current, USER } = parties;

const publish = async (...variants) => parseXml(writeRelyingPartyMetadata(await Promise.all(variants.map(register))));
const all = (element, name) =>
  element.localName === name ? [element] : elementsOf(element).flatMap((e) => all(e, name));
const values = (root, name, key) => all(root, name).map((element) => attribute(element, key));
const base64 = ({ certificate }) => new X509Certificate(certificate).raw.toString("base64");
const published = (root, use) =>
  all(root, "KeyDescriptor")
    .filter((key) => attribute(key, "use") === use)
    .map((key) => textOf(all(key, "X509Certificate")[0]));

describe("our metadata", () => {
  it("names us and our ACS, and without keys offers neither encryption nor logout", async () => {
    const root = await publish({ decryptionCredentials: [] });
    expect(attribute(root, "entityID")).toBe(SP);
    expect(elementsOf(elementsOf(root)[0]).map(({ localName }) => localName)).toEqual(["AssertionConsumerService"]);
    expect(values(root, "AssertionConsumerService", "Location")).toEqual([ACS]);
    expect(values(root, "AssertionConsumerService", "Binding")).toEqual([`${BINDINGS}HTTP-POST`]);
  });

  it("lists the ciphers with GCM first, and none that we refuse", async () => {
    expect(values(await publish({}), "EncryptionMethod", "Algorithm").map((uri) => uri.split("#")[1])).toEqual([
      ...["aes256-gcm", "aes192-gcm", "aes128-gcm", "aes256-cbc", "aes192-cbc", "aes128-cbc"],
      ...["rsa-oaep-mgf1p", "rsa-oaep"],
    ]);
  });

  it("publishes a coming signing key, and is signed by the first", async () => {
    const root = await publish({ signingCredentials: [current, next], signMetadata: true });
    expect(published(root, "signing")).toEqual([base64(current), base64(next)]);
    expect(verifySignature(root, { certificates: [current.certificate], allow: {} })).toContain(`entityID="${SP}"`);
  });

  it("leaves out a retiring decryption key, which still decrypts", async () => {
    const rollover = { decryptionCredentials: [next, { ...current, publish: false }] };
    expect(published(await publish(rollover), "encryption")).toEqual([base64(next)]);
    for (const { certificate } of [current, next]) {
      expect((await signIn(respond({ encrypt: { certificate } }), register(rollover))).name).toBe(USER);
    }
  });

  it.each([
    [true, 3],
    [false, 0],
  ])("with singleLogout %s has %i logout endpoints", async (singleLogout, count) => {
    expect(all(await publish({ signingCredentials: [current], singleLogout }), "SingleLogoutService")).toHaveLength(
      count,
    );
  });

  it("merges registrations that share an entity ID, and keeps others apart", async () => {
    const root = await publish({}, { assertionConsumerServiceLocation: `${ACS}/2` }, { entityId: "urn:other" });
    expect(values(root, "EntityDescriptor", "entityID")).toEqual([SP, "urn:other"]);
    const [shared] = elementsOf(root);
    expect(values(shared, "AssertionConsumerService", "Location")).toEqual([ACS, `${ACS}/2`]);
    expect(values(shared, "AssertionConsumerService", "index")).toEqual(["1", "2"]);
    expect(published(shared, "encryption")).toEqual([base64(current)]);
  });
});

describe("our metadata for a federation", () => {
  const NOW = new Date("2030-01-01T00:00:00Z");
  const described = {
    signingCredentials: [current],
    singleLogoutServiceLocation: "https://app.example/slo",
    requestedAttributes: [{ name: "urn:oid:2.5.4.42", friendlyName: "givenName", required: true }, { name: "groups" }],
    relyingPartyMetadata: {
      displayName: { en: "R&D <Library>", de: "Bücherei" },
      description: "Lends books.",
      informationUrl: "https://app.example/about",
      privacyStatementUrl: "https://app.example/privacy?a=1&b=2",
      logo: { url: "https://app.example/logo.png", width: 80, height: 60 },
      organization: { name: "Example", url: "https://example.org" },
      contacts: [
        { type: "technical", email: "it@example.org", givenName: "IT", surname: "Desk" },
        { type: "security", email: "mailto:security@example.org" },
      ],
      subjectIdRequirement: "pairwise-id",
      entityCategories: ["http://refeds.org/category/research-and-scholarship"],
      validForDays: 7,
    },
  };
  const write = async (...variants) => {
    const registrations = await Promise.all(variants.map((variant) => register({ ...described, ...variant })));
    const discoveryResponseLocation = "https://app.example/login";
    return writeRelyingPartyMetadata(
      registrations.map((one) => ({ ...one, discoveryResponseLocation })),
      NOW,
    );
  };
  const texts = (root, name) => all(root, name).map((element) => textOf(element));

  it("has a display name, a logo and a privacy statement", async () => {
    const xml = await write({});
    const [info] = all(parseXml(xml), "UIInfo");
    expect(texts(info, "DisplayName")).toEqual(["R&D <Library>", "Bücherei"]);
    expect(xml).toContain('xml:lang="de">Bücherei');
    expect(texts(info, "PrivacyStatementURL")).toEqual(["https://app.example/privacy?a=1&b=2"]);
    expect([texts(info, "Logo"), values(info, "Logo", "width")]).toEqual([["https://app.example/logo.png"], ["80"]]);
  });

  it("has the organisation and its contacts", async () => {
    const root = parseXml(await write({}));
    expect(texts(root, "OrganizationDisplayName")).toEqual(["Example"]);
    expect(values(root, "ContactPerson", "contactType")).toEqual(["technical", "other"]);
    expect(texts(root, "EmailAddress")).toEqual(["mailto:it@example.org", "mailto:security@example.org"]);
  });

  it("says which identifier it needs", async () => {
    const [requirement] = all(parseXml(await write({})), "Attribute");
    expect(attribute(requirement, "Name")).toBe("urn:oasis:names:tc:SAML:profiles:subject-id:req");
    expect(texts(requirement, "AttributeValue")).toEqual(["pairwise-id"]);
  });

  it("has a validUntil on its root", async () => {
    for (const xml of [await write({}), await write({}, { entityId: "urn:other" })]) {
      expect(new Date(attribute(parseXml(xml), "validUntil"))).toEqual(new Date("2030-01-08T00:00:00Z"));
    }
  });

  it("asks for attributes under a service name", async () => {
    const root = parseXml(await write({ relyingPartyMetadata: undefined }));
    expect(texts(root, "ServiceName")).toEqual(["app.example"]);
    expect(values(root, "RequestedAttribute", "Name")).toEqual(["urn:oid:2.5.4.42", "groups"]);
    expect(values(root, "RequestedAttribute", "isRequired")).toEqual(["true", "false"]);
  });

  it.skipIf(xmlsec.lacksSchemas()).each([
    ["with every setting", [{}]],
    ["signed", [{ signMetadata: true }]],
    ["with nothing to say", [{ relyingPartyMetadata: { contacts: [] }, requestedAttributes: [] }]],
    ["for several registrations", [{}, { assertionConsumerServiceLocation: `${ACS}/2` }, { entityId: "urn:other" }]],
  ])("is valid under the OASIS schemas %s", async (_, variants) => {
    expect(xmlsec.schemaErrors(await write(...variants))).toEqual([]);
  });

  it.skipIf(xmlsec.lacksSchemas()).each([
    [' width="80"', "'width' is required"],
    [/(?<=<idpdisc:DiscoveryResponse [^>]*) index="1"/, "'index' is required"],
  ])("would be invalid without %s", async (part, complaint) => {
    expect(xmlsec.schemaErrors((await write({})).replace(part, ""))[0]).toContain(complaint);
  });

  it("refuses a logo on plain http, and other wrong settings, by name", async () => {
    const relyingPartyMetadata = {
      displayName: { "not a language": "x" },
      logo: { url: "http://app.example/logo.png", width: 1, height: 1 },
      contacts: [{ type: "technical", email: "nobody" }],
    };
    const { problems } = await parties.failureOf(register({ relyingPartyMetadata }));
    expect(problems.map(({ setting }) => setting.replace("relyingPartyMetadata.", ""))).toEqual([
      "displayName.not a language",
      "logo.url",
      "contacts[0].email",
    ]);
  });
});

describe("settings that show in our metadata", () => {
  it("authenticatedEncryption leaves CBC out", async () => {
    const methods = values(
      await publish({ require: { authenticatedEncryption: true } }),
      "EncryptionMethod",
      "Algorithm",
    );
    expect(methods.filter((uri) => uri.includes("aes")).map((uri) => uri.slice(-3))).toEqual(["gcm", "gcm", "gcm"]);
  });

  it("assertionConsumerServiceIndex numbers the ACS that it names", async () => {
    const second = { assertionConsumerServiceLocation: `${ACS}/2`, authnRequest: { assertionConsumerServiceIndex: 1 } };
    expect(values(await publish({}, second), "AssertionConsumerService", "index")).toEqual(["2", "1"]);
  });
});
