import { createHash } from "node:crypto";
import QuickLRU from "quick-lru";
import { gather, misconfigured } from "../../core/errors/configuration.js";
import { quote } from "../../core/errors/text.js";
import type { AssertingPartySource } from "../../core/metadata/source.js";
import { readAssertingParty } from "../../core/registration/asserting-party.js";
import { sourceOf } from "../../core/registration/registration.js";
import { normalizeDomain, readRelyingParty } from "../../core/registration/relying-party.js";
import type {
  RelyingParty,
  RelyingPartyRegistration,
  RelyingPartyRegistrationOptions,
} from "../../core/registration/types.js";
import type { Paths } from "../settings/paths.js";
import { proxyFromEnvironment } from "./proxy.js";
import { isRepository, type RelyingPartyRegistrationRepository } from "./repository.js";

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

export interface Registry {
  /** Empty for a repository, whose tenants are no one else's business. */
  readonly listed: readonly RegistrationEntry[];
  readonly findsByDomain: boolean;
  /** Whether any registration may accept a response that no login asked for. A repository's cannot be known. */
  readonly mayAllowUnsolicited: boolean;
  /** The registrations whose side is published at the metadata URL that has no id. */
  published(): Promise<readonly RegistrationEntry[]>;
  /** Where the user chooses an IdP of a federation. They come back to `returnUrl`, with `entityID` added. */
  discoveryUrl?(returnUrl: string, origin: string, paths: Paths): Promise<string | undefined>;
  byId(id: string): Promise<RegistrationEntry | undefined>;
  byIssuer(entityId: string): Promise<RegistrationEntry | undefined>;
  byDomain(domain: string): Promise<RegistrationEntry | undefined>;
}

type Given = RelyingPartyRegistrationOptions | RelyingPartyRegistration;
type OnStale = (registrationId: string, error: unknown) => void;

/** quick-lru holds up to twice this many. */
const TENANT_CACHE_SIZE = 500;

export function createRegistry(
  registrations: Readonly<Record<string, Given>> | RelyingPartyRegistrationRepository,
  onStale: OnStale,
): Registry {
  return isRepository(registrations) ? fromRepository(registrations, onStale) : fromList(registrations, onStale);
}

function once<T>(load: () => Promise<T>): () => Promise<T> {
  let loaded: Promise<T> | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}

function createEntry(id: string, given: Given, onStale: OnStale): RegistrationEntry {
  const options = {
    ...(given as RelyingPartyRegistrationOptions),
    registrationId: id,
    proxy: given?.proxy ?? proxyFromEnvironment(),
  };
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
    domains: [options.domains ?? []].flat().map((domain) => normalizeDomain(String(domain).trim())),
    hasAllowedDomains: given?.allowedDomains !== undefined,
    relyingParty: async () => (await gather([ours], prefix))[0],
    sides: () => gather([ours, theirs], prefix),
  };
}

/** The settings are not checked yet, so the list may be anything. */
function isAlsoNamed(given: Given | undefined, entityId: string): boolean {
  return [given?.assertingParty?.additionalEntityIds].flat().includes(entityId);
}

function fromList(registrations: Readonly<Record<string, Given>>, onStale: OnStale): Registry {
  const listed = Object.entries(registrations).map(([id, given]) => createEntry(id, given, onStale));
  const issuerOf = async (entry: RegistrationEntry): Promise<string> =>
    registrations[entry.id]?.assertingParty?.entityId ?? (await (await entry.sides())[1].current(new Date())).entityId;
  return {
    listed,
    findsByDomain: listed.some(({ domains }) => domains.length > 0),
    mayAllowUnsolicited: Object.values(registrations).some((given) => given?.allow?.unsolicited === true),
    published: async () => listed,
    byId: async (id) => listed.find((entry) => entry.id === id),
    byDomain: async (domain) => listed.find(({ domains }) => domains.includes(domain)),
    async byIssuer(entityId) {
      // One registration that is broken must not hide the others.
      const issuers = await Promise.all(listed.map((entry) => issuerOf(entry).catch(() => undefined)));
      const matches = listed.filter((_, index) => issuers[index] === entityId);
      if (matches.length === 0) matches.push(...listed.filter(({ id }) => isAlsoNamed(registrations[id], entityId)));
      return matches.length === 1 ? matches[0] : undefined;
    },
  };
}

function fromRepository(repository: RelyingPartyRegistrationRepository, onStale: OnStale): Registry {
  const cache = new QuickLRU<string, { digest: string; entry: RegistrationEntry }>({ maxSize: TENANT_CACHE_SIZE });

  function toEntry(found: Given | null | undefined, askedFor?: string): RegistrationEntry | undefined {
    if (!found) return undefined;
    const id =
      found.registrationId ??
      askedFor ??
      misconfigured("registrations", "gave a registration without its registrationId.");
    if (sourceOf(found)) return createEntry(id, found, onStale);

    const digest = createHash("sha256").update(JSON.stringify(found)).digest("base64");
    const cached = cache.get(id);
    if (cached?.digest === digest) return cached.entry;
    // A tenant chose these URLs, so they may not lead into our own network.
    const allow = { ...found.allow, privateNetwork: found.allow?.privateNetwork ?? false };
    const entry = createEntry(id, { ...found, allow } as Given, onStale);
    cache.set(id, { digest, entry });
    return entry;
  }

  /** These come from anyone. No real one is this long or has a control character, which a database may choke on. */
  const plausible = (key: string): boolean => /^\P{Cc}{1,1024}$/u.test(key);
  return {
    listed: [],
    findsByDomain: repository.findByEmailDomain !== undefined,
    mayAllowUnsolicited: true,
    published: async () => [],
    byId: async (id) => toEntry(plausible(id) ? await repository.findByRegistrationId(id) : null, id),
    byIssuer: async (issuer) =>
      toEntry(plausible(issuer) ? await repository.findUniqueByAssertingPartyEntityId?.(issuer) : null),
    byDomain: async (domain) => toEntry(plausible(domain) ? await repository.findByEmailDomain?.(domain) : null),
  };
}
