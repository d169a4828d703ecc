// Turns a verified assertion into the frozen view that validators and converters get.
import { LIMITS } from "../limits.js";
import { readNameId, requireVersion } from "../message.js";
import type { Saml2NameId } from "../principal.js";
import type { VerifiedElement } from "../signature/verify.js";
import { NS } from "../uris.js";
import { serialize } from "../xml/canonicalize.js";
import {
  atMost,
  attribute,
  child,
  children,
  elementsOf,
  invalidStructure,
  is,
  namespacesInScope,
  textOf,
  token,
  trim,
  type XmlElement,
} from "../xml/tree.js";
import { dateAttribute } from "../xml/values.js";
import type {
  Saml2Assertion,
  Saml2Attribute,
  Saml2AttributeValue,
  Saml2AuthnStatement,
  Saml2Condition,
  Saml2SubjectConfirmation,
} from "./views.js";

/** From each encrypted element in verified XML to its plaintext, which the same signature vouches for. */
export type Plaintexts = ReadonlyMap<XmlElement, XmlElement>;

const SAML = NS.assertion;
const KNOWN_CONDITIONS = ["AudienceRestriction", "OneTimeUse", "ProxyRestriction"];

function list<T, U>(items: readonly T[], read: (item: T) => U): readonly U[] {
  return Object.freeze(items.map((item) => Object.freeze(read(item))));
}

/** The EncryptedID and EncryptedAttribute elements, in document order. Advice is not ours to read. */
export function encryptedElementsIn(element: XmlElement, found: XmlElement[] = []): XmlElement[] {
  for (const node of element.children) {
    if (node.kind !== "element" || node.namespace === NS.ds || is(node, SAML, "Advice")) continue;
    if (is(node, SAML, "EncryptedID") || is(node, SAML, "EncryptedAttribute")) found.push(node);
    else encryptedElementsIn(node, found);
  }
  return found;
}

/** Only a diagnosis, which signs no one in, comes to name another type than `VerifiedElement`. */
export function readAssertion<Verified extends XmlElement = VerifiedElement>(
  assertion: NoInfer<Verified>,
  plaintexts: Plaintexts,
  arrival: Pick<Saml2Assertion, "signed" | "encrypted" | "encryptedElements">,
): Saml2Assertion {
  requireVersion(assertion);
  const subject = child(assertion, SAML, "Subject");
  const conditions = child(assertion, SAML, "Conditions");
  const few = (parts: XmlElement[]): XmlElement[] => atMost(LIMITS.partsPerAssertion, "of a kind", parts);
  const confirmations = few(children(subject, SAML, "SubjectConfirmation"));
  const attributes = children(assertion, SAML, "AttributeStatement").flatMap((statement) =>
    plainAndDecrypted(statement, "Attribute", "EncryptedAttribute", plaintexts),
  );
  return Object.freeze({
    ...arrival,
    id: token(assertion, "ID") ?? invalidStructure("an assertion without an ID"),
    issuer: textOf(child(assertion, SAML, "Issuer")),
    issueInstant: dateAttribute(assertion, "IssueInstant") ?? invalidStructure("an assertion without IssueInstant"),
    subject:
      subject &&
      Object.freeze({
        nameId: nameIdIn(subject, plaintexts),
        confirmations: list(confirmations, (confirmation) => readConfirmation(confirmation, plaintexts)),
      }),
    notBefore: dateAttribute(conditions, "NotBefore"),
    notOnOrAfter: dateAttribute(conditions, "NotOnOrAfter"),
    conditions: list(few(elementsOf(conditions)), (condition) => readCondition(condition, plaintexts)),
    authnStatements: list(few(children(assertion, SAML, "AuthnStatement")), readAuthnStatement),
    attributes: list(attributes, (element) => readAttribute(element, plaintexts)),
    get xml() {
      return serialize(assertion);
    },
  });
}

function plainAndDecrypted(parent: XmlElement, plain: string, encrypted: string, plaintexts: Plaintexts): XmlElement[] {
  return children(parent, SAML, plain, encrypted).map((element) =>
    element.localName === plain ? element : (plaintexts.get(element) as XmlElement),
  );
}

