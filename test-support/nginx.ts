import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, lacksServer, which } from "./system.js";

/** Debian leaves /usr/sbin off the PATH of ordinary users. */
const NGINX = which("nginx") ?? "/usr/sbin/nginx";

/** Whether a suite that needs nginx must be skipped. */
export const lacksNginx = () => lacksServer("nginx-light", existsSync(NGINX));

function configuration({ port, upstreamPort, cache, directives }) {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  return `daemon off;
pid nginx.pid;
error_log error.log;
events {}
http {
  access_log off;
  ${temporary.join("\n  ")}
  ${cache ? "proxy_cache_path cache keys_zone=pages:1m;" : ""}
  server {
    listen 127.0.0.1:${port};
    location / {
      proxy_pass http://127.0.0.1:${upstreamPort};
      proxy_set_header Host $http_host;
      # The default is one page of memory, which is this much on most machines.
      ${directives.includes("proxy_buffer_size") ? "" : "proxy_buffer_size 4k;"}
      ${cache ? "proxy_cache pages; add_header X-Cache $upstream_cache_status always;" : ""}
      ${directives}
    }
  }
}`;
}

/**
 * Starts an nginx of our own, with its default limits, in front of the loopback port `upstreamPort`, where nothing
 * need listen yet. `cache` turns on `proxy_cache`, whose verdict is then in the header `X-Cache`. `directives` go in
 * the one `location` block.
 */
export async function startNginx({ upstreamPort, cache = false, directives = "" }) {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-nginx-"));
  // Started by root, its worker runs as another user.
  chmodSync(folder, 0o755);
  const port = await freePort();
  writeFileSync(path.join(folder, "nginx.conf"), configuration({ port, upstreamPort, cache, directives }));
  const server = spawn(NGINX, ["-p", folder, "-c", "nginx.conf", "-e", "error.log"], { stdio: "ignore" });
  const ended = once(server, "close");
  const log = () => readFileSync(path.join(folder, "error.log"), "utf8");
  // SIGKILL would leave the worker running.
  const stop = () => void server.kill("SIGTERM");
  process.on("exit", stop);

  async function close() {
    stop();
    await ended;
    process.off("exit", stop);
    rmSync(folder, { recursive: true, force: true });
  }

  // It writes this file once it listens.
  while (!existsSync(path.join(folder, "nginx.pid"))) {
    if (server.exitCode !== null) throw new Error(`nginx ended:\n${log()}`);
    await sleep(20);
  }
  return { url: `http://localhost:${port}`, port, log, close };
}
