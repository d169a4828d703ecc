import { createAuthenticationProvider } from "next-saml2/core";
import { describe, expect, test } from "vitest";
import { createMemoryStore } from "../../store/memory.js";
import {
  ACCEPT_ALL,
  ACCEPTED,
  ACS,
  assertion,
  envelope,
  faultsOf,
  IDP,
  login,
  NOW,
  outcome,
  REQUEST_ID,
  refusal,
  register,
  remove,
  respond,
  SP,
  STATUS,
  set,
  setData,
  strangerKeys,
  swap,
  tag,
  verdict,
} from "./support.js";

const UNSOLICITED = "invalid_in_response_to/unsolicited_response";
const OTHER_REQUEST = "invalid_assertion/assertion_in_response_to_mismatch";
const DESTINATION = "invalid_destination/destination_mismatch";
const ISSUER = "invalid_issuer/issuer_mismatch";
const ASSERTION_ISSUER = "invalid_assertion/assertion_issuer_mismatch";
const ALLOW_UNSOLICITED = { allow: { unsolicited: true } };

const setResponse = (attribute, value) => set("samlp:Response", attribute, value);

describe("the envelope", () => {
  // biome-ignore format: a table
  test.each([
    ["no Destination", setResponse("Destination", undefined), ACCEPTED, DESTINATION],
    ["a blank Destination", setResponse("Destination", " "), ACCEPTED, DESTINATION],
    ["another Destination", setResponse("Destination", `${ACS}/`), DESTINATION, DESTINATION],
    ["no Issuer", remove("saml:Issuer"), ACCEPTED, ISSUER],
    ["an empty Issuer", swap(IDP, ""), ISSUER, ISSUER],
    ["another Issuer", swap(IDP, IDP.toUpperCase()), ISSUER, ISSUER],
    ["an indented Issuer", swap(IDP, `\n  ${IDP}\n`), ACCEPTED, ACCEPTED],
    ["no InResponseTo", setResponse("InResponseTo", undefined), ACCEPTED, ACCEPTED],
    ["another InResponseTo", setResponse("InResponseTo", "_other"), ...Array(2).fill("invalid_in_response_to/in_response_to_mismatch")],
  ])("with %s, unsigned and signed", async (_, editResponse, unsigned, signed) => {
    expect(await verdict(respond({ sign: "assertion", editResponse }))).toBe(unsigned);
    expect(await verdict(respond({ editResponse }))).toBe(signed);
  });

  test.each([
    ["none", undefined, ACCEPTED],
    ["another", `${ACS}/other`, DESTINATION],
  ])("that is signed and came for an artifact, with %s for its Destination", async (_, destination, expected) => {
    const saml2Response = await respond({ editResponse: setResponse("Destination", destination) });
    const token = { registration: await register(), saml2Response, authenticationRequest: { id: REQUEST_ID } };
    const provider = createAuthenticationProvider({ clock: () => NOW });
    expect(await outcome(provider.authenticate({ ...token, binding: "artifact" }))).toBe(expected);
  });

  test("may be addressed to an alias of the ACS", async () => {
    const registration = { ...(await register()), assertionConsumerServiceAliases: [`${ACS}/`] };
    const saml2Response = await respond({ destination: `${ACS}/` });
    const token = { registration, saml2Response, authenticationRequest: { id: REQUEST_ID } };
    expect(await outcome(createAuthenticationProvider({ clock: () => NOW }).authenticate(token))).toBe(ACCEPTED);
  });
});

