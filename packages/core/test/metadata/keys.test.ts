import { createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, X509Certificate } from "node:crypto";
import { parseAssertingPartyMetadata as parse } from "next-saml2/core";
import { generateCredential } from "next-saml2/testing";
import { describe, expect, it, vi } from "vitest";
import { idpMetadata, keyDescriptor, keyInfoOf, x509Data } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import { toCertificate } from "../../keys/certificates.js";
import { readDerBlocks } from "../../keys/encodings.js";
import { issue } from "./chain.js";

vi.mock("../../keys/certificates.js", { spy: true });
vi.mock("node:crypto", async (original) => {
  const crypto = await original();
  return { ...crypto, createPrivateKey: vi.fn(crypto.createPrivateKey) };
});

const { assertingParty, failureOf, idpCredential, register, respond, signIn, spCredential, USER } = parties;

const base64 = ({ certificate }) => new X509Certificate(certificate).raw.toString("base64");
const publicKey = ({ certificate }) => new X509Certificate(certificate).publicKey;
const pem = (key, type = "spki") => key.export({ type, format: "pem" });
const withKeyInfo = (...contents) => idpMetadata({ keys: contents.map((content) => keyInfoOf(content)) });
const trusted = async (...contents) => (await parse(withKeyInfo(...contents))).verificationCertificates;
const inOneElement = (text) => `<X509Data><X509Certificate>${text}</X509Certificate></X509Data>`;
const login = (party, credential = idpCredential) =>
  signIn(respond({ credential }), register({ assertingParty: party })).then(
    ({ name }) => name,
    ({ reason }) => reason,
  );

function rsaKeyValue(key) {
  const { n, e } = key.export({ format: "jwk" });
  const [modulus, exponent] = [n, e].map((value) => Buffer.from(value, "base64url").toString("base64"));
  return `<KeyValue><RSAKeyValue><Modulus>${modulus}</Modulus><Exponent>${exponent}</Exponent></RSAKeyValue></KeyValue>`;
}

function rsaKey(bits, exponent) {
  const n = Buffer.concat([Buffer.of(0xff), randomBytes(bits / 8 - 2), Buffer.of(0xff)]).toString("base64url");
  return createPublicKey({
    key: { kty: "RSA", n, e: Buffer.from(exponent, "hex").toString("base64url") },
    format: "jwk",
  });
}

describe("a chain of certificates", () => {
  const root = generateCredential({ commonName: "root.example" });
  const middle = issue(spCredential, root, "middle.example");
  const leaf = issue(idpCredential, middle, "idp.example");

  it.each([
    ["from the leaf up", [leaf, middle, root]],
    ["from the root down", [root, middle, leaf]],
    ["without its root", [middle, leaf]],
    ["with repeats", [root, ...Array(10).fill(leaf), middle]],
  ])("%s gives only the leaf", async (_, chain) => {
    expect(await trusted(x509Data(chain))).toEqual([leaf.certificate]);
  });

  it.each([
    ["an X509Data each", x509Data([middle]) + x509Data([leaf])],
    ["one element", inOneElement(middle.certificate + leaf.certificate)],
  ])("in %s gives only the leaf", async (_, content) => {
    expect(await trusted(content)).toEqual([leaf.certificate]);
  });

  it("does not let its issuer sign anyone in", async () => {
    const metadata = withKeyInfo(x509Data([leaf, middle]));
    expect([await login({ metadata }, leaf), await login({ metadata }, middle)]).toEqual([USER, "unknown_signing_key"]);
  });

  it("is told by signatures, not by names", async () => {
    const namesake = issue(root, root, "idp.example");
    const misnamed = issue(idpCredential, { ...middle, certificate: root.certificate }, "idp.example");
    expect(await trusted(x509Data([idpCredential, namesake]))).toEqual([
      idpCredential.certificate,
      namesake.certificate,
    ]);
    expect(await trusted(x509Data([middle, misnamed]))).toEqual([misnamed.certificate]);
  });

  it("is not seen in two certificates for one key", async () => {
    const renewed = issue(idpCredential, idpCredential, "renewed.example");
    expect(await trusted(x509Data([idpCredential, renewed]))).toHaveLength(2);
  });

  it("leaves an issuer trusted that has a KeyDescriptor of its own", async () => {
    expect(await trusted(x509Data([leaf]), x509Data([middle]))).toEqual([leaf.certificate, middle.certificate]);
  });

  it("does not fall back on the issuer when the leaf is damaged", async () => {
    const content = x509Data([leaf, middle]).replace(base64(leaf), base64(leaf).slice(0, 400));
    expect((await failureOf(trusted(content))).reason).toBe("metadata_no_certificate");
  });

  it("has at most eight certificates that are not self-signed", async () => {
    const leaves = Array.from({ length: 9 }, (_, index) => issue(idpCredential, root, `${index}.example`));
    expect(await trusted(x509Data([root, ...leaves.slice(1)]))).toHaveLength(8);
    expect((await failureOf(trusted(x509Data([root, ...leaves])))).reason).toBe("metadata_too_large");
  });
});

