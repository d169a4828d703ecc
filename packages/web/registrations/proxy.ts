import type { ProxyOptions } from "../../core/http/proxy.js";

/** The proxies that the environment names, if any. As in curl, the lower-case variable wins. */
export function proxyFromEnvironment(): ProxyOptions | undefined {
  const read = (name: string): string | undefined => process.env[name] || process.env[name.toUpperCase()] || undefined;
  const proxy = { httpsProxy: read("https_proxy"), httpProxy: read("http_proxy"), noProxy: read("no_proxy") };
  return proxy.httpsProxy || proxy.httpProxy ? proxy : undefined;
}
