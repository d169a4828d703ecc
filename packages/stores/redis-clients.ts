// The three commands that the store needs, in the terms of each Redis client.
import { type SocketClient, watchConnection } from "./redis-connection.js";

export interface NodeRedisClient extends SocketClient {
  readonly isOpen: boolean;
  /** Clusters have it from version 6. */
  readonly isReady?: boolean;
  /** From version 5. */
  destroy?(): unknown;
  disconnect?(): unknown;
  duplicate?(): SocketClient & { destroy?(): unknown };
  set(key: string, value: string, options: { EX: number; NX?: true }): Promise<unknown>;
  get(key: string): Promise<unknown>;
  mGet?(keys: string[]): Promise<unknown>;
  del(key: string): Promise<unknown>;
}

export interface IoRedisClient extends SocketClient {
  readonly status: string;
  readonly stream?: { destroy(): unknown };
  disconnect?(reconnect: boolean): unknown;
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
    if ("isReady" in client || "masters" in client) return nodeRedisCommands(client as NodeRedisClient);
    if ("status" in client) return ioRedisCommands(client);
    if ("mget" in client) return upstashCommands(client);
  }
  throw new TypeError("redisStore takes a client from redis, ioredis or @upstash/redis, not a URL or a promise of one");
}

function nodeRedisCommands(client: NodeRedisClient): Commands {
  const isCluster = "masters" in client;
  const isSentinel = "getSentinelNode" in client;
  const send = watchConnection(client, {
    state() {
      if (!client.isOpen) return "closed";
      const ready = client.isReady ?? (isCluster && (client.masters as unknown[]).length > 0);
      return ready ? "ready" : "connecting";
    },
    async drop() {
      if (isSentinel) await requireAnsweringPrimary(client);
      await (client.destroy ? client.destroy() : client.disconnect?.());
    },
    triesSeveralNodes: isCluster || isSentinel,
  });
  const getAll = multiGet((key) => client.get(key), isCluster ? undefined : client.mGet?.bind(client));
  return {
    set: (key, value, EX, ifAbsent) => send(() => client.set(key, value, ifAbsent ? { EX, NX: true } : { EX })),
    getAll: (keys) => send(() => getAll(keys)),
    del: (key) => send(() => client.del(key)),
  };
}

const PROBE_MS = 5000;

/**
 * Reopened towards a primary that hangs, node-redis's Sentinel client waits for it for ever, and misses the failover
 * that it would otherwise have followed. So a copy tries first. Version 5 cannot be copied, and keeps its connection.
 */
async function requireAnsweringPrimary(client: NodeRedisClient): Promise<void> {
  const probe = client.duplicate?.();
  if (!probe) throw new Error("this client cannot be copied");
  probe.on("error", () => {});
  await new Promise((resolve, reject) => {
    setTimeout(reject, PROBE_MS, new Error("the primary is silent")).unref?.();
    probe
      .connect()
      .finally(() => probe.destroy?.())
      .then(resolve, reject);
  });
}

function ioRedisCommands(client: IoRedisClient): Commands {
  const isCluster = "isCluster" in client && client.isCluster;
  const send = watchConnection(client, {
    state() {
      if (client.status === "wait" || client.status === "end") return "closed";
      return client.status === "ready" ? "ready" : "connecting";
    },
    drop: () => (client.stream ? client.stream.destroy() : client.disconnect?.(true)),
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
// Without this line Upstash locks the whole database for each script, and not only the script's keys.
const KEY_LOCKING = "#!lua flags=allow-key-locking\n";
const COMMAND_FOLLOWS = ", command was: ";

function upstashCommands(client: UpstashClient): Commands {
  let knowsFlag = true;

  async function read(keys: string[]): Promise<unknown> {
    if (!client.eval) return client.mget(...keys);
    if (knowsFlag) {
      try {
        return await client.eval(KEY_LOCKING + READ_ON_PRIMARY, keys, []);
      } catch (error) {
        // A plain Redis behind a REST adapter refuses the flag, and a full one refuses any script that has flags.
        const refusal = String(error).split(COMMAND_FOLLOWS)[0] ?? "";
        if (/shebang|compiling script/i.test(refusal)) knowsFlag = false;
        else if (!/\bOOM\b|quota exceeded/i.test(refusal)) throw error;
      }
    }
    return client.eval(READ_ON_PRIMARY, keys, []);
  }

  return {
    set: (key, value, ex, ifAbsent) =>
      client.set(key, value, ifAbsent ? { ex, nx: true } : { ex }).catch(withoutCommand),
    async getAll(keys) {
      const reply = await read(keys).catch(withoutCommand);
      // The client answers an aborted request with null, which must not read as "not revoked".
      if (!Array.isArray(reply)) throw new Error("the request to Upstash was aborted");
      return reply;
    },
    del: (key) => client.del(key).catch(withoutCommand),
  };
}

/** Upstash's errors quote the whole command, which would put stored sessions in the log. */
function withoutCommand(error: unknown): never {
  const [message, command] = error instanceof Error ? error.message.split(COMMAND_FOLLOWS) : [];
  throw command === undefined ? error : new Error(`Upstash refused a command: ${message}`);
}
