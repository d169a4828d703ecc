import { createHash, randomBytes } from "node:crypto";
import { text } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { assertingParty, IDP, spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, restartReason } from "../support/app.js";
import {
  answer,
  base64,
  isSignedBy,
  protocolMessage,
  readXml,
  sentBy,
  signed,
  soapEnvelope,
  statusXml,
} from "../support/idp.js";

const ACS = `${APP}/login/saml2/sso/okta`;
const artifactOf = (issuer) =>
  base64(Buffer.concat([Buffer.from([0, 4, 0, 0]), createHash("sha1").update(issuer).digest(), randomBytes(20)]));

/** A login up to the point at which the IdP has given the browser an artifact. */
async function begin({
  response,
  registration,
  status = "Success",
  credential,
  httpStatus = 200,
  wrap = soapEnvelope,
  ...change
} = {}) {
  const resolves = [];
  const held = [];
  const server = await serve(async (request, reply) => {
    resolves.push(readXml(await text(request)));
    const attributes = { InResponseTo: resolves.at(-1).all("ArtifactResolve")[0].ID, ...change };
    const xml = protocolMessage("ArtifactResponse", attributes, statusXml(status) + (held.pop() ?? ""));
    reply.writeHead(httpStatus).end(wrap(signed(xml, credential)));
  });
  const app = await createApp({
    registration: {
      assertingParty: assertingParty({
        artifactResolutionServiceLocation: server.url,
        additionalEntityIds: ["urn:old"],
      }),
      assertionConsumerServiceBinding: "artifact",
      signingCredentials: [spCredential],
      ...registration,
    },
  });
  const browser = app.browser();
  const toIdp = await browser.go("/deep");
  held.push((await answer(toIdp, response)).xml);
  const fields = { SAMLart: artifactOf(IDP), RelayState: sentBy(toIdp).parameters.RelayState };
  const byGet = (other) => ({ url: `${ACS}?${new URLSearchParams({ ...fields, ...other })}` });
  return { app, browser, toIdp, fields, byGet, resolves };
}

