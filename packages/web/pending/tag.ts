// The IDs of our requests, and the tag at the start of each by which an answer is matched to its cookie.
import { randomBytes } from "node:crypto";
import { FORMAT_1_TAG } from "../old-formats/pending.js";

/** What a tag says of its request. No cookie is needed to read it, and anyone can write one. */
export interface Attempt {
  readonly startedAt: number;
  /** How often the login has started again after losing its cookie. */
  readonly restarts: number;
  readonly isPassive: boolean;
}

export const MAX_RESTARTS = 9;
export const TAG_LENGTH = 16;
/** The tag, which holds the time, and enough more to have 64 random bits. */
const SESSION_ID_LENGTH = TAG_LENGTH + 10;

// An ID is an underscore, the time, a letter for the attempt, and 160 random bits (SAML Core 1.3.4).
const TIME_LENGTH = 9;
const FIRST_LETTER = "g".charCodeAt(0);
const RELAY_STATE = /^[0-9a-z]{9}[g-z][0-9a-f]{6}[0-9a-z]{62}$/;
const REQUEST_ID = /^_[0-9a-z]{9}[g-z][0-9a-f]{40}$/;

export function newRequestId({ restarts = 0, isPassive = false }: Partial<Attempt> = {}): string {
  const letter = String.fromCharCode(FIRST_LETTER + restarts * 2 + Number(isPassive));
  return `_${Date.now().toString(36).padStart(TIME_LENGTH, "0")}${letter}${randomBytes(20).toString("hex")}`;
}

export function tagOf(requestId = ""): string | undefined {
  if (REQUEST_ID.test(requestId)) return requestId.slice(1, 1 + TAG_LENGTH);
  return FORMAT_1_TAG.test(requestId.slice(1)) ? requestId.slice(1) : undefined;
}

/** The tag that an answer points to. Some IdPs drop RelayState, so its InResponseTo can serve as well. */
export function findTag(relayState: string | undefined, inResponseTo: () => string | undefined): string | undefined {
  if (relayState && RELAY_STATE.test(relayState)) return relayState.slice(0, TAG_LENGTH);
  return relayState && FORMAT_1_TAG.test(relayState) ? relayState : tagOf(inResponseTo());
}

export function attemptOf(tag: string): Attempt {
  const letter = Math.max(0, tag.charCodeAt(TIME_LENGTH) - FIRST_LETTER);
  return {
    startedAt: Number.parseInt(tag.slice(0, TIME_LENGTH), 36),
    restarts: Math.floor(letter / 2),
    isPassive: letter % 2 === 1,
  };
}

/** It follows from the request's ID, so that a login in progress names the session that it may have begun unseen. */
export function sessionIdFor(requestId: string): string {
  return requestId.slice(1, 1 + SESSION_ID_LENGTH);
}

export function isSessionOf(tag: string, sessionId: string): boolean {
  return sessionId.startsWith(tag.slice(0, TAG_LENGTH));
}
