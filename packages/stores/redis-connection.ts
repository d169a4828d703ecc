// Keeps commands out of a Redis client's offline queue, where they would wait for as long as the server is away.
import { type Send, watchSilence } from "./silence.js";

/** What node-redis and ioredis, which each hold a socket, have in common. */
export interface SocketClient {
  connect(): Promise<unknown>;
  on(event: "connect" | "ready" | "reconnecting" | "end" | "error", listener: (error?: unknown) => void): unknown;
}

interface Connection {
  state(): "ready" | "connecting" | "closed";
  /** Closes the client's sockets without waiting for the server. */
  drop(): unknown;
  /** The client reports an error for each node that is down, and goes on to the next. It may not say when it is ready. */
  readonly triesSeveralNodes?: boolean;
}

const POLL_MS = 20;

// Hot reloading makes many stores over one client, and each would add its own listeners.
const watchers = new WeakMap<SocketClient, Send>();

/**
 * Returns a function that runs a command once the client is ready. It opens a closed client and waits out one attempt
 * to connect. Once an attempt has failed, it rejects until another succeeds. A silent connection is replaced.
 */
export function watchConnection(client: SocketClient, { state, drop, triesSeveralNodes }: Connection): Send {
  const existing = watchers.get(client);
  if (existing) return existing;

  const waiting: { resolve(): void; reject(error: Error): void }[] = [];
  let attempting = state() !== "ready";
  let failure: Error | undefined;
  let lastError: unknown;
  let polling = false;
  let dropping = false;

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
  // Calls wait for a handshake, so that one that never ends is noticed.
  client.on("connect", () => {
    failure = undefined;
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

  function openIfClosed(): void {
    if (dropping || state() !== "closed") return;
    attempting = true;
    failure = undefined;
    lastError = undefined;
    client.connect().then(check, failSilentAttempt);
  }

  function check(): void {
    if (state() === "ready") succeed();
    else if (state() === "closed") failSilentAttempt();
  }

  // For a connect() that the app called, of whose end node-redis's clusters and Sentinel client say nothing.
  function poll(): void {
    check();
    polling = waiting.length > 0;
    if (polling) setTimeout(poll, POLL_MS);
  }

  async function whenReady(): Promise<void> {
    openIfClosed();
    if (failure) throw failure;
    await new Promise<void>((resolve, reject) => {
      waiting.push({ resolve, reject });
      if (triesSeveralNodes && !polling) poll();
    });
  }

  async function replace(): Promise<void> {
    for (const { reject } of waiting.splice(0)) reject(new Error("Redis is not connected: the server is silent"));
    if (state() === "closed") return;
    dropping = true;
    try {
      await drop();
      // An attempt that was cut off must end before the next begins.
      await new Promise((resolve) => setTimeout(resolve));
    } finally {
      dropping = false;
    }
    // The app may use the client too, so it is not left closed.
    openIfClosed();
  }

  const watch = watchSilence(replace);
  const send: Send = (command) => watch(() => (state() === "ready" ? command() : whenReady().then(command)));
  watchers.set(client, send);
  return send;
}

function describe(cause: unknown): string {
  // A host name with several addresses fails with an AggregateError, whose own message is empty.
  if (cause instanceof AggregateError) return cause.errors.map(describe).join("; ");
  return cause instanceof Error ? cause.message : String(cause);
}
