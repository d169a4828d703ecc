// The limits on one IdP. A registration keeps all of its parts in memory, and every key is tried on a forged message.
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";

const { partsPerAssertingParty: COUNT, assertingPartyValueLength: LENGTH } = LIMITS;

export function requireFew<T>(parts: T[], kind: string, count: number = COUNT): T[] {
  if (parts.length <= count) return parts;
  refuse("metadata_too_large", { expected: `at most ${count} ${kind}`, received: `${parts.length}` });
}

export function requireShort(length: number, what: string, count = 1): void {
  if (length <= count * LENGTH) return;
  refuse("metadata_too_large", { expected: `at most ${LENGTH} characters in ${what}`, received: `${length}` });
}
