import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";

// The store keys of format 1. docs/sessions.md says what each record holds.

export function sessionKey(kind: "live" | "data" | "ended" | "seen", id: string): string {
  return `v1:${kind}:${id}`;
}

/** Names a user, or one of their IdP sessions. It is hashed, so the store holds no one's name. */
export async function revocationKey(registrationId: string, subject: string, sessionIndex?: string): Promise<string> {
  const parts = JSON.stringify([registrationId, subject.trim(), sessionIndex?.trim() ?? null]);
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(parts)));
  return `v1:revoked:${btoa(String.fromCharCode(...digest))}`;
}

/** Every revocation that would end a session of this principal: the app's by name, the IdP's by NameID. */
export function revocationKeysOf(principal: Saml2AuthenticatedPrincipal): Promise<string[]> {
  const { relyingPartyRegistrationId: id, name, nameId, sessionIndexes } = principal;
  const subject = nameId?.value ?? name;
  return Promise.all([
    ...[...new Set([name, subject])].map((known) => revocationKey(id, known)),
    ...sessionIndexes.map((index) => revocationKey(id, subject, index)),
  ]);
}
