// Prints the URLs and names that the IdP's admin must enter.
import { quote } from "../../core/errors/text.js";
import { printHeading, printTable } from "../terminal.js";
import type { Addresses } from "./probe.js";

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
