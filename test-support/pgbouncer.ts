import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { freePort, lacksServer, which } from "./system.js";

const program = which("pgbouncer") ?? ["/usr/sbin/pgbouncer"].find(existsSync);

export const lacksPgbouncer = () => lacksServer("pgbouncer", program);

/** A pooler in transaction mode before a server of `startPostgres`. Successive statements take turns on its connections. */
export async function startPgbouncer(serverUrl) {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-pgbouncer-"));
  const file = path.join(folder, "pgbouncer.ini");
  const port = await freePort();
  const settings = [
    "[databases]",
    `postgres = host=127.0.0.1 port=${new URL(serverUrl).port} user=postgres`,
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${port}`,
    "unix_socket_dir =",
    "auth_type = any",
    "pool_mode = transaction",
    "default_pool_size = 3",
    "server_round_robin = 1",
    // So that whatever a statement leaves in its session is lost for certain.
    "server_reset_query_always = 1",
  ];
  writeFileSync(file, settings.join("\n"));
  chmodSync(folder, 0o755);
  // It refuses to run as root.
  const account = process.getuid?.() === 0 ? ["--user=postgres"] : [];
  const server = spawn(program, [...account, file], { stdio: ["ignore", "ignore", "pipe"] });
  const abandon = () => server.kill("SIGKILL");
  process.on("exit", abandon);
  let log = "";
  await new Promise((resolve, reject) => {
    server.stderr.on("data", (text) => {
      log += text;
      if (log.includes("process up")) resolve(undefined);
    });
    server.on("error", reject).on("close", () => reject(new Error(`pgbouncer ended:\n${log}`)));
  });

  async function close() {
    process.off("exit", abandon);
    abandon();
    await once(server, "close");
    rmSync(folder, { recursive: true, force: true });
  }
  return { url: `postgres://postgres@127.0.0.1:${port}/postgres`, close };
}
