import { createHash } from "node:crypto";
import { mkdirSync, rmSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { runFolder } from "../../test-support/once-per-run.js";

/** Does `work` once no other worker of this run is doing work of the same name. */
export async function exclusively(name, work) {
  const lock = path.join(runFolder(), `lock-${createHash("sha256").update(name).digest("hex")}`);
  while (!acquire(lock)) await sleep(200);
  const release = () => rmSync(lock, { recursive: true, force: true });
  // Playwright ends a worker whose test has timed out.
  process.on("exit", release);
  try {
    return await work();
  } finally {
    process.off("exit", release);
    release();
  }
}

function acquire(lock) {
  try {
    mkdirSync(lock);
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}
