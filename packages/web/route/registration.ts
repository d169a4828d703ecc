// Makes one of the route's registrations ready for the request in hand.
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { register } from "../../core/registration/registration.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { expandLocations } from "../registrations/locations.js";
import type { RegistrationEntry, Registry } from "../registrations/registry.js";
import type { Site } from "../settings/site.js";

export function notFound(asked: string | undefined): never {
  refuse("registration_not_found", { received: quote(asked) });
}

/** By its id, or else by a message's Issuer. That is unverified, but it only chooses whose keys must have signed. */
export async function findEntry(
  registry: Registry,
  id: string | undefined,
  issuer?: () => string | undefined,
): Promise<RegistrationEntry> {
  // All of a federation's IdPs use the endpoints that bear its id.
  const federation =
    issuer && id !== undefined && id === registry.federation?.entry.id ? registry.federation : undefined;
  if (id !== undefined && !federation) return (await registry.byId(id)) ?? notFound(id);
  const entityId = issuer?.();
  return (entityId && (await (federation ?? registry).byIssuer(entityId))) || notFound(entityId);
}

/** Fills in our URLs and gets the IdP's current metadata. */
export async function activate(site: Site, entry: RegistrationEntry): Promise<RelyingPartyRegistration> {
  const [relyingParty, source] = await entry.sides();
  const registration = await register(expandLocations(relyingParty, site.origin, site.paths), source, new Date());
  if (!registration.allow.privateNetwork) refuseOwnEndpoints(registration, site.origins);
  return registration;
}

/** Our forms and redirects are same-origin, so a tenant who could aim them at this app would pass its CSRF checks. */
function refuseOwnEndpoints(
  { assertingParty, signOutUrl }: RelyingPartyRegistration,
  origins: readonly string[],
): void {
  const hosts = origins.map((origin) => new URL(origin).hostname);
  const own = [...assertingParty.singleSignOnServices, ...assertingParty.singleLogoutServices]
    .flatMap(({ location, responseLocation }) => [location, responseLocation])
    .concat(signOutUrl, assertingParty.errorUrl)
    .find((location) => location && hosts.includes(new URL(location).hostname));
  if (own) refuse("endpoint_is_this_app", { received: quote(own) });
}
