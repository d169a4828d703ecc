import { common } from "../../vitest.config.ts";

export default {
  resolve: common.resolve,
  test: {
    ...common.test,
    runner: "tools/mutation/runner.mjs",
    globalSetup: "test-support/once-per-run.ts",
    // The first kind is slow. The second spies on a module, which needs isolation.
    exclude: ["**/*.property.test.ts", "**/signature-work.test.ts"],
    maxWorkers: 1,
    testTimeout: 20_000,
    // A mutant may leave a promise to fail after its test has.
    dangerouslyIgnoreUnhandledErrors: true,
    reporters: [
      {
        onUserConsoleLog: ({ content }) => content.includes("kills none") && console.error(content.trim()),
        onTestModuleEnd: (file) => console.log(file.relativeModuleId, ...file.errors().map(({ message }) => message)),
      },
    ],
  },
};
