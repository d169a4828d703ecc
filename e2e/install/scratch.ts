import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import manifest from "../../package.json" with { type: "json" };
import { environment } from "../support/server.js";

// Apps outside the checkout, which get the package as a user's app does.

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const INSTALL_TIMEOUT_MS = 900_000;

const temporary = realpathSync(tmpdir());
const made = [];
process.on("exit", () => {
  for (const folder of made) rmSync(folder, { recursive: true, force: true });
});

/** A folder that lasts as long as this process. */
export function scratchFolder(name) {
  made.push(mkdtempSync(path.join(temporary, `next-saml2-${name}-`)));
  return made.at(-1);
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), typeof content === "string" ? content : JSON.stringify(content, null, 2));
  }
}

/** Resolves to a program's standard output. If it fails, the error has all that it printed. */
export const run = (cwd, program, ...args) => runWith({}, cwd, program, ...args);

/** Like `run`, with more environment variables. */
export async function runWith(variables, cwd, program, ...args) {
  const quiet = { npm_config_update_notifier: "false", npm_config_audit: "false", npm_config_fund: "false" };
  const env = environment({ ...quiet, ...variables });
  try {
    return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Runs a command that the app in `folder` has installed. */
export const npx = (folder, name, ...args) => run(folder, path.join(folder, "node_modules/.bin", name), ...args);

let packing;

/** The file that `npm pack` makes. It packs a copy without `prepare`, which would rebuild what other tests are using. */
export function tarball() {
  packing ??= (async () => {
    const folder = scratchFolder("pack");
    const copy = scratchFolder("copy");
    for (const name of [...manifest.files, "README.md", "LICENSE"])
      cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true });
    writeFiles(copy, { "package.json": { ...manifest, scripts: {} } });
    await run(copy, "npm", "pack", "--pack-destination", folder);
    return path.join(folder, readdirSync(folder)[0]);
  })();
  return packing;
}

/** The URL of a repository with the working tree's tracked and unignored files, so with no build in it. */
export async function gitUrl() {
  const folder = scratchFolder("repository");
  const files = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((name) => name && existsSync(path.join(ROOT, name))))
    cpSync(path.join(ROOT, file), path.join(folder, file));
  const git = (...args) => run(folder, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args);
  await git("init", "--quiet");
  await git("add", "--all");
  await git("commit", "--quiet", "--no-verify", "--no-gpg-sign", "--message", "Snapshot");
  return `git+${pathToFileURL(folder)}`;
}
