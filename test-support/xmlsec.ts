import { existsSync } from "node:fs";
import { lacks, which } from "./system.js";
import { attempt, run } from "./tools.js";

// xmlsec1 and xmllint, as an opinion on XML that owes nothing to our code.

const DS = "http://www.w3.org/2000/09/xmldsig#";
const XENC = "http://www.w3.org/2001/04/xmlenc#";
const SAML = "urn:oasis:names:tc:SAML:2.0";
const SCHEMAS = "/usr/share/xml/opensaml";
const W3C_SCHEMAS = "/usr/share/xml/xmltooling";

export const EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#";
export const INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
export const INCLUSIVE_11 = "http://www.w3.org/2006/12/xml-c14n11";
export const MORE = "http://www.w3.org/2001/04/xmldsig-more#";
export const DIGEST = { sha256: `${XENC}sha256`, sha384: `${MORE}sha384`, sha512: `${XENC}sha512` };

export const lacksXmlsec = () => lacks("xmlsec1", which("xmlsec1"));
export const lacksXmllint = () => lacks("libxml2-utils", which("xmllint"));
export const lacksSchemas = () =>
  lacksXmllint() || lacks("opensaml-schemas xmltooling-schemas", existsSync(SCHEMAS) && existsSync(W3C_SCHEMAS));

/** Points xmlsec1 at the signature of the first element of this local name. */
const signatureIn = (name) => [
  `--id-attr:ID`,
  name,
  "--node-xpath",
  `(//*[local-name()='${name}'])[1]/*[local-name()='Signature']`,
];

/** An empty enveloped signature for `sign` to fill in. `transform: null` leaves the canonicalisation unnamed. */
export function signatureTemplate(id, options = {}) {
  const { method = `${MORE}rsa-sha256`, digest = DIGEST.sha256, c14n = EXCLUSIVE, transform = c14n } = options;
  const { prefixList, comment = "" } = options;
  const prefixes = prefixList ? `<InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="${prefixList}"/>` : "";
  return `<ds:Signature xmlns:ds="${DS}">
  <ds:SignedInfo>${comment}
    <ds:CanonicalizationMethod Algorithm="${c14n}">${prefixes}</ds:CanonicalizationMethod>
    <ds:SignatureMethod Algorithm="${method}"/>
    <ds:Reference URI="${id ? `#${id}` : ""}">
      <ds:Transforms>
        <ds:Transform Algorithm="${DS}enveloped-signature"/>
        ${transform ? `<ds:Transform Algorithm="${transform}">${prefixes}</ds:Transform>` : ""}
      </ds:Transforms>
      <ds:DigestMethod Algorithm="${digest}"/><ds:DigestValue/>
    </ds:Reference>
  </ds:SignedInfo>
  <ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo>
</ds:Signature>`;
}

/** Fills in the template within the element `name`. `digested` is the canonical form that xmlsec1 digested. */
export function fillTemplate(xml, name, { privateKey, certificate }) {
  const flags = ["--sign", "--store-references", "--privkey-pem", "key.pem,cert.pem", ...signatureIn(name), "in.xml"];
  const files = { "in.xml": xml, "key.pem": privateKey, "cert.pem": certificate };
  const output = run("xmlsec1", flags, { files }).toString();
  const [, digested] = /== PreDigest data - start buffer:\n(.*)\n== PreDigest data - end buffer/s.exec(output);
  return {
    digested,
    xml: output.slice(output.indexOf("<?xml version"), output.indexOf("\n= SIGNATURE CONTEXT") >>> 0),
  };
}

/** Signs the first SAML element of this local name, after its Issuer if it has one. */
export function sign(xml, name, credential, options = {}) {
  const opening = new RegExp(`<(?:\\w+:)?${name}\\s[^>]*?\\bID="([^"]*)"[^>]*>(?:\\s*<([\\w:]*Issuer)>.*?</\\2>)?`);
  const template = xml.replace(opening, (found, id) => found + signatureTemplate(id, options));
  return fillTemplate(template, name, credential).xml;
}

/** Whether the signature of the first element of this local name is by this certificate, whatever KeyInfo says. */
export function verifies(xml, name, certificate) {
  const flags = ["--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", "cert.pem", ...signatureIn(name)];
  return attempt("xmlsec1", [...flags, "in.xml"], { files: { "in.xml": xml, "cert.pem": certificate } }).ok;
}

