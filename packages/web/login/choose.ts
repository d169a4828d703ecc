// Decides which IdP a login goes to, or has the user decide.
import { refuse } from "../../core/errors/reasons.js";
import { normalizeDomain } from "../../core/registration/relying-party.js";
import { redirectTo } from "../pages/page.js";
import { pickerPage } from "../pages/picker.js";
import type { RegistrationEntry, Registry } from "../registrations/registry.js";
import { findEntry } from "../route/registration.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Site } from "../settings/site.js";
import { type LoginQuery, loginPathWith } from "./query.js";

export async function chooseRegistration(
  registry: Registry,
  { options: { registrationId, loginHint }, entityId, discovered }: LoginQuery,
): Promise<RegistrationEntry | undefined> {
  if (registrationId !== undefined || (entityId !== undefined && registry.discoveryUrl))
    return findEntry(registry, registrationId, () => entityId);
  if (discovered) refuse("registration_not_found", { fix: "Choose an organisation at the discovery service." });
  if (registry.listed.length === 1 && !registry.discoveryUrl) return registry.listed[0];
  const domain = normalizeDomain(/^[^@]+@([^@]+)$/.exec(loginHint ?? "")?.[1] ?? "");
  return domain ? registry.byDomain(domain) : undefined;
}

export async function offerChoice(registry: Registry, site: Site, login: Saml2LoginOptions): Promise<Response> {
  const { origin, paths } = site;
  const returnUrl = origin + loginPathWith(paths, login, { discovered: true });
  const discoveryUrl = await registry.discoveryUrl?.(returnUrl, origin, paths);
  if (discoveryUrl) return redirectTo(discoveryUrl);

  if (registry.listed.length === 0 && !registry.findsByDomain) {
    refuse("registration_not_found", {
      fix: "Put the registration's id in the login URL, or give the repository a `findByEmailDomain`.",
    });
  }
  const [action = "", query] = loginPath(paths, { ...login, loginHint: undefined }).split("?");
  return pickerPage({
    // A registration that is found by its domains belongs to one customer, whom the others need not see.
    choices: registry.listed
      .filter(({ domains }) => domains.length === 0)
      .map(({ id, label }) => ({ label, href: loginPath(paths, { ...login, registrationId: id }) })),
    byEmail: registry.findsByDomain ? { action, fields: new URLSearchParams(query) } : undefined,
    unknownAddress: login.loginHint,
  });
}
