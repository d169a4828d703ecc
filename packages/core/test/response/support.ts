import { X509Certificate } from "node:crypto";
import {
  createAuthenticationProvider,
  createRelyingPartyRegistration,
  Saml2AuthenticationError,
  Saml2ResponseValidatorResult,
} from "next-saml2/core";
import { credentialOf } from "../../../../test-support/credentials.js";
import { encryptXml } from "../../../idp/encrypt.js";
import { createSaml2Response } from "../../../idp/response.js";

export const IDP = "https://idp.example/metadata";
export const SP = "https://app.example/metadata";
export const ACS = "https://app.example/acs";
export const REQUEST_ID = "_request";
export const USER = "user@example.com";
export const ADMIN = "admin@example.com";
export const SAML = "urn:oasis:names:tc:SAML:2.0:assertion";
export const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
export const STATUS = "urn:oasis:names:tc:SAML:2.0:status:";

export const NOW = new Date("2030-06-01T12:00:00Z");
export const after = (seconds) => new Date(+NOW + Math.round(seconds * 1000));
export const time = (seconds) => after(seconds).toISOString();

export const idpKeys = credentialOf("idp");
export const spKeys = credentialOf("sp");
export const strangerKeys = credentialOf("stranger");
export const TO_US = { certificate: spKeys.certificate };

/** An edit that fails the test if it finds nothing to change. In `to`, `$&` stands for the match. */
export const swap = (from, to) => (xml) => {
  if (typeof from === "string" ? !xml.includes(from) : !from.test(xml)) throw new Error(`No ${from} in ${xml}`);
  return xml.replace(from, to);
};
export const edits =
  (...steps) =>
  (xml) =>
    steps.reduce((text, step) => step(text), xml);

/** Matches the first element of that qualified name, unless it nests. */
export const tag = (name) => new RegExp(`<${name}(?: [^>]*)?/>|<${name}[ >].*?</${name}>`, "s");
export const find = (name, xml) => tag(name).exec(xml)[0];
export const remove = (name) => swap(tag(name), "");
export const append = (name, content) => swap(`</${name}>`, (end) => content + end);
export const idOf = (xml) => / ID="([^"]*)"/.exec(xml)[1];

/** Sets an attribute on the first element of that name, or with `undefined` removes it. */
export const set = (name, attribute, value) =>
  swap(new RegExp(`(<${name})(?=[ />])([^>]*)`), (_, start, rest) => {
    const written = value === undefined ? "" : ` ${attribute}="${value}"`;
    return start + written + rest.replace(new RegExp(` ${attribute}="[^"]*"`), "");
  });
export const setData = (attribute, value) => set("saml:SubjectConfirmationData", attribute, value);
export const addCondition = (xml) => append("saml:Conditions", xml);
export const addAttributes = (xml) =>
  append("saml:Assertion", `<saml:AttributeStatement>${xml}</saml:AttributeStatement>`);
export const attributeXml = (name, ...values) =>
  `<saml:Attribute Name="${name}">${values.map((v) => `<saml:AttributeValue>${v}</saml:AttributeValue>`).join("")}</saml:Attribute>`;

export const encrypted = (name, xml, { certificate = spKeys.certificate, algorithm = undefined } = {}) =>
  encryptXml(`saml:${name}`, { xml }, new X509Certificate(certificate), algorithm).xml;
export const encryptNameId = swap(tag("saml:NameID"), (xml) => encrypted("EncryptedID", xml));

/** A good response, with both signatures unless `sign` says otherwise. */
export const respond = (options = {}) =>
  createSaml2Response({
    credential: idpKeys,
    issuer: IDP,
    audience: SP,
    destination: ACS,
    inResponseTo: REQUEST_ID,
    nameId: USER,
    now: NOW,
    ...options,
  });

/** A good assertion on its own, signed unless `sign` is "none". */
export const assertion = async (options = {}) =>
  /<saml:Assertion .*<\/saml:Assertion>/s.exec(await respond({ sign: "assertion", ...options }))[0];

/** A good Response around the given XML, unsigned unless `sign` is "response". */
export const envelope = (content, { editResponse = (xml) => xml, ...options } = {}) =>
  respond({
    sign: "none",
    ...options,
    editResponse: edits(
      swap(tag("saml:Assertion"), () => [content].flat().join("")),
      editResponse,
    ),
  });

export const register = ({ assertingParty = {}, ...options } = {}) =>
  createRelyingPartyRegistration({
    registrationId: "idp",
    entityId: SP,
    assertionConsumerServiceLocation: ACS,
    decryptionCredentials: [spKeys],
    assertingParty: {
      entityId: IDP,
      singleSignOnServiceLocation: "https://idp.example/sso",
      verificationCertificates: [idpKeys.certificate],
      ...assertingParty,
    },
    ...options,
  });

let usualRegistration;

/** Authenticates with a new provider. `request: null` means that no login is in progress. */
export async function login(response, { registration = undefined, request = {}, ...providerOptions } = {}) {
  usualRegistration ??= await register();
  return createAuthenticationProvider({ clock: () => NOW, ...providerOptions }).authenticate({
    registration: registration ? await register(registration) : usualRegistration,
    saml2Response: await response,
    authenticationRequest: request ? { id: REQUEST_ID, ...request } : undefined,
  });
}

export async function refusal(attempt) {
  const error = await attempt.then(
    ({ principal }) => new Error(`Accepted as ${principal.name}`),
    (thrown) => thrown,
  );
  if (!(error instanceof Saml2AuthenticationError)) throw error;
  return error;
}

export const ACCEPTED = "accepted";
export const faultsOf = ({ errors }) => errors.map(({ code, reason }) => `${code}/${reason}`).join(", ");

/** `ACCEPTED`, or every fault as `code/reason`. Any other kind of error fails the test. */
export const outcome = (attempt) =>
  attempt.then(
    () => ACCEPTED,
    async () => faultsOf(await refusal(attempt)),
  );
export const verdict = (response, settings = {}) => outcome(login(response, settings));

/** The verdict on a good response whose assertion the IdP wrote differently. */
export const verdictAfter = (editAssertion, settings = {}) => verdict(respond({ editAssertion }), settings);

export const { success, failure } = Saml2ResponseValidatorResult;
export const ACCEPT_ALL = { responseValidator: success, assertionValidator: success };
