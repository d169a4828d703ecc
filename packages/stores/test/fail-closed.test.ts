import { postgresStore, redisStore } from "next-saml2/stores";
import { Pool } from "pg";
import { createClient } from "redis";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { lacksRedis, startRedis } from "../../../test-support/redis.js";
import { failClosed } from "../../core/store/fail-closed.js";

const SILENT = "no answer within 2000 ms";
const outcome = (call) => call.catch((error) => error.errors[0].received);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

describe("the limit on waiting for a store", () => {
  beforeEach(() => vi.useFakeTimers());
  afterEach(() => vi.useRealTimers());

  /** Answers one call at a time, as a pool of one connection does. The key says how long each takes. */
  function queueing() {
    let last = Promise.resolve();
    return {
      get(key) {
        last = last.then(() => sleep(Number(key)));
        return last.then(() => "answer");
      },
    };
  }

  async function outcomesAfter(ms, calls) {
    const outcomes = calls.map(() => "waiting");
    for (const [index, call] of calls.entries()) outcome(call).then((result) => (outcomes[index] = result));
    await vi.advanceTimersByTimeAsync(ms);
    return outcomes;
  }

  it("does not count the wait behind our own calls, through whichever guard they came", async () => {
    const store = queueing();
    const calls = Array.from({ length: 300 }, () => failClosed(store).get("20"));
    expect(await outcomesAfter(6100, calls)).toEqual(Array(300).fill("answer"));
    expect(vi.getTimerCount()).toBe(0);
  });

  it("refuses a whole queue two seconds after the store's last answer", async () => {
    const store = failClosed(queueing());
    const calls = ["990", "999999", "1", "1"].map(store.get);
    expect(await outcomesAfter(3000, calls)).toEqual(["answer", SILENT, SILENT, SILENT]);
  });

  it("refuses a call that hangs while later ones are answered", async () => {
    const store = failClosed({ get: (key) => sleep(Number(key)).then(() => "answer") });
    const calls = ["999999", "500", "1000", "1500"].map(store.get);
    expect(await outcomesAfter(2000, calls)).toEqual([SILENT, "answer", "answer", "answer"]);
  });

  it("gives no call more time for an answer that came too late", async () => {
    const store = failClosed({ get: () => sleep(2500).then(() => "answer") });
    const first = outcome(store.get("a"));
    await vi.advanceTimersByTimeAsync(1000);
    expect(await outcomesAfter(2000, [first, store.get("b")])).toEqual([SILENT, SILENT]);
  });

  it("ends the wait in a queue that moves too slowly", async () => {
    const store = failClosed(queueing());
    const calls = Array.from({ length: 9 }, () => store.get("1900"));
    expect(await outcomesAfter(15_000, calls)).toEqual([
      ...Array(7).fill("answer"),
      ...Array(2).fill("still behind other calls after 15000 ms"),
    ]);
  });
});

async function expectBusyLoopNotToCount(store, server) {
  // The store has yet to connect, which takes several turns of the event loop.
  const calls = Array.from({ length: 300 }, (_, n) => outcome(store.add(`key ${n}`, "1", 60)));
  for (const ms of [2100, 300, 300]) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    await new Promise(setImmediate);
  }
  expect(await Promise.all(calls)).toEqual(Array(300).fill(true));

  server.pause();
  expect(await outcome(store.get("key 0")).finally(server.resume)).toBe(SILENT);
}

it.skipIf(lacksRedis())("our busy event loop does not count against Redis, but its hanging does", async () => {
  const server = await startRedis();
  const client = createClient({ url: server.url, socket: { connectTimeout: 60_000 } });
  onTestFinished(() => client.close().finally(server.close));
  await expectBusyLoopNotToCount(failClosed(redisStore(client)), server);
});

it.skipIf(lacksPostgres())("our busy event loop does not count against PostgreSQL, but its hanging does", async () => {
  const server = await startPostgres();
  const pool = new Pool({ connectionString: server.url });
  onTestFinished(() => pool.end().finally(server.close));
  await expectBusyLoopNotToCount(failClosed(postgresStore(pool)), server);
});
