// Finds a Next.js app on disk, and its files that matter to us.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { messageOf, quote } from "../../core/errors/text.js";
import { asText } from "../../core/keys/encodings.js";
import { CommandError, UsageError } from "../command.js";
import { resolveFrom } from "./environment.js";

/** A Next.js app on disk. Its files are named from `folder`, with forward slashes. */
export interface App {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly nextVersion: string | undefined;
  /** Where the middleware belongs: "" or "src/". */
  readonly source: string;
  readonly appFolder: string;
  readonly configFile: string | undefined;
  /** tsconfig.json or jsconfig.json. */
  readonly compilerConfig: string | undefined;
}

interface Manifest {
  readonly type?: string;
  readonly scripts?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

/** In the order in which Next.js looks for them. */
const CONFIG_FILES = ["next.config.js", "next.config.mjs", "next.config.ts", "next.config.mts"];
export const PAGE_EXTENSIONS = ["tsx", "ts", "jsx", "js"];

export function has({ folder }: Pick<App, "folder">, file: string): boolean {
  return existsSync(path.join(folder, file));
}

export function read({ folder }: Pick<App, "folder">, file: string): string {
  return readFileSync(path.join(folder, file), "utf8");
}

function readManifest(file: string): Manifest & { version?: string } {
  try {
    return existsSync(file) ? { ...JSON.parse(asText(readFileSync(file))) } : {};
  } catch (error) {
    throw new CommandError(`Cannot read ${quote(file)}: ${messageOf(error)}`);
  }
}

/** An app without a config of its own gets the nearest one further up. */
function configAbove(folder: string, up = ".."): string | undefined {
  const found = CONFIG_FILES.map((name) => `${up}/${name}`).find((file) => has({ folder }, file));
  return found ?? (path.resolve(folder, up) === path.parse(folder).root ? undefined : configAbove(folder, `${up}/..`));
}

export function findApp(given = "."): App {
  const folder = path.resolve(given);
  const first = (...files: string[]): string | undefined => files.find((file) => has({ folder }, file));
  const manifest = readManifest(path.join(folder, "package.json"));
  const installed = resolveFrom(folder, "next/package.json");
  // Next.js ignores src/app when there is an app/, and wants the two routers side by side.
  const router = first("app", "pages", "src/app", "src/pages");
  const configFile = first(...CONFIG_FILES);
  if (!wanted(manifest, "next") && !configFile && !(installed && router)) {
    throw new UsageError(`There is no Next.js app in ${quote(folder)}. Run this in the app's folder, or name it.`);
  }
  const source = (router ?? first("src"))?.startsWith("src") ? "src/" : "";
  return {
    folder,
    manifest,
    nextVersion: versionOf({ folder, manifest }, "next"),
    source,
    appFolder: `${source}app`,
    configFile: configFile ?? configAbove(folder),
    compilerConfig: first("tsconfig.json", "jsconfig.json"),
  };
}

/** An unknown version, such as "latest", counts as the newest. */
export function nextIsBefore({ nextVersion }: App, ...version: number[]): boolean {
  const ours = nextVersion?.split(".").map((part) => Number.parseInt(part, 10)) ?? [];
  const differences = version.map((part, index) => (ours[index] ?? Number.NaN) - part);
  return (differences.find((difference) => difference !== 0) ?? 0) < 0;
}

/** The address at which `npm run dev` serves the app, if its script or PORT says. */
export function developmentOrigin({ manifest }: App): { origin: string; stated: boolean } {
  const script = String(manifest.scripts?.dev ?? "");
  const options = /\bnext\b([^&|;"]*)/.exec(script.replaceAll("next-saml2", ""))?.[1] ?? "";
  const port =
    /\s(?:-p|--port)[\s=]*(\d+)/.exec(options)?.[1] ??
    /\bPORT=(\d+)/.exec(script)?.[1] ??
    process.env.PORT?.match(/^\d+$/)?.[0];
  const scheme = options.includes("--experimental-https") ? "https" : "http";
  return { origin: `${scheme}://localhost:${port ?? 3000}`, stated: port !== undefined };
}

/** The files under one of the app's folders, without packages and hidden files. */
export function filesUnder(app: App, under: string): string[] {
  if (!has(app, under)) return [];
  return readdirSync(path.join(app.folder, under), { withFileTypes: true }).flatMap((entry) => {
    const file = path.posix.join(under, entry.name);
    if (/^(\.(?!well-known$).*|node_modules)$/.test(entry.name) || !has(app, file)) return [];
    if (entry.isDirectory()) return filesUnder(app, file);
    // A link to a folder is not followed, since it may lead in a circle.
    return statSync(path.join(app.folder, file)).isFile() ? [file] : [];
  });
}

/** The JavaScript and TypeScript files under one of the app's folders. */
export function sourceFiles(app: App, under: string): string[] {
  return filesUnder(app, under).filter((file) => /\.[jt]sx?$/.test(file));
}

/** The files in which an app is likely to set up a library. */
export function setUpFiles(app: App): string[] {
  const folders = app.source ? ["src"] : ["lib", "app", "pages", "server", "utils", "auth", "config"];
  const usual = ["saml2", "saml2-session", "auth"].flatMap((name) =>
    PAGE_EXTENSIONS.map((extension) => `${app.source}${name}.${extension}`),
  );
  return [...usual.filter((file) => has(app, file)), ...folders.flatMap((folder) => sourceFiles(app, folder))];
}

/** The version that is installed, or else the one that package.json asks for. */
export function versionOf({ folder, manifest }: Pick<App, "folder" | "manifest">, name: string): string | undefined {
  const installed = resolveFrom(folder, `${name}/package.json`);
  return installed ? readManifest(installed).version : /\d+(\.\d+)*/.exec(wanted(manifest, name) ?? "")?.[0];
}

/** What package.json asks for, if it lists the package. */
export function wanted({ dependencies, devDependencies }: Manifest, name: string): string | undefined {
  return dependencies?.[name] ?? devDependencies?.[name];
}

export function gateFiles(app: App, within = app.source, extensions = PAGE_EXTENSIONS): string[] {
  return ["proxy", "middleware"]
    .flatMap((name) => extensions.map((extension) => `${within}${name}.${extension}`))
    .filter((file) => has(app, file));
}

export function isProxy(file: string): boolean {
  return /(^|\/)proxy\./.test(file);
}
