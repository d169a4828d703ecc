// `npm test`: every check, in order. One that fails does not stop the rest. The last line gives the totals.
// `npm run check` adds --check, which leaves out the build, the browser tests and the unit tests that start a server.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { installDependencies, prepareCheckout, step } from "./prepare-checkout.mjs";

const VITEST = "node_modules/vitest/vitest.mjs";
const PLAYWRIGHT = "node_modules/@playwright/test/cli.js";

const reports = mkdtempSync(path.join(tmpdir(), "next-saml2-reports-"));
process.on("exit", () => rmSync(reports, { recursive: true, force: true }));

/** @typedef {{ title: string, passed: number, failed: number, skipped: number, failures: string[] }} Result */

/** A step that fails with no failed test to show for it counts as one failure, so the totals never hide it. */
function result(title, succeeded, { passed = 0, failed = 0, skipped = 0, failures = [] } = {}) {
  return { title, passed, failed: Math.max(failed, succeeded ? 0 : 1), skipped, failures };
}

function check(title, script) {
  return result(title, step(title, ["npm", "run", "--silent", script]));
}

function suite(title, report, count, ...run) {
  const succeeded = step(title, ...run);
  return existsSync(report)
    ? result(title, succeeded, count(JSON.parse(readFileSync(report, "utf8"))))
    : result(title, false);
}

function unitTests(env = {}) {
  const report = path.join(reports, "vitest.json");
  const command = [VITEST, "run", "--reporter=default", "--reporter=./scripts/unit-report.mjs"];
  return suite("Unit tests", report, (counts) => counts, command, { ...env, UNIT_REPORT_FILE: report });
}

function browserTests() {
  const onPath = ["chromium-headless-shell", "chromium", "chromium-browser"].some(
    (name) => !spawnSync(name, ["--version"]).error,
  );
  if (!onPath && !step("Installing Chromium", [PLAYWRIGHT, "install", "--only-shell", "chromium"]))
    return result("Installing Chromium", false);
  const report = path.join(reports, "playwright.json");
  const count = ({ stats }) => ({
    passed: stats.expected,
    failed: stats.unexpected + stats.flaky,
    skipped: stats.skipped,
  });
  const env = { PLAYWRIGHT_JSON_OUTPUT_FILE: report };
  const selection = process.argv.includes("--slow") ? [] : ["--grep-invert=@slow"];
  return suite("Browser tests", report, count, [PLAYWRIGHT, "test", "--reporter=list,json", ...selection], env);
}

const onlyCheck = process.argv.includes("--check");

/** @returns {Result[]} */
function runAll() {
  if (!(onlyCheck ? installDependencies() : prepareCheckout())) return [result("Set-up", false)];
  const ofSource = [check("Linter", "lint"), check("Type checker", "typecheck")];
  return onlyCheck
    ? [...ofSource, unitTests({ TEST_WITHOUT_SERVERS: "1" })]
    : [...ofSource, unitTests(), browserTests()];
}

const results = runAll();

console.log("\n== Summary");
for (const { title, passed, failed, skipped, failures } of results) {
  const counts = passed + skipped > 0 ? ` (passed ${passed}, failed ${failed}, skipped ${skipped})` : "";
  console.log(`${title}: ${failed > 0 ? "FAILED" : "ok"}${counts}`);
  // By now the browser tests have pushed the unit tests' own report far up the log.
  for (const failure of failures.slice(0, 10)) console.log(failure.replace(/^/gm, "  "));
}
const total = (name) => results.reduce((sum, each) => sum + each[name], 0);
if (onlyCheck) console.log("The tests that need a server or a browser were left out. `npm test` runs them too.");
const skippedInCi = process.env.CI && !onlyCheck ? total("skipped") : 0;
if (skippedInCi > 0) console.log("In CI, a skipped test is a failure.");
const failed = total("failed") + skippedInCi;
console.log(`${total("passed")} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
