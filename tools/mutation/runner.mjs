// Repeats each test with the living mutants that it reaches. Modules, keys and databases are thus set up once for a
// run, where Stryker's own runner sets them up for each mutant.
import { setMaxListeners } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { TestRunner } from "vitest";
import { readResults } from "./results.mjs";

/** A mutant whose code runs this many times more often than without it has made an endless loop. */
const ENDLESS = 100;

const { mutantsFile, resultsFile, again } = JSON.parse(process.env.MUTATION_RUN);
const mutants = JSON.parse(readFileSync(mutantsFile, "utf8"));
const results = readResults(resultsFile);
const statusOf = (id) => results.get(mutants[id].name);

function record(id, status, error) {
  if (statusOf(id) === status) return;
  results.set(mutants[id].name, status);
  appendFileSync(resultsFile, `${JSON.stringify([mutants[id].name, status, error?.slice(0, 200)])}\n`);
}

/** The try in progress: the mutants that are on, and how often it reached those (`hits`) and the others (`covered`). */
let current;
/** The first try of the same test, which had none on. */
let plain;
const count = (counts, id) => counts.set(id, (counts.get(id) ?? 0) + 1).get(id);

globalThis.mutation = {
  cover(id) {
    if (current) count(current.covered, id);
    else if (mutants[id] && !statusOf(id)) record(id, "outside tests");
  },
  isActive(id) {
    if (!current?.active.has(id)) return false;
    if (count(current.hits, id) > ENDLESS * plain.covered.get(id)) throw new Error("A mutant made an endless loop.");
    return true;
  },
};

/** Yields the mutants to turn on for each try of one test, and is given how that try went. */
function* tries(name) {
  plain = yield [];
  if (plain.error) return console.error(`Fails without a mutant, and so kills none: ${name}: ${plain.error}`);
  const living = [...plain.covered.keys()].filter((id) => mutants[id] && statusOf(id) !== "killed");
  // Most new mutants die at once. Those that have outlived a test seldom do, so a first run tries them together.
  const hardy = again ? [] : living.filter((id) => statusOf(id) === "survived");
  const groups = [hardy, ...living.filter((id) => !hardy.includes(id)).map((id) => [id])];
  const killed = [];

  for (const group of groups) {
    if (group.length === 0) continue;
    const { error, hits } = yield group;
    const reached = group.filter((id) => hits.has(id));
    if (reached.length === 0) continue;
    // One mutant can keep the code from reaching another.
    groups.push(group.filter((id) => !hits.has(id)));
    if (!error) for (const id of reached) record(id, "survived");
    else if (reached.length > 1) groups.push(reached.splice(0, reached.length / 2), reached);
    else if (error.startsWith("Test timed out")) record(reached[0], "timed out");
    else killed.push([reached[0], error]);
  }

  if (killed.length > 0 && (yield []).error) return console.error(`Cannot be repeated, and so kills none: ${name}`);
  for (const [id, error] of killed) record(id, "killed", error);
}

export default class MutationRunner extends TestRunner {
  #tries;
  #next;

  async onBeforeRunTask(test) {
    await super.onBeforeRunTask(test);
    test.repeats = Number.POSITIVE_INFINITY;
    setMaxListeners(0, test.context.signal);
    this.#tries = tries(test.name);
    this.#next = this.#tries.next();
  }

  onBeforeTryTask(test, options) {
    super.onBeforeTryTask(test, options);
    current = { active: new Set(this.#next.value), hits: new Map(), covered: new Map() };
  }

  onAfterRetryTask({ result }) {
    const outcome = { ...current, error: result.state === "fail" && String(result.errors[0].message || "Failed") };
    current = undefined;
    this.#next = this.#tries.next(outcome);
    // Only a skip ends Vitest's repeats early.
    Object.assign(result, { state: this.#next.done ? "skip" : "run", errors: undefined });
  }
}
