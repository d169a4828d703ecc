import { once } from "node:events";
import { createServer } from "node:https";
import { connect } from "node:net";
import tls from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { endpoint, idpMetadata } from "../../../../test-support/metadata.js";
import { assertingParty, failureOf, IDP, idpCredential, register } from "../../../../test-support/parties.js";
import { fetchBounded } from "../../http/fetch.js";
import { proxyFor } from "../../http/proxy.js";

// No name is ever resolved here, and the proxy connects to nothing but this suite's own servers.

const resolvingTo =
  (address) =>
  (_, { all }, answer) =>
    all ? answer(null, [{ address, family: 4 }]) : answer(null, address, 4);
const get = async (url, options = {}) => {
  const defaults = { maxBytes: 100, privateNetwork: true, headers: {}, lookup: resolvingTo("127.0.0.1") };
  return String((await fetchBounded(url, { ...defaults, ...options })).body);
};

/** An https server for idp.example, whose certificate the test trusts. */
async function serveTls(handler) {
  const server = createServer({ key: idpCredential.privateKey, cert: idpCredential.certificate }, handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { connect: original } = tls;
  const spy = vi.spyOn(tls, "connect");
  spy.mockImplementation((options) => original({ ...options, ca: idpCredential.certificate }));
  onTestFinished(() => {
    spy.mockRestore();
    server.close().closeAllConnections();
  });
  return server.address().port;
}

/** A proxy that answers plain requests itself, and leads every tunnel to one loopback port, or refuses it. */
async function serveProxy(port, body = "from the proxy") {
  const proxy = await serve((_, response) => response.end(body));
  proxy.server.on("connect", (request, client) => {
    proxy.requests.push(request);
    if (!port) return client.end("HTTP/1.1 407 Who\r\n\r\n");
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    const upstream = connect(port, "127.0.0.1");
    for (const socket of [client, upstream]) socket.on("error", () => {});
    client.pipe(upstream).pipe(client);
  });
  return proxy;
}

describe("through a proxy", () => {
  it("https goes by a tunnel, and only the proxy sees the proxy's password", async () => {
    const port = await serveTls(({ headers }, response) =>
      response.end(`${headers.host} ${headers["proxy-authorization"]}`),
    );
    const { url, requests } = await serveProxy(port);
    const proxy = { httpsProxy: url.replace("//", "//a:b%40@") };
    expect(await get("https://idp.example/metadata", { proxy })).toBe("idp.example undefined");
    expect(requests).toMatchObject([{ url: "idp.example:443", headers: { "proxy-authorization": "Basic YTpiQA==" } }]);
  });

  it("the IdP's TLS certificate is still checked", async () => {
    const { url } = await serveProxy(await serveTls((_, response) => response.end()));
    await expect(get("https://other.example", { proxy: { httpsProxy: url } })).rejects.toThrow("does not match");
  });

  it("http goes as a full URL", async () => {
    const { url, requests } = await serveProxy();
    expect(await get("http://idp.example/a?b", { insecureHttp: true, proxy: { httpProxy: url } })).toBe(
      "from the proxy",
    );
    expect(requests).toMatchObject([{ url: "http://idp.example/a?b", headers: { host: "idp.example" } }]);
  });

  it("a refusal names the proxy", async () => {
    const proxy = { httpsProxy: (await serveProxy()).url };
    await expect(get("https://idp.example", { proxy })).rejects.toThrow("HTTP status 407 from the proxy");
  });

  it("a tenant's URL that leads to a private address is not passed on", async () => {
    const { url, counts } = await serveProxy();
    const options = { privateNetwork: false, proxy: { httpsProxy: url } };
    await expect(get("https://idp.example", options)).rejects.toThrow("is a private address");
    expect(counts.connections).toBe(0);
  });

  it("a tenant's URL is passed on as the address that was checked", async () => {
    const { url, requests } = await serveProxy(await serveTls((_, response) => response.end("reached")));
    const options = { privateNetwork: false, proxy: { httpsProxy: url }, lookup: resolvingTo("11.0.0.1") };
    expect(await get("https://idp.example", options)).toBe("reached");
    expect(requests[0].url).toBe("11.0.0.1:443");
  });

  it("a registration fetches its metadata", async () => {
    const { url } = await serveProxy(await serveTls((_, response) => response.end(idpMetadata())));
    const options = { assertingParty: { metadataUrl: "https://idp.example/metadata" }, proxy: { httpsProxy: url } };
    expect((await register(options)).assertingParty.entityId).toBe(IDP);
  });
});

describe("the choice of a proxy", () => {
  it.each([
    ["https://idp.example", "", true],
    ["https://localhost", "", false],
    ["https://127.0.0.1", "", false],
    ["https://idp.example", "*", false],
    ["https://idp.example", "a.example, IDP.example", false],
    ["https://sso.idp.example", ".idp.example", false],
    ["https://sso.idp.example", "*.idp.example", false],
    ["https://notidp.example", "idp.example", true],
    ["https://idp.example", "idp.example:443", false],
    ["https://idp.example:8443", "idp.example:443", true],
    ["https://10.1.2.3", "10.0.0.0/8", false],
    ["https://110.1.2.3", "10.1.2.3", true],
    ["https://[fd00::1]", "fd00::/8", false],
  ])("for %s with NO_PROXY=%j is %s", (url, noProxy, proxied) => {
    expect(proxyFor(new URL(url), { httpsProxy: "proxy.example:3128", noProxy })?.href).toBe(
      proxied ? "http://proxy.example:3128/" : undefined,
    );
  });

  it("refuses another kind of proxy without repeating its password", () => {
    expect(() => proxyFor(new URL("https://idp.example"), { httpsProxy: "socks5://a:sesame@proxy.example" })).toThrow(
      /^a proxy setting that is no http or https URL$/,
    );
  });
});

describe("allow.insecureHttp", () => {
  const SSO = "http://keycloak.example:8080/sso";
  const metadata = idpMetadata({ endpoints: [endpoint("SingleSignOnService", "HTTP-Redirect", SSO)] });

  it.each([
    ["in metadata", { metadata }],
    ["given by hand", assertingParty({ singleSignOnServiceLocation: SSO })],
  ])("admits an endpoint %s, and the refusal without it names it", async (_, party) => {
    const registration = await register({ assertingParty: party, allow: { insecureHttp: true } });
    expect(registration.assertingParty.singleSignOnServices[0].location).toBe(SSO);
    expect((await failureOf(register({ assertingParty: party }))).message).toContain("insecureHttp");
  });

  it("does not imply privateNetwork", async () => {
    const { port, counts } = await serve((_, response) => response.end());
    const options = { insecureHttp: true, privateNetwork: false };
    await expect(get(`http://idp.example:${port}`, options)).rejects.toThrow("is a private address");
    expect(counts.connections).toBe(0);
  });

  it("takes unsigned metadata from a private address only", async () => {
    const { url, port, requests } = await serveProxy();
    const options = { insecureHttp: true, unsigned: true };
    const outside = { ...options, proxy: { httpProxy: url }, lookup: resolvingTo("11.0.0.1") };
    await expect(get("http://idp.example", outside)).rejects.toThrow("needs https or metadataSigningCertificates");
    expect(requests).toEqual([]);
    expect(await get("http://idp.example", { ...outside, unsigned: false })).toBe("from the proxy");
    expect(await get(`http://idp.example:${port}`, options)).toBe("from the proxy");
  });

  it("never lets https redirect to http", async () => {
    const target = await serve((_, response) => response.end());
    const port = await serveTls((_, response) => response.writeHead(302, { location: target.url }).end());
    await expect(get(`https://idp.example:${port}`, { insecureHttp: true })).rejects.toThrow("is not https");
    expect(target.counts.connections).toBe(0);
  });
});
