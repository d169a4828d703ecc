// What identifies one login for as long as it lasts, whoever keeps the session.

import { lowerAscii } from "../../core/attribute-aliases.js";
import type { Saml2AuthenticatedPrincipal, Saml2NameId } from "../../core/principal.js";
import { NAME_ID_EMAIL, NAME_ID_TRANSIENT } from "../../core/uris.js";

/**
 * A record of one SAML login, which is plain JSON. An app that keeps its own sessions stores it whole, where the user
 * cannot change it, and gives it back unchanged. It holds no secret.
 */
export interface Saml2IdpSession {
  /** The version of this record's format. */
  readonly v: 1 | 3;
  readonly id: string;
  readonly registrationId: string;
  /** The principal's name. */
  readonly name: string;
  readonly nameId: Saml2NameId | null;
  readonly sessionIndexes: readonly string[];
  /** In milliseconds, like `Date.now()`. */
  readonly issuedAt: number;
  /** The sooner of the IdP's `SessionNotOnOrAfter` and `session.maxAgeSeconds`, in milliseconds. */
  readonly expiresAt: number;
  /** The login is live only while the shared store has its record. */
  readonly tracked?: true | undefined;
  /** The user's revocations that the shared store held at the login. Any other came later, and ends it. */
  readonly after?: readonly string[] | undefined;
  /** The browser that it was given to. A sign-out there ends every session that names it. */
  readonly browser?: BrowserId | undefined;
}

/** One user's sessions in one browser. It signs no one in. */
export interface BrowserId {
  readonly id: string;
  /** A short hash of the registration and the user's name. */
  readonly user: string;
  /** Goes up when a login replaces the user's sessions in that browser. */
  readonly generation: number;
}

/** What it takes to end a session. */
export type SessionReference = Pick<Saml2IdpSession, "id" | "expiresAt" | "tracked">;

/** Whose session it is. */
export type SessionSubject = Pick<Saml2IdpSession, "registrationId" | "name" | "nameId" | "sessionIndexes">;

export function subjectOf(principal: Saml2AuthenticatedPrincipal): SessionSubject {
  const { relyingPartyRegistrationId: registrationId, name, nameId, sessionIndexes } = principal;
  return { registrationId, name, nameId, sessionIndexes };
}

/** SAML Core 8.3.8: a transient NameID changes at every login. */
export function hasTransientName({ name, nameId }: Pick<SessionSubject, "name" | "nameId">): boolean {
  return nameId?.format === NAME_ID_TRANSIENT && name === nameId.value;
}

/** Whether this is a NameID that the IdP calls an e-mail address. Other names are opaque, so their case matters. */
export function isAddress(name: string, nameId: Saml2NameId | null): boolean {
  return nameId?.format === NAME_ID_EMAIL && name.trim() === nameId.value.trim() && name.includes("@");
}

export function foldAddress(address: string): string {
  return lowerAscii(address.trim());
}

/** The same text for every spelling of one user's name. */
export function comparableName(name: string, nameId: Saml2NameId | null): string {
  return isAddress(name, nameId) ? foldAddress(name) : name.trim();
}

export function newIdpSession(
  id: string,
  principal: Saml2AuthenticatedPrincipal,
  maxAgeSeconds: number,
  sessionNotOnOrAfter: Date | null | undefined,
): Saml2IdpSession {
  const issuedAt = Date.now();
  const expiresAt = Math.min(issuedAt + maxAgeSeconds * 1000, +(sessionNotOnOrAfter ?? Number.POSITIVE_INFINITY));
  return { v: 3, id, ...subjectOf(principal), issuedAt, expiresAt };
}

export function referenceTo({ id, expiresAt, tracked }: SessionReference): SessionReference {
  return { id, expiresAt, tracked };
}

/** A record comes back from an app's own storage, where it may have been lost or cut down. */
export function isIdpSession(value: unknown): value is Saml2IdpSession {
  const { v, id, registrationId, name, nameId, sessionIndexes, issuedAt, expiresAt, after, browser } = Object(value);
  return (
    (v === 1 || v === 3) &&
    (!browser || (typeof browser.id === "string" && typeof browser.user === "string" && browser.generation >= 0)) &&
    [sessionIndexes, after ?? []].every(Array.isArray) &&
    [id, registrationId, name, nameId === null ? "" : nameId?.value, ...sessionIndexes].every(
      (text) => typeof text === "string",
    ) &&
    [issuedAt, expiresAt].every(Number.isFinite)
  );
}

export function sharesIndex(own: readonly string[], named: readonly string[]): boolean {
  const trimmed = new Set(named.map((index) => index.trim()));
  return own.some((index) => trimmed.has(index.trim()));
}

/** Whether a logout of this session's user, with these indexes, means this session (SAML Core 3.7.3.1). */
export function isMeantBy(own: readonly string[], named: readonly string[]): boolean {
  return own.length === 0 || named.length === 0 || sharesIndex(own, named);
}