describe("a default port", () => {
  const MISMATCH = `${DESTINATION}, invalid_assertion/recipient_mismatch`;

  test.each([
    ["https://app.example/acs", "https://app.example:443/acs", ACCEPTED],
    ["https://app.example:443/acs", "https://app.example/acs", ACCEPTED],
    ["http://localhost/acs", "http://localhost:80/acs", ACCEPTED],
    ["https://[::1]/acs", "https://[::1]:443/acs", ACCEPTED],
    ["https://app.example/acs", "https://app.example:8443/acs", MISMATCH],
    ["https://app.example/acs", "https://app.example:80/acs", MISMATCH],
    ["https://app.example/acs", "http://app.example:443/acs", MISMATCH],
    ["http://localhost/acs", "http://localhost:443/acs", MISMATCH],
    ["https://app.example/acs", "https://app.example:443/other", MISMATCH],
    ["https://app.example/acs", "https://app.example/acs:443", MISMATCH],
    ["https://app.example/acs", "https://app.:443example/acs", MISMATCH],
    ["https://app.example:8443/acs", "https://app.example:8443:443/acs", MISMATCH],
  ])("at %s, addressed to %s", async (assertionConsumerServiceLocation, destination, expected) => {
    const registration = { assertionConsumerServiceLocation };
    expect(await verdict(respond({ destination }), { registration })).toBe(expected);
  });

  test("counts in an audience, which is a name", async () => {
    const response = respond({ audience: "https://app.example:443/metadata" });
    expect(await verdict(response)).toBe("invalid_assertion/audience_mismatch");
  });
});

describe("additionalEntityIds", () => {
  const registration = { assertingParty: { additionalEntityIds: ["urn:old", "urn:older"] } };

  test.each([
    [IDP, ACCEPTED],
    ["urn:older", ACCEPTED],
    ["urn:other", `${ISSUER}, ${ASSERTION_ISSUER}`],
  ])("with the issuer %s", async (issuer, expected) => {
    expect(await verdict(respond({ issuer }), { registration })).toBe(expected);
  });

  test("let the Response and its assertion use different names", async () => {
    expect(await verdict(envelope(await assertion({ issuer: "urn:old" })), { registration })).toBe(ACCEPTED);
  });

  test("bring no other key", async () => {
    const response = respond({ issuer: "urn:old", credential: strangerKeys });
    expect(await verdict(response, { registration })).toBe("invalid_signature/unknown_signing_key");
  });

  test("allow no replay when the names change places", async () => {
    const store = createMemoryStore();
    const response = await respond({ issuer: "urn:old" });
    const swapped = { assertingParty: { entityId: "urn:old", additionalEntityIds: [IDP] } };
    expect(await verdict(response, { registration, store })).toBe(ACCEPTED);
    expect(await verdict(response, { registration: swapped, store })).toBe("invalid_assertion/assertion_replayed");
  });
});

describe("the status", () => {
  test.each([
    ["a failure", swap("status:Success", "status:Responder")],
    [
      "Success nested in a failure",
      swap(tag("samlp:StatusCode"), `<samlp:StatusCode Value="${STATUS}Responder">$&</samlp:StatusCode>`),
    ],
    ["a bare word", swap(`${STATUS}Success`, "Success")],
    ["no code", remove("samlp:StatusCode")],
    ["absent", remove("samlp:Status")],
  ])("refuses a good assertion when it is %s", async (_, editResponse) => {
    expect(await verdict(respond({ editResponse }), ACCEPT_ALL)).toBe("invalid_response/status_not_success");
  });

  test("of an unsigned failure is reported, with the request that it answers", async () => {
    const response = respond({ sign: "none", status: { codes: [`${STATUS}Responder`], message: "Not assigned" } });
    const error = await refusal(login(response, { registration: { require: { signedResponse: true } } }));
    expect([faultsOf(error), error.inResponseTo]).toEqual(["invalid_response/status_not_success", REQUEST_ID]);
    expect(error.message).toContain('"Not assigned"');
  });
});

