// Writes the parts of our metadata that describe the app to federations, IdPs' admins and users.
import type { Localized, RelyingPartyMetadataOptions } from "../registration/description.js";
import type { RelyingParty } from "../registration/types.js";
import { NS } from "../uris.js";
import { element, type Markup } from "../xml/write.js";

const URI_NAME_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";

function inEachLanguage(name: string, value: Localized | undefined): Markup[] {
  return Object.entries(typeof value === "string" ? { en: value } : (value ?? {})).map(([language, text]) =>
    element(name, { "xml:lang": language }, text),
  );
}

/** The schemas allow no empty container. */
export function container(name: string, attributes: Record<string, string | number>, content: Markup[]): Markup[] {
  return content.length > 0 ? [element(name, attributes, content)] : [];
}

/** SAML V2.0 Subject Identifier Attributes Profile, section 3.5.1, and RFC 8409. */
export function entityAttributes({
  subjectIdRequirement,
  entityCategories = [],
}: RelyingPartyMetadataOptions): Markup[] {
  const attribute = (Name: string, values: readonly string[]): Markup[] =>
    container(
      "saml:Attribute",
      { "xmlns:saml": NS.assertion, Name, NameFormat: URI_NAME_FORMAT },
      values.map((value) => element("saml:AttributeValue", {}, value)),
    );
  return container("mdattr:EntityAttributes", { "xmlns:mdattr": NS.mdattr }, [
    ...attribute("urn:oasis:names:tc:SAML:profiles:subject-id:req", subjectIdRequirement ? [subjectIdRequirement] : []),
    ...attribute("http://macedir.org/entity-category", entityCategories),
  ]);
}

export function uiInfo({ logo, ...texts }: RelyingPartyMetadataOptions): Markup[] {
  return container("mdui:UIInfo", { "xmlns:mdui": NS.mdui }, [
    ...inEachLanguage("mdui:DisplayName", texts.displayName),
    ...inEachLanguage("mdui:Description", texts.description),
    ...inEachLanguage("mdui:InformationURL", texts.informationUrl),
    ...inEachLanguage("mdui:PrivacyStatementURL", texts.privacyStatementUrl),
    ...(logo ? [element("mdui:Logo", { height: logo.height, width: logo.width }, logo.url)] : []),
  ]);
}

export function organization({ organization: given }: RelyingPartyMetadataOptions): Markup[] {
  return container("md:Organization", {}, [
    ...inEachLanguage("md:OrganizationName", given?.name),
    ...inEachLanguage("md:OrganizationDisplayName", given?.displayName ?? given?.name),
    ...inEachLanguage("md:OrganizationURL", given?.url),
  ]);
}

/** SAML has no type for a security contact, so REFEDS marks one of the type "other". */
const SECURITY_CONTACT = {
  contactType: "other",
  "xmlns:remd": NS.refeds,
  "remd:contactType": `${NS.refeds}/contactType/security`,
};

export function contacts({ contacts: given = [] }: RelyingPartyMetadataOptions): Markup[] {
  return given.map(({ type, email, givenName, surname }) =>
    element(
      "md:ContactPerson",
      type === "security" ? SECURITY_CONTACT : { contactType: type },
      givenName && element("md:GivenName", {}, givenName),
      surname && element("md:SurName", {}, surname),
      element("md:EmailAddress", {}, email.replace(/^(mailto:)?/i, "mailto:")),
    ),
  );
}

export function requestedAttributes({ requestedAttributes: given = [] }: RelyingParty): Markup[] {
  return given.map(({ name, required = false, friendlyName, nameFormat }) =>
    element("md:RequestedAttribute", {
      Name: name,
      NameFormat: nameFormat ?? (/^(urn:|https?:\/\/)/i.test(name) ? URI_NAME_FORMAT : undefined),
      FriendlyName: friendlyName,
      isRequired: required,
    }),
  );
}

/** @param serviceName The schema demands one, and IdPs show it when they ask the user for consent. */
export function attributeConsumingService(serviceName: Localized, attributes: Markup[]): Markup | false {
  const names = inEachLanguage("md:ServiceName", serviceName);
  return (
    attributes.length > 0 && element("md:AttributeConsumingService", { index: 1, isDefault: true }, names, attributes)
  );
}
