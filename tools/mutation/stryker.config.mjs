import { area } from "./areas.mjs";

export default {
  mutate: area.mutate,
  // Nearly every string is the wording of a message, or a name without which no login works.
  mutator: { excludedMutations: ["StringLiteral"] },
  testRunner: "vitest",
  plugins: [import.meta.resolve("@stryker-mutator/vitest-runner"), import.meta.resolve("./ignore-wording.mjs")],
  ignorers: ["wording"],
  vitest: { configFile: "tools/mutation/vitest.config.mjs", related: false },
  // Stryker mutates a copy. These are the only files that the copy needs.
  ignorePatterns: ["/*", "!/packages", "!/test-support", "!/tools", "!/package.json", "!/vitest.config.ts"],
  concurrency: 1,
  timeoutMS: 30_000,
  reporters: ["progress-append-only", "clear-text", "html", "json"],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: `reports/mutation/${area.name}.html` },
  jsonReporter: { fileName: `reports/mutation/${area.name}.json` },
  incrementalFile: `reports/mutation/${area.name}-incremental.json`,
};
