import { createPrivateKey, randomUUID, sign, verify, X509Certificate } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { DOMParser } from "@xmldom/xmldom";
import { SignedXml } from "xml-crypto";
import { IDP, idpCredential, respond, USER } from "../../../../test-support/parties.js";
import { signXml } from "../../../core/signature/sign.js";

export const IDP_ORIGIN = "https://idp.example";
export const STATUS = "urn:oasis:names:tc:SAML:2.0:status:";
export const RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
const NAMESPACES =
  'xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"';

export const base64 = (text) => Buffer.from(text).toString("base64");

/** A document, with `all(name)` for its elements as `{ text, ...attributes }`. */
export function readXml(xml) {
  const document = new DOMParser().parseFromString(xml, "text/xml");
  const describe = (element) => ({
    text: element.textContent,
    ...Object.fromEntries(
      [...element.attributes].filter(({ name }) => !name.startsWith("xmlns")).map(({ name, value }) => [name, value]),
    ),
  });
  const all = (name) => [...document.getElementsByTagNameNS("*", name)].map(describe);
  return { xml, name: document.documentElement.localName, root: describe(document.documentElement), all };
}

/** The message with which a page of the app sends the browser to the IdP, by either binding. */
export function sentBy(page) {
  const url = new URL(page.location ?? page.form?.url ?? "about:blank");
  const parameters = page.location ? Object.fromEntries(url.searchParams) : page.form?.fields;
  const encoded = parameters?.SAMLRequest ?? parameters?.SAMLResponse;
  if (!encoded) throw new Error(`No message for the IdP at ${page.url}: ${page.status} ${page.log ?? page.location}`);
  const bytes = Buffer.from(encoded, "base64");
  return { url, parameters, ...readXml(String(page.location ? inflateRawSync(bytes) : bytes)) };
}

/** Checks a message of ours without our own verifier. */
export function isSignedBy({ url, parameters, xml }, { certificate }) {
  if (parameters?.Signature) {
    const [signed] = /SAMLRe(quest|sponse)=.*&SigAlg=[^&]*/.exec(url.search);
    return verify("sha256", Buffer.from(signed), certificate, Buffer.from(parameters.Signature, "base64"));
  }
  const [signature] = /<ds:Signature.*<\/ds:Signature>/s.exec(xml) ?? [];
  if (!signature) return false;
  const checker = new SignedXml({ publicCert: certificate });
  checker.loadSignature(signature);
  return checker.checkSignature(xml);
}

/** The form with which the IdP answers the AuthnRequest that `page` sent. */
export async function answer(page, response = {}) {
  const { root, all, parameters } = sentBy(page);
  const url = response.destination ?? root.AssertionConsumerServiceURL;
  const xml = await respond({ audience: all("Issuer")[0].text, destination: url, inResponseTo: root.ID, ...response });
  return { url, xml, fields: { SAMLResponse: base64(xml), RelayState: parameters.RelayState } };
}

/** The form that the IdP's app tile posts. */
export async function tile(origin, { id = "okta", RelayState, ...response } = {}) {
  const url = response.destination ?? `${origin}/login/saml2/sso/${id}`;
  const audience = `${origin}/saml2/service-provider-metadata/${id}`;
  const xml = await respond({ audience, destination: url, inResponseTo: undefined, ...response });
  return { url, fields: { SAMLResponse: base64(xml), ...(RelayState && { RelayState }) } };
}

export function protocolMessage(name, { issuer = IDP, ...attributes }, content) {
  const all = { ID: `_${randomUUID()}`, Version: "2.0", IssueInstant: new Date().toISOString(), ...attributes };
  const written = Object.entries(all).flatMap(([key, value]) => (value === undefined ? [] : `${key}="${value}"`));
  return `<samlp:${name} ${NAMESPACES} ${written.join(" ")}><saml:Issuer>${issuer}</saml:Issuer>${content}</samlp:${name}>`;
}

export function statusXml(...codes) {
  const nested = codes.reduceRight(
    (inner, code) => `<samlp:StatusCode Value="${STATUS}${code}">${inner}</samlp:StatusCode>`,
    "",
  );
  return `<samlp:Status>${nested}</samlp:Status>`;
}

export function logoutRequest({ subject = `<saml:NameID>${USER}</saml:NameID>`, indexes = [], ...attributes }) {
  const content = subject + indexes.map((index) => `<samlp:SessionIndex>${index}</samlp:SessionIndex>`).join("");
  return protocolMessage("LogoutRequest", attributes, content);
}

/** `null` leaves the message unsigned. */
export function signed(xml, credential = idpCredential) {
  if (!credential) return xml;
  const { privateKey, certificate } = credential;
  return signXml({ xml }, { privateKey: createPrivateKey(privateKey), certificate: new X509Certificate(certificate) })
    .xml;
}

export function soapEnvelope(content, attributes = "") {
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" ${attributes}><s:Body>${content}</s:Body></s:Envelope>`;
}

export function byPost(url, name, xml, { RelayState, credential } = {}) {
  return { url, fields: { [name]: base64(signed(xml, credential)), ...(RelayState && { RelayState }) } };
}

export function byRedirect(url, name, xml, options = {}) {
  const { RelayState, credential = idpCredential, encode = encodeURIComponent } = options;
  const { SigAlg = RSA_SHA256, hash = "sha256" } = options;
  const query = Object.entries({ [name]: base64(deflateRawSync(xml)), RelayState, SigAlg: credential && SigAlg })
    .flatMap(([key, value]) => (value ? `${key}=${encode(value)}` : []))
    .join("&");
  const signature = credential && `&Signature=${encode(base64(sign(hash, Buffer.from(query), credential.privateKey)))}`;
  return { url: `${url}?${query}${signature ?? ""}` };
}