describe("an X509Certificate", () => {
  it.each([
    ["PEM lines", idpCredential.certificate],
    ["PEM on one line", idpCredential.certificate.replaceAll("\n", "")],
    ["escaped line ends", base64(idpCredential).replace(/.{64}/g, "$&&#13;\n")],
  ])("may hold %s", async (_, text) => {
    expect(await trusted(inOneElement(text))).toEqual([idpCredential.certificate]);
  });

  it.each(["", "\n"])("may hold several certificates, padded or not, with %j between them", async (between) => {
    const three = ["a", "ab", "abc"].map((name) => issue(idpCredential, spCredential, name));
    expect(new Set(three.map((one) => /=*$/.exec(base64(one))[0]))).toEqual(new Set(["", "=", "=="]));
    expect(await trusted(inOneElement([...three, ...three].map(base64).join(between)))).toEqual(
      three.map(({ certificate }) => certificate),
    );
  });

  it("is read when its X509Data has lost the namespace", async () => {
    expect(await trusted(x509Data([idpCredential]).replace("<X509Data", '$& xmlns=""'))).toEqual([
      idpCredential.certificate,
    ]);
  });
});

describe("a bare key", () => {
  const key = publicKey(idpCredential);
  const der = key.export({ type: "spki", format: "der" }).toString("base64");

  it.each([
    ["an RSAKeyValue", { metadata: withKeyInfo(rsaKeyValue(key)) }],
    ["PEM in a KeyValue", { metadata: withKeyInfo(`<KeyValue>${pem(key)}</KeyValue>`) }],
    ["a DEREncodedKeyValue", { metadata: withKeyInfo(`<DEREncodedKeyValue>${der}</DEREncodedKeyValue>`) }],
    ["a PUBLIC KEY setting", assertingParty({ verificationCertificates: [pem(key)] })],
    ["an RSA PUBLIC KEY setting", assertingParty({ verificationCertificates: [pem(key, "pkcs1")] })],
  ])("in %s is trusted like a certificate's", async (_, party) => {
    expect([await login(party), await login(party, spCredential)]).toEqual([USER, "unknown_signing_key"]);
  });

  it.each([
    ["P-256", "1.2.840.10045.3.1.7", 65],
    ["P-521", "1.3.132.0.35", 133],
  ])("is read from an ECKeyValue on %s", async (namedCurve, oid, bytes) => {
    const { publicKey: ec } = generateKeyPairSync("ec", { namedCurve });
    const point = ec.export({ type: "spki", format: "der" }).subarray(-bytes).toString("base64");
    const value = `<ECKeyValue><NamedCurve URI="urn:oid:${oid}"/><PublicKey>${point}</PublicKey></ECKeyValue>`;
    expect(await trusted(`<KeyValue>${value}</KeyValue>`)).toEqual([pem(ec)]);
  });

  it("adds nothing beside a certificate", async () => {
    expect(await trusted(rsaKeyValue(publicKey(spCredential)) + x509Data([idpCredential]))).toEqual([
      idpCredential.certificate,
    ]);
  });

  it("is never derived from a private key", async () => {
    const error = await failureOf(
      register({ assertingParty: assertingParty({ verificationCertificates: [idpCredential.privateKey] }) }),
    );
    expect(error.message).toContain("is a private key");
  });
});

