// Which endpoint a request is for, as the framework's router has worked it out.
import { ID, type Operation, publicPath } from "../settings/paths.js";
import type { Site } from "../settings/site.js";

export interface Target {
  readonly operation: Operation;
  /** The id in the path. Anyone can write it. */
  readonly registrationId: string | undefined;
  /** The request came to the route file's own URL, which is an ACS too. */
  readonly direct: boolean;
  /** A script or a prefetch made the request, so it cannot follow a redirect to the IdP. */
  readonly background: boolean;
}

/** The public URL at which a message from the IdP arrived. */
export function receivedAt({ origin, paths }: Site, { operation, registrationId, direct }: Target): string {
  const acs = direct ? `${paths.routeUrl}/${ID}` : paths.loginProcessingUrl;
  return origin + publicPath(paths, operation === "slo" ? paths.singleLogoutUrl : acs, registrationId);
}
