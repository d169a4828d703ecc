import { defineConfig } from "@playwright/test";
import { runFolder } from "./test-support/once-per-run.js";
import { which } from "./test-support/system.js";

process.env.NEXT_TELEMETRY_DISABLED = "1";
runFolder();

/** These take turns in the installations of e2e/install/installations.ts, which belong to one worker. */
const SHARING = ["gate/*", "server-code/*", "next-15", "tarball"].map((name) => `install/${name}.spec.ts`);

export default defineConfig({
  testDir: "e2e",
  testMatch: "**/*.spec.ts",
  // A free worker takes the next file, so both finish together. The long installations come first.
  workers: 2,
  projects: [
    { name: "installed", testMatch: SHARING, workers: 1 },
    { name: "installed apart", testMatch: "install/**/*.spec.ts", testIgnore: SHARING },
    { name: "checkout", testIgnore: "install/**" },
  ],
  forbidOnly: Boolean(process.env.CI),
  timeout: 90_000,
  expect: { timeout: 15_000 },
  reporter: "list",
  use: {
    browserName: "chromium",
    launchOptions: {
      // The headless shell runs the tests a third faster. Without any on PATH, Playwright uses its own shell.
      executablePath: which("chromium-headless-shell") ?? which("chromium") ?? which("chromium-browser"),
      args: [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--no-first-run",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
      ],
    },
  },
});
