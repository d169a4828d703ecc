// A library that knows users by e-mail address would let one IdP claim an address that belongs to another's user
// before its owner first signs in. `allowedDomains` is what prevents that.
import { misconfigured } from "../../core/errors/configuration.js";
import { quoteAll } from "../../core/errors/text.js";
import type { RelyingParty } from "../../core/registration/types.js";
import type { Log } from "../log.js";
import type { Registry } from "../registrations/registry.js";
import { isRepository } from "../registrations/repository.js";
import type { RouteSettings } from "./options.js";

const WHY = "Its IdP could otherwise assert anyone's e-mail address, and share an account with that person.";

/** Refuses a registration that the app did not list itself, such as a tenant's from a repository. */
export function requireAllowedDomains(
  { handOver, registrations }: Pick<RouteSettings, "handOver" | "registrations">,
  { registrationId, allowedDomains }: RelyingParty,
): void {
  if (!handOver?.needsAllowedDomains || allowedDomains) return;
  if (!isRepository(registrations) && Object.hasOwn(registrations, registrationId)) return;
  misconfigured(`registrations.${registrationId}.allowedDomains`, `is needed with this handOver. ${WHY}`);
}

export function warnOfMissingDomains({ listed, federation }: Pick<Registry, "listed" | "federation">, log: Log): void {
  const entries = federation ? [...listed, federation.entry] : listed;
  const ids = entries.filter(({ hasAllowedDomains }) => !hasAllowedDomains).map(({ id }) => id);
  const hasSeveralIdps = federation !== undefined || listed.length > 1;
  if (hasSeveralIdps && ids.length > 0) log.once(`Give allowedDomains to each of ${quoteAll(ids)}. ${WHY}`);
}

/** Set on a hand-over whose sessions never ask the store, so that a revocation written there does not end them. */
export const IGNORES_STORE = Symbol.for("next-saml2.ignoresStore");

export function ignoresStore(handOver: object | undefined): boolean {
  return handOver !== undefined && Reflect.get(handOver, IGNORES_STORE) === true;
}
