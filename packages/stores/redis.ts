import type { Saml2Store } from "../core/store/store.js";
import { batched } from "./batch.js";
import { commandsFor, type IoRedisClient, type NodeRedisClient, type UpstashClient } from "./redis-clients.js";

// Upstash parses whatever looks like JSON, and nothing that starts with this does. Every client writes it, so that an
// Edge gate on Upstash and a route on ioredis can share a database.
const MARKER = "~";

/**
 * A store in Redis, over your own `redis`, `ioredis` or `@upstash/redis` client. A client that is not connected is
 * connected on first use. While the server is away calls reject, and they work again when it returns.
 *
 * The server needs `maxmemory-policy noeviction` and `appendonly yes`: a lost record allows a replay or undoes a
 * sign-out.
 *
 * @param options.prefix Put before every key. Default `"saml2:"`.
 *
 * @example
 * ```ts
 * import { createSaml2 } from "next-saml2";
 * import { redisStore } from "next-saml2/stores";
 * import { createClient } from "redis";
 *
 * export const saml2 = createSaml2({ store: redisStore(createClient({ url: process.env.REDIS_URL })) });
 * ```
 */
export function redisStore(
  client: NodeRedisClient | IoRedisClient | UpstashClient,
  options: { prefix?: string } = {},
): Saml2Store {
  const { prefix = "saml2:" } = options;
  const commands = commandsFor(client);
  const read = batched(async (keys: string[]) => {
    const replies = await commands.getAll(keys);
    return new Map(keys.map((key, index) => [key, replies[index]]));
  });

  return {
    add: async (key, value, ttlSeconds) =>
      (await commands.set(prefix + key, MARKER + value, ttlSeconds, true)) !== null,
    async set(key, value, ttlSeconds) {
      const reply = await commands.set(prefix + key, MARKER + value, ttlSeconds, false);
      if (reply === null) throw new Error("Redis did not confirm a write");
    },
    async get(key) {
      const reply = (await read(prefix + key)).get(prefix + key);
      if (reply === null) return null;
      const text = String(reply);
      if (text.startsWith(MARKER)) return text.slice(MARKER.length);
      throw new Error(
        `Redis holds another program's value under the prefix "${prefix}"; give redisStore its own prefix`,
      );
    },
    async delete(key) {
      if ((await commands.del(prefix + key)) === null) throw new Error("Redis did not confirm a deletion");
    },
  };
}
