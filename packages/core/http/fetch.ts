// Fetches a URL within limits on size, time, redirects and where it may lead.

import { lookup as systemLookup } from "node:dns";
import type { IncomingMessage } from "node:http";
import type { LookupFunction } from "node:net";
import { addAbortSignal, pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import { PRIVATE_ONLY, PUBLIC_ONLY } from "./addresses.js";
import { type ProxyOptions, proxyFor } from "./proxy.js";
import { type Route, send } from "./send.js";
import { readAtMost } from "./stream.js";
import { isEndpointUrl } from "./urls.js";

export interface FetchPolicy {
  /** Whether the URL may lead to a loopback, private or otherwise special address. */
  readonly privateNetwork: boolean;
  /** Whether the URL may be plain http off loopback. */
  readonly insecureHttp?: boolean;
  readonly proxy?: ProxyOptions | undefined;
  readonly lookup?: LookupFunction;
}

export interface FetchOptions extends FetchPolicy {
  readonly maxBytes: number;
  readonly headers: Record<string, string>;
  /** Makes it a POST, which follows no redirect. */
  readonly body?: string;
  /** Nothing but the connection vouches for the answer, so plain http must stay within a private network. */
  readonly unsigned?: boolean;
}

export interface Fetched {
  readonly body: Buffer;
  readonly date?: string | undefined;
  /** The headers that ask for the same URL again only if it has changed (RFC 9110, section 13.1). */
  readonly conditions: Record<string, string>;
}

export class HttpStatusError extends Error {
  readonly status: number;
  /** Of a POST that got 500, which is how SOAP reports a fault. */
  readonly body: Buffer | undefined;

  constructor(status: number, body?: Buffer) {
    super(`HTTP status ${status}`);
    this.status = status;
    this.body = body;
  }
}

const NOT_MODIFIED = 304;

/** It uses node:http rather than `fetch`, which Next.js wraps in a cache and which hides the address that it reaches. */
export async function fetchBounded(location: string, options: FetchOptions): Promise<Fetched> {
  const { body, insecureHttp, maxBytes } = options;
  const signal = AbortSignal.timeout(LIMITS.fetchMs);
  const headers = { "user-agent": "next-saml2", "accept-encoding": "gzip", ...options.headers };
  try {
    let url = new URL(location);
    for (let redirects = 0; ; redirects++) {
      if (!isEndpointUrl(url.href, insecureHttp)) throw new Error(`${quote(url.origin)} is not https`);
      const response = await send(url, { headers, body, signal }, routeTo(url, options));
      const { statusCode: status = 0, headers: answer } = response;
      if (status === 200) {
        const content = await readBody(addAbortSignal(signal, response), maxBytes);
        return { body: content, date: answer.date, conditions: conditionsOf(response) };
      }
      if (status === 500 && body !== undefined) throw new HttpStatusError(status, await readBody(response, maxBytes));
      response.destroy();
      const redirected = status >= 300 && status < 400 && status !== NOT_MODIFIED && body === undefined;
      if (!redirected || !answer.location) throw new HttpStatusError(status);
      if (redirects === LIMITS.fetchRedirects) throw new Error(`more than ${LIMITS.fetchRedirects} redirects`);
      const next = new URL(answer.location, url);
      if (url.protocol === "https:" && next.protocol !== "https:")
        throw new Error(`${quote(next.origin)} is not https`);
      url = next;
    }
  } catch (error) {
    throw signal.aborted ? new Error(`no complete answer within ${LIMITS.fetchMs} ms`) : error;
  }
}

export function isNotModified(error: unknown): boolean {
  return error instanceof HttpStatusError && error.status === NOT_MODIFIED;
}

function routeTo(url: URL, { privateNetwork, unsigned, proxy, lookup }: FetchOptions): Route {
  return {
    rules: [...(privateNetwork ? [] : [PUBLIC_ONLY]), ...(unsigned && url.protocol === "http:" ? [PRIVATE_ONLY] : [])],
    lookup: lookup ?? (systemLookup as LookupFunction),
    proxy: proxyFor(url, proxy),
  };
}

function conditionsOf({ headers: { etag, "last-modified": modified } }: IncomingMessage): Record<string, string> {
  return { ...(etag && { "if-none-match": etag }), ...(modified && { "if-modified-since": modified }) };
}

function readBody(response: IncomingMessage, maxBytes: number): Promise<Buffer> {
  const gzipped = /^(x-)?gzip$/i.test(response.headers["content-encoding"] ?? "");
  // A failure of either stream surfaces in the reading.
  return readAtMost(gzipped ? pipeline(response, createGunzip(), () => {}) : response, maxBytes, () => {
    throw new Error(`more than ${maxBytes} bytes`);
  });
}
