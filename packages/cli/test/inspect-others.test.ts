import { deflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { BINDINGS, endpoint, idpMetadata, MD, metadataWithBareKey } from "../../../test-support/metadata.js";
import { ACS, IDP, idpCredential, respond, SP, spCredential, USER } from "../../../test-support/parties.js";
import { encodeForBrowser } from "../../core/bindings/outbound.js";
import { soapEnvelope } from "../../core/bindings/soap.js";
import { readCredential } from "../../core/keys/credential.js";
import { writeMessage, writeNameId, writeStatus } from "../../core/message-writing.js";
import { signXml } from "../../core/signature/sign.js";
import { BINDING, STATUS_PREFIX } from "../../core/uris.js";
import { allFlags, check, cliJson, failedReasons, file, inspect, startRefusingProxy, withStatus } from "./support.js";

const SLO = "https://app.example/slo";
const SSO = "https://idp.example/sso";
const [idpKey, spKey] = await Promise.all([idpCredential, spCredential].map((pem) => readCredential(pem, "key")));
const header = (changes) => ({ id: "_id", issuer: IDP, issueInstant: new Date(), destination: SLO, ...changes });
const logoutRequest = (changes) => writeMessage("LogoutRequest", header(changes), {}, writeNameId({ value: USER }));
const authnRequest = (destination = SSO) =>
  writeMessage("AuthnRequest", header({ issuer: SP, destination }), { AssertionConsumerServiceURL: ACS });
const redirect = (message, credential) =>
  encodeForBrowser(
    { binding: BINDING.redirect, location: SLO },
    { parameter: "SAMLRequest", message, relayState: "a b", credential },
  ).url;
const flags = () => [...allFlags(), "--logout-url", SLO];

describe("a LogoutRequest", () => {
  test.each([
    ["in a URL", () => redirect(logoutRequest(), idpKey)],
    ["as signed XML", () => signXml(logoutRequest(), idpKey).xml],
    ["in a SOAP envelope", () => soapEnvelope(signXml(logoutRequest(), idpKey))],
  ])("%s passes", async (_, make) => {
    const report = await inspect(make(), flags());
    expect(report).toMatchObject({ code: 0, type: "LogoutRequest", verified: true, claims: { subject: USER } });
    expect(withStatus(report, "passed").map(({ id }) => id)).toEqual([
      "signature",
      "issuer",
      "destination",
      "time",
      "subject",
    ]);
  });

  test.each([
    [{}, undefined, "signature_missing"],
    [{}, spKey, "unknown_signing_key"],
    [{ issuer: "urn:other" }, idpKey, "issuer_mismatch"],
    [{ destination: `${SLO}/` }, idpKey, "destination_mismatch"],
    [{ issueInstant: new Date(0) }, idpKey, "logout_message_stale"],
  ])("with one fault (%#) fails for it", async (changes, key, reason) => {
    expect(failedReasons(await inspect(redirect(logoutRequest(changes), key), flags()))).toEqual([reason]);
  });

  test("whose signature cannot be checked passes nothing", async () => {
    const outOfItsUrl = deflateRawSync(logoutRequest().xml).toString("base64");
    for (const report of [await inspect(redirect(logoutRequest(), idpKey)), await inspect(outOfItsUrl, flags())]) {
      expect(report).toMatchObject({ code: 0, verified: false, claims: { subject: USER } });
      expect(withStatus(report, "not checked")).toHaveLength(report.checks.length);
    }
  });

  test("from the app is shown, not held against the IdP's key", async () => {
    const report = await inspect(redirect(logoutRequest({ issuer: SP }), spKey), flags());
    expect(report).toMatchObject({
      code: 0,
      verified: false,
      checks: [],
      notes: [expect.stringContaining("from the app")],
    });
  });
});

test("a LogoutResponse that reports a failure fails", async () => {
  const status = writeStatus({ codes: [`${STATUS_PREFIX}Responder`] });
  const { xml } = signXml(writeMessage("LogoutResponse", header({ inResponseTo: "_ours" }), {}, status), idpKey);
  const report = await inspect(xml, flags());
  expect(withStatus(report, "failed")).toMatchObject([{ id: "status", reason: "logout_not_confirmed" }]);
  expect(check(report, "inResponseTo").status).toBe("not checked");
});

describe("an AuthnRequest", () => {
  test("shows what the IdP must know", async () => {
    const report = await inspect(redirect(authnRequest()), allFlags());
    expect(report).toMatchObject({ code: 0, claims: { issuer: SP, assertionConsumerServices: ACS, signed: false } });
    expect(withStatus(report, "passed")).toHaveLength(4);
  });

  test("fails when it goes elsewhere, or lacks a signature that the IdP wants", async () => {
    const metadata = file(idpMetadata({ role: 'WantAuthnRequestsSigned="true"' }));
    const report = await inspect(redirect(authnRequest("https://idp.example/old")), ["--metadata", metadata]);
    expect(withStatus(report, "failed").map(({ id }) => id)).toEqual(["destination", "signing"]);
  });
});

describe("metadata", () => {
  test("of an IdP shows its endpoints and certificates", async () => {
    expect(await inspect(idpMetadata())).toMatchObject({
      code: 0,
      claims: { entityId: IDP, singleSignOnServices: [`${SSO} (HTTP-Redirect)`] },
      certificates: [{ subject: "CN=idp.example" }],
    });
  });

  test("with a bare key shows it, and the key checks a response", async () => {
    const { publicKey } = idpKey.certificate;
    const der = publicKey.export({ type: "spki", format: "der" });
    expect(await inspect(metadataWithBareKey(publicKey))).toMatchObject({
      code: 0,
      certificates: [{ subject: "a key without a certificate", key: "RSA 2048" }],
    });
    expect(check(await inspect(respond(), ["--cert", file(der)]), "signature").status).toBe("passed");
  });

  test("at a URL is fetched through the proxy that the environment names", async () => {
    const proxy = await startRefusingProxy();
    const env = { https_proxy: proxy.url, no_proxy: "-" };
    const input = await respond();
    const { error } = await cliJson(["inspect", "--metadata", "https://idp.invalid/metadata"], { input, env });
    expect([proxy.asked, error]).toEqual([["idp.invalid:443"], expect.stringContaining("metadata_unavailable")]);
  });

  test("that the app would refuse fails for the same reason", async () => {
    const endpoints = [endpoint("SingleSignOnService", "HTTP-Redirect", "http://idp.example/sso")];
    expect(failedReasons(await inspect(idpMetadata({ endpoints })))).toEqual(["metadata_no_endpoint"]);
  });

  test("of an app is told apart", async () => {
    const role = `<SPSSODescriptor><AssertionConsumerService Binding="${BINDINGS}HTTP-POST" Location="${ACS}"/></SPSSODescriptor>`;
    expect(await inspect(`<EntityDescriptor ${MD} entityID="${SP}">${role}</EntityDescriptor>`)).toMatchObject({
      type: "Service provider metadata",
      claims: { entityId: [SP], assertionConsumerServices: [`${ACS} (HTTP-POST)`] },
    });
  });
});

test("every message of a HAR file is reported, and one failure fails the run", async () => {
  const text = new URLSearchParams({ SAMLResponse: btoa(await respond({ audience: "urn:other" })) }).toString();
  const requests = [
    { url: redirect(authnRequest()) },
    { url: ACS, postData: { text } },
    { url: `${ACS}?SAMLart=AAQAAA` },
  ];
  const input = JSON.stringify({ log: { entries: requests.map((request) => ({ request })) } });
  const { code, messages } = await cliJson(["inspect", "-", ...allFlags()], { input });
  expect(code).toBe(1);
  expect(messages.map((message) => [message.type, ...failedReasons(message)])).toEqual([
    ["AuthnRequest"],
    ["Response", "audience_mismatch"],
    ["Artifact"],
  ]);
});