/** Puts the first SAML element of this local name, encrypted, in a `saml:${wrapper}`. */
export function encrypt(xml, name, wrapper, certificate, { cipher = "aes256-gcm", transport = "rsa-oaep-mgf1p" } = {}) {
  const namespace = cipher.endsWith("gcm") ? "http://www.w3.org/2009/xmlenc11#" : XENC;
  const template = `<EncryptedData xmlns="${XENC}" Type="${XENC}Element">
  <EncryptionMethod Algorithm="${namespace}${cipher}"/>
  <KeyInfo xmlns="${DS}"><EncryptedKey xmlns="${XENC}">
    <EncryptionMethod Algorithm="${XENC}${transport}"/><CipherData><CipherValue/></CipherData>
  </EncryptedKey></KeyInfo>
  <CipherData><CipherValue/></CipherData>
</EncryptedData>`;
  const wrapped = xml.replace(
    new RegExp(`<saml:${name}[\\s>].*?</saml:${name}>`, "s"),
    `<saml:${wrapper}>$&</saml:${wrapper}>`,
  );
  const sessionKey = cipher.startsWith("aes") ? `aes-${cipher.slice(3, 6)}` : "des-192";
  const flags = ["--encrypt", "--pubkey-cert-pem", "cert.pem", "--session-key", sessionKey, "--xml-data", "in.xml"];
  const files = { "in.xml": wrapped, "template.xml": template, "cert.pem": certificate };
  return run("xmlsec1", [...flags, "--node-name", `${SAML}:assertion:${name}`, "template.xml"], { files }).toString();
}

/** The document with its first EncryptedData replaced by the plaintext. */
export function decrypt(xml, privateKey) {
  const flags = ["--decrypt", "--enabled-key-data", "enc-key,key-name", "--privkey-pem", "key.pem", "in.xml"];
  return run("xmlsec1", flags, { files: { "in.xml": xml, "key.pem": privateKey } }).toString();
}

/** What xmllint objects to under the OASIS schemas for SAML 2.0 and the one for SOAP 1.1. Empty if it is valid. */
export function schemaErrors(xml) {
  // The catalogs that Debian ships do not map the addresses from which the OASIS schemas import.
  const entries = [
    "http://www.w3.org/TR/2002/REC-xmldsig-core-20020212/xmldsig-core-schema.xsd",
    "http://www.w3.org/TR/2002/REC-xmlenc-core-20021210/xenc-schema.xsd",
    "http://www.w3.org/2001/xml.xsd",
  ].map((url) => `<system systemId="${url}" uri="file://${W3C_SCHEMAS}/${url.split("/").pop()}"/>`);
  const imports = [
    [`${SAML}:protocol`, `${SCHEMAS}/saml-schema-protocol-2.0.xsd`],
    [`${SAML}:metadata`, `${SCHEMAS}/saml-schema-metadata-2.0.xsd`],
    ["urn:oasis:names:tc:SAML:metadata:ui", `${SCHEMAS}/sstc-saml-metadata-ui-v1.0.xsd`],
    ["urn:oasis:names:tc:SAML:metadata:attribute", `${SCHEMAS}/sstc-metadata-attr.xsd`],
    ["urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol", `${SCHEMAS}/sstc-saml-idp-discovery.xsd`],
    ["http://schemas.xmlsoap.org/soap/envelope/", `${W3C_SCHEMAS}/soap-envelope.xsd`],
  ].map(([namespace, file]) => `<import namespace="${namespace}" schemaLocation="${file}"/>`);
  const { ok, log } = attempt("xmllint", ["--nonet", "--noout", "--schema", "all.xsd", "in.xml"], {
    env: { XML_CATALOG_FILES: "catalog.xml" },
    files: {
      "in.xml": xml,
      "catalog.xml": `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">${entries.join("")}</catalog>`,
      "all.xsd": `<schema xmlns="http://www.w3.org/2001/XMLSchema">${imports.join("")}</schema>`,
    },
  });
  return ok ? [] : log.split("\n").filter((line) => line && !line.includes("Skipping import"));
}

/** For each document, the first error that xmllint finds in its XML or its namespaces, or `undefined`. */
export function wellFormednessErrors(documents) {
  const files = Object.fromEntries(documents.map((xml, index) => [`${index}.xml`, xml]));
  const { log } = attempt("xmllint", ["--nonet", "--noout", ...Object.keys(files)], { files });
  const errors = documents.map(() => undefined);
  for (const [, index, error] of log.matchAll(/^(\d+)\.xml:\d+: (?:parser|namespace) error : (.*)/gm)) {
    // Namespaces in XML 1.0, section 8, does not ask a parser to check that a namespace name is a URI.
    if (!/is not a valid URI|^xmlns(:\S+)?: '[^']*$/.test(error)) errors[index] ??= error;
  }
  return errors;
}
