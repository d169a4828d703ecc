// Finds out whether other IdPs encrypt to a registration's key, unless its `sharedDecryptionKey` says.
import { toPem } from "../../core/keys/verification-key.js";
import type { RelyingParty } from "../../core/registration/types.js";
import { once, type RegistrationEntry } from "./entry.js";

/** @param others The route's other registrations. A repository's cannot be listed, so they are taken to share it. */
export function withSharedKey(entry: RegistrationEntry, others?: () => RegistrationEntry[]): RegistrationEntry {
  const isShared = once(async () => !others || sharesKey(await entry.relyingParty(), others()));
  return {
    ...entry,
    async sides() {
      const [ours, theirs] = await entry.sides();
      return [{ ...ours, sharedDecryptionKey: ours.sharedDecryptionKey ?? (await isShared()) }, theirs];
    },
  };
}

async function sharesKey(ours: RelyingParty, others: readonly RegistrationEntry[]): Promise<boolean> {
  const keys = keysOf(ours);
  // Only a decrypter hook can then decrypt, and it serves the whole route.
  if (keys.length === 0) return others.length > 0;
  for (const other of others) {
    // A registration whose settings are wrong today may have had users yesterday.
    const theirs = await other.relyingParty().then(keysOf, () => keys);
    if (theirs.some((key) => keys.includes(key))) return true;
  }
  return false;
}

/** One key can have several certificates. */
function keysOf({ decryptionCredentials }: RelyingParty): string[] {
  return decryptionCredentials.map(({ certificate }) => toPem({ publicKey: certificate.publicKey }));
}
