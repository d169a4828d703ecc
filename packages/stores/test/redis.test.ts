import { randomUUID } from "node:crypto";
import { Redis as Upstash } from "@upstash/redis";
import { Redis as IoRedis } from "ioredis";
import { redisStore } from "next-saml2/stores";
import { createClient } from "redis";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { lacksRedis, startRedis } from "../../../test-support/redis.js";
import { eventually, keepsTheContract, survivesOutages } from "./contract.js";
import { startUpstashShim } from "./upstash-shim.js";

describe.skipIf(lacksRedis())("redisStore", () => {
  let server;
  let shim;
  const closers = [];

  function nodeRedis(options = {}) {
    const client = createClient({ url: server.url, ...options });
    closers.push(() => client.destroy());
    return client;
  }
  function ioRedis(options = {}) {
    const client = new IoRedis(server.url, options);
    closers.push(() => client.disconnect());
    return client;
  }
  const upstash = (options = {}) => new Upstash({ url: shim.url, token: randomUUID(), ...options });

  beforeAll(async () => {
    server = await startRedis();
    shim = await startUpstashShim(server.url);
  });
  beforeEach(() => eventually(() => expect(shim.connected()).toBe(true)));
  afterEach(() => {
    for (const close of closers.splice(0)) close();
  });
  afterAll(async () => {
    shim.close();
    await server.close();
  });

  describe.each([
    ["node-redis", () => nodeRedis()],
    ["ioredis", () => ioRedis()],
    ["Upstash", () => upstash()],
    [
      "Upstash, unpipelined and unparsed",
      () => upstash({ enableAutoPipelining: false, automaticDeserialization: false }),
    ],
  ])("over %s", (_, client) => {
    const open = () => redisStore(client());
    keepsTheContract(open);
    survivesOutages(open, () => server);
  });

  describe.each([
    ["node-redis", () => nodeRedis(), () => nodeRedis({ socket: { reconnectStrategy: false } })],
    ["ioredis", () => ioRedis({ lazyConnect: true }), () => ioRedis({ retryStrategy: null })],
  ])("the connection of %s", (_, lazyClient, clientThatGivesUp) => {
    it("opens on first use, once", async () => {
      const client = lazyClient();
      const connect = vi.spyOn(client, "connect");
      const stores = [redisStore(client), redisStore(client, { prefix: "other:" })];
      expect(connect).not.toHaveBeenCalled();
      expect(await Promise.all([...stores, ...stores].map((store) => store.get("absent")))).toEqual(
        Array(4).fill(null),
      );
      expect(connect).toHaveBeenCalledOnce();
      expect(client.listenerCount("error")).toBe(1);
    });

    it("may already be opening", async () => {
      const client = lazyClient();
      const connected = client.connect();
      expect(await redisStore(client).get("absent")).toBeNull();
      await connected;
    });

    it("fails no call when the server drops it and takes a new one", async () => {
      const client = lazyClient();
      const store = redisStore(client);
      await store.set("dropped", "kept", 60);
      const answer = new Promise((resolve) => client.once("reconnecting", () => resolve(store.get("dropped"))));
      await ioRedis().client("KILL", "TYPE", "normal");
      expect(await answer).toBe("kept");
    });

    it("says why it is down", async () => {
      await server.stop();
      const answer = redisStore(lazyClient()).get("key");
      await expect(answer)
        .rejects.toThrow(/^Redis is not connected: .*ECONNREFUSED/)
        .finally(server.start);
    });

    describe("with reconnection switched off", () => {
      survivesOutages(
        () => redisStore(clientThatGivesUp()),
        () => server,
      );
    });
  });

  describe.each([
    ["node-redis", nodeRedis, "mget"],
    ["ioredis", ioRedis, "mget"],
    ["Upstash", upstash, "eval"],
  ])("one tick over %s", (_, client, read) => {
    const atTheAcs = (store) => [store.set("live", "1", 60), ...["a", "absent", "b"].map((key) => store.get(key))];
    async function filled() {
      const store = redisStore(client(), { prefix: randomUUID() });
      await Promise.all([store.set("a", "1", 60), store.set("b", "2", 60)]);
      return store;
    }

    it("costs one command for its reads", async () => {
      const store = await filled();
      await server.command("CONFIG", "RESETSTAT");
      expect(await Promise.all(atTheAcs(store))).toEqual([undefined, "1", null, "2"]);
      const counts = (await server.command("INFO", "commandstats")).matchAll(/cmdstat_(\w+):calls=(\d+)/g);
      expect(Object.fromEntries([...counts].map(([, name, calls]) => [name, Number(calls)]))).toEqual({
        set: 1,
        mget: 1,
        [read]: 1,
      });
    });

    it("has its reads answered when a full server refuses its write", async () => {
      const store = await filled();
      await server.command("CONFIG", "SET", "maxmemory", 1);
      const [write, ...reads] = await Promise.allSettled(atTheAcs(store));
      await server.command("CONFIG", "SET", "maxmemory", 0);
      expect(write.reason.message).toContain("OOM");
      expect(reads.map(({ value }) => value)).toEqual(["1", null, "2"]);
    });
  });

  it("sends Upstash the write and the reads of one tick as one request", async () => {
    const store = redisStore(upstash());
    shim.requests.length = 0;
    await Promise.all([store.set("live", "1", 60), store.get("a"), store.get("b")]);
    await Promise.all([store.get("a"), store.get("b"), store.set("live", "1", 60)]);
    expect(shim.requests.map((commands) => commands.map(([name]) => name))).toEqual(Array(2).fill(["set", "eval"]));
  });

  it.each([
    ["asks Upstash to lock only a read's keys", true, [true, true]],
    ["stops asking for that where a plain Redis refuses it", false, [true, false, false]],
  ])("%s", async (_, knowsFlag, flagged) => {
    const adapter = await startUpstashShim(server.url, server.url, { knowsFlag });
    try {
      const store = redisStore(upstash({ url: adapter.url }));
      await store.set("locked", "1", 60);
      expect([await store.get("locked"), await store.get("absent")]).toEqual(["1", null]);
      const scripts = adapter.requests.flat().filter(([name]) => name === "eval");
      expect(scripts.map(([, script]) => script.startsWith("#!lua flags=allow-key-locking\n"))).toEqual(flagged);
    } finally {
      adapter.close();
    }
  });

  it("sees another instance's sign-out on Upstash while a replica lags", async () => {
    const replica = await startRedis();
    const lagging = await startUpstashShim(server.url, replica.url);
    try {
      const client = upstash({ url: lagging.url });
      for (const node of [server, replica]) await node.command("SET", "saml2:session", "~1");
      await redisStore(upstash({ url: lagging.url })).delete("session");
      expect(await client.mget("saml2:session")).toEqual(["~1"]);
      expect(await redisStore(client).get("session")).toBeNull();
    } finally {
      lagging.close();
      await replica.close();
    }
  });

  it.each([
    ["node-redis", nodeRedis],
    ["ioredis", ioRedis],
  ])("reads over %s as a user who may not run MGET", async (_, client) => {
    await server.command("ACL", "SETUSER", "narrow", "on", "nopass", "~*", "+@all", "-mget");
    const store = redisStore(client({ username: "narrow", password: "any" }));
    await store.set("narrow", "1", 60);
    expect(await Promise.all([store.get("narrow"), store.get("absent")])).toEqual(["1", null]);
  });

  it("writes one format through every client", async () => {
    await redisStore(nodeRedis()).set("shared", "1", 60);
    expect(await redisStore(ioRedis()).get("shared")).toBe("1");
    expect(await redisStore(upstash()).get("shared")).toBe("1");
  });

  it("keeps each prefix's records apart, with an expiry in Redis", async () => {
    const client = ioRedis();
    expect(await redisStore(client).add("prefixed", "value", 600)).toBe(true);
    expect(await redisStore(client, { prefix: "app:" }).add("prefixed", "value", 600)).toBe(true);
    expect(await client.ttl("saml2:prefixed")).toBeGreaterThan(500);
    expect(await client.ttl("app:prefixed")).toBeGreaterThan(500);
  });

  it("rejects a value that it did not write", async () => {
    const client = ioRedis();
    await client.set("saml2:foreign", "value");
    const store = redisStore(client);
    const [foreign, absent] = await Promise.allSettled([store.get("foreign"), store.get("absent")]);
    expect(foreign.reason.message).toContain("its own prefix");
    expect(absent.value).toBeNull();
  });

  it.each([true, false])(
    "never takes an aborted Upstash request for an answer (pipelining: %s)",
    async (pipelining) => {
      const store = redisStore(upstash({ signal: AbortSignal.abort(), enableAutoPipelining: pipelining }));
      await expect(store.get("key")).rejects.toThrow();
      await expect(store.set("key", "value", 60)).rejects.toThrow();
      await expect(store.delete("key")).rejects.toThrow();
      expect(await store.add(randomUUID(), "value", 60).catch(() => false)).toBe(false);
    },
  );

  it("keeps values out of Upstash's errors", async () => {
    const store = redisStore(upstash({ enableAutoPipelining: false }));
    const error = await store.set("key", "a whole session", -1).catch((thrown) => thrown);
    expect(error.message).toContain("invalid expire time");
    expect(error.message).not.toContain("a whole session");
  });
});

it.each([[undefined], ["redis://127.0.0.1"], [Promise.resolve()]])("redisStore refuses %s as a client", (client) => {
  expect(() => redisStore(client)).toThrow("redisStore takes a client");
});
