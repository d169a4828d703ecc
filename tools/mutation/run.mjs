// Mutation testing of the trust path; see docs/mutation-testing.md.
import { execSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { BaseSequencer, createVitest } from "vitest/node";
import { AREAS } from "./areas.mjs";
import { printResults } from "./results.mjs";

const here = (file) => fileURLToPath(new URL(file, import.meta.url));
const { values, positionals } = parseArgs({ options: { again: { type: "boolean" } }, allowPositionals: true });
const [name, ...testFiles] = positionals;
if (!Object.hasOwn(AREAS, name)) {
  console.error(`Name an area: ${Object.keys(AREAS).join(", ")}.`);
  process.exit(1);
}
const area = AREAS[name];

if (!existsSync(here("node_modules/@stryker-mutator/instrumenter")))
  execSync("npm ci", { cwd: here("."), stdio: "inherit" });
const { instrument } = await import("./mutants.mjs");

const sources = new Map();
const mutants = {};
for (const file of area.mutate) {
  const instrumented = await instrument(file, area.sql?.[file]);
  sources.set(path.resolve(file), instrumented.code);
  Object.assign(mutants, instrumented.mutants);
}

const folder = "reports/mutation";
const [mutantsFile, resultsFile] = [`${folder}/${name}-mutants.json`, `${folder}/${name}.jsonl`];
mkdirSync(folder, { recursive: true });
writeFileSync(mutantsFile, JSON.stringify(mutants));
writeFileSync(resultsFile, "", { flag: values.again ? "a" : "w" });
process.env.MUTATION_RUN = JSON.stringify({ mutantsFile, resultsFile, again: values.again });
// Vite would otherwise choose "development".
process.env.NODE_ENV = "test";
process.env.TEST_WITHOUT_SERVERS = "1";

const withMutants = {
  name: "mutants",
  enforce: "pre",
  load: (id) => sources.get(id),
  configureVitest({ experimental_defineCacheKeyGenerator }) {
    experimental_defineCacheKeyGenerator(({ id }) => (sources.has(id) ? false : undefined));
  },
};
const tests = testFiles.length > 0 ? testFiles : area.tests;
class AsListed extends BaseSequencer {
  sort(files) {
    const place = ({ moduleId }) => tests.findIndex((file) => moduleId.endsWith(file));
    return files.toSorted((a, b) => place(a) - place(b));
  }
}
const options = {
  config: here("vitest.config.mjs"),
  watch: false,
  include: tests,
  isolate: area.isolate ?? false,
  sequence: { sequencer: AsListed },
};
const vitest = await createVitest("test", options, { plugins: [withMutants] });
await vitest.start();
await vitest.close();
printResults(Object.values(mutants), resultsFile);
