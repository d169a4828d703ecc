// Sends one HTTP request, directly or through a proxy, to an address that the rules allow.
import { once } from "node:events";
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from "node:http";
import https from "node:https";
import { isIP, type LookupFunction, type Socket } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import tls from "node:tls";
import { messageOf, quote } from "../errors/text.js";
import { type AddressRule, breachOf, checkedLookup, hostOf, PRIVATE_ONLY } from "./addresses.js";
import { isLoopback, portOf } from "./urls.js";

export interface Outgoing {
  readonly headers: Record<string, string>;
  readonly body: string | undefined;
  readonly signal: AbortSignal;
}

export interface Route {
  readonly rules: readonly AddressRule[];
  readonly lookup: LookupFunction;
  readonly proxy: URL | undefined;
}

export async function send(url: URL, { headers, body, signal }: Outgoing, route: Route): Promise<IncomingMessage> {
  const host = hostOf(url);
  const breach = isIP(host) ? breachOf(route.rules, host, [host]) : undefined;
  if (breach) throw breach;

  const method = body === undefined ? "GET" : "POST";
  const options = { method, headers: { ...basic("authorization", url), ...headers }, signal };
  const request = isWorkerd() ? onWorkerd(url, options, route.rules) : await onNode(url, options, route);
  return new Promise((resolve, reject) => {
    // workerd's request stays silent when its signal aborts.
    signal.addEventListener("abort", reject);
    // Unheard, a 101 answer ends the request with no event at all, beyond the reach of the time limit.
    request.on("response", resolve).on("upgrade", resolve).on("error", reject).end(body);
  });
}

interface Options extends RequestOptions {
  readonly headers: Record<string, string>;
  readonly signal: AbortSignal;
}

function requestTo(url: URL, options: https.RequestOptions): ClientRequest {
  const anonymous = Object.assign(new URL(url), { username: "", password: "" });
  return (url.protocol === "https:" ? https : http).request(anonymous, options);
}

function basic(header: string, { username, password }: URL): Record<string, string> {
  const credentials = Buffer.from(percentDecode(`${username}:${password}`)).toString("base64");
  return username || password ? { [header]: `Basic ${credentials}` } : {};
}

/** Should this ever miss workerd, the `lookup` option is refused there, so no request goes unchecked. */
function isWorkerd(): boolean {
  return globalThis.navigator?.userAgent === "Cloudflare-Workers";
}

/** workerd resolves names out of our sight, and has no proxies. */
function onWorkerd(url: URL, options: Options, rules: readonly AddressRule[]): ClientRequest {
  const host = hostOf(url);
  const breach = isLoopback(url) ? breachOf(rules, host, ["127.0.0.1"]) : undefined;
  if (breach) throw breach;
  if (rules.length > 0 && !isLoopback(url) && !isIP(host)) {
    const remedy = rules.includes(PRIVATE_ONLY) ? "https or metadataSigningCertificates" : "allow.privateNetwork";
    throw new Error(`Cloudflare Workers cannot check where ${quote(host)} leads, so it needs ${remedy}`);
  }
  return requestTo(url, options);
}

async function onNode(url: URL, options: Options, { rules, lookup, proxy }: Route): Promise<ClientRequest> {
  const checked = checkedLookup(lookup, rules);
  // A pooled socket would skip the lookup, and with it the check.
  if (!proxy) return requestTo(url, { ...options, lookup: checked, agent: false });

  // A proxy that resolved the name itself could get another answer, so it is given the address that we checked.
  const host = hostOf(url);
  const target = rules.length > 0 && !isIP(host) ? await resolve(host, checked, options.signal) : host;
  const authority = `${isIP(target) === 6 ? `[${target}]` : target}:${portOf(url)}`;
  const toProxy = ({ headers, ...rest }: Options): ClientRequest =>
    requestTo(proxy, {
      ...rest,
      headers: { ...headers, ...basic("proxy-authorization", proxy) },
      // Node would take it from the Host header, which names the IdP.
      servername: serverName(proxy),
      lookup,
      agent: false,
    });
  const headers = { ...options.headers, host: url.host };
  if (url.protocol === "http:") {
    return toProxy({
      ...options,
      headers,
      path: `http://${authority.replace(/:80$/, "")}${url.pathname}${url.search}`,
    });
  }

  const { signal } = options;
  const socket = await tunnel(toProxy({ method: "CONNECT", path: authority, headers: { host: authority }, signal }));
  const createConnection = (): Socket => tls.connect({ socket, host, servername: serverName(url) });
  return requestTo(url, { ...options, headers, createConnection }).on("close", () => socket.destroy());
}

/** RFC 6066, section 3: an address is no server name. */
function serverName(url: URL): string {
  return isIP(hostOf(url)) ? "" : url.hostname;
}

function resolve(host: string, lookup: LookupFunction, signal: AbortSignal): Promise<string> {
  return new Promise((found, failed) => {
    signal.throwIfAborted();
    signal.addEventListener("abort", failed);
    // This server's own routes say nothing of the proxy's, and IPv4 is what every proxy has.
    lookup(host, { all: true }, (error, answer) => {
      if (error) return failed(error);
      const addresses = typeof answer === "string" ? [answer] : answer.map(({ address }) => address);
      found(addresses.find((address) => isIP(address) === 4) ?? (addresses[0] as string));
    });
  });
}

async function tunnel(request: ClientRequest): Promise<Socket> {
  const [{ statusCode }, socket] = (await once(request.end(), "connect").catch((error) => {
    throw new Error(`no answer from the proxy: ${messageOf(error)}`);
  })) as [IncomingMessage, Socket];
  if (statusCode === 200) return socket;
  socket.destroy();
  throw new Error(`HTTP status ${statusCode} from the proxy`);
}
