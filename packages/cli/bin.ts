#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { messageOf, quote } from "../core/errors/text.js";
import { type Command, CommandError, readArguments, showHelp, UsageError } from "./command.js";
import { print, printJson, printTable, warn } from "./terminal.js";

const COMMANDS: ReadonlyMap<string, { summary: string; load(): Promise<{ command: Command }> }> = new Map(
  Object.entries({
    init: { summary: "Set up a Next.js app for SAML sign-in", load: () => import("./init/command.js") },
    idp: { summary: "Run an identity provider for development", load: () => import("./idp.js") },
    doctor: { summary: "Check an app's set-up and its IdPs", load: () => import("./doctor/command.js") },
    inspect: { summary: "Show and check a captured SAML message", load: () => import("./inspect/command.js") },
    keygen: { summary: "Make a key pair and a session secret", load: () => import("./keygen.js") },
    migrations: { summary: "Print the SQL for our PostgreSQL tables", load: () => import("./migrations.js") },
  }),
);

function showVersion(): number {
  print(JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version);
  return 0;
}

function showCommands(): number {
  print("Usage: next-saml2 COMMAND [options]", "");
  printTable([...COMMANDS].map(([name, { summary }]) => [name, summary]));
  print(
    "",
    "next-saml2 COMMAND --help lists a command's options, and next-saml2 --version gives the version.",
    "Exit codes: 0 all is well, 1 something failed or is left to do, 2 wrong usage.",
  );
  return 0;
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === "--version" || name === "-v") return showVersion();
  if (name === "help" && args[0]) return main([args[0], "--help"]);
  if (name === "--help" || name === "-h" || name === "help") return showCommands();
  const entry = COMMANDS.get(name ?? "");
  try {
    if (!entry) {
      const problem = name === undefined ? "Name a command." : `${quote(name)} is not a command.`;
      throw new UsageError(`${problem} The commands are ${[...COMMANDS.keys()].join(", ")}.`);
    }
    if (args.includes("--version")) return showVersion();
    const { command } = await entry.load();
    if (args.includes("--help") || args.includes("-h")) return showHelp(command);
    return await command.run(...readArguments(command, args));
  } catch (error) {
    const message = error instanceof CommandError ? error.message : messageOf(error);
    if (args.includes("--json")) printJson({ ok: false, error: message });
    warn(`next-saml2: ${message}`);
    if (!(error instanceof UsageError)) return 1;
    warn(`See next-saml2 ${entry ? `${name} ` : ""}--help.`);
    return 2;
  }
}

// A reader such as `head` may leave before the end.
process.stdout.on("error", (error) => {
  if (error.code !== "EPIPE") throw error;
});
process.exitCode = await main(process.argv.slice(2));