export function nameIdIn(parent: XmlElement, plaintexts: Plaintexts): Saml2NameId | undefined {
  const found = plainAndDecrypted(parent, "NameID", "EncryptedID", plaintexts);
  if (found.length > 1) invalidStructure(`${found.length} identifiers in one ${parent.localName}`);
  return readNameId(found[0]);
}

function readConfirmation(confirmation: XmlElement, plaintexts: Plaintexts): Saml2SubjectConfirmation {
  const data = child(confirmation, SAML, "SubjectConfirmationData");
  return {
    method: token(confirmation, "Method"),
    nameId: nameIdIn(confirmation, plaintexts),
    recipient: token(data, "Recipient"),
    inResponseTo: token(data, "InResponseTo"),
    notBefore: dateAttribute(data, "NotBefore"),
    notOnOrAfter: dateAttribute(data, "NotOnOrAfter"),
    address: token(data, "Address"),
  };
}

function readCondition(condition: XmlElement, plaintexts: Plaintexts): Saml2Condition {
  const delegates = children(condition, NS.delegation, "Delegate");
  return {
    name: conditionName(condition, delegates.length > 0),
    audiences: list(children(condition, SAML, "Audience"), (audience) => textOf(audience)),
    delegates: Object.freeze(delegates.flatMap((delegate) => nameIdIn(delegate, plaintexts) ?? [])),
    get xml() {
      return serialize(condition);
    },
  };
}

function conditionName(condition: XmlElement, hasDelegates: boolean): string {
  const { namespace, localName } = condition;
  if (namespace === SAML && KNOWN_CONDITIONS.includes(localName)) return localName;
  const type = is(condition, SAML, "Condition") && attribute(condition, "type", NS.xsi);
  if (!type) return `{${namespace}}${localName}`;

  const [typeName, prefix = ""] = trim(type).split(":").reverse();
  const typeNamespace = namespacesInScope(condition).get(prefix) ?? "";
  // Exclusive canonicalisation drops a prefix that only a value uses. The children then show whose type it is.
  const delegation = typeNamespace === NS.delegation || (typeNamespace === "" && hasDelegates);
  if (delegation && typeName === "DelegationRestrictionType") return "DelegationRestriction";
  return `{${typeNamespace}}${typeName}`;
}

function readAuthnStatement(statement: XmlElement): Saml2AuthnStatement {
  return {
    authnInstant: dateAttribute(statement, "AuthnInstant"),
    sessionIndex: attribute(statement, "SessionIndex") || undefined,
    sessionNotOnOrAfter: dateAttribute(statement, "SessionNotOnOrAfter"),
    authnContextClassRef: textOf(child(child(statement, SAML, "AuthnContext"), SAML, "AuthnContextClassRef")),
  };
}

function readAttribute(element: XmlElement, plaintexts: Plaintexts): Saml2Attribute {
  return {
    name: attribute(element, "Name") ?? invalidStructure("an Attribute without a Name"),
    nameFormat: token(element, "NameFormat"),
    friendlyName: token(element, "FriendlyName"),
    values: list(children(element, SAML, "AttributeValue"), (value) => new AttributeValue(value, plaintexts)),
  };
}

/** A class, so that thousands of values share one getter. */
class AttributeValue implements Saml2AttributeValue {
  readonly text: string;
  readonly type: string | undefined;
  readonly #element: XmlElement;

  constructor(element: XmlElement, plaintexts: Plaintexts) {
    this.text = trim(allText(element, plaintexts));
    this.type = attribute(element, "type", NS.xsi);
    this.#element = element;
  }

  get xml(): string {
    return serialize(this.#element);
  }
}

function allText(element: XmlElement, plaintexts: Plaintexts): string {
  let text = "";
  for (const node of element.children) {
    if (node.kind === "text") text += node.value;
    else if (node.kind === "element") text += allText(plaintexts.get(node) ?? node, plaintexts);
  }
  return text;
}
