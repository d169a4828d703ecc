// Reads the app's environment variables as Next.js would, and supplies those for development.

import { randomBytes } from "node:crypto";
import { createRequire } from "node:module";
import path from "node:path";
import type { loadEnvConfig } from "@next/env";
import { unlessItThrows } from "../../core/errors/attempt.js";
import { warn } from "../terminal.js";

/** Not 5000 or 7000, which macOS takes for AirPlay. */
export const DEFAULT_IDP_PORT = 4000;
export const MAX_PORT = 65_535;

export type Mode = "development" | "production";
export type Variables = Record<string, string | undefined>;

export function newSecret(): string {
  return randomBytes(32).toString("base64url");
}

export function developmentIdpUrl(port: number): string {
  return `http://127.0.0.1:${port}/metadata`;
}

/** A file of a package, as code in `folder` would find it. */
export function resolveFrom(folder: string, specifier: string): string | undefined {
  return unlessItThrows(() => createRequire(path.join(folder, "package.json")).resolve(specifier));
}

/** The variables that the app sees in this mode, read by its own Next.js, and the files that they come from. */
export function readEnvironment(folder: string, mode: Mode): { variables: Variables; files: string[] } {
  const before = { ...process.env };
  const next = resolveFrom(folder, "next/package.json") ?? resolveFrom(ownFolder(), "next/package.json");
  if (!next) return { variables: before, files: [] };

  const loader: { loadEnvConfig: typeof loadEnvConfig } = createRequire(next)("@next/env");
  try {
    // The loader works on the process's own environment, and under NODE_ENV=test it would read other files.
    Object.assign(process.env, { NODE_ENV: mode });
    const log = { info: () => {}, error: (message: string) => warn(message) };
    const { loadedEnvFiles } = loader.loadEnvConfig(folder, mode === "development", log, true);
    return { variables: { ...process.env }, files: loadedEnvFiles.map((file) => file.path) };
  } finally {
    for (const name of Object.keys(process.env)) delete process.env[name];
    Object.assign(process.env, before);
  }
}

/** Where this copy of the package is. */
function ownFolder(): string {
  return path.dirname(createRequire(import.meta.url).resolve("next-saml2/package.json"));
}

/** Without a trailing slash. */
export function firstBaseUrl({ SAML2_BASE_URL = "" }: Variables): string | undefined {
  return /[^\s,"']+/.exec(SAML2_BASE_URL)?.[0].replace(/\/+$/, "");
}
