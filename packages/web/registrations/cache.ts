// Keeps tenants and federation members, with their last good metadata, within a bound on memory.
import type { AssertingPartyMetadata } from "../../core/metadata/asserting-party.js";
import type { RegistrationEntry } from "./entry.js";

/** Sizes are characters of JSON, of the options and the fetched metadata together. Most IdPs take 2,000 to 5,000. */
const ORDINARY_SIZE = 16_000;
const ORDINARY_COUNT = 10_000;
/** An IdP chooses its own size. Larger ones share this much, and so can never push an ordinary one out. */
const LARGE_SIZE_IN_ALL = 32_000_000;

interface Kept {
  readonly entry: RegistrationEntry;
  readonly digest: string | undefined;
  size: number;
}

interface Contents {
  /** Of the options that the entry was made from. */
  readonly digest?: string;
  readonly optionsSize?: number;
  /** If it has been fetched already. */
  readonly metadata?: AssertingPartyMetadata;
}

export interface EntryCache {
  get(id: string, digest?: string): RegistrationEntry | undefined;
  /** Returns the entry to use, which tells the cache how large its metadata turns out to be. */
  keep(entry: RegistrationEntry, contents: Contents): RegistrationEntry;
}

/** The least recently used goes first. quick-lru is sure of only half of what it holds, and cannot weigh. */
export function createEntryCache(): EntryCache {
  const ordinary = new Map<string, Kept>();
  const large = new Map<string, Kept>();
  let largeSize = 0;

  const find = (id: string): Kept | undefined => ordinary.get(id) ?? large.get(id);

  function remove(id: string): void {
    largeSize -= large.get(id)?.size ?? 0;
    large.delete(id);
    ordinary.delete(id);
  }

  function putLast(kept: Kept, size: number): void {
    remove(kept.entry.id);
    kept.size = size;
    if (size > LARGE_SIZE_IN_ALL) return;
    const shelf = size > ORDINARY_SIZE ? large : ordinary;
    shelf.set(kept.entry.id, kept);
    if (shelf === large) largeSize += size;
    while (ordinary.size > ORDINARY_COUNT || largeSize > LARGE_SIZE_IN_ALL) remove(shelf.keys().next().value as string);
  }

  return {
    get(id, digest) {
      const kept = find(id);
      if (!kept || kept.digest !== digest) return undefined;
      putLast(kept, kept.size);
      return kept.entry;
    },
    keep(entry, { digest, optionsSize = 0, metadata }) {
      const sizeNow = (): number => optionsSize + (JSON.stringify(metadata)?.length ?? 0);
      const kept: Kept = { entry: withMetadataListener(entry, onMetadata), digest, size: 0 };
      function onMetadata(current: AssertingPartyMetadata): void {
        if (current === metadata) return;
        metadata = current;
        if (find(entry.id) === kept) putLast(kept, sizeNow());
      }
      putLast(kept, sizeNow());
      return kept.entry;
    },
  };
}

function withMetadataListener(
  entry: RegistrationEntry,
  listener: (metadata: AssertingPartyMetadata) => void,
): RegistrationEntry {
  return {
    ...entry,
    async sides() {
      const [ours, source] = await entry.sides();
      const heard = (metadata: AssertingPartyMetadata): AssertingPartyMetadata => {
        listener(metadata);
        return metadata;
      };
      return [
        ours,
        {
          current: (now) => source.current(now).then(heard),
          afterUnknownKey: (now) => source.afterUnknownKey(now).then(heard),
        },
      ];
    },
  };
}
