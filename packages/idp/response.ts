import { readCertificates } from "../core/keys/certificates.js";
import { readCredential, type Saml2X509CredentialOptions } from "../core/keys/credential.js";
import { newId, writeMessage, writeNameId, writeStatus } from "../core/message-writing.js";
import type { Saml2NameId } from "../core/principal.js";
import { signXml } from "../core/signature/sign.js";
import { BEARER, NS, STATUS_SUCCESS } from "../core/uris.js";
import { element, type Markup } from "../core/xml/write.js";
import { type ContentEncryption, encryptXml } from "./encrypt.js";

/** The options of `createSaml2Response`. */
export interface Saml2ResponseOptions {
  /** The IdP's key pair. */
  readonly credential: Saml2X509CredentialOptions;
  /** The IdP's entity ID. */
  readonly issuer: string;
  /** The app's entity ID. */
  readonly audience: string;
  /** The app's ACS URL. */
  readonly destination: string;
  /** The ID of the AuthnRequest. Leave it out for an unsolicited response. */
  readonly inResponseTo?: string | undefined;
  /** `null` leaves the NameID out. */
  readonly nameId: string | Saml2NameId | null;
  readonly attributes?: Readonly<Record<string, string | readonly string[]>>;
  /** @defaultValue a random one */
  readonly sessionIndex?: string;
  readonly sessionNotOnOrAfter?: Date;
  readonly authnContextClassRef?: string;
  /** @defaultValue `now` */
  readonly authnInstant?: Date;
  /** When the response is issued. It is valid for five minutes from then. */
  readonly now?: Date;
  /** @defaultValue "both" */
  readonly sign?: "both" | "response" | "assertion" | "none";
  /** Encrypts the assertion to the app's certificate. @defaultValue `algorithm`: "aes-256-gcm" */
  readonly encrypt?: { readonly certificate: string | Uint8Array; readonly algorithm?: ContentEncryption } | undefined;
  /** Status codes, outermost first. Unless the first is Success, the response has no assertion. */
  readonly status?: { readonly codes: readonly string[]; readonly message?: string };
  /** Edits the assertion's XML before it is signed, to test what the other options do not reach. */
  readonly editAssertion?: (xml: string) => string;
  /** Edits the Response's XML after the assertion is in it and before it is signed. */
  readonly editResponse?: (xml: string) => string;
}

const LIFETIME_MS = 300_000;
export const PASSWORD_CONTEXT = "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport";

/**
 * Builds a SAML response as an IdP would, really signed, and resolves to its XML. Post it to the ACS in base64 as
 * `SAMLResponse`, or hand it to a provider's `authenticate`.
 */
export async function createSaml2Response(options: Saml2ResponseOptions): Promise<string> {
  const { issuer, destination, inResponseTo, now = new Date(), sign = "both", encrypt } = options;
  const { codes, message } = options.status ?? { codes: [STATUS_SUCCESS] };
  const credential = await readCredential(options.credential, "credential", {
    keyTypes: ["rsa", "ec"],
    shortRsaKeys: true,
  });
  const finish = ({ xml }: Markup, edit: ((xml: string) => string) | undefined, part: string): Markup => {
    const edited = { xml: edit?.(xml) ?? xml };
    return sign === "both" || sign === part ? signXml(edited, credential) : edited;
  };

  let assertion =
    codes[0] === STATUS_SUCCESS ? finish(writeAssertion(options, now), options.editAssertion, "assertion") : undefined;
  const [recipient] = encrypt ? readCertificates(encrypt.certificate, "encrypt.certificate") : [];
  if (assertion && recipient)
    assertion = encryptXml("saml:EncryptedAssertion", assertion, recipient, encrypt?.algorithm);

  const header = { id: newId(), issuer, issueInstant: now, destination, inResponseTo };
  const response = writeMessage("Response", header, {}, writeStatus({ codes, message }), assertion);
  return finish(response, options.editResponse, "response").xml;
}

function writeAssertion(options: Saml2ResponseOptions, now: Date): Markup {
  const { nameId, attributes = {}, authnContextClassRef = PASSWORD_CONTEXT } = options;
  const NotOnOrAfter = new Date(now.getTime() + LIFETIME_MS);
  const confirmation = { InResponseTo: options.inResponseTo, NotOnOrAfter, Recipient: options.destination };
  const statement = Object.entries(attributes).map(([Name, values]) =>
    element(
      "saml:Attribute",
      { Name },
      [values].flat().map((value) => element("saml:AttributeValue", {}, value)),
    ),
  );
  return element(
    "saml:Assertion",
    { "xmlns:saml": NS.assertion, ID: newId(), Version: "2.0", IssueInstant: now },
    element("saml:Issuer", {}, options.issuer),
    element(
      "saml:Subject",
      {},
      nameId !== null && writeNameId(typeof nameId === "string" ? { value: nameId } : nameId),
      element("saml:SubjectConfirmation", { Method: BEARER }, element("saml:SubjectConfirmationData", confirmation)),
    ),
    element(
      "saml:Conditions",
      { NotBefore: now, NotOnOrAfter },
      element("saml:AudienceRestriction", {}, element("saml:Audience", {}, options.audience)),
    ),
    element(
      "saml:AuthnStatement",
      {
        AuthnInstant: options.authnInstant ?? now,
        SessionIndex: options.sessionIndex ?? newId(),
        SessionNotOnOrAfter: options.sessionNotOnOrAfter,
      },
      element("saml:AuthnContext", {}, element("saml:AuthnContextClassRef", {}, authnContextClassRef)),
    ),
    statement.length > 0 && element("saml:AttributeStatement", {}, statement),
  );
}
