// The keys of the store's records. docs/sessions.md says what each record holds.
import { sha256 } from "../sha256.js";
import type { SessionSubject } from "./idp-session.js";

export const STORE_CREATED_KEY = "v1:epoch";
export const LAST_REVOCATION_KEY = "v1:last-revocation";

/** Stands for the index of a session that has none, since any logout of its user may mean that one. */
export const NO_INDEX = "";

export function sessionKey(kind: "live" | "data" | "ended" | "seen", id: string): string {
  return `v1:${kind}:${id}`;
}

type Hash = (text: string) => string | Promise<string>;

/** Names a user, or one of their IdP sessions. It is hashed, so the store holds no one's name. */
export async function revocationKey(
  registrationId: string,
  subject: string,
  sessionIndex?: string,
  hash: Hash = sha256,
): Promise<string> {
  return `v1:revoked:${await hash(JSON.stringify([registrationId, subject.trim(), sessionIndex?.trim() ?? null]))}`;
}

/**
 * Every revocation that would end this session: the app's by name, the IdP's by NameID.
 *
 * @param hash A faster `sha256`, where the runtime has one.
 */
export function revocationKeysOf(
  { registrationId, name, nameId, sessionIndexes }: SessionSubject,
  hash?: Hash,
): Promise<string[]> {
  const subject = nameId?.value ?? name;
  const indexes = sessionIndexes.length > 0 ? sessionIndexes : [NO_INDEX];
  return Promise.all([
    ...[...new Set([name, subject])].map((known) => revocationKey(registrationId, known, undefined, hash)),
    ...indexes.map((index) => revocationKey(registrationId, subject, index, hash)),
  ]);
}
