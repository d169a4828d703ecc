import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { freePort, lacksServer, which } from "./system.js";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";

/** Debian keeps the server's programs off PATH, in a folder for each version. */
function locate(program) {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const files = versions.map((version) => path.join(DEBIAN_VERSIONS, version, "bin", program));
  return files.findLast((file) => existsSync(file)) ?? which(program);
}

/** PostgreSQL refuses to run as root, so root borrows the account that the package made. */
function unprivilegedAccount() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/** Whether a suite that needs PostgreSQL must be skipped. */
export const lacksPostgres = () => lacksServer("postgresql", locate("initdb"));

/** Starts a PostgreSQL cluster of our own. `url` names its superuser; any role connects without a password. */
export async function startPostgres() {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-postgres-"));
  const port = await freePort();
  const account = unprivilegedAccount();
  if (account) chownSync(folder, account.uid, account.gid);
  const options = { ...account, cwd: folder };
  const settings = { listen_addresses: "127.0.0.1", port, unix_socket_directories: "", fsync: "off" };
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
  let server;
  let paused = [];

  // Each connection has a process in a session of its own, so a signal to the group would miss them.
  function pause() {
    server.kill("SIGSTOP");
    const children = readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, "utf8").match(/\d+/g) ?? [];
    paused = [...children.map(Number), server.pid];
    for (const pid of paused) process.kill(pid, "SIGSTOP");
  }

  function resume() {
    for (const pid of paused.splice(0)) process.kill(pid, "SIGCONT");
  }

  function abandon() {
    resume();
    server?.kill("SIGQUIT");
  }

  async function start() {
    if (server) return;
    server = spawn(locate("postgres"), ["-D", folder, ...flags], { ...options, stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    await new Promise((resolve, reject) => {
      server.stderr.on("data", (text) => {
        log += text;
        if (log.includes("ready to accept connections")) resolve(undefined);
      });
      server.on("error", reject).on("close", () => {
        server = undefined;
        reject(new Error(`postgres ended:\n${log}`));
      });
    });
  }

  async function stop() {
    if (!server) return;
    resume();
    // The fast shutdown. SIGTERM would wait for every client to leave.
    server.kill("SIGINT");
    await once(server, "close");
  }

  async function close() {
    // `pool.end()` resolves before its connections have closed, and a fast shutdown would send those an error.
    if (server) {
      resume();
      server.kill("SIGTERM");
      await Promise.race([once(server, "close"), sleep(5000, undefined, { ref: false })]);
    }
    await stop();
    process.off("exit", abandon);
    rmSync(folder, { recursive: true, force: true });
  }

  const cluster = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync", folder];
  await promisify(execFile)(locate("initdb"), cluster, options);
  process.on("exit", abandon);
  await start();
  return { url: `postgres://postgres@127.0.0.1:${port}/postgres`, start, stop, pause, resume, close };
}
