// What `npm start` and `npm test` share. It runs before anything is installed, so it imports only Node's own modules.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
Object.assign(process.env, { NEXT_TELEMETRY_DISABLED: "1", npm_config_update_notifier: "false" });

export const NEXT = "node_modules/next/dist/bin/next";

/**
 * Runs a program under a heading, and returns whether it succeeded.
 *
 * @param {string} title
 * @param {string[]} command Its first word is "npm", or else a file for Node to run.
 * @param {Record<string, string>} [env]
 */
export function step(title, [program, ...args], env = {}) {
  console.log(`\n== ${title}`);
  const options = { stdio: "inherit", env: { ...process.env, ...env } };
  // On Windows npm is a batch file, which only a shell can run.
  const { status, signal, error } =
    program === "npm"
      ? spawnSync(["npm", ...args].join(" "), { ...options, shell: true })
      : spawnSync(process.execPath, [program, ...args], options);
  if (signal === "SIGINT") process.exit(130);
  if (error) console.error(error.message);
  return status === 0;
}

/** npm records what it installed in a lockfile of its own. That lacks the optional packages of other platforms. */
function isInstalled() {
  const record = "node_modules/.package-lock.json";
  if (!existsSync(record)) return false;
  const [wanted, present] = ["package-lock.json", record].map(
    (file) => JSON.parse(readFileSync(file, "utf8")).packages,
  );
  const needed = Object.keys(wanted).filter((name) => name && !wanted[name].optional);
  return [...needed, ...Object.keys(present)].every((name) => wanted[name]?.version === present[name]?.version);
}

/** Installs the dependencies, unless they match the lockfile. Returns whether that worked. */
export function installDependencies() {
  // No dependency needs its install script, and our own would build a second time.
  const install = ["npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"];
  return isInstalled() || step("Installing dependencies", install);
}

/** Installs the dependencies and builds the package. Returns whether that worked. */
export function prepareCheckout() {
  return installDependencies() && step("Building next-saml2", ["npm", "run", "--silent", "build"]);
}
