import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import { generateCredential } from "next-saml2/testing";

export const PAGE_LOAD = { accept: "text/html", "sec-fetch-mode": "navigate" };

/** One request to a server of ours, with the path and headers exactly as given. It follows no redirect. */
export async function send({ port }, path, { headers = {}, body = undefined } = {}) {
  const method = body === undefined ? "GET" : "POST";
  const outgoing = request({ host: "127.0.0.1", port, path, method, headers, agent: false });
  const [response] = await once(outgoing.end(body), "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

async function listen(server, scheme, hostname = "localhost") {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const close = () => void server.close().closeAllConnections();
  return { url: `${scheme}://${hostname}:${port}`, port, close };
}

/** A site that is not the app, with an empty page at every path. `visits` holds the paths that were asked for. */
export async function startOtherSite() {
  const visits = [];
  const server = createServer((incoming, outgoing) => {
    visits.push(incoming.url);
    outgoing.writeHead(200, { "content-type": "text/html" }).end("<!doctype html><title>Another site</title><main>");
  });
  const site = await listen(server, "http", "127.0.0.1");
  return { ...site, host: `127.0.0.1:${site.port}`, visits };
}

/**
 * A reverse proxy. Set its `target` to a server. Unless `keepHost` is on it tells that server nothing of the public
 * host, like nginx by default. `hostname` is the name in its `url`: "localhost" or "127.0.0.1", which are two sites.
 * `cookieSizes` gets the length of each request's Cookie header.
 */
export async function startProxy({ tls = false, hostname = "localhost", keepHost = false } = {}) {
  const forward = (incoming, outgoing) => {
    const { port } = proxy.target;
    const { url: path, method } = incoming;
    proxy.cookieSizes.push(incoming.headers.cookie?.length ?? 0);
    const headers = keepHost ? incoming.headers : { ...incoming.headers, host: `127.0.0.1:${port}` };
    const upstream = request({ host: "127.0.0.1", port, path, method, headers, agent: false }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(upstream.on("error", () => outgoing.destroy()));
  };
  const pair = tls && generateCredential({ commonName: hostname });
  const server = pair ? createTlsServer({ key: pair.privateKey, cert: pair.certificate }) : createServer();
  const proxy = {
    ...(await listen(server.on("request", forward), tls ? "https" : "http", hostname)),
    target: undefined,
    cookieSizes: [],
  };
  return proxy;
}
