// Gives a registration the proxies that the environment names.
import type { RelyingPartyRegistrationOptions } from "../../core/registration/types.js";

/** As in curl, the lower-case variable wins. */
function read(name: string): string | undefined {
  return process.env[name] || process.env[name.toUpperCase()] || undefined;
}

export function withProxy(options: RelyingPartyRegistrationOptions): RelyingPartyRegistrationOptions {
  const proxy = { httpsProxy: read("https_proxy"), httpProxy: read("http_proxy"), noProxy: read("no_proxy") };
  return options.proxy === undefined && (proxy.httpsProxy || proxy.httpProxy) ? { ...options, proxy } : options;
}
