// Checks the IdP's logout messages.

import { type InboundMessage, verifyMessage } from "../bindings/inbound.js";
import { readEncryptedElement } from "../encryption/encrypted-element.js";
import { parsePlaintext } from "../encryption/plaintext.js";
import type { Saml2Error } from "../errors/error.js";
import { fault, refuse, refuseIfAny } from "../errors/reasons.js";
import { readHeader, readStatus, type Saml2MessageHeader } from "../message.js";
import {
  addressErrors,
  describeClock,
  describeStatus,
  hasPassed,
  inResponseToErrors,
  isAhead,
  issuerErrors,
} from "../message-checks.js";
import type { Saml2NameId } from "../principal.js";
import { trustOf, withCurrentKeys } from "../registration/registration.js";
import { runDecrypter, type Saml2ElementsDecrypter } from "../response/decrypters.js";
import { openOwn } from "../response/oracle.js";
import { nameIdIn } from "../response/read-assertion.js";
import type { Saml2HookContext } from "../response/tokens.js";
import { signatureOf, type VerifiedElement } from "../signature/verify.js";
import { NS, STATUS_PREFIX, STATUS_SUCCESS } from "../uris.js";
import { child, children, invalidStructure, textOf, type XmlElement } from "../xml/tree.js";
import { dateAttribute } from "../xml/values.js";

/** A logout message that is yet to be checked. */
export interface LogoutToken extends Saml2HookContext {
  readonly root: XmlElement;
  readonly querySignature?: InboundMessage["querySignature"];
  /** The URLs that it may be addressed to. */
  readonly locations: readonly string[];
  readonly overSoap?: boolean;
}

export interface VerifiedLogoutRequest {
  readonly id: string;
  readonly nameId: Saml2NameId;
  /** Empty when the IdP means all of the user's sessions (SAML Core 3.7.3.1). */
  readonly sessionIndexes: readonly string[];
  /** For how long a copy could pass as fresh. */
  readonly replaySeconds: number;
}

const LOGOUT_LIFETIME_SECONDS = 300;

/** Refuses a message that this IdP did not sign, and returns what it signed. */
export function verifyLogoutSignature({
  root,
  querySignature,
  registration,
  now,
}: LogoutToken): Promise<VerifiedElement> {
  return withCurrentKeys(registration, now, (current) => verifyMessage(root, querySignature, trustOf(current)));
}

/** SAML Profiles 4.4.4: from this IdP, and addressed to us. Freshness is our own rule. */
function headerErrors(message: XmlElement, token: LogoutToken, mayOmitDestination: boolean): Saml2Error[] {
  const header = readHeader(message);
  return [
    ...issuerErrors(header.issuer, token.registration),
    ...(mayOmitDestination && header.destination === undefined ? [] : destinationErrors(token, header)),
    ...freshnessErrors(header.issueInstant, dateAttribute(message, "NotOnOrAfter"), token),
  ];
}

function destinationErrors({ locations }: LogoutToken, { destination }: Saml2MessageHeader): Saml2Error[] {
  return addressErrors("destination_mismatch", locations, [destination]);
}

function freshnessErrors(
  issueInstant: Date | undefined,
  notOnOrAfter: Date | undefined,
  clock: Saml2HookContext,
): Saml2Error[] {
  const issued = +(issueInstant ?? invalidStructure("a logout message without IssueInstant"));
  const end = Math.min(issued + LOGOUT_LIFETIME_SECONDS * 1000, +(notOnOrAfter ?? Number.POSITIVE_INFINITY));
  if (!isAhead(issued, clock) && !hasPassed(end, clock)) return [];
  return [
    fault("logout_message_stale", {
      expected: describeClock(clock),
      received: `validity from ${new Date(issued).toISOString()} to ${new Date(end).toISOString()}`,
    }),
  ];
}

/** This is apart from the check of the signature, since a signed request is answered even when it is refused. */
export async function readLogoutRequest(
  message: VerifiedElement,
  token: LogoutToken,
  decrypter: Saml2ElementsDecrypter,
): Promise<VerifiedLogoutRequest> {
  refuseIfAny(headerErrors(message, token, token.overSoap === true));
  const header = readHeader(message);

  const plaintexts = new Map<XmlElement, XmlElement>();
  const encrypted = child(message, NS.assertion, "EncryptedID");
  if (encrypted) {
    const offered = readEncryptedElement(encrypted);
    await openOwn(token.registration, async (own) => {
      const [plaintext] = await runDecrypter(decrypter, token, [offered]);
      plaintexts.set(encrypted, own(parsePlaintext(plaintext, encrypted)));
    });
  }
  const nameId =
    nameIdIn(message, plaintexts) ??
    refuse("subject_missing", {
      received: `a LogoutRequest with ${encrypted || child(message, NS.assertion, "NameID") ? "an empty" : "no"} NameID`,
      fix: "Have the IdP name the user in its LogoutRequest, as it did in the assertion.",
    });
  // The SOAP binding needs no Destination. A NameID that is qualified for us then shows whom the request is for.
  if (nameId.spNameQualifier !== token.registration.entityId) refuseIfAny(destinationErrors(token, header));
  const sessionIndexes = children(message, NS.protocol, "SessionIndex").flatMap((index) => textOf(index) || []);
  return {
    id: header.id ?? invalidStructure("a LogoutRequest without an ID"),
    nameId,
    sessionIndexes,
    replaySeconds: LOGOUT_LIFETIME_SECONDS + 2 * token.clockSkewSeconds + 1,
  };
}

/** @param requestId The logout in progress in this browser. Resolves to whether other apps stayed signed in. */
export async function verifyLogoutResponse(
  token: LogoutToken,
  requestId: string | undefined,
): Promise<{ partial: boolean }> {
  // No identity is read from an answer, and all that it can do is lead to the page that this browser asked for.
  const unsigned =
    Boolean(token.registration.allow.unsignedLogoutResponse) && !token.querySignature && !signatureOf(token.root);
  const message = unsigned ? token.root : await verifyLogoutSignature(token);
  const header = readHeader(message);
  // SAML Bindings 3.4.5.2 asks a Destination only of a signed message.
  const errors = [
    ...headerErrors(message, token, unsigned),
    ...inResponseToErrors(header.inResponseTo ?? "", requestId),
  ];
  const status = readStatus(message);
  const partial = status.codes.includes(`${STATUS_PREFIX}PartialLogout`);
  if (status.codes[0] !== STATUS_SUCCESS && !partial)
    errors.push(fault("logout_not_confirmed", { received: describeStatus(status) }));
  refuseIfAny(errors, header.inResponseTo);
  return { partial };
}
