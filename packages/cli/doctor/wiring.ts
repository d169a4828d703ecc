// Whether the package, the plugin and the route file are where Next.js will find them.

import type { NextConfig } from "next";
import type { Paths } from "../../web/settings/paths.js";
import { resolveFrom } from "../app/environment.js";
import { type App, nextIsBefore, read, sourceFiles } from "../app/layout.js";
import { callsOurFactory, routeHandlers } from "../app/routes.js";
import { parseModule, usesPlugin } from "../app/syntax.js";
import type { Outcome } from "../findings.js";
import { attempt, type Loaded } from "./load.js";

export const RUN_INIT = "Run `npx next-saml2 init`";

export function checkPackages(app: App): Outcome {
  const missing = ["next", "next-saml2"].filter((name) => !resolveFrom(app.folder, `${name}/package.json`));
  if (missing.length > 0)
    return {
      status: "failed",
      note: `The app lacks ${missing.join(" and ")}.`,
      fix: `Run \`npm install ${missing.join(" ")}\`.`,
    };
  if (nextIsBefore(app, 15, 5))
    return {
      status: "failed",
      note: "Next.js is too old.",
      expected: "15.5 or later",
      received: app.nextVersion,
      fix: "Upgrade Next.js.",
    };
  // These releases fixed GHSA-267c-6grr-h53f, GHSA-26hh-7cqf-hhc6, GHSA-492v-c6pp-mqqv and GHSA-36qx-fr4f-26g5.
  const patched = nextIsBefore(app, 16) ? [15, 5, 18] : [16, 2, 6];
  if (nextIsBefore(app, ...patched))
    return {
      status: "warning",
      note: "This Next.js has published faults that let a request reach a page without passing the middleware.",
      expected: `${patched.join(".")} or later`,
      received: app.nextVersion,
      fix: `Run \`npm install next@${patched[0]}\`. Until then, only pages that check the user themselves are safe.`,
    };
  return { status: "passed", received: `Next.js ${app.nextVersion}` };
}

export async function checkPlugin(
  app: App,
  { value: config, problem }: Loaded<NextConfig>,
  paths: Paths,
): Promise<Outcome> {
  const { configFile = "next.config.mjs" } = app;
  const absent: Outcome = {
    status: "failed",
    note: `${configFile} lacks the plugin, so the SAML endpoints do not exist.`,
    fix: `${RUN_INIT}, or wrap the export in withSaml2() from "next-saml2/plugin". Then restart Next.js.`,
  };
  if (!config) {
    const program = parseModule(configFile, read(app, configFile));
    if (program && !usesPlugin(program)) return absent;
    return {
      status: "warning",
      note: `${configFile} could not be run, so the default paths are assumed.`,
      received: problem,
    };
  }
  if (!config.env?.NEXT_SAML2_PATHS) return absent;
  if (config.output === "export")
    return {
      status: "failed",
      note: "A static export has no server to sign anyone in.",
      fix: `Remove output: "export" from ${configFile}.`,
    };

  const rewrites = await attempt(async () => JSON.stringify((await config.rewrites?.()) ?? []));
  if (rewrites.problem !== undefined)
    return { status: "warning", note: `The rewrites in ${configFile} could not be run.`, received: rewrites.problem };
  const planned: Partial<Paths> = JSON.parse(config.env.NEXT_SAML2_PATHS);
  const moved =
    planned.basePath !== (config.basePath ?? "") || planned.trailingSlash !== (config.trailingSlash ?? false);
  if (!moved && rewrites.value.includes(`${paths.routeUrl}/~login~`)) return { status: "passed", received: configFile };
  return {
    status: "failed",
    note: `${configFile} changes ${moved ? "basePath or trailingSlash" : "the rewrites"} after the plugin has run.`,
    fix: "Make withSaml2() the outermost call.",
  };
}

/** The route file, or why there is none. */
export function findRoute(app: App, { routeUrl }: Paths, extensions?: string[]): string | Outcome {
  const routes = routeHandlers(app, extensions);
  const file = routes.find(({ route }) => route === `${routeUrl}/[registrationId]`)?.file;
  if (file) return file;
  const elsewhere = sourceFiles(app, app.appFolder).find(
    (each) => /\/route\.\w+$/.test(each) && callsOurFactory(app, each),
  );
  const extension =
    extensions?.find((candidate) => /[jt]s$/.test(candidate)) ?? (app.compilerConfig === "tsconfig.json" ? "ts" : "js");
  return {
    status: "failed",
    note: "There is no route file where the plugin sends the SAML endpoints.",
    expected: `${app.appFolder}${routeUrl}/[registrationId]/route.${extension}`,
    received: elsewhere,
    fix: elsewhere ? "Move it there, or give its place to the plugin as `routeUrl`." : `${RUN_INIT}.`,
  };
}
