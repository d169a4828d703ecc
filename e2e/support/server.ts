import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createRequire } from "node:module";
import { connect } from "node:net";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../test-support/system.js";

const START_TIMEOUT_MS = 60_000;

export const newSecret = () => randomBytes(32).toString("hex");

/** The `next` command that the app in `folder` has installed. */
export const nextBin = (folder) => createRequire(path.resolve(folder, "package.json")).resolve("next/dist/bin/next");

/** Our environment without the developer's own SAML settings, plus `env`. */
export function environment(env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SAML2_|FORCE_COLOR$)/.test(name));
  return { ...Object.fromEntries(inherited), NEXT_TELEMETRY_DISABLED: "1", ...env };
}

function listening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.destroy())));
    socket.on("error", () => resolve(false));
  });
}

/** Runs Node, or `program`, until `close()`, and resolves once it listens on `port`. `log()` is all it has printed. */
export async function startServer(
  args,
  { port, cwd = undefined, env = {}, program = process.execPath, signal = "SIGTERM" },
) {
  const child = spawn(program, args, { cwd, env: environment(env), stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "exit");
  const abandon = () => child.kill();
  process.on("exit", abandon);
  let log = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      log += text;
    });
  }

  async function close() {
    child.kill(signal);
    // Next.js waits for open connections, which a browser may keep for minutes.
    const impatience = setTimeout(() => child.kill("SIGKILL"), 3000);
    await exited;
    clearTimeout(impatience);
    process.off("exit", abandon);
  }

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await listening(port))) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await close();
      throw new Error(`${args.join(" ")} did not start:\n${log}`);
    }
    await sleep(50);
  }
  return { url: `http://localhost:${port}`, port, log: () => log, close };
}

/**
 * Runs `next start` on a built app. Its `url` is on localhost, which is another site than an IdP on 127.0.0.1.
 * Unless `env` says otherwise, that is also its base URL, and it has a secret of its own.
 */
export async function startNext(folder, { env = {}, port = undefined, hostname = "127.0.0.1" } = {}) {
  port ??= await freePort();
  const settings = { SAML2_BASE_URL: `http://localhost:${port}`, SAML2_SESSION_SECRET: newSecret(), ...env };
  const args = [nextBin(folder), "start", "--hostname", hostname, "--port", String(port)];
  // It has no processes of its own to end, and would wait for the browser's connections.
  return startServer(["--dns-result-order=ipv4first", ...args], {
    port,
    cwd: folder,
    env: settings,
    signal: "SIGKILL",
  });
}
