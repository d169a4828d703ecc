import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { freePort, lacksServer, which } from "./system.js";

/** Whether a suite that needs Redis must be skipped. */
export const lacksRedis = () => lacksServer("redis-server", which("redis-server"));

/**
 * Starts a redis-server of our own. Without `persistent`, it comes back empty after `stop()` and `start()`.
 * `config` holds further settings. With `sentinel`, the text of its configuration file, it is a Sentinel.
 */
export async function startRedis({ persistent = true, config = {}, sentinel = "" } = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-redis-"));
  const port = await freePort();
  const settings = { bind: "127.0.0.1", port, dir: folder, save: "", appendonly: persistent ? "yes" : "no" };
  const flags = Object.entries({ ...settings, ...config }).flatMap(([name, value]) => [`--${name}`, String(value)]);
  if (sentinel) {
    writeFileSync(path.join(folder, "sentinel.conf"), sentinel);
    flags.unshift(path.join(folder, "sentinel.conf"), "--sentinel");
  }
  let server;
  const abandon = () => server?.kill("SIGKILL");
  const pause = () => void server.kill("SIGSTOP");
  const resume = () => void server.kill("SIGCONT");

  async function start() {
    if (server) return;
    server = spawn("redis-server", flags, { stdio: ["ignore", "pipe", "inherit"] });
    let log = "";
    await new Promise((resolve, reject) => {
      server.stdout.on("data", (text) => {
        log += text;
        if (log.includes(sentinel ? "+monitor" : "Ready to accept connections")) resolve(undefined);
      });
      server.on("error", reject).on("close", () => {
        server = undefined;
        reject(new Error(`redis-server ended:\n${log}`));
      });
    });
  }

  async function stop() {
    if (!server) return;
    resume();
    server.kill("SIGTERM");
    await once(server, "close");
  }

  async function close() {
    await stop();
    process.off("exit", abandon);
    rmSync(folder, { recursive: true, force: true });
  }

  /** Runs one command with redis-cli, and gives what it printed. */
  async function command(...words) {
    const target = ["-h", "127.0.0.1", "-p", port];
    return (await promisify(execFile)("redis-cli", [...target, ...words].map(String))).stdout;
  }

  process.on("exit", abandon);
  await start();
  return { url: `redis://127.0.0.1:${port}`, port, command, start, stop, pause, resume, close };
}

/** Starts a Sentinel of our own, which knows the server `primary` as `name`. */
export const startRedisSentinel = (name, primary) =>
  startRedis({ persistent: false, sentinel: `sentinel monitor ${name} 127.0.0.1 ${primary.port} 1\n` });

/** Starts a Redis Cluster of our own, whose primaries share the slots evenly. */
export async function startRedisCluster(size = 3) {
  const SLOTS = 16_384;
  const nodes = [];
  for (let index = 0; index < size; index++) {
    const busPort = await freePort();
    const node = await startRedis({
      config: { "cluster-enabled": "yes", "cluster-port": busPort, "cluster-announce-ip": "127.0.0.1" },
    });
    const [first, next] = [index, index + 1].map((share) => Math.floor((share * SLOTS) / size));
    await node.command("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
    await node.command("CLUSTER", "ADDSLOTSRANGE", first, next - 1);
    for (const known of nodes) await known.command("CLUSTER", "MEET", "127.0.0.1", node.port, busPort);
    nodes.push(node);
  }

  const all = (action) => () => Promise.all(nodes.map((node) => node[action]()));
  async function start() {
    await all("start")();
    for (const node of nodes) {
      while (!(await node.command("CLUSTER", "INFO")).includes("cluster_state:ok")) await sleep(100);
    }
  }

  await start();
  return { nodes, start, stop: all("stop"), close: all("close") };
}
