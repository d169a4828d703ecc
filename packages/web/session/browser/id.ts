// All the sessions that a browser is given name one id, so one record in the store ends them all.
import { createHash, randomBytes } from "node:crypto";
import {
  type BrowserId,
  comparableName,
  hasTransientName,
  type Saml2IdpSession,
  type SessionSubject,
} from "../idp-session.js";

const ID_LENGTH = 16;
const REGISTRATION_LENGTH = 10;

/** Without hyphens, since a firewall may take two in a row for SQL. */
export function shortHash(length: number, ...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("base64url").replaceAll("-", "_").slice(0, length);
}

export function randomId(): string {
  return randomBytes(ID_LENGTH / 2).toString("hex");
}

/** Users with transient names look alike, since such a name changes at every login. */
export function userHash(subject: SessionSubject): string {
  const name = hasTransientName(subject) ? null : comparableName(subject.name, subject.nameId);
  return shortHash(REGISTRATION_LENGTH, subject.registrationId) + shortHash(12, subject.registrationId, name);
}

export function isFromRegistration({ user }: BrowserId, registrationId: string): boolean {
  return user.startsWith(shortHash(REGISTRATION_LENGTH, registrationId));
}

/** The user is part of it, so someone who plants an offer in another's browser can name only their own sessions by it. */
export function idFromOffer(offer: string, user: string): string {
  return shortHash(ID_LENGTH, offer, user);
}

/** A session that names no browser, as those of earlier releases do, lends its own id to the logins that follow it. */
export function browserIdOf(session: Saml2IdpSession): BrowserId {
  return session.browser ?? { id: session.id, user: userHash(session), generation: 0 };
}

export function isSameId(a: BrowserId, b: BrowserId): boolean {
  return a.id === b.id && a.user === b.user && a.generation === b.generation;
}
