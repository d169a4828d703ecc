import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { failureOf, register } from "../../../../test-support/parties.js";
import { isPublicAddress } from "../../http/addresses.js";
import { fetchBounded } from "../../http/fetch.js";
import { LIMITS } from "../../limits.js";

/** Whatever the name, it answers with the address of this suite's servers, so no connection can go elsewhere. */
const loopbackResolver = () =>
  vi.fn((_, { all }, answer) =>
    all ? answer(null, [{ address: "127.0.0.1", family: 4 }]) : answer(null, "127.0.0.1", 4),
  );
const get = async (url, options = {}) => {
  const defaults = { maxBytes: 100, privateNetwork: true, headers: {}, lookup: loopbackResolver() };
  return String((await fetchBounded(url, { ...defaults, ...options })).body);
};
const redirect = (response, location) => response.writeHead(302, { location }).end();

describe("the size limit", () => {
  it("admits a body of that size and no more", async () => {
    const { url } = await serve((request, response) => response.end("x".repeat(request.url.slice(1))));
    expect(await get(`${url}/100`)).toHaveLength(100);
    await expect(get(`${url}/101`)).rejects.toThrow("more than 100 bytes");
  });

  it("applies before the body ends", async () => {
    const { url } = await serve((_, response) => response.write("x".repeat(101)));
    await expect(get(url)).rejects.toThrow("more than 100 bytes");
  });

  it("applies to a gzipped body once inflated", async () => {
    const { url } = await serve((request, response) =>
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync("x".repeat(request.url.slice(1)))),
    );
    expect(await get(`${url}/100`)).toBe("x".repeat(100));
    await expect(get(`${url}/101`)).rejects.toThrow("more than 100 bytes");
  });

  it("is 16 MiB for metadata", async () => {
    const { url } = await serve((_, response) => response.end(Buffer.alloc(16 * 2 ** 20 + 1)));
    expect((await failureOf(register({ assertingParty: { metadataUrl: url } }))).errors).toMatchObject([
      { reason: "metadata_unavailable", received: "more than 16777216 bytes" },
    ]);
  });
});

describe("the time limit", () => {
  it("ends a silent server, a stalled body, a slow chain of redirects and a silent resolver", async () => {
    const { url, port } = await serve((request, response) => {
      if (request.url === "/body") response.write("x");
      if (request.url === "/chain") setTimeout(() => redirect(response, "/chain"), LIMITS.fetchMs / 2.5);
    });
    const attempts = [
      get(url),
      get(`${url}/body`),
      get(`${url}/chain`),
      get(`http://idp.localhost:${port}`, { lookup() {} }),
    ];
    const errors = await Promise.all(attempts.map(failureOf));
    expect(errors.map(({ message }) => message)).toEqual(Array(4).fill("no complete answer within 5000 ms"));
  });
});

describe("an answer", () => {
  it("is refused, not awaited for ever, if it switches protocols", { timeout: 8000 }, async () => {
    const { url } = await serve(({ socket }) =>
      socket.write("HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n"),
    );
    await expect(get(url)).rejects.toThrow("HTTP status 101");
  });

  it("is refused if it is cut short", async () => {
    const { url } = await serve(({ socket }) => socket.end("HTTP/1.1 200 OK\r\nContent-Length: 10\r\n\r\nhalf"));
    await expect(get(url)).rejects.toThrow("aborted");
  });
});

describe("redirects", () => {
  const countdown = () =>
    serve(({ url }, response) => (url === "/0" ? response.end("done") : redirect(response, `/${url.slice(1) - 1}`)));

  it("are followed three times and no more", async () => {
    const { url } = await countdown();
    expect(await get(`${url}/3`)).toBe("done");
    await expect(get(`${url}/4`)).rejects.toThrow("more than 3 redirects");
  });

  it("are not followed after a POST", async () => {
    await expect(get(`${(await countdown()).url}/1`, { body: "x" })).rejects.toThrow("HTTP status 302");
  });

  it("are not followed to plain http under another name", async () => {
    const target = await serve((_, response) => response.end("reached"));
    const { url } = await serve((_, response) => redirect(response, `http://idp.example:${target.port}`));
    await expect(get(url)).rejects.toThrow("is not https");
    expect(target.counts.connections).toBe(0);
  });

  it("do not carry the URL's password to another server", async () => {
    const target = await serve((_, response) => response.end());
    const first = await serve((_, response) => redirect(response, target.url));
    await get(first.url.replace("//", "//a:b@"));
    expect([first, target].map(({ requests }) => requests[0].headers.authorization)).toEqual(["Basic YTpi", undefined]);
  });
});

describe("without privateNetwork", () => {
  it.each([
    "https://idp.example",
    "http://idp.localhost",
    "http://127.0.0.1",
    "https://2130706433",
    "https://[::ffff:127.0.0.1]",
  ])("%s is not connected to when it leads to loopback", async (origin) => {
    const { port, counts } = await serve((_, response) => response.end());
    await expect(get(`${origin}:${port}`, { privateNetwork: false })).rejects.toThrow("is a private address");
    expect(counts.connections).toBe(0);
  });

  it("an earlier, permitted connection is not reused", async () => {
    const { port, requests } = await serve((_, response) => response.end("reached"));
    expect(await get(`http://idp.localhost:${port}`)).toBe("reached");
    await expect(get(`http://idp.localhost:${port}`, { privateNetwork: false })).rejects.toThrow(
      "is a private address",
    );
    expect(requests).toHaveLength(1);
  });

  it("a registration's metadata URL is held to it", async () => {
    const { url, counts } = await serve((_, response) => response.end());
    const error = await failureOf(register({ assertingParty: { metadataUrl: url }, allow: { privateNetwork: false } }));
    expect(error).toMatchObject({
      reason: "metadata_unavailable",
      message: expect.stringContaining("allow.privateNetwork"),
    });
    expect(counts.connections).toBe(0);
  });
});

describe("isPublicAddress", () => {
  it.each([
    ...["0.0.0.0", "10.0.0.1", "100.64.0.1", "127.9.9.9", "169.254.0.1", "172.16.0.1", "172.31.255.255", "192.0.0.1"],
    ...["192.168.0.1", "198.18.0.1", "203.0.113.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"],
    ...["::", "::1", "fc00::1", "fd00::1", "fe80::1", "fe80::1%eth0", "fec0::1", "ff02::1", "2001:db8::1"],
    ...["::ffff:10.0.0.1", "::a00:1", "64:ff9b::a00:1", "64:ff9b:1::a00:1", "2002:a00:1::", "2001::1"],
  ])("refuses %s", (address) => {
    expect(isPublicAddress(address)).toBe(false);
  });

  it.each(["11.0.0.1", "100.128.0.1", "172.32.0.1", "::ffff:11.0.0.1", "2a00::1"])("admits %s", (address) => {
    expect(isPublicAddress(address)).toBe(true);
  });
});