describe("a response belongs to the browser that asked", () => {
  const unsolicited = (options = {}) => assertion({ inResponseTo: undefined, ...options });

  test("an unsigned envelope's InResponseTo does not make an unsolicited assertion solicited", async () => {
    expect(await verdict(envelope(await unsolicited()))).toBe(UNSOLICITED);
  });

  test("a signed envelope's does", async () => {
    expect(await verdict(envelope(await unsolicited(), { sign: "response" }))).toBe(ACCEPTED);
  });

  test("an unsigned envelope cannot redirect an assertion that answers another request", async () => {
    const response = await envelope(await assertion({ inResponseTo: "_other" }));
    expect(await verdict(response)).toBe(OTHER_REQUEST);
    expect(await verdict(response, { registration: ALLOW_UNSOLICITED })).toBe(OTHER_REQUEST);
    expect(await verdict(response, ACCEPT_ALL)).toBe(UNSOLICITED);
  });

  test("stripping the envelope's InResponseTo does not make an answer unsolicited", async () => {
    const response = envelope(await assertion(), { inResponseTo: undefined });
    expect(await verdict(response, { request: null, registration: ALLOW_UNSOLICITED })).toBe(OTHER_REQUEST);
  });

  test("a solicited assertion does not vouch for an unsolicited one ahead of it", async () => {
    expect(await verdict(envelope([await unsolicited(), await assertion()]))).toBe(UNSOLICITED);
  });

  test("the InResponseTo of a confirmation that is not bearer binds nothing", async () => {
    const other = `<saml:SubjectConfirmation Method="urn:other"><saml:SubjectConfirmationData InResponseTo="${REQUEST_ID}"/></saml:SubjectConfirmation>`;
    const editAssertion = swap("</saml:Subject>", `${other}$&`);
    expect(await verdict(envelope(await unsolicited({ editAssertion })))).toBe(UNSOLICITED);
  });

  test.each([
    ["no login in progress", null],
    ["a login in progress", {}],
    ["a login whose ID is missing", { id: undefined }],
    ["a login whose ID is empty", { id: "" }],
  ])("an unsolicited response needs allow.unsolicited, with %s", async (_, request) => {
    const response = await respond({ inResponseTo: undefined });
    expect(await verdict(response, { request })).toBe(UNSOLICITED);
    expect(await verdict(response, { request, registration: ALLOW_UNSOLICITED })).toBe(ACCEPTED);
  });

  test("an answer with no login in progress is refused even then", async () => {
    const response = await respond({ editAssertion: setData("InResponseTo", undefined) });
    expect(await verdict(response, { request: null })).toBe("invalid_in_response_to/no_pending_request");
    expect(await verdict(response, { request: null, registration: ALLOW_UNSOLICITED })).toBe(
      "invalid_in_response_to/no_pending_request",
    );
  });

  test("an unsolicited response with another fault reports both", async () => {
    const response = respond({ inResponseTo: undefined, audience: "urn:other" });
    expect(await verdict(response)).toBe(`invalid_assertion/audience_mismatch, ${UNSOLICITED}`);
  });
});

describe("another tenant's response", () => {
  test("is refused when its IdP signs in our IdP's name", async () => {
    const theirs = { assertingParty: { verificationCertificates: [strangerKeys.certificate] } };
    const response = await respond({ credential: strangerKeys });
    expect(await verdict(response, { registration: theirs })).toBe(ACCEPTED);
    expect(await verdict(response)).toBe("invalid_signature/unknown_signing_key");
  });

  test("is refused when both IdPs share one key, whatever the envelope or the validators say", async () => {
    expect(await verdict(respond({ issuer: "urn:other" }))).toBe(`${ISSUER}, ${ASSERTION_ISSUER}`);
    const theirs = await assertion({ issuer: "urn:other" });
    expect(await verdict(envelope(theirs), ACCEPT_ALL)).toBe(ASSERTION_ISSUER);
    expect(await verdict(envelope([await assertion(), theirs]))).toBe(ASSERTION_ISSUER);
  });

  test("is refused when its assertion names no issuer", async () => {
    expect(await verdict(respond({ editAssertion: remove("saml:Issuer") }))).toBe(ASSERTION_ISSUER);
  });

  test("is refused when one IdP serves both apps, even in a new envelope", async () => {
    const theirs = await assertion({ audience: `${SP}/other`, destination: `${ACS}/other` });
    expect(await verdict(envelope(theirs))).toBe(
      "invalid_assertion/recipient_mismatch, invalid_assertion/audience_mismatch",
    );
  });
});
