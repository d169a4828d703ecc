// The URLs and names that the IdP's admin must enter.

import { quote } from "../../core/errors/text.js";
import type { RelyingParty } from "../../core/registration/types.js";
import { expandLocations } from "../../web/registrations/locations.js";
import { ID, type Paths, publicPath } from "../../web/settings/paths.js";
import { printHeading, printTable } from "../terminal.js";
import type { Addresses } from "./probe.js";

export function addressesOf(ours: RelyingParty, origin: string, paths: Paths): Addresses {
  const { registrationId, entityId, assertionConsumerServiceLocation: acsUrl } = expandLocations(ours, origin, paths);
  const metadataUrl = origin + publicPath(paths, `${paths.metadataUrl}/${ID}`, registrationId);
  return { registrationId, entityId, acsUrl, metadataUrl };
}

export function printAddresses(all: readonly Addresses[]): void {
  for (const { registrationId, acsUrl, entityId, metadataUrl } of all) {
    printHeading(`For the IdP's admin${all.length > 1 ? ` (${quote(registrationId)})` : ""}`);
    printTable([
      ["Metadata URL", metadataUrl],
      ["ACS URL", acsUrl],
      ["Entity ID", entityId],
    ]);
  }
}
