// Writes what all protocol messages have in common (SAML Core 3.2).
import { randomBytes } from "node:crypto";
import { NAME_ID_ATTRIBUTES, type Saml2Status } from "./message.js";
import type { Saml2NameId } from "./principal.js";
import { NS } from "./uris.js";
import { element, type Markup } from "./xml/write.js";

/** SAML Core 1.3.4 asks for at least 128 random bits. An xs:ID cannot start with a digit. */
export function newId(): string {
  return `_${randomBytes(20).toString("hex")}`;
}

export function writeNameId(nameId: Saml2NameId): Markup {
  return element(
    "saml:NameID",
    Object.fromEntries(NAME_ID_ATTRIBUTES.map(([key, name]) => [name, nameId[key]])),
    nameId.value,
  );
}

export function writeStatus({ codes, message }: Saml2Status): Markup {
  const nested = codes.reduceRight<Markup | undefined>(
    (inner, Value) => element("samlp:StatusCode", { Value }, inner),
    undefined,
  );
  return element("samlp:Status", {}, nested, message && element("samlp:StatusMessage", {}, message));
}

export function writeMessage(
  name: string,
  header: {
    id: string;
    issuer: string;
    issueInstant: Date;
    destination?: string | undefined;
    inResponseTo?: string | undefined;
  },
  attributes: Parameters<typeof element>[1],
  ...content: (Markup | undefined | false)[]
): Markup {
  return element(
    `samlp:${name}`,
    {
      "xmlns:samlp": NS.protocol,
      "xmlns:saml": NS.assertion,
      ID: header.id,
      Version: "2.0",
      IssueInstant: header.issueInstant,
      Destination: header.destination,
      InResponseTo: header.inResponseTo,
      ...attributes,
    },
    element("saml:Issuer", {}, header.issuer),
    content,
  );
}
