// What every subcommand shares: its options, its help and its ways to fail.
import { parseArgs } from "node:util";
import { quote } from "../core/errors/text.js";
import { print, printTable } from "./terminal.js";

/** Stops the command with exit code 1. */
export class CommandError extends Error {}

/** Stops the command with exit code 2. */
export class UsageError extends CommandError {}

export interface Option {
  /** What the help calls its value. An option without one is a switch. */
  readonly value?: string;
  readonly short?: string;
  readonly help: string;
}

type Options = Readonly<Record<string, Option>>;
export type Values<T extends Options> = { readonly [K in keyof T]?: T[K] extends { value: string } ? string : boolean };

export interface Command<T extends Options = Options> {
  readonly usage: string;
  readonly description: readonly string[];
  readonly options: T;
  readonly takesOperand?: boolean;
  /** Resolves to the exit code. */
  run(values: Values<T>, operand: string | undefined): Promise<number>;
}

export const JSON_OPTION = { help: "Print the result as JSON" } as const;

export function defineCommand<const T extends Options>(command: Command<T>): Command {
  return command as Command;
}

export function readArguments(command: Command, args: string[]): Parameters<Command["run"]> {
  const options = Object.fromEntries(
    Object.entries(command.options).map(([name, { value, short }]) => [
      name,
      { type: value ? ("string" as const) : ("boolean" as const), ...(short && { short }) },
    ]),
  );
  // Strict mode's messages differ between Node versions, and it lets a repeated option replace the first unnoticed.
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const seen = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(options, name)) throw new UsageError(`${quote(rawName)} is not an option.`);
    const wanted = command.options[name]?.value;
    if (wanted && (!value || (!inlineValue && value.startsWith("--"))))
      throw new UsageError(`${rawName} needs a value: --${name} ${wanted}.`);
    if (!wanted && value !== undefined) throw new UsageError(`${rawName} takes no value.`);
    if (wanted && seen.has(name)) throw new UsageError(`${rawName} is given twice.`);
    seen.add(name);
  }
  const surplus = positionals[command.takesOperand ? 1 : 0];
  if (surplus !== undefined) throw new UsageError(`The argument ${quote(surplus)} is one too many.`);
  return [values as Values<Options>, positionals[0]];
}

export function wholeNumber(name: string, text: string | undefined, min: number, max: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new UsageError(`--${name} must be a whole number from ${min} to ${max}, not ${quote(text)}.`);
}

export function showHelp({ usage, description, options }: Command): number {
  print(`Usage: next-saml2 ${usage}`, "", ...description, "");
  printTable([
    ...Object.entries(options).map(([name, { value, short, help }]): [string, string] => [
      `${short ? `-${short}, ` : ""}--${name}${value ? ` ${value}` : ""}`,
      help,
    ]),
    ["-h, --help", "Show this help"],
  ]);
  return 0;
}
