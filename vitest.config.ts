import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import manifest from "./package.json" with { type: "json" };

// Unit tests import the public names but run the source, so they need no build.
const alias = Object.entries(manifest.exports).flatMap(([entry, target]) =>
  typeof target === "string"
    ? []
    : {
        find: new RegExp(`^next-saml2${entry.slice(1)}$`),
        replacement: fileURLToPath(
          new URL(target.default.replace("dist", "packages").replace(/\.js$/, ".ts"), import.meta.url),
        ),
      },
);

export const common = {
  resolve: { alias },
  test: {
    // Auth.js 5 imports "next/server", which only a bundler resolves.
    server: { deps: { inline: [/node_modules\/next-auth\/(?!node_modules)/] } },
    // By default one core is left idle, which halves the speed of a machine with two.
    maxWorkers: "100%",
    // Compiling the source takes longer than most test files do.
    experimental: { fsModuleCache: true },
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
};

// Core keeps no state between calls, so its tests can share their modules. Those that spy on a module cannot,
// and those that leave sockets to close get a process of their own as well.
const CORE = "packages/core/test/**/*.test.ts";
const APART = "packages/core/test/**/{keys,refresh,signature-work,fetch,proxy,workerd}.test.ts";
const REST = ["packages/!(core)/test/**/*.test.{ts,tsx}", "test/**/*.test.ts"];
const project = (test) => ({ ...common, test: { ...common.test, ...test } });

export default defineConfig({
  test: {
    maxWorkers: common.test.maxWorkers,
    globalSetup: "test-support/once-per-run.ts",
    projects: [
      project({ name: "shared", include: [CORE], exclude: [APART], isolate: false }),
      project({ name: "isolated", include: [APART, ...REST] }),
    ],
  },
});
