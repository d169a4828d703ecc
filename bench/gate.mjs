// A dynamic page behind the gate with Redis and behind an empty middleware, on real production servers.
import { signIn, startInstance, startRedis } from "./support/deployment.mjs";
import { figure, report } from "./support/measure.mjs";
import { compareThroughput } from "./support/next.mjs";

const redis = await startRedis();
const [empty, gated] = await Promise.all([startInstance(), startInstance(redis.url)]);

async function redisCpuSeconds() {
  const info = await redis.command("INFO", "cpu");
  return [...info.matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm)].reduce((sum, [, seconds]) => sum + Number(seconds), 0);
}

const cookie = await signIn(gated);
const rows = [];
// Under load, the wait for Redis changes how the server's work overlaps. One request at a time shows the plain cost.
for (const connections of [8, 1]) {
  const before = await redisCpuSeconds();
  const { row, checks } = await compareThroughput(empty, gated, cookie, { rounds: 40, connections });
  const seconds = (await redisCpuSeconds()) - before;
  rows.push({ ...row, "Session checks for each second of Redis's CPU time": figure(checks / seconds) });
}
report("Requests to a dynamic page, with proxy.ts and Redis", rows);

for (const instance of [empty, gated]) instance.stop();
await redis.close();
