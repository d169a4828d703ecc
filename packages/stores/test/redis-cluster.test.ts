import { randomUUID } from "node:crypto";
import { Cluster, Redis as IoRedis } from "ioredis";
import { redisStore } from "next-saml2/stores";
import { createClient, createCluster } from "redis";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { lacksRedis, startRedisCluster } from "../../../test-support/redis.js";
import { freePort } from "../../../test-support/system.js";
import { failClosed } from "../../core/store/fail-closed.js";
import { eventually, keepsTheContract } from "./contract.js";

describe.skipIf(lacksRedis())("redisStore on Redis Cluster", () => {
  let cluster;
  let oneShard;
  const closers = [];
  const ports = () => cluster.nodes.map(({ port }) => port);
  const keys = Array.from({ length: 12 }, (_, n) => `key ${n}`);

  function closedLater(client) {
    closers.push(() => (client.destroy ? client.isOpen && client.destroy() : client.disconnect()));
    return client;
  }
  const nodeRedis = (roots = ports()) =>
    closedLater(createCluster({ rootNodes: roots.map((port) => ({ url: `redis://127.0.0.1:${port}` })) }));
  const ioRedis = (roots = ports()) =>
    closedLater(
      new Cluster(
        roots.map((port) => ({ host: "127.0.0.1", port })),
        { lazyConnect: true },
      ),
    );

  async function expectToReadAcrossSlots(client) {
    const store = redisStore(client, { prefix: randomUUID() });
    await Promise.all(keys.map((key) => store.set(key, key, 60)));
    expect(await Promise.all([...keys, "absent"].map((key) => store.get(key)))).toEqual([...keys, null]);
  }

  beforeAll(async () => {
    [cluster, oneShard] = await Promise.all([startRedisCluster(), startRedisCluster(1)]);
  });
  afterEach(() => {
    for (const close of closers.splice(0)) close();
  });
  afterAll(() => Promise.all([cluster.close(), oneShard.close()]));

  describe.each([
    ["node-redis", nodeRedis],
    ["ioredis", ioRedis],
  ])("over %s", (_, client) => {
    keepsTheContract(() => redisStore(client()));

    it("answers its very first call", async () => {
      expect(await redisStore(client()).get("absent")).toBeNull();
    });

    it("answers while the app's own connect() is under way", async () => {
      const connecting = client();
      const connected = connecting.connect();
      await expectToReadAcrossSlots(connecting);
      await connected;
    });

    it("connects although some of the nodes that it was given are gone", async () => {
      const gone = [await freePort(), await freePort(), await freePort()];
      // The clients pick their first node at random.
      for (let round = 0; round < 5; round++) await expectToReadAcrossSlots(client([...gone, ...ports()]));
    });

    it("refuses while the cluster is stopped, and resumes with its records", async () => {
      const [used, key] = [failClosed(redisStore(client())), randomUUID()];
      await used.set(key, "kept", 600);
      await cluster.stop();
      const fresh = failClosed(redisStore(client()));
      const outcomes = await Promise.allSettled([used.get(key), fresh.get(key)]).finally(cluster.start);
      expect(outcomes.map(({ reason }) => reason?.reason)).toEqual(["store_unavailable", "store_unavailable"]);
      for (const store of [used, fresh]) await eventually(async () => expect(await store.get(key)).toBe("kept"));
    });
  });

  it.each([
    ["node-redis", (url) => createClient({ url })],
    ["ioredis", (url) => new IoRedis(url)],
  ])("reads across slots when %s takes the cluster for one server", (_, client) =>
    expectToReadAcrossSlots(closedLater(client(oneShard.nodes[0].url))),
  );
});
