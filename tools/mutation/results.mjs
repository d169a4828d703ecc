// A run notes each result as it comes, so one that is stopped loses nothing.
import { readFileSync } from "node:fs";

/** The latest status of each mutant, by its name. */
export function readResults(file) {
  const lines = readFileSync(file, "utf8").split("\n").filter(Boolean);
  return new Map(lines.map((line) => JSON.parse(line)));
}

export function printResults(mutants, file) {
  const results = readResults(file);
  const counts = {};
  for (const { name, file, line, change, isSql } of mutants) {
    const status = results.get(name) ?? "not reached";
    if (status !== "killed") console.log(`${status}: ${file}:${line}: ${change}`);
    const kind = isSql ? "SQL" : "TypeScript";
    counts[kind] ??= { mutants: 0 };
    counts[kind].mutants++;
    counts[kind][status] = (counts[kind][status] ?? 0) + 1;
  }
  console.table(counts);
}
