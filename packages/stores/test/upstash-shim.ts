import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { createClient } from "redis";

function base64(reply) {
  if (Array.isArray(reply)) return reply.map(base64);
  return typeof reply === "string" && reply !== "OK" ? Buffer.from(reply).toString("base64") : reply;
}

const READ_ONLY = /^(get|mget|eval_ro|evalsha_ro)$/i;

const connect = (url) =>
  createClient({ url, disableOfflineQueue: true, socket: { reconnectStrategy: 20 } })
    .on("error", () => {})
    .connect();

/**
 * As much of Upstash's REST protocol as its client needs, in front of a real Redis. Read-only commands go to
 * `replicaUrl`, as Upstash's manual says that they may. With `knowsFlag` off it is a plain adapter, which passes on
 * the flag that only Upstash knows.
 */
export async function startUpstashShim(redisUrl, replicaUrl = redisUrl, { knowsFlag = true } = {}) {
  const [redis, replica] = await Promise.all([redisUrl, replicaUrl].map(connect));
  const requests = [];
  const forRedis = (word) =>
    knowsFlag ? String(word).replace(/^#!lua flags=allow-key-locking\n/, "#!lua\n") : String(word);

  const server = createServer(async (request, response) => {
    const encode = request.headers["upstash-encoding"] === "base64" ? base64 : (reply) => reply;
    const run = (command) =>
      (READ_ONLY.test(command[0]) ? replica : redis).sendCommand(command.map(forRedis)).then(
        (reply) => ({ result: encode(reply) }),
        (error) => ({ error: error.message }),
      );
    const body = await json(request);
    requests.push(body);
    const answer = await (request.url === "/pipeline" ? Promise.all(body.map(run)) : run(body));
    response.writeHead(answer.error ? 400 : 200).end(JSON.stringify(answer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    connected: () => redis.isReady && replica.isReady,
    close() {
      server.close().closeAllConnections();
      redis.destroy();
      replica.destroy();
    },
  };
}
