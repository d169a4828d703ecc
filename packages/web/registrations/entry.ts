// What the route knows of one registration before it is used.

import { toDomainPattern } from "../../core/domains.js";
import { gather, misconfigured } from "../../core/errors/configuration.js";
import { quote } from "../../core/errors/text.js";
import type { AssertingPartySource } from "../../core/metadata/source.js";
import { readAssertingParty } from "../../core/registration/asserting-party.js";
import { sourceOf } from "../../core/registration/registration.js";
import { readRelyingParty } from "../../core/registration/relying-party.js";
import type {
  RelyingParty,
  RelyingPartyRegistration,
  RelyingPartyRegistrationOptions,
} from "../../core/registration/types.js";
import { withProxy } from "./proxy.js";

/** A registration whose sides are checked on first use, each apart: our metadata must not wait for the IdP's. */
export interface RegistrationEntry {
  readonly id: string;
  readonly label: string;
  readonly domains: readonly string[];
  readonly hasAllowedDomains: boolean;
  relyingParty(): Promise<RelyingParty>;
  /** Both sides, or one error with the problems of both. */
  sides(): Promise<[RelyingParty, AssertingPartySource]>;
}

export type GivenRegistration = RelyingPartyRegistrationOptions | RelyingPartyRegistration;
export type OnStale = (registrationId: string, error: unknown) => void;

export function once<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: Promise<T> | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}

/** Keys come from anyone. No real one is this long or has a control character, which a database may choke on. */
export function isPlausible(key: string): boolean {
  return /^[^\p{Cc}\p{Cs}]{1,1024}$/u.test(key);
}

/** For a tenant or a federation's member, who chooses URLs that must not lead into our own network. */
export function allowForStranger({ allow }: GivenRegistration): NonNullable<RelyingPartyRegistrationOptions["allow"]> {
  return { ...allow, privateNetwork: allow?.privateNetwork ?? false };
}

export function createEntry(id: string, given: GivenRegistration, onStale: OnStale): RegistrationEntry {
  const options = withProxy({ ...(given as RelyingPartyRegistrationOptions), registrationId: id });
  const ready = given && sourceOf(given);
  const ours = once(async () => {
    if ((given?.registrationId ?? id) !== id) misconfigured("registrationId", `differs from its key, ${quote(id)}.`);
    return ready ? (given as RelyingPartyRegistration) : readRelyingParty(options);
  });
  const theirs = once(async () => ready ?? readAssertingParty(options, (error) => onStale(id, error)));
  const prefix = `registrations.${id}.`;
  return {
    id,
    label: String(options.displayName ?? id),
    domains: [options.domains ?? []].flat().map((domain) => toDomainPattern(String(domain).trim())),
    hasAllowedDomains: given?.allowedDomains !== undefined,
    relyingParty: async () => (await gather([ours], prefix))[0],
    sides: () => gather([ours, theirs], prefix),
  };
}
