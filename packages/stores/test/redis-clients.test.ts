import { randomUUID } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { setTimeout as sleep } from "node:timers/promises";
import { Cluster, Redis as IoRedis } from "ioredis";
import { redisStore } from "next-saml2/stores";
import * as redis6 from "redis";
import * as redis4 from "redis-4";
import * as redis5 from "redis-5";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { lacksRedis, startRedis, startRedisCluster, startRedisSentinel } from "../../../test-support/redis.js";
import { watchSilence } from "../silence.js";
import { eventually } from "./contract.js";

const useFakeSteps = () => vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
afterEach(() => vi.useRealTimers());

describe.skipIf(lacksRedis())("redisStore", () => {
  let server;
  let cluster;
  let sentinel;
  const at = ({ port }) => ({ host: "127.0.0.1", port });
  const single = (redis) => () => redis.createClient({ url: server.url });
  const clustered = (redis) => () => redis.createCluster({ rootNodes: cluster.nodes.map(({ url }) => ({ url })) });
  const watched = (redis) => () => redis.createSentinel({ name: "main", sentinelRootNodes: [at(sentinel)] });

  // A corked socket stays open and sends nothing, like one whose packets a firewall drops.
  const sockets = [];
  let silent = false;
  function onSocket({ socket }) {
    sockets.push(socket);
    if (silent) socket.cork();
  }
  function goSilent() {
    silent = true;
    for (const socket of sockets) socket.cork();
  }

  beforeAll(async () => {
    [server, cluster] = await Promise.all([startRedis(), startRedisCluster(2)]);
    sentinel = await startRedisSentinel("main", server);
    subscribe("net.client.socket", onSocket);
  });
  afterAll(() => {
    unsubscribe("net.client.socket", onSocket);
    return Promise.all([server, cluster, sentinel].map((one) => one.close()));
  });

  describe.each([
    ["node-redis 4", single(redis4)],
    ["node-redis 5", single(redis5)],
    ["node-redis 6", single(redis6)],
    ["a cluster of node-redis 4", clustered(redis4)],
    ["a cluster of node-redis 5", clustered(redis5)],
    ["a cluster of node-redis 6", clustered(redis6)],
    ["Sentinel and node-redis 5", watched(redis5)],
    ["Sentinel and node-redis 6", watched(redis6)],
    ["ioredis", () => new IoRedis(server.url, { lazyConnect: true })],
    ["a cluster of ioredis", () => new Cluster(cluster.nodes.map(at), { lazyConnect: true })],
    ["Sentinel and ioredis", () => new IoRedis({ name: "main", sentinels: [at(sentinel)], lazyConnect: true })],
  ])("over %s", (name, create) => {
    let client;
    let store;
    beforeEach(() => {
      client = create();
      store = redisStore(client, { prefix: randomUUID() });
    });
    afterEach(async () => {
      silent = false;
      await (client.destroy ? client.destroy() : client.disconnect());
      for (const socket of sockets.splice(0)) if (socket.writableCorked) socket.destroy();
    });

    async function expectToWork() {
      const keys = Array.from({ length: 12 }, (_, n) => `key ${n}`);
      expect(await Promise.all(keys.map((key) => store.add(key, key, 60)))).toEqual(keys.map(() => true));
      expect(await store.add(keys[0], "again", 60)).toBe(false);
      await store.delete(keys[0]);
      expect(await Promise.all(keys.map((key) => store.get(key)))).toEqual([null, ...keys.slice(1)]);
    }

    async function waitInSilence(seconds) {
      store.get("kept").catch(() => {});
      await sleep(0);
      vi.advanceTimersByTime(seconds * 1000);
    }

    it("answers its very first calls", expectToWork);

    it("answers while the app's own connect() is under way", () => Promise.all([client.connect(), expectToWork()]));

    // This one client cannot be reopened safely, so it waits for its connection or for a failover.
    const isReplaced = name !== "Sentinel and node-redis 5";

    it(`holds no further calls for a silent connection, and ${isReplaced ? "replaces" : "outwaits"} it`, async () => {
      useFakeSteps();
      await store.set("kept", "1", 60);
      goSilent();
      silent = false;
      await waitInSilence(4);
      await expect(store.get("kept")).rejects.toThrow("Redis has not answered for 3 seconds");
      vi.advanceTimersByTime(7000);
      vi.useRealTimers();
      if (!isReplaced) for (const socket of sockets) socket.uncork();
      await eventually(async () => expect(await Promise.race([store.get("kept"), sleep(500)])).toBe("1"));
    });

    if (name.includes("Sentinel")) return;

    it("replaces a connection whose handshake is never answered", async () => {
      useFakeSteps();
      goSilent();
      await waitInSilence(0);
      await sleep(200);
      silent = false;
      vi.advanceTimersByTime(11_000);
      vi.useRealTimers();
      await eventually(async () => expect(await Promise.race([store.get("absent"), sleep(500)])).toBeNull());
    });
  });
});

it("takes a queue that moves slowly for no silence, and serves again as soon as a late answer comes", async () => {
  useFakeSteps();
  const replace = vi.fn();
  const send = watchSilence(replace);
  const answers = [];
  const calls = Array.from({ length: 5 }, () => send(() => new Promise((resolve) => answers.push(resolve))));
  for (const [index, answer] of answers.entries()) {
    vi.advanceTimersByTime(9000);
    answer();
    await calls[index];
    expect(await send(async () => "served")).toBe("served");
  }
  vi.advanceTimersByTime(1000);
  expect([replace.mock.calls.length, vi.getTimerCount()]).toEqual([0, 0]);
});
