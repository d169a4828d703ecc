import { X509Certificate } from "node:crypto";
import { IDP, idpCredential } from "./parties.js";

export const MD = 'xmlns="urn:oasis:names:tc:SAML:2.0:metadata"';
export const BINDINGS = "urn:oasis:names:tc:SAML:2.0:bindings:";

export function x509Data(credentials) {
  const values = credentials.map(({ certificate }) => new X509Certificate(certificate).raw.toString("base64"));
  return `<X509Data>${values.map((value) => `<X509Certificate>${value}</X509Certificate>`).join("")}</X509Data>`;
}

/** A KeyDescriptor whose KeyInfo holds `content`. */
export function keyInfoOf(content, attributes = 'use="signing"') {
  const keyInfo = `<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">${content}</KeyInfo>`;
  return `<KeyDescriptor ${attributes}>${keyInfo}</KeyDescriptor>`;
}

export function keyDescriptor(credential, attributes) {
  return keyInfoOf(x509Data([credential]), attributes);
}

/** Extensions with these `shibmd:Scope` values. One that starts with ^ is a pattern. */
export function scopes(...values) {
  const scope = (value) =>
    `<Scope xmlns="urn:mace:shibboleth:metadata:1.0" regexp="${value.startsWith("^")}">${value}</Scope>`;
  return `<Extensions>${values.map(scope).join("")}</Extensions>`;
}

export function endpoint(name, binding, location, attributes = "") {
  return `<${name} Binding="${BINDINGS}${binding}" Location="${location}" ${attributes}/>`;
}

/** An IdP's metadata. `entity` and `role` are further attributes for the two descriptors. */
export function idpMetadata(options = {}) {
  const { entityId = IDP, credentials = [idpCredential], entity = "", role = "", extensions = "" } = options;
  const { keys = credentials.map((credential) => keyDescriptor(credential)) } = options;
  const { endpoints = [endpoint("SingleSignOnService", "HTTP-Redirect", "https://idp.example/sso")] } = options;
  return `<EntityDescriptor ${MD} entityID="${entityId}" ${entity}>
  <IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" ${role}>
    ${extensions}${[...keys, ...endpoints].join("\n    ")}
  </IDPSSODescriptor>
</EntityDescriptor>`;
}

export function aggregate(members, attributes = "") {
  return `<EntitiesDescriptor ${MD} ${attributes}>${members.join("\n")}</EntitiesDescriptor>`;
}

export function metadataWithBareKey(publicKey) {
  const der = publicKey.export({ type: "spki", format: "der" }).toString("base64");
  return idpMetadata({ keys: [keyInfoOf(`<DEREncodedKeyValue>${der}</DEREncodedKeyValue>`)] });
}
