import { createAuthenticationProvider, createRelyingPartyRegistration } from "next-saml2/core";
import { createSaml2Response } from "next-saml2/testing";
import { credentialOf } from "./credentials.js";

// An IdP and an app that know each other, for tests of the core.

export const IDP = "https://idp.example/metadata";
export const SP = "https://app.example/metadata";
export const ACS = "https://app.example/acs";
export const REQUEST_ID = "_request";
export const USER = "sample-user";

export const idpCredential = credentialOf("idp.example");
export const spCredential = credentialOf("app.example");

export function assertingParty(overrides = {}) {
  return {
    entityId: IDP,
    singleSignOnServiceLocation: "https://idp.example/sso",
    verificationCertificates: [idpCredential.certificate],
    ...overrides,
  };
}

export function register(overrides = {}) {
  return createRelyingPartyRegistration({
    registrationId: "sample",
    entityId: SP,
    assertionConsumerServiceLocation: ACS,
    assertingParty: assertingParty(),
    decryptionCredentials: [spCredential],
    ...overrides,
  });
}

/** A response that `register()` accepts. */
export function respond(overrides = {}) {
  return createSaml2Response({
    credential: idpCredential,
    issuer: IDP,
    audience: SP,
    destination: ACS,
    inResponseTo: REQUEST_ID,
    nameId: USER,
    attributes: { groups: ["staff", "admins"] },
    ...overrides,
  });
}

/** Resolves to the principal. Each call has a provider of its own, so nothing counts as a replay. */
export async function signIn(saml2Response, registration = register(), providerOptions = {}) {
  const { principal } = await createAuthenticationProvider(providerOptions).authenticate({
    registration: await registration,
    saml2Response: await saml2Response,
    authenticationRequest: { id: REQUEST_ID },
  });
  return principal;
}

/** The error with which a promise or function fails. Success fails the test. */
export async function failureOf(attempt) {
  try {
    await (typeof attempt === "function" ? attempt() : attempt);
  } catch (error) {
    return error;
  }
  throw new Error("Expected a refusal, but it succeeded.");
}