describe("an artifact", () => {
  test("is asked for, exchanged in a signed request, and signs in", async () => {
    const { browser, toIdp, fields, byGet, resolves } = await begin();
    expect(sentBy(toIdp).root.ProtocolBinding).toBe("urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact");
    expect(await browser.post(byGet())).toMatchObject({ url: `${APP}/deep`, user: USER });
    expect(resolves[0].all("Artifact")).toEqual([{ text: fields.SAMLart }]);
    expect(isSignedBy(resolves[0], spCredential)).toBe(true);
  });

  test("may come by POST", async () => {
    const { browser, fields } = await begin();
    expect((await browser.post({ url: ACS, fields })).user).toBe(USER);
  });

  test.each([
    ["only the assertion is signed", { credential: null, response: { sign: "assertion" } }],
    ["only the Response is signed", { credential: null, response: { sign: "response" } }],
    ["the SOAP envelope has a language", { wrap: (xml) => soapEnvelope(xml, 'xml:lang="en"') }],
    ["we have no key", { registration: { signingCredentials: [] } }],
  ])("signs in when %s", async (_, options) => {
    const { browser, byGet } = await begin(options);
    expect((await browser.post(byGet())).user).toBe(USER);
  });

  test.each([
    ["signs only its wrapper", { response: { sign: "none" } }, 401, "invalid_signature", "signature_missing"],
    ["has another key", { credential: spCredential }, 401, "invalid_signature", "unknown_signing_key"],
    ["has another issuer", { issuer: "urn:other" }, 401, "invalid_issuer", "issuer_mismatch"],
    ["is for another exchange", { InResponseTo: "_x" }, 401, "invalid_in_response_to", "in_response_to_mismatch"],
    [
      "is for another login",
      { response: { inResponseTo: "_x" } },
      401,
      "invalid_in_response_to",
      "in_response_to_mismatch",
    ],
    ["is for another app", { response: { audience: "urn:other" } }, 401, "invalid_assertion", "audience_mismatch"],
    ["reports a failure", { status: "Requester" }, 400, "invalid_response", "status_not_success"],
    ["is an HTTP error", { httpStatus: 500 }, 400, "invalid_response", "artifact_not_resolved"],
  ])("is refused when the IdP's answer %s", async (_, options, ...refusal) => {
    const { browser, byGet } = await begin(options);
    expect((await browser.post(byGet())).refusal).toEqual(refusal);
  });

  test("stands for a signed Response that needs no Destination, unlike a posted one", async () => {
    const response = { editResponse: (xml) => xml.replace(/ Destination="[^"]*"/, "") };
    const { browser, toIdp, byGet } = await begin({ response });
    expect((await browser.copy().post(answer(toIdp, response))).refusal[2]).toBe("destination_mismatch");
    expect((await browser.post(byGet())).user).toBe(USER);
  });

  test("may have plus signs that are not escaped", async () => {
    const { browser, fields, resolves } = await begin();
    const SAMLart = `${fields.SAMLart.slice(0, 40)}++++${fields.SAMLart.slice(44)}`;
    const url = `${ACS}?SAMLart=${SAMLart}&RelayState=${fields.RelayState}`;
    expect((await browser.post({ url })).user).toBe(USER);
    expect(resolves[0].all("Artifact")).toEqual([{ text: SAMLart }]);
  });

  test("may come from another name of the IdP", async () => {
    const { browser, byGet } = await begin({ issuer: "urn:old", response: { issuer: "urn:old" } });
    expect((await browser.post(byGet({ SAMLart: artifactOf("urn:old") }))).user).toBe(USER);
  });

  test.each([200, 500])("that gets a SOAP fault with the status %i has its text reported", async (httpStatus) => {
    const fault = "<s:Fault><faultcode>s:Client</faultcode><faultstring>Unknown requester</faultstring></s:Fault>";
    const { browser, byGet } = await begin({ httpStatus, wrap: () => soapEnvelope(fault) });
    const page = await browser.post(byGet());
    expect(page.refusal).toEqual([400, "invalid_response", "artifact_not_resolved"]);
    expect(page.log).toContain("Unknown requester");
  });

  test("works once, and the back button then leads onward without calling the IdP", async () => {
    const { browser, byGet, resolves } = await begin();
    const copy = browser.copy();
    await browser.post(byGet());
    expect(await browser.post(byGet())).toMatchObject({ url: `${APP}/`, user: USER });
    expect(resolves).toHaveLength(1);
    expect((await copy.post(byGet())).refusal).toEqual([400, "invalid_response", "artifact_not_resolved"]);
  });
});

describe("the IdP is not called", () => {
  test.each([
    ["another issuer's artifact", {}, artifactOf("urn:other"), "artifact_invalid"],
    ["text that is no artifact", {}, "<x>", "artifact_invalid"],
    [
      "a registration that takes POST",
      { assertionConsumerServiceBinding: "post" },
      artifactOf(IDP),
      "artifact_invalid",
    ],
    [
      "a private address that is not allowed",
      { allow: { privateNetwork: false } },
      artifactOf(IDP),
      "artifact_not_resolved",
    ],
  ])("for %s", async (_, registration, SAMLart, reason) => {
    const { browser, byGet, resolves } = await begin({ registration });
    expect((await browser.post(byGet({ SAMLart }))).refusal).toEqual([400, "invalid_response", reason]);
    expect(resolves).toEqual([]);
  });

  test("for a browser that did not start the login", async () => {
    const { app, byGet, resolves } = await begin();
    expect(await restartReason(app.browser(), byGet())).toBe("no_pending_request");
    expect(sentBy(await app.browser().post(byGet({ RelayState: "" }))).name).toBe("AuthnRequest");
    expect(resolves).toEqual([]);
  });
});
