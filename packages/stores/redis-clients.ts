// The three commands that the store needs, in the terms of each Redis client.
import { type SocketClient, watchConnection } from "./redis-connection.js";

export interface NodeRedisClient extends SocketClient {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  set(key: string, value: string, options: { EX: number; NX?: true }): Promise<unknown>;
  get(key: string): Promise<unknown>;
  mGet?(keys: string[]): Promise<unknown>;
  del(key: string): Promise<unknown>;
}

export interface IoRedisClient extends SocketClient {
  readonly status: string;
  call(command: string, ...args: (string | number)[]): Promise<unknown>;
}

export interface UpstashClient {
  set(key: string, value: string, options: { ex: number; nx: true } | { ex: number }): Promise<unknown>;
  mget(...keys: string[]): Promise<unknown>;
  eval?(script: string, keys: string[], args: string[]): Promise<unknown>;
  del(key: string): Promise<unknown>;
}

interface Commands {
  set(key: string, value: string, ttlSeconds: number, ifAbsent: boolean): Promise<unknown>;
  /** One reply for each key, in one round trip. */
  getAll(keys: string[]): Promise<unknown[]>;
  del(key: string): Promise<unknown>;
}

export function commandsFor(client: NodeRedisClient | IoRedisClient | UpstashClient): Commands {
  if (typeof client === "object" && client !== null) {
    if ("isReady" in client) return nodeRedisCommands(client);
    if ("status" in client) return ioRedisCommands(client);
    if ("mget" in client) return upstashCommands(client);
  }
  throw new TypeError("redisStore takes a client from redis, ioredis or @upstash/redis, not a URL or a promise of one");
}

function nodeRedisCommands(client: NodeRedisClient): Commands {
  const isCluster = "masters" in client;
  const state = () => {
    if (!client.isOpen) return "closed";
    return client.isReady ? "ready" : "connecting";
  };
  const send = watchConnection(client, state, { triesSeveralNodes: isCluster });
  const getAll = multiGet((key) => client.get(key), isCluster ? undefined : client.mGet?.bind(client));
  return {
    set: (key, value, EX, ifAbsent) => send(() => client.set(key, value, ifAbsent ? { EX, NX: true } : { EX })),
    getAll: (keys) => send(() => getAll(keys)),
    del: (key) => send(() => client.del(key)),
  };
}

function ioRedisCommands(client: IoRedisClient): Commands {
  const isCluster = "isCluster" in client && client.isCluster;
  const send = watchConnection(client, () => {
    if (client.status === "wait" || client.status === "end") return "closed";
    return client.status === "ready" ? "ready" : "connecting";
  });
  const getAll = multiGet(
    (key) => client.call("get", key),
    isCluster ? undefined : (keys) => client.call("mget", ...keys),
  );
  return {
    set: (key, value, ttlSeconds, ifAbsent) =>
      send(() => client.call("set", key, value, "EX", ttlSeconds, ...(ifAbsent ? ["NX"] : []))),
    getAll: (keys) => send(() => getAll(keys)),
    del: (key) => send(() => client.call("del", key)),
  };
}

/** One MGET where there is one. A cluster refuses it across slots, and gets a GET for each key, all sent at once. */
function multiGet(
  get: (key: string) => Promise<unknown>,
  mget: ((keys: string[]) => Promise<unknown>) | undefined,
): Commands["getAll"] {
  let refused = false;
  return async (keys) => {
    if (mget && !refused) {
      try {
        return (await mget(keys)) as unknown[];
      } catch (error) {
        // Some hosts put a cluster behind one address, which the client takes for a single server. And an ACL that
        // lists commands may lack MGET.
        if (!/\b(CROSSSLOT|NOPERM)\b/.test(String(error))) throw error;
        refused = true;
      }
    }
    return Promise.all(keys.map(get));
  };
}

// Upstash serves MGET from any replica, which may not have heard of another instance's sign-out. A script that is not
// declared read-only counts as a write, and writes go to the primary. The client also pipelines it with a SET.
const READ_ON_PRIMARY = "return redis.call('MGET', unpack(KEYS))";

function upstashCommands(client: UpstashClient): Commands {
  return {
    set: (key, value, ex, ifAbsent) =>
      client.set(key, value, ifAbsent ? { ex, nx: true } : { ex }).catch(withoutCommand),
    async getAll(keys) {
      const reply = await (client.eval?.(READ_ON_PRIMARY, keys, []) ?? client.mget(...keys)).catch(withoutCommand);
      // The client answers an aborted request with null, which must not read as "not revoked".
      if (!Array.isArray(reply)) throw new Error("the request to Upstash was aborted");
      return reply;
    },
    del: (key) => client.del(key).catch(withoutCommand),
  };
}

/** Upstash's errors quote the whole command, which would put stored sessions in the log. */
function withoutCommand(error: unknown): never {
  const [message, command] = error instanceof Error ? error.message.split(", command was: ") : [];
  throw command === undefined ? error : new Error(`Upstash refused a command: ${message}`);
}
