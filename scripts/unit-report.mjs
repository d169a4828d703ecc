// A Vitest reporter for `npm test`. Vitest's JSON report leaves out the errors that were thrown outside any test.
import { writeFileSync } from "node:fs";

const describe = (where) => (error) => `${where}: ${error.stack ?? error.message}`.split("\n").slice(0, 4).join("\n");

export default class UnitReport {
  onTestRunEnd(modules, unhandled) {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    const suites = modules.flatMap((module) => [module, ...module.children.allSuites()]);
    const [passed, failed] = ["passed", "failed"].map((state) => tests.filter((test) => test.result().state === state));
    const failures = [
      ...failed.flatMap((test) => test.result().errors.map(describe(`${test.module.moduleId} > ${test.fullName}`))),
      ...suites.flatMap((suite) => suite.errors().map(describe((suite.module ?? suite).moduleId))),
      ...unhandled.map((error) => describe(`Unhandled, while ${error.VITEST_TEST_PATH ?? "no file"} ran`)(error)),
    ];
    const skipped = tests.length - passed.length - failed.length;
    const report = { passed: passed.length, failed: failed.length, skipped, failures };
    writeFileSync(process.env.UNIT_REPORT_FILE, JSON.stringify(report));
  }
}
