// One registration that stands for every IdP of a federation. Each IdP gets a registration of its own when it is met.
import { coversDomain } from "../../core/domains.js";
import { gather, misconfigured } from "../../core/errors/configuration.js";
import { hasReason, refuse } from "../../core/errors/reasons.js";
import type { AssertingPartyMetadata } from "../../core/metadata/asserting-party.js";
import { type AssertingPartySource, refreshingSource } from "../../core/metadata/source.js";
import { Withdrawal } from "../../core/metadata/withdrawal.js";
import { readFederation } from "../../core/registration/asserting-party.js";
import type { RelyingParty, RelyingPartyRegistrationOptions } from "../../core/registration/types.js";
import { createEntryCache } from "./cache.js";
import { allowForStranger, createEntry, isPlausible, type OnStale, once, type RegistrationEntry } from "./entry.js";
import { entityIdIn, memberId } from "./member-id.js";
import { withProxy } from "./proxy.js";

export interface Federation {
  /** Our side, which is the same towards every member. It has no IdP. */
  readonly entry: RegistrationEntry;
  /** The checked settings, or one error with all of their problems. */
  settings(): Promise<{ relyingParty: RelyingParty; discoveryUrl: string }>;
  byId(id: string): Promise<RegistrationEntry | undefined>;
  byIssuer(entityId: string): Promise<RegistrationEntry | undefined>;
}

/** Anyone can name an entity ID, and each new one is a request to the query service. */
const MAX_LOOKUPS = 32;

/** @param otherIds The ids of the route's other registrations, which no member may take. */
export function createFederation(
  federationId: string,
  given: RelyingPartyRegistrationOptions,
  otherIds: readonly string[],
  onStale: OnStale,
): Federation {
  // Members choose their own endpoints and identifiers, so they are trusted no further than tenants are.
  const allow = allowForStranger(given);
  const require = { ...given.require, scopes: given.require?.scopes ?? true };
  const own = createEntry(federationId, { ...given, allow, require }, onStale);
  const relyingParty = async (): Promise<RelyingParty> => ({ ...(await own.relyingParty()), federationId });
  const read = once(async () => {
    const theirs = () => gather([() => readFederation(withProxy(given))], `registrations.${federationId}.`);
    const [ours, [service]] = await gather([relyingParty, theirs]);
    return { relyingParty: ours, ...service };
  });
  const members = createEntryCache();
  const lookups = new Map<string, Promise<RegistrationEntry | undefined>>();

  async function lookUp(id: string, entityId: string): Promise<RegistrationEntry | undefined> {
    const { relyingParty: ours, member } = await read();
    const source = refreshingSource(member(entityId), (error) => onStale(id, error));
    const metadata = await listing(source);
    if (!metadata) return undefined;
    const entry = memberEntry({ ...ours, registrationId: id }, entityId, source);
    return members.keep(entry, { metadata });
  }

  async function byIssuer(entityId: string): Promise<RegistrationEntry | undefined> {
    const id = memberId(federationId, entityId);
    // In the query's path, "." and ".." would lead elsewhere.
    if (!isPlausible(id) || !isPlausible(entityId) || /^\.\.?$/.test(entityId) || otherIds.includes(id))
      return undefined;
    const known = members.get(id) ?? lookups.get(id);
    if (known) return known;
    if (lookups.size >= MAX_LOOKUPS) {
      refuse("metadata_unavailable", { received: `over ${MAX_LOOKUPS} new IdPs at once`, fix: "Try again." });
    }
    const lookup = lookUp(id, entityId).finally(() => lookups.delete(id));
    lookups.set(id, lookup);
    return lookup;
  }

  const sides = async (): Promise<never> => {
    await read();
    misconfigured(`registrations.${federationId}`, "is a federation, so it has no IdP of its own. Name a member's id.");
  };
  return {
    entry: { ...own, relyingParty, sides },
    settings: read,
    byIssuer,
    async byId(id) {
      const entityId = entityIdIn(federationId, id);
      return entityId === undefined ? undefined : byIssuer(entityId);
    },
  };
}

async function listing(source: AssertingPartySource): Promise<AssertingPartyMetadata | undefined> {
  try {
    return await source.current(new Date());
  } catch (error) {
    if (error instanceof Withdrawal && hasReason(error, "metadata_unavailable")) return undefined;
    throw error;
  }
}

function memberEntry(shared: RelyingParty, entityId: string, source: AssertingPartySource): RegistrationEntry {
  // The list names the domains of many members. Each keeps only its own, or it could speak for the others' users.
  async function relyingParty(): Promise<RelyingParty> {
    const { allowedDomains } = shared;
    if (!allowedDomains) return shared;
    const { scopes = [] } = await source.current(new Date());
    const inBoth = (domain: string): boolean => coversDomain(allowedDomains, domain) && coversDomain(scopes, domain);
    return { ...shared, allowedDomains: [...new Set([...allowedDomains, ...scopes])].filter(inBoth) };
  }
  return {
    id: shared.registrationId,
    // A member chooses its own display name, but the federation vouches for its entity ID.
    label: entityId,
    domains: [],
    hasAllowedDomains: shared.allowedDomains !== undefined,
    relyingParty,
    sides: async () => [await relyingParty(), source],
  };
}
