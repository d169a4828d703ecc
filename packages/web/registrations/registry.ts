// Finds a registration by its id, its IdP's entity ID or an e-mail domain: in a list, or in the app's repository.

import { createHash } from "node:crypto";
import { patternsCovering } from "../../core/domains.js";
import { misconfigured } from "../../core/errors/configuration.js";
import { isFederation } from "../../core/registration/asserting-party.js";
import { sourceOf } from "../../core/registration/registration.js";
import type { RelyingPartyRegistrationOptions } from "../../core/registration/types.js";
import { createEntryCache } from "./cache.js";
import {
  allowForStranger,
  createEntry,
  type GivenRegistration as Given,
  isPlausible,
  type OnStale,
  type RegistrationEntry,
} from "./entry.js";
import { createFederation, type Federation } from "./federation.js";
import { isRepository, type RelyingPartyRegistrationRepository } from "./repository.js";
import { withSharedKey } from "./shared-key.js";

export type { RegistrationEntry };

export interface Registry {
  /** Those that have one IdP each. Empty for a repository, whose tenants are no one else's business. */
  readonly listed: readonly RegistrationEntry[];
  readonly federation?: Federation | undefined;
  readonly findsByDomain: boolean;
  /** The registrations whose side is published at the metadata URL that has no id. */
  readonly published: readonly RegistrationEntry[];
  byId(id: string): Promise<RegistrationEntry | undefined>;
  byIssuer(entityId: string): Promise<RegistrationEntry | undefined>;
  byDomain(domain: string): Promise<RegistrationEntry | undefined>;
}

export function createRegistry(
  registrations: Readonly<Record<string, Given>> | RelyingPartyRegistrationRepository,
  onStale: OnStale,
): Registry {
  return isRepository(registrations) ? fromRepository(registrations, onStale) : fromList(registrations, onStale);
}

/** The settings are not checked yet, so the list may be anything. */
function isAlsoNamed(given: Given | undefined, entityId: string): boolean {
  return [given?.assertingParty?.additionalEntityIds].flat().includes(entityId);
}

function fromList(registrations: Readonly<Record<string, Given>>, onStale: OnStale): Registry {
  const all = Object.entries(registrations);
  // A second federation stays in the list, where reading it reports the mistake.
  const [federationId, settings] = all.find(([, given]) => isFederation(given)) ?? [];
  const listed: RegistrationEntry[] = all
    .filter(([id]) => id !== federationId)
    .map(([id, given]) =>
      withSharedKey(createEntry(id, given, onStale), () => published.filter((other) => other.id !== id)),
    );
  const federation =
    federationId === undefined
      ? undefined
      : createFederation(
          federationId,
          settings as RelyingPartyRegistrationOptions,
          Object.keys(registrations),
          onStale,
        );
  const published = federation ? [...listed, federation.entry] : listed;
  const issuerOf = async (entry: RegistrationEntry): Promise<string> =>
    registrations[entry.id]?.assertingParty?.entityId ?? (await (await entry.sides())[1].current(new Date())).entityId;
  return {
    listed,
    federation,
    findsByDomain: listed.some(({ domains }) => domains.length > 0),
    published,
    byId: async (id) => published.find((entry) => entry.id === id) ?? federation?.byId(id),
    byDomain: async (domain) =>
      (isPlausible(domain) ? patternsCovering(domain) : []).flatMap((pattern) =>
        listed.filter(({ domains }) => domains.includes(pattern)),
      )[0],
    async byIssuer(entityId) {
      // One registration that is broken must not hide the others.
      const issuers = await Promise.all(listed.map((entry) => issuerOf(entry).catch(() => undefined)));
      const matches = listed.filter((_, index) => issuers[index] === entityId);
      if (matches.length === 0) matches.push(...listed.filter(({ id }) => isAlsoNamed(registrations[id], entityId)));
      if (matches.length === 0) return federation?.byIssuer(entityId);
      return matches.length === 1 ? matches[0] : undefined;
    },
  };
}

function fromRepository(repository: RelyingPartyRegistrationRepository, onStale: OnStale): Registry {
  const cache = createEntryCache();

  function toEntry(found: Given | null | undefined, askedFor?: string): RegistrationEntry | undefined {
    if (!found) return undefined;
    const id =
      found.registrationId ??
      askedFor ??
      misconfigured("registrations", "gave a registration without its registrationId.");
    if (sourceOf(found)) return withSharedKey(createEntry(id, found, onStale));

    const options = JSON.stringify(found);
    const digest = createHash("sha256").update(options).digest("base64");
    const cached = cache.get(id, digest);
    if (cached) return cached;
    const entry = withSharedKey(createEntry(id, { ...found, allow: allowForStranger(found) } as Given, onStale));
    return cache.keep(entry, { digest, optionsSize: options.length });
  }

  return {
    listed: [],
    findsByDomain: repository.findByEmailDomain !== undefined,
    published: [],
    byId: async (id) => toEntry(isPlausible(id) ? await repository.findByRegistrationId(id) : null, id),
    byIssuer: async (issuer) =>
      toEntry(isPlausible(issuer) ? await repository.findUniqueByAssertingPartyEntityId?.(issuer) : null),
    byDomain: async (domain) => toEntry(isPlausible(domain) ? await repository.findByEmailDomain?.(domain) : null),
  };
}
