// Puts every mutant of a file into its source at once, each behind a switch that runner.mjs works.
import { readFileSync } from "node:fs";
import { Instrumenter } from "@stryker-mutator/instrumenter";

/** For each function that reports a fault, the position of the argument that only words the report. */
const WORDING = new Map([
  ["refuse", 1],
  ["fault", 1],
  ["misshapen", 0],
  ["invalidStructure", 0],
]);
const ignoreWording = {
  shouldIgnore: ({ listKey, key, parent }) =>
    listKey === "arguments" && WORDING.get(parent.callee.name) === key ? "The wording of a message" : undefined,
};
// Nearly every string is the wording of a message, or a name without which no login works.
const OPTIONS = { plugins: null, excludedMutations: ["StringLiteral"], ignorers: [ignoreWording], noHeader: true };
const SILENT = { debug() {}, info() {}, warn: console.warn, isDebugEnabled: () => false };

/** A mutant's name holds its line's text and not its number, so that it outlasts changes elsewhere in the file. */
function namer(file, source) {
  const lines = source.split("\n");
  const names = new Set();
  return (line, change) => {
    let name = `${file} ${lines[line].trim()} ${change}`;
    while (names.has(name)) name += "'";
    names.add(name);
    return { name, file, line: line + 1, change };
  };
}

/** @param sql Pairs of a condition in a statement that the file gives to `query`, and what replaces it. */
export async function instrument(file, sql = []) {
  const source = readFileSync(file, "utf8");
  const { files, mutants: found } = await new Instrumenter(SILENT).instrument(
    [{ name: file, content: source, mutate: true }],
    OPTIONS,
  );
  const mutantAt = namer(file, source);
  const lines = source.split("\n");
  const mutants = {};
  for (const { id, location, replacement, status } of found) {
    if (status === "Ignored") continue;
    const { start, end } = location;
    const original = lines[start.line].slice(start.column, start.line === end.line ? end.column : undefined);
    mutants[id] = mutantAt(start.line, `${original} → ${replacement.replace(/\s+/g, " ")}`);
  }

  const changes = sql.map(([condition, replacement], index) => {
    const [before, ...after] = source.split(condition);
    if (after.length !== 1) throw new Error(`${file} must hold this exactly once: ${condition}`);
    const id = `sql${index}`;
    mutants[id] = { ...mutantAt(before.split("\n").length - 1, `${condition} → ${replacement}`), isSql: true };
    return [id, condition, replacement];
  });
  const code =
    sql.length > 0 ? files[0].content.replace(/\bquery(<[^(]*>)?\(/g, "mutatingSql(query)(") : files[0].content;

  const switches = `
    function stryMutAct_9fa48(id) { return globalThis.mutation.isActive("${file}#" + id); }
    function stryCov_9fa48(...ids) { for (const id of ids) globalThis.mutation.cover("${file}#" + id); }
    function mutatingSql(query) {
      return (text, values) => {
        for (const [id, condition, replacement] of ${JSON.stringify(changes)}) {
          if (!text.includes(condition)) continue;
          if (stryMutAct_9fa48(id)) text = text.replace(condition, () => replacement);
          else stryCov_9fa48(id);
        }
        return query(text, values);
      };
    }`;
  const entries = Object.entries(mutants).map(([id, mutant]) => [`${file}#${id}`, mutant]);
  return { code: code + switches, mutants: Object.fromEntries(entries) };
}
