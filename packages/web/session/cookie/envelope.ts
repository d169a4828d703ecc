// The encrypted envelope in a session cookie.
import { unsealData } from "iron-session";
import type { Saml2Authentication } from "../../../core/authentication.js";
import { createPrincipal } from "../../../core/principal.js";
import type { BrowserId } from "../idp-session.js";
import { unpack } from "./codec.js";

/** What a session cookie seals. Format 3 adds `browser` and `summary` to format 1. Times are in milliseconds. */
export interface Envelope {
  readonly v: 1 | 3;
  readonly id: string;
  /** The base URL that issued it, so that a secret shared between apps does not share their sessions. */
  readonly sp: string;
  readonly iat: number;
  readonly exp: number;
  /** The session is live only while the shared store has its record. */
  readonly tracked?: true | undefined;
  /** The revocations that came before it. See `Saml2IdpSession`. */
  readonly after?: readonly string[] | undefined;
  readonly browser?: BrowserId | undefined;
  /** The packed authentication. When absent, the store holds a second envelope that has it. */
  readonly data?: string;
  /** `data` lacks the attributes and details, which that second envelope has. */
  readonly summary?: true;
}

/** Sets our seals apart from any that the app makes with the same secret. */
export function passwordFor(secret: string): string {
  return `next-saml2 session ${secret}`;
}

export async function openEnvelope(seal: string, secrets: readonly string[]): Promise<Envelope | undefined> {
  for (const secret of secrets) {
    const found = await unsealData<Partial<Envelope>>(seal, { password: passwordFor(secret), ttl: 0 }).catch(
      () => undefined,
    );
    if (found?.v === 1 || found?.v === 3) return found as Envelope;
  }
  return undefined;
}

/** The result is frozen throughout, because requests share it. `size` is the length of its JSON. */
export function unpackAuthentication(data: string): { authentication: Saml2Authentication; size: number } {
  const json = unpack(data);
  const { principal, authorities, details, authenticatedAt, authnContextClassRef } = JSON.parse(json);
  const authentication: Saml2Authentication = {
    principal: createPrincipal(principal, principal.relyingPartyRegistrationId),
    authorities: Object.freeze(authorities),
    details: deepFreeze(details),
    authnContextClassRef,
    // A Date cannot be frozen, so each reader gets its own.
    get authenticatedAt() {
      return authenticatedAt === null ? null : new Date(authenticatedAt);
    },
  };
  return { authentication: Object.freeze(authentication), size: json.length };
}

function deepFreeze(value: unknown): unknown {
  if (typeof value === "object" && value) for (const item of Object.values(value)) deepFreeze(item);
  return Object.freeze(value);
}
