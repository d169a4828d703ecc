// Decides which IdP a login goes to, or has the user decide.
import { refuse } from "../../core/errors/reasons.js";
import { normalizeDomain } from "../../core/http/urls.js";
import { redirectTo } from "../pages/page.js";
import { pickerPage } from "../pages/picker.js";
import type { Federation } from "../registrations/federation.js";
import { expandLocations } from "../registrations/locations.js";
import type { RegistrationEntry, Registry } from "../registrations/registry.js";
import { findEntry } from "../route/registration.js";
import type { Route } from "../route/route.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Site } from "../settings/site.js";
import { type LoginQuery, loginPathWith } from "./query.js";

export async function chooseRegistration(
  registry: Registry,
  { options: { registrationId, loginHint }, entityId, discovered }: LoginQuery,
): Promise<RegistrationEntry | undefined> {
  const federationId = registry.federation?.entry.id;
  if (registrationId !== undefined && registrationId !== federationId) return findEntry(registry, registrationId);
  if (federationId !== undefined && entityId !== undefined) return findEntry(registry, federationId, () => entityId);
  if (registrationId !== undefined || discovered) return undefined;
  if (registry.listed.length === 1 && !registry.federation) return registry.listed[0];
  const domain = domainOf(loginHint);
  return domain ? registry.byDomain(domain) : undefined;
}

function domainOf(address = ""): string | undefined {
  return normalizeDomain(/^[^@]+@([^@]+)$/.exec(address)?.[1] ?? "");
}

/** Whether the login URL without a registration's id lets the visitor choose. */
export function offersChoice({ listed, federation, findsByDomain }: Registry): boolean {
  return federation !== undefined || (listed.length === 0 ? findsByDomain : listed.length > 1);
}

export async function offerChoice(
  { registry, emit }: Pick<Route, "registry" | "emit">,
  site: Site,
  query: LoginQuery,
  returnTo: string,
): Promise<Response> {
  const { paths } = site;
  const { options: login } = query;
  const { federation } = registry;
  if (query.discovered) {
    if (login.isPassive) return redirectTo(site.origin + returnTo);
    refuse("registration_not_found", { fix: "Choose an organisation at the discovery service." });
  }
  if (federation && (registry.listed.length === 0 || login.registrationId === federation.entry.id))
    return redirectTo(await discoveryRequest(federation, site, login));

  if (registry.listed.length === 0 && !registry.findsByDomain) {
    refuse("registration_not_found", {
      fix: "Put the registration's id in the login URL, or give the repository a `findByEmailDomain`.",
    });
  }
  const domain = registry.findsByDomain && domainOf(login.loginHint);
  if (domain) await emit({ type: "unknown_email_domain", registrationId: undefined, domain });
  const [action = "", fields] = loginPath(paths, { ...login, loginHint: undefined }).split("?");
  return pickerPage(site, {
    // A registration that is found by its domains belongs to one customer, whom the others need not see.
    choices: registry.published
      .filter(({ domains }) => domains.length === 0)
      .map(({ id, label }) => ({ label, href: loginPath(paths, { ...login, registrationId: id }) })),
    byEmail: registry.findsByDomain ? { action, fields: new URLSearchParams(fields) } : undefined,
    unknownAddress: login.loginHint,
  });
}

/** Identity Provider Discovery Service Protocol, section 2.4.1. The browser comes back with `entityID` added. */
async function discoveryRequest(
  federation: Federation,
  { origin, paths }: Site,
  login: Saml2LoginOptions,
): Promise<string> {
  const { relyingParty, discoveryUrl } = await federation.settings();
  const back = loginPathWith(paths, { ...login, registrationId: undefined }, { discovered: true });
  const url = new URL(discoveryUrl);
  url.searchParams.set("entityID", expandLocations(relyingParty, origin, paths).entityId);
  url.searchParams.set("return", origin + back);
  if (login.isPassive) url.searchParams.set("isPassive", "true");
  return url.href;
}
