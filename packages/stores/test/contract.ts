import { randomBytes, randomUUID } from "node:crypto";
import { expect, it, vi } from "vitest";

const THREE_CENTURIES = 300 * 365 * 86_400;

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

/** What every store promises. Each call of `open` gives another instance over the same records. */
export function keepsTheContract(open) {
  it("adds a record once and keeps the first value", async () => {
    const [store, key] = [open(), randomUUID()];
    expect(await store.get(key)).toBeNull();
    expect(await store.add(key, "first", 60)).toBe(true);
    expect(await store.add(key, "second", 60)).toBe(false);
    expect(await open().get(key)).toBe("first");
  });

  it("lets exactly one of 50 simultaneous adds through two instances win", async () => {
    const [stores, key] = [[open(), open()], randomUUID()];
    const won = await Promise.all(Array.from({ length: 50 }, (_, n) => stores[n % 2].add(key, `copy ${n}`, 60)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await stores[0].get(key)).toBe(`copy ${won.indexOf(true)}`);
  });

  it("deletes a record, and does not mind an absent one", async () => {
    const [store, key] = [open(), randomUUID()];
    await store.set(key, "value", 60);
    await store.delete(key);
    await store.delete(key);
    expect(await store.get(key)).toBeNull();
    expect(await store.add(key, "again", 60)).toBe(true);
  });

  it("expires a record by its last successful write, then lets one add take the key", async () => {
    const [store, lengthened, shortened, added] = [open(), randomUUID(), randomUUID(), randomUUID()];
    await store.set(lengthened, "old", 1);
    await store.set(lengthened, "new", 600);
    await store.set(shortened, "old", 600);
    await store.set(shortened, "new", 1);
    await store.add(added, "first", 2);
    await store.add(added, "refused", 600);

    await eventually(async () => expect(await store.get(added)).toBeNull());
    expect(await store.get(shortened)).toBeNull();
    expect(await store.get(lengthened)).toBe("new");
    const won = await Promise.all(Array.from({ length: 50 }, () => store.add(added, "later", 60)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await store.get(added)).toBe("later");
  });

  it("never answers a read from before it was asked", async () => {
    const [reader, writer, key] = [open(), open(), randomUUID()];
    for (let round = 0; round < 20; round++) {
      const earlier = reader.get(key);
      await writer.set(key, String(round), 60);
      expect(await reader.get(key)).toBe(String(round));
      await earlier;
    }
  });

  it("takes writes and reads in one tick, also of one key twice", async () => {
    const [store, known, twice, other] = [open(), randomUUID(), randomUUID(), randomUUID()];
    await store.set(known, "known", 60);
    const writes = [store.set(twice, "first", 60), store.set(other, "other", 60), store.set(twice, "second", 60)];
    expect(await Promise.all([store.get(known), store.get(randomUUID())])).toEqual(["known", null]);
    await Promise.all(writes);
    expect(await store.get(twice)).toMatch(/^(first|second)$/);
    expect(await store.get(other)).toBe("other");
  });

  it("answers 2,500 reads of one tick", async () => {
    const [store, key] = [open(), randomUUID()];
    await store.set(`${key}2499`, "last", 60);
    const values = await Promise.all(Array.from({ length: 2500 }, (_, n) => store.get(key + n)));
    expect(values).toEqual([...Array(2499).fill(null), "last"]);
  });

  it("takes a lifetime of centuries", async () => {
    const [store, key] = [open(), randomUUID()];
    expect(await store.add(key, "added", THREE_CENTURIES)).toBe(true);
    expect(await store.get(key)).toBe("added");
    await store.set(key, "set", THREE_CENTURIES);
    expect(await store.get(key)).toBe("set");
  });

  it("holds a value of 500 KB", async () => {
    const [store, key, value] = [open(), randomUUID(), randomBytes(375_000).toString("base64")];
    await store.set(key, value, 60);
    expect(await store.get(key)).toBe(value);
  });

  it("returns awkward keys and values, JSON among them, as the same strings", async () => {
    const store = open();
    const texts = [
      "",
      "1",
      "1.0",
      "null",
      "NULL",
      "true",
      '"a"',
      '{ "a": 1 }',
      "[1]",
      "OK",
      "~",
      "__proto__",
      "',\\\n",
    ];
    for (const text of texts) await store.set(text, text, 60);
    expect(await Promise.all(texts.map((text) => store.get(text)))).toEqual(texts);
  });
}

/** What a store over a server promises besides. */
export function survivesOutages(open, server) {
  it("rejects while the server is stopped, and resumes with its records when it returns", async () => {
    const [store, key, refused] = [open(), randomUUID(), randomUUID()];
    await store.add(key, "kept", 600);
    await server().stop();
    try {
      await expect(store.get(key)).rejects.toThrow();
      await expect(store.add(refused, "value", 600)).rejects.toThrow();
      await expect(store.set(refused, "value", 600)).rejects.toThrow();
      await expect(store.delete(key)).rejects.toThrow();
    } finally {
      await server().start();
    }
    await eventually(async () => expect(await store.get(key)).toBe("kept"));
    expect(await store.get(refused)).toBeNull();
  });

  it("recovers when the server was down at first use", async () => {
    const key = randomUUID();
    await server().stop();
    const store = open();
    await expect(store.add(key, "value", 60))
      .rejects.toThrow()
      .finally(server().start);
    await eventually(async () => expect(await store.add(key, "value", 60)).toBe(true));
  });

  it("gives no answer while the server hangs, and the right one afterwards", async () => {
    const [store, key] = [open(), randomUUID()];
    await store.set(key, "kept", 600);
    server().pause();
    const answer = store.get(key);
    const silence = new Promise((resolve) => setTimeout(resolve, 300, "no answer"));
    expect(await Promise.race([answer, silence]).finally(server().resume)).toBe("no answer");
    expect(await answer).toBe("kept");
  });
}
