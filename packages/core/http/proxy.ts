// Chooses the proxy for a URL, by the conventions of HTTPS_PROXY, HTTP_PROXY and NO_PROXY.
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import { hostOf } from "./addresses.js";
import { isLoopback, portOf, toUrl } from "./urls.js";

/** The proxies through which this server reaches an IdP, with the meanings of the usual environment variables. */
export interface ProxyOptions {
  /** The proxy for https URLs, such as `http://proxy.internal:3128`. */
  readonly httpsProxy?: string | undefined;
  /** The proxy for http URLs. */
  readonly httpProxy?: string | undefined;
  /** The hosts that are reached directly, separated by commas. */
  readonly noProxy?: string | undefined;
}

export function proxyFor(url: URL, { httpsProxy, httpProxy, noProxy = "" }: ProxyOptions = {}): URL | undefined {
  const given = (url.protocol === "https:" ? httpsProxy : httpProxy)?.trim();
  const exceptions = noProxy.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (!given || isLoopback(url) || exceptions.some((exception) => covers(exception, url))) return undefined;
  const proxy = toUrl(given.includes("://") ? given : `http://${given}`);
  // The value stays out of the message, since it may hold a password.
  if (!proxy || !/^https?:$/.test(proxy.protocol)) throw new Error("a proxy setting that is no http or https URL");
  return proxy;
}

/** An entry is `*`, a CIDR block, or an address or a domain with its subdomains. The last two may name a port. */
function covers(exception: string, url: URL): boolean {
  if (exception === "*") return true;
  const host = hostOf(url).replace(/\.$/, "");
  const [, name = exception, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(exception) ?? [];
  if (port && Number(port) !== portOf(url)) return false;
  const bare = name.replace(/^\*?\.|^\[|\]$|\.$/g, "");
  if (!isIP(host)) return `.${host}`.endsWith(`.${bare}`);

  const block = bare.includes("/") ? bare : `${bare}/${isIP(bare) === 6 ? 128 : 32}`;
  if (!ipaddr.isValidCIDR(block)) return false;
  const [address, range] = [ipaddr.parse(host), ipaddr.parseCIDR(block)];
  return address.kind() === range[0].kind() && address.match(range);
}
