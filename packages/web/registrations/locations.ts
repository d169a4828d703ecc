// Turns a registration's URL templates into the URLs of one origin.
import { DEFAULT_ACS_LOCATION, DEFAULT_SLO_LOCATION } from "../../core/registration/relying-party.js";
import type { RelyingParty } from "../../core/registration/types.js";
import { loginPath } from "../settings/login-url.js";
import { type Paths, publicPath } from "../settings/paths.js";

/** Fills in Spring's placeholders, and makes the default locations follow the plugin's paths. */
export function expandLocations<T extends RelyingParty>(party: T, origin: string, paths: Paths): T {
  const { protocol, hostname, port } = new URL(origin);
  const id = party.federationId ?? party.registrationId;
  const values = new Map([
    ["{baseUrl}", origin + paths.basePath],
    ["{baseScheme}", protocol.slice(0, -1)],
    ["{baseHost}", hostname],
    ["{basePort}", port && `:${port}`],
    ["{basePath}", paths.basePath],
    ["{registrationId}", encodeURIComponent(id)],
  ]);
  const expand = (template: string): string => template.replace(/\{\w+\}/g, (name) => values.get(name) ?? name);
  const locate = (template: string, fallback: string, path: string): string =>
    template === fallback
      ? origin + publicPath(paths, path, id)
      : expand(template.startsWith("/") ? `{baseUrl}${template}` : template);
  return {
    ...party,
    entityId: expand(party.entityId),
    additionalAudiences: party.additionalAudiences.map(expand),
    assertionConsumerServiceLocation: locate(
      party.assertionConsumerServiceLocation,
      DEFAULT_ACS_LOCATION,
      paths.loginProcessingUrl,
    ),
    singleLogoutServiceLocation: locate(party.singleLogoutServiceLocation, DEFAULT_SLO_LOCATION, paths.singleLogoutUrl),
    ...(party.federationId && { discoveryResponseLocation: origin + loginPath(paths, {}) }),
  };
}

/** A URL, and under `trailingSlash` also the form without the slash, which Next.js redirects to it. */
export function spellingsOf(url: string, { trailingSlash }: Paths): string[] {
  return trailingSlash && url.endsWith("/") ? [url, url.slice(0, -1)] : [url];
}
