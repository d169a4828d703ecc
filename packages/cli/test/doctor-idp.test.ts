import { generateKeyPairSync } from "node:crypto";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { expect, onTestFinished, test } from "vitest";
import { idpMetadata, metadataWithBareKey } from "../../../test-support/metadata.js";
import { IDP, spCredential } from "../../../test-support/parties.js";
import { doctor, ROUTE, routeWith } from "./sample-app.js";
import { check } from "./support.js";

const signingWith = (credential) => ({ [ROUTE]: routeWith(`signingCredentials: [${JSON.stringify(credential)}]`) });
const theirs = (options) => idpMetadata({ credentials: [generateCredential(options)] });
const WANTS_SIGNED = idpMetadata({ role: 'WantAuthnRequestsSigned="true"' });

test.each([
  ["metadata that is not there", { metadata: "" }, { id: "metadata", status: "failed", received: "HTTP status 404" }],
  [
    "a login page for metadata",
    { metadata: "<html><body>Sign in" },
    { id: "metadata", status: "failed", reason: "metadata_is_html" },
  ],
  [
    "their certificate near expiry",
    { metadata: theirs({ days: 10 }) },
    { id: "idpCertificate", status: "warning", note: "It expires in 10 days." },
  ],
  [
    "their certificate expired",
    { metadata: theirs({ days: -0.5 }) },
    { id: "idpCertificate", status: "warning", note: "It has expired." },
  ],
  [
    "their key too short",
    { metadata: theirs({ bits: 1024 }) },
    { id: "idpCertificate", status: "failed", reason: "short_rsa_key" },
  ],
  [
    "our certificate near expiry",
    { files: signingWith(generateCredential({ days: 3 })) },
    { id: "ourCertificate", status: "warning", note: "It expires in 3 days." },
  ],
  [
    "a missing signing key",
    { metadata: WANTS_SIGNED },
    { id: "signingKey", status: "failed", note: expect.stringMatching(/wants signed requests.*keygen/) },
  ],
  [
    "a key and a certificate of different pairs",
    { files: signingWith({ ...generateCredential(), certificate: spCredential.certificate }) },
    { id: "registration", status: "failed", note: expect.stringContaining("different key pairs") },
  ],
])("finds %s", async (_, options, expected) => {
  expect((await doctor(options)).findings).toMatchObject([expected]);
});

test("is content with a signing key for an IdP that wants one", async () => {
  expect((await doctor({ metadata: WANTS_SIGNED, files: signingWith(spCredential) })).findings).toEqual([]);
});

test.each([
  [2048, { status: "passed", received: "a key without a certificate" }],
  [1024, { status: "failed", reason: "short_rsa_key" }],
])("judges an IdP's bare key of %i bits", async (modulusLength, expected) => {
  const metadata = metadataWithBareKey(generateKeyPairSync("rsa", { modulusLength }).publicKey);
  expect(check(await doctor({ metadata }), "idpCertificate")).toMatchObject(expected);
});

test.each([
  ["https://ds.example/choose", { status: "not checked", note: expect.stringContaining('"corp" has good settings') }],
  ["javascript:1", { status: "failed", note: expect.stringContaining("discoveryUrl") }],
])("checks the settings of a federation whose discovery service is %s", async (discoveryUrl, expected) => {
  const federation = {
    mdqUrl: "https://mdq.example",
    discoveryUrl,
    metadataSigningCertificates: [spCredential.certificate],
  };
  const route = routeWith().replace(/\{ metadataUrl: .*? \}/, JSON.stringify(federation));
  expect(check(await doctor({ files: { [ROUTE]: route } }), "registrations")).toMatchObject(expected);
});

test("warns of a drift that the skew still covers", async () => {
  const { findings } = await doctor({ headers: { date: new Date(Date.now() - 120_000).toUTCString() } });
  expect(findings).toMatchObject([
    { id: "clock", status: "warning", received: expect.stringMatching(/^1\d\d seconds ahead of/) },
  ]);
});

test("names each weak option", async () => {
  const files = {
    [ROUTE]: routeWith("allow: { sha1: true, shortRsaKeys: true, unsolicited: true }", "clockSkewSeconds: 3000"),
  };
  const { findings } = await doctor({ files });
  expect(findings.map(({ note }) => note.split(" ")[0])).toEqual([
    "allow.sha1",
    "allow.shortRsaKeys",
    "allow.unsolicited",
    "clockSkewSeconds",
  ]);
});

test("accepts the development IdP in development only", async () => {
  const idp = await startDevelopmentIdp();
  onTestFinished(idp.close);
  const env = { SAML2_IDP_METADATA_URL: idp.metadataUrl };
  expect((await doctor({ env })).findings).toEqual([]);
  expect(check(await doctor({ env, args: ["--production"] }), "developmentIdp").status).toBe("failed");

  await idp.close();
  expect(check(await doctor({ env }), "metadata").fix).toContain("npx next-saml2 idp");
  expect(check(await doctor({ env, args: ["--production"] }), "developmentIdp").status).toBe("failed");
});

test("checks one tenant of a repository by --registration", async () => {
  const tenant = JSON.stringify({ assertingParty: { metadata: idpMetadata() } });
  const repository = `registrations: { findByRegistrationId: async (id) => (id === "acme" ? ${tenant} : null) },`;
  const files = { [ROUTE]: routeWith().replace(/registrations: .*/, repository) };
  expect(check(await doctor({ files }), "registrations").status).toBe("not checked");
  const report = await doctor({ files, args: ["--registration", "acme"] });
  expect([check(report, "metadata").received, check(report, "clock").status]).toEqual([IDP, "not checked"]);
  expect((await doctor({ files, args: ["--registration", "other"] })).findings).toMatchObject([
    { note: '"other" was not found.' },
  ]);
});
