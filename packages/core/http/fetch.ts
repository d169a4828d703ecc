import { lookup as systemLookup } from "node:dns";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { isIP, type LookupFunction } from "node:net";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import ipaddr from "ipaddr.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import type { ProxyOptions } from "./proxy.js";
import { isLoopback, isSecureUrl } from "./urls.js";

export interface FetchPolicy {
  /** Whether the URL may lead to a loopback, private or otherwise special address. */
  readonly privateNetwork: boolean;
  /** Whether the URL may be plain http off loopback. */
  readonly insecureHttp?: boolean;
  readonly proxy?: ProxyOptions | undefined;
}

export interface FetchOptions extends FetchPolicy {
  readonly maxBytes: number;
  readonly headers: Record<string, string>;
  /** Makes it a POST, which follows no redirect. */
  readonly body?: string;
  readonly lookup?: LookupFunction;
}

/**
 * Fetches within limits on size, time and redirects. It uses node:http rather than `fetch`, which Next.js wraps in a
 * cache and which cannot check the address that it connects to.
 */
export async function fetchBounded(
  location: string,
  options: FetchOptions,
): Promise<{ body: Buffer; date?: string | undefined }> {
  const signal = AbortSignal.timeout(LIMITS.fetchMs);
  const start = new URL(location);
  try {
    let url = start;
    for (let redirects = 0; ; redirects++) {
      if (!isSecureUrl(url.href) || (url.protocol === "http:" && !isLoopback(start))) {
        throw new Error(`${quote(url.origin)} is not https`);
      }
      const response = await send(url, options, signal);
      const { statusCode = 0, headers } = response;
      if (statusCode === 200) return { body: await readBody(response, options.maxBytes), date: headers.date };
      response.destroy();
      const redirected = statusCode >= 300 && statusCode < 400 && options.body === undefined;
      if (!redirected || !headers.location) throw new Error(`HTTP status ${statusCode}`);
      if (redirects === LIMITS.fetchRedirects) throw new Error(`more than ${LIMITS.fetchRedirects} redirects`);
      url = new URL(headers.location, url);
    }
  } catch (error) {
    throw signal.aborted ? new Error(`no complete answer within ${LIMITS.fetchMs} ms`) : error;
  }
}

export function isPublicAddress(address: string): boolean {
  const parsed = ipaddr.process(address);
  // Beyond 2000::/3 lie forms that embed an IPv4 address, not all of which ipaddr.js names.
  const global = parsed.kind() === "ipv4" || parsed.match(ipaddr.parseCIDR("2000::/3"));
  return global && parsed.range() === "unicast";
}

function notPublic(host: string): Error {
  return new Error(`${quote(host)} is a private address, which needs allow.privateNetwork`);
}

/** Checks the very addresses that the socket will use, so a second DNS answer cannot differ from a first. */
function publicOnly(lookup: LookupFunction): LookupFunction {
  return (host, options, callback) =>
    lookup(host, options, (error, found, family) => {
      if (error) return callback(error, found, family);
      const addresses = typeof found === "string" ? [found] : found.map(({ address }) => address);
      callback(addresses.every(isPublicAddress) ? null : notPublic(host), found, family);
    });
}

function send(url: URL, options: FetchOptions, signal: AbortSignal): Promise<IncomingMessage> {
  const { privateNetwork, headers, body, lookup = systemLookup as LookupFunction } = options;
  const literal = url.hostname.replace(/^\[|\]$/g, "");
  if (!privateNetwork && isIP(literal) && !isPublicAddress(literal)) throw notPublic(literal);
  return new Promise((resolve, reject) => {
    const settings = {
      method: body === undefined ? "GET" : "POST",
      headers: { "user-agent": "next-saml2", "accept-encoding": "gzip", ...headers },
      lookup: privateNetwork ? lookup : publicOnly(lookup),
      // A pooled socket would skip the lookup, and with it the check.
      agent: false,
      signal,
    };
    const request = (url.protocol === "https:" ? https : http).request(url, settings, resolve).on("error", reject);
    // Unheard, a 101 answer ends the request with no event at all, beyond the reach of the time limit.
    request.on("upgrade", resolve).end(body);
  });
}

async function readBody(response: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  const gzipped = /^(x-)?gzip$/i.test(response.headers["content-encoding"] ?? "");
  // A failure of either stream surfaces in the loop.
  for await (const chunk of gzipped ? pipeline(response, createGunzip(), () => {}) : response) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(`more than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
