// Runs each benchmark in a process of its own: `npm run bench`, `npm run bench -- validation memory`, or `-- all`.
import { execSync, spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";

/** Each with the flags that Node needs for it. */
const USUAL = { validation: [], session: [], login: [], "cold-start": [], "store-calls": [], gate: [], soak: [] };
const LONG = {
  edge: [],
  connections: [],
  scaling: ["--expose-gc"],
  hostile: [],
  limits: ["--max-old-space-size=32"],
  memory: ["--expose-gc"],
  tenants: ["--expose-gc"],
  "scim-sync": [],
  "scim-scaling": [],
};
const BENCHMARKS = { ...USUAL, ...LONG };

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const named = process.argv.slice(2).flatMap((name) => (name === "all" ? Object.keys(BENCHMARKS) : name));
const chosen = named.length > 0 ? named : Object.keys(USUAL);
const unknown = chosen.filter((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown.length > 0) {
  console.error(`No benchmark is called ${unknown.join(", ")}. Choose from ${Object.keys(BENCHMARKS).join(", ")}.`);
  process.exit(2);
}

execSync("node scripts/bundle.mjs", { cwd: here(".."), stdio: "inherit" });
rmSync(here("../.scratch/bench"), { recursive: true, force: true });
if (["validation", "cold-start", "scim-sync"].some((name) => chosen.includes(name)))
  execSync("npm install --silent --ignore-scripts --no-audit --no-save", { cwd: here("peers"), stdio: "inherit" });

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of chosen) {
  const { status } = spawnSync(process.execPath, [...BENCHMARKS[name], here(`${name}.mjs`)], { stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
