import { defineConfig } from "@playwright/test";
import { which } from "./test-support/system.js";

process.env.NEXT_TELEMETRY_DISABLED = "1";

export default defineConfig({
  testDir: "e2e",
  testMatch: "**/*.spec.ts",
  // The specs of one project share their builds and installations, so each project runs in order.
  workers: 2,
  projects: [
    { name: "installed", testMatch: "install/**/*.spec.ts", workers: 1 },
    { name: "checkout", testIgnore: "install/**", workers: 1 },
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
