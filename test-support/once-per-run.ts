import { existsSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

// Test files run in processes of their own, so what they share lies in a folder that the environment names.

/** The first call, which the runner makes before it starts any worker, creates the folder. */
export function runFolder() {
  if (!process.env.TEST_RUN_FOLDER) {
    const folder = realpathSync(mkdtempSync(path.join(tmpdir(), "next-saml2-run-")));
    process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
    process.env.TEST_RUN_FOLDER = folder;
  }
  return process.env.TEST_RUN_FOLDER;
}

/** A folder that `fill` fills for the first test to ask for it. The tests must only read it. */
export function oncePerRun(name, fill) {
  const folder = path.join(runFolder(), name);
  if (existsSync(folder)) return folder;
  const draft = mkdtempSync(`${folder}-draft-`);
  fill(draft);
  try {
    renameSync(draft, folder);
  } catch (error) {
    // Another worker was faster, and all must use the same.
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** Vitest's global set-up. In watch mode, each run starts afresh. */
export function setup(project) {
  const folder = runFolder();
  project.onTestsRerun(() => {
    for (const name of readdirSync(folder)) rmSync(path.join(folder, name), { recursive: true });
  });
}
