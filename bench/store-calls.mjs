// What a page and a login ask of the store, counted on the wire between a real server and the database.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { send, signIn, startInstance, startPostgres, startRedis } from "./support/deployment.mjs";
import { report, verdict } from "./support/measure.mjs";

/** Long enough that whatever is sent without waiting for an answer is sent before one arrives. */
const LATENCY_MS = 40;

/** Stands between the app and its store. A round trip begins with whatever is sent first after an answer. */
async function startCounter(storeUrl) {
  const url = new URL(storeUrl);
  const port = Number(url.port);
  const counts = { roundTrips: 0, commands: 0 };
  let answered = true;
  const server = createServer((app) => {
    const store = connect(port, "127.0.0.1");
    app.on("data", (bytes) => {
      counts.roundTrips += Number(answered);
      counts.commands += bytes.toString("latin1").match(/^\*\d+\r$/gm)?.length ?? 0;
      answered = false;
      store.write(bytes);
    });
    store.on("data", (bytes) =>
      setTimeout(() => {
        answered = true;
        app.write(bytes);
      }, LATENCY_MS),
    );
    for (const socket of [app, store]) socket.on("error", () => {}).unref();
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  url.port = server.address().port;

  async function count(action) {
    Object.assign(counts, { roundTrips: 0, commands: 0 });
    await action();
    return { ...counts };
  }
  return { url: url.href, count };
}

const rows = [];
for (const [name, start] of Object.entries({ Redis: startRedis, PostgreSQL: startPostgres })) {
  const store = await start();
  const { url, count } = await startCounter(store.url);
  const instance = await startInstance(url);
  const loadPage = async (cookie) => assert.equal((await send(instance, "/user", { cookie })).status, 200);
  // The first of each opens the connections, and makes the table.
  await loadPage(await signIn(instance));

  let cookie;
  const login = await count(async () => (cookie = await signIn(instance)));
  const page = await count(() => loadPage(cookie));
  const calls = name === "Redis" ? page.commands : page.roundTrips;
  rows.push({
    Store: name,
    "A page whose gate, layout and page read the user": `${calls} ${name === "Redis" ? "commands" : "round trips"}`,
    Target: verdict(calls > 0 && calls <= 2, "at most 2"),
    "A login, from its start": `${login.roundTrips} round trips`,
    "Its target": verdict(login.roundTrips > 0 && login.roundTrips <= 3, "at most 3"),
  });
  instance.stop();
  await store.close();
}
report("Calls to the store", rows);
