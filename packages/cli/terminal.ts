import { printable } from "../core/errors/text.js";

// Everything that the command prints passes through here, so no outside text can steer the terminal.

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

export type Style = keyof typeof STYLES;
type Part = string | { readonly text: string; readonly style: Style };
/** A line in one piece or several. */
type Line = Part | readonly Part[];

export function styled(style: Style, text: string): Part {
  return { style, text };
}

function write(stream: NodeJS.WriteStream, lines: readonly Line[]): void {
  const colour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  const render = (part: Part): string => {
    if (typeof part === "string") return printable(part);
    return colour ? `\x1b[${STYLES[part.style]}m${printable(part.text)}\x1b[0m` : printable(part.text);
  };
  stream.write(lines.map((line) => `${[line].flat().map(render).join("")}\n`).join(""));
}

export function print(...lines: Line[]): void {
  write(process.stdout, lines);
}

export function warn(...lines: Line[]): void {
  write(process.stderr, lines);
}

export function printHeading(text: string): void {
  print("", styled("bold", text));
}

export function printTable(rows: readonly (readonly [string, string])[], indent = "  "): void {
  const width = rows.reduce((widest, [label]) => Math.max(widest, label.length), 0);
  write(
    process.stdout,
    rows.map(([label, value]) => `${indent}${label.padEnd(width)}  ${value}`),
  );
}

export function printJson(value: unknown): void {
  const escapeUnits = (text: string): string =>
    text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  // JSON.stringify leaves most invisible characters as they are.
  const json = JSON.stringify(value, null, 2).replace(/[^\n -~]/gu, (c) => (printable(c) === c ? c : escapeUnits(c)));
  process.stdout.write(`${json}\n`);
}

const ITEMS_NAMED = 10;

/** A list for the middle of a sentence. */
export function someOf(items: readonly string[]): string {
  const more = items.length - ITEMS_NAMED;
  return items.slice(0, ITEMS_NAMED).join(", ") + (more > 0 ? `, and ${more} more` : "");
}
