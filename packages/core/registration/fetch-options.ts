import type { FetchPolicy } from "../http/fetch.js";
import type { RelyingPartyRegistrationOptions } from "./types.js";

/** Where this registration's server-to-server requests may go, and by which way. */
export function fetchOptionsOf({
  allow,
  proxy,
}: Pick<RelyingPartyRegistrationOptions, "allow" | "proxy">): FetchPolicy {
  return {
    privateNetwork: allow?.privateNetwork ?? true,
    insecureHttp: allow?.insecureHttp ?? false,
    proxy: proxy || undefined,
  };
}
