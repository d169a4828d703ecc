import { fileURLToPath } from "node:url";
import { common } from "../../vitest.config.ts";
import { area } from "./areas.mjs";

// The tests start afresh for each mutant, so what they spend on starting decides how long a run takes.
export default {
  resolve: common.resolve,
  test: {
    ...common.test,
    include: area.tests,
    // The second spies on a module, which needs isolation.
    exclude: ["**/*.property.test.ts", "**/signature-work.test.ts"],
    isolate: area.isolate,
    setupFiles: [fileURLToPath(new URL("reuse-keys.mjs", import.meta.url))],
  },
};
