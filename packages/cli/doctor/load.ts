// Imports the app's modules and its Next.js config outside Next.js.
import path from "node:path";
import { createJiti } from "jiti";
import type { NextConfig } from "next";
import { messageOf } from "../../core/errors/text.js";
import type { ProbeRequest } from "../app/probe.js";

export type Loaded<T> =
  { readonly value: T; readonly problem?: undefined } | { readonly value?: undefined; readonly problem: string };

const TIME_LIMIT_SECONDS = 15;

/** Runs something of the app's, which may throw or never finish. */
export async function attempt<T>(run: () => Promise<T>): Promise<Loaded<T>> {
  const late = new Promise<Loaded<T>>((resolve) =>
    setTimeout(resolve, TIME_LIMIT_SECONDS * 1000, {
      problem: `it did not finish within ${TIME_LIMIT_SECONDS} seconds`,
    }),
  );
  const done = run().then(
    (value) => ({ value }),
    (error) => ({
      problem: messageOf(error)
        .replace(/\\u\{a\}(Require stack.*)?/gs, " ")
        .trim(),
    }),
  );
  return Promise.race([done, late]);
}

/** Imports one of the app's modules, with its TypeScript and its path aliases. `source` replaces its text. */
export async function loadModule(
  { app, withoutAppCode }: ProbeRequest,
  file: string,
  source?: string,
): Promise<Loaded<Record<string, unknown>>> {
  if (withoutAppCode) return { problem: withoutAppCode };
  return attempt(async () => {
    const jiti = createJiti(path.join(app.folder, "package.json"), {
      // The app's code may hold secrets, which a cache would copy to a shared folder.
      fsCache: false,
      jsx: { runtime: "automatic" },
      tsconfigPaths: app.compilerConfig && path.join(app.folder, app.compilerConfig),
      // Next.js supplies this marker itself.
      virtualModules: { "server-only": {} },
    });
    const filename = path.join(app.folder, file);
    const loading = source
      ? jiti.evalModule(source, { filename, async: true, forceTranspile: true })
      : jiti.import(filename);
    return (await loading) as Record<string, unknown>;
  });
}

export async function loadConfig(request: ProbeRequest): Promise<Loaded<NextConfig>> {
  if (!request.app.configFile) return { value: {} };
  const { value: module, problem } = await loadModule(request, request.app.configFile);
  if (problem !== undefined) return { problem };
  const phase = request.mode === "production" ? "phase-production-build" : "phase-development-server";
  return attempt(async () => {
    const exported = module.default ?? module;
    return { ...(await (typeof exported === "function" ? exported(phase, { defaultConfig: {} }) : exported)) };
  });
}
