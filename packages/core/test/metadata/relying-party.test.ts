import { X509Certificate } from "node:crypto";
import { describe, expect, it } from "vitest";
import { BINDINGS } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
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
