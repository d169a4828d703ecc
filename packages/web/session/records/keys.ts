// The keys of the store's records. CONTRIBUTING.md says what each record holds.
import { sha256 } from "../../sha256.js";
import { type BrowserId, foldAddress, isAddress, type SessionSubject } from "../idp-session.js";

export const STORE_CREATED_KEY = "v1:epoch";
export const LAST_REVOCATION_KEY = "v1:last-revocation";

/** Stands for the index of a session that has none, since any logout of its user may mean that one. */
const NO_INDEX = "";

export function sessionKey(kind: "live" | "data" | "ended" | "seen", id: string): string {
  return `v1:${kind}:${id}`;
}

export function signedOutKey(browserId: string): string {
  return `v3:signed-out:${browserId}`;
}

export function replacedKey({ id, user, generation }: BrowserId): string {
  return `v3:replaced:${id}:${user}:${generation}`;
}

/** Says that some instance has issued a session that lasts up to 2 to this power of seconds. */
export function lifetimeKey(power: number): string {
  return `v3:lifetime:${power}`;
}

type Hash = (text: string) => string | Promise<string>;

/** It is hashed, so the store holds no one's name. */
async function hashedKey(prefix: string, parts: readonly unknown[], hash: Hash): Promise<string> {
  return `${prefix}:${await hash(JSON.stringify(parts))}`;
}

/** Names a user, or one of their IdP sessions. */
export function revocationKey(
  registrationId: string,
  subject: string,
  sessionIndex?: string,
  hash: Hash = sha256,
): Promise<string> {
  return hashedKey("v1:revoked", [registrationId, subject.trim(), sessionIndex?.trim() ?? null], hash);
}

/** The same for every spelling of an address. Only a session whose name is known to be an address reads it. */
function addressKey(registrationId: string, subject: string, index?: string, hash: Hash = sha256): Promise<string> {
  return hashedKey("v3:revoked-address", [registrationId, foldAddress(subject), index?.trim() ?? null], hash);
}

export function everyoneKey(registrationId: string, hash: Hash = sha256): Promise<string> {
  return hashedKey("v3:revoked-everyone", [registrationId], hash);
}

/** What to write to end a user's sessions, or only those with one of these indexes or none. */
export function keysToRevoke(
  registrationId: string,
  subject: string,
  sessionIndexes: readonly string[],
): Promise<string[]> {
  const indexes = sessionIndexes.length > 0 ? [...sessionIndexes, NO_INDEX] : [undefined];
  const kinds = subject.includes("@") ? [revocationKey, addressKey] : [revocationKey];
  return Promise.all(kinds.flatMap((key) => indexes.map((index) => key(registrationId, subject, index))));
}

/**
 * Every revocation that would end this session: the app's by name or of everyone, the IdP's by NameID.
 *
 * @param hash A faster `sha256`, where the runtime has one.
 */
export function revocationKeysOf(
  { registrationId, name, nameId, sessionIndexes }: SessionSubject,
  hash?: Hash,
): Promise<string[]> {
  const subject = nameId?.value ?? name;
  const indexes = [undefined, ...(sessionIndexes.length > 0 ? sessionIndexes : [NO_INDEX])];
  const kinds = isAddress(subject, nameId) ? [revocationKey, addressKey] : [revocationKey];
  return Promise.all([
    everyoneKey(registrationId, hash),
    ...(name === subject ? [] : [revocationKey(registrationId, name, undefined, hash)]),
    ...kinds.flatMap((key) => indexes.map((index) => key(registrationId, subject, index, hash))),
  ]);
}