describe("a key that is costly to verify with", () => {
  const costly = [
    ["a modulus of over 8,192 bits", rsaKey(8200, "010001")],
    ["an exponent of over 32 bits", rsaKey(2048, "0100000001")],
  ];

  it.each(costly)("is refused in metadata for %s, or left out beside a usable one", async (_, key) => {
    expect((await failureOf(trusted(rsaKeyValue(key)))).reason).toBe("signing_key_too_large");
    expect(await trusted(rsaKeyValue(key), x509Data([idpCredential]))).toEqual([idpCredential.certificate]);
  });

  it.each(costly)("is refused in a setting for %s", async (_, key) => {
    const party = assertingParty({ verificationCertificates: [pem(key)] });
    expect((await failureOf(register({ assertingParty: party }))).problems).toEqual([
      { setting: "assertingParty.verificationCertificates[0]", problem: expect.stringContaining("too slow") },
    ]);
  });

  it("is accepted at the limits", async () => {
    expect(await trusted(rsaKeyValue(rsaKey(8192, "ffffffff")))).toHaveLength(1);
  });
});

describe("certificates are counted before any is parsed", () => {
  const copies = (count) => Array(count).fill(idpCredential);

  it.each([
    ["KeyDescriptors", (count) => idpMetadata({ keys: copies(count).map((one) => keyDescriptor(one)) })],
    ["one X509Data", (count) => withKeyInfo(x509Data(copies(count)))],
    ["one element", (count) => withKeyInfo(inOneElement(copies(count).map(base64).join("")))],
  ])("in %s", async (_, make) => {
    expect((await parse(make(32))).verificationCertificates).toEqual([idpCredential.certificate]);
    vi.mocked(toCertificate).mockClear();
    expect((await failureOf(parse(make(33)))).reason).toBe("metadata_too_large");
    expect(toCertificate).not.toHaveBeenCalled();
  });

  it.each([
    ["a list", Array(33).fill(idpCredential.certificate)],
    ["a bundle", [idpCredential.certificate.repeat(33)]],
  ])("in a setting that is %s", async (_, verificationCertificates) => {
    vi.mocked(toCertificate).mockClear();
    const options = { assertingParty: assertingParty({ verificationCertificates }), decryptionCredentials: [] };
    expect((await failureOf(register(options))).message).toContain("over 32 certificates");
    expect(toCertificate).not.toHaveBeenCalled();
  });
});

describe("an IdP's key material costs little", () => {
  it.each(["pkcs8", "pkcs1"])("a private key in %s is turned down without being loaded", async (type) => {
    const text = createPrivateKey(idpCredential.privateKey).export({ type, format: "der" }).toString("base64");
    vi.mocked(createPrivateKey).mockClear();
    await expect(trusted(inOneElement(text))).rejects.toMatchObject({ reason: "metadata_no_certificate" });
    await expect(register({ assertingParty: assertingParty({ verificationCertificates: [text] }) })).rejects.toThrow(
      "is a private key, not a certificate",
    );
    expect(vi.mocked(createPrivateKey).mock.calls.map(([{ key }]) => key.toString("base64"))).not.toContain(text);
  });

  it.each([
    ["padded values", "A=".repeat(1000)],
    ["PEM blocks", "-----BEGIN X-----A-----END X-----".repeat(1000)],
    ["DER structures", Buffer.from("308100".repeat(1000), "hex")],
  ])("the search through %s stops when there are too many", (_, input) => {
    expect(readDerBlocks(input, 33)).toHaveLength(33);
  });

  it("a key that is given by hand is held to the length of one in metadata", async () => {
    const verificationCertificates = [pem(rsaKey(2048, "7f".repeat(6000)))];
    await expect(register({ assertingParty: assertingParty({ verificationCertificates }) })).rejects.toThrow(
      "holds a certificate or key of over 8192 characters",
    );
  });
});
