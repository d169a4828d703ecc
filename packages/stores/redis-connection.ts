// Keeps commands out of a Redis client's offline queue, where they would wait for as long as the server is away.

/** What node-redis and ioredis, which each hold a socket, have in common. */
export interface SocketClient {
  connect(): Promise<unknown>;
  on(event: "connect" | "ready" | "reconnecting" | "end" | "error", listener: (error?: unknown) => void): unknown;
}

type ConnectionState = "ready" | "connecting" | "closed";
type Send = <Reply>(command: () => Promise<Reply>) => Promise<Reply>;

// Hot reloading makes many stores over one client, and each would add its own listeners.
const watchers = new WeakMap<SocketClient, Send>();

/**
 * Returns a function that runs a command once the client is ready. It opens a closed client and waits out one attempt
 * to connect. Once an attempt has failed, it rejects until another succeeds.
 *
 * @param options.triesSeveralNodes The client reports an error for each node that is down, and goes on to the next.
 */
export function watchConnection(
  client: SocketClient,
  state: () => ConnectionState,
  { triesSeveralNodes = false } = {},
): Send {
  const existing = watchers.get(client);
  if (existing) return existing;

  const waiting: { resolve(): void; reject(error: Error): void }[] = [];
  let attempting = state() !== "ready";
  let failure: Error | undefined;
  let lastError: unknown;

  function fail(cause: unknown): void {
    failure = new Error(`Redis is not connected: ${describe(cause)}`, { cause });
    for (const { reject } of waiting.splice(0)) reject(failure);
  }

  const failSilentAttempt = (): void => fail(lastError ?? "the connection was closed");

  function succeed(): void {
    attempting = false;
    failure = undefined;
    lastError = undefined;
    for (const { resolve } of waiting.splice(0)) resolve();
  }

  client.on("ready", succeed);
  // node-redis's cluster has no "ready" event. It is ready by the time it says "connect".
  client.on("connect", () => {
    if (state() === "ready") succeed();
  });
  // Without this listener node-redis would end the process. A dropped connection alone is no failure: hosts drop idle ones.
  client.on("error", (error) => {
    if (!attempting) return;
    lastError = error;
    if (!triesSeveralNodes) fail(error);
  });
  client.on("reconnecting", () => {
    if (attempting) failSilentAttempt();
    attempting = true;
  });
  client.on("end", failSilentAttempt);

  async function whenReady(): Promise<void> {
    if (state() === "closed") {
      attempting = true;
      failure = undefined;
      lastError = undefined;
      client.connect().catch(failSilentAttempt);
    }
    if (failure) throw failure;
    await new Promise<void>((resolve, reject) => waiting.push({ resolve, reject }));
  }

  const send: Send = (command) => (state() === "ready" ? command() : whenReady().then(command));
  watchers.set(client, send);
  return send;
}

function describe(cause: unknown): string {
  // A host name with several addresses fails with an AggregateError, whose own message is empty.
  if (cause instanceof AggregateError) return cause.errors.map(describe).join("; ");
  return cause instanceof Error ? cause.message : String(cause);
}
