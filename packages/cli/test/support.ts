import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, onTestFinished } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { idpMetadata } from "../../../test-support/metadata.js";
import { oncePerRun } from "../../../test-support/once-per-run.js";
import { ACS, SP } from "../../../test-support/parties.js";

// The tests run the command as a user does, from their own build of the source.

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const scratch = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), "next-saml2-cli-")));
const PACKAGE = oncePerRun("package", (folder) => {
  execFileSync(process.execPath, ["scripts/bundle.mjs", path.join(folder, "dist")], { cwd: ROOT });
  fs.copyFileSync(path.join(ROOT, "package.json"), path.join(folder, "package.json"));
  fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(folder, "node_modules"), "junction");
});
const BIN = path.join(PACKAGE, "dist/cli/bin.js");

afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));

export function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const isData = typeof content === "string" || Buffer.isBuffer(content);
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), isData ? content : JSON.stringify(content));
  }
  return folder;
}

export const folderWith = (files = {}) => write(fs.mkdtempSync(path.join(scratch, "case-")), files);
export const file = (content) => path.join(folderWith({ input: content }), "input");
export const read = (folder, name) => fs.readFileSync(path.join(folder, name), "utf8");

/** Every file of an app with its content, packages and git's own files apart. */
export function snapshot(folder, under = "") {
  const entries = fs.readdirSync(path.join(folder, under), { withFileTypes: true });
  return Object.assign(
    {},
    ...entries
      .filter(({ name }) => name !== "node_modules" && name !== ".git")
      .map((entry) => {
        const name = path.posix.join(under, entry.name);
        return entry.isDirectory() ? snapshot(folder, name) : { [name]: read(folder, name) };
      }),
  );
}

/** An app with next-saml2 installed. Its Next.js says that it is `next`, and has the real .env loader and next/server. */
export function appWith(files = {}, next = "16.2.6") {
  const app = folderWith({
    "package.json": { dependencies: { next } },
    "node_modules/next/package.json": { name: "next", version: next },
    "node_modules/next/server.js": `module.exports = require(${JSON.stringify(path.join(ROOT, "node_modules/next/server.js"))});`,
    ...files,
  });
  fs.symlinkSync(PACKAGE, path.join(app, "node_modules/next-saml2"), "junction");
  for (const name of ["@next", "pg", "redis"])
    fs.symlinkSync(path.join(ROOT, "node_modules", name), path.join(app, "node_modules", name), "junction");
  return app;
}

function environment(env) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(SAML2_|NEXT_|NO_COLOR$|PORT$|GIT_|NODE_PATH)/.test(name),
  );
  return { ...Object.fromEntries(inherited), GIT_CONFIG_GLOBAL: "/dev/null", ...env };
}

function collect(child) {
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  onTestFinished(() => void child.kill());
  return { child, output, ended: once(child, "close").then(([code]) => ({ code, ...output })) };
}

export function start(args, { cwd = scratch, env = {}, input = "" } = {}) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd, env: environment(env) });
  child.stdin.on("error", () => {}).end(input);
  return collect(child);
}

/** Resolves to the exit code and the output. */
export const cli = (args, options = {}) => start(args, options).ended;

export async function cliJson(args, options = {}) {
  const { code, stdout } = await cli([...args, "--json"], options);
  return { code, ...JSON.parse(stdout) };
}

export const hasScript = /util-linux/.test(spawnSync("script", ["--version"]).stdout);

/** Runs the command on a pseudo-terminal, and types `answer` when it asks. */
export function onTerminal(args, { cwd = scratch, env = {}, answer = "" } = {}) {
  const line = [process.execPath, BIN, ...args].map((word) => `'${word}'`).join(" ");
  const options = { cwd, env: environment({ TERM: "xterm", ...env }) };
  const { child, output, ended } = collect(spawn("script", ["-qec", line, "/dev/null"], options));
  child.stdout.on("data", function type() {
    if (!output.stdout.includes("[y/N]")) return;
    child.stdout.off("data", type);
    child.stdin.write(answer);
  });
  return ended;
}

/** A proxy that notes where it was asked to connect, and connects nowhere. */
export async function startRefusingProxy() {
  const asked = [];
  const { url, server } = await serve((_, response) => response.writeHead(403).end());
  server.on("connect", (request, socket) => {
    asked.push(request.url);
    socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
  return { url, asked };
}

/** The flags that describe the IdP and the app of test-support/parties. */
export const allFlags = () => ["--metadata", file(idpMetadata()), "--entity-id", SP, "--acs-url", ACS];

/** Inspects one message, and resolves to its report with the exit code. */
export async function inspect(input, flags = []) {
  const { code, messages } = await cliJson(["inspect", ...flags], { input: await input });
  return { code, ...messages[0] };
}

export const withStatus = ({ checks }, status) => checks.filter((check) => check.status === status);
export const failedReasons = (report) => withStatus(report, "failed").map(({ reason }) => reason);
export const check = ({ checks }, id) => checks.find((candidate) => candidate.id === id);
