// One change to one file, and the edits that it is made of.
import type { Node } from "@babel/types";

/** What is to happen to one file. */
export interface Step {
  readonly file: string;
  /** "manual" is a change that cannot be made safely, and is left to the user. */
  readonly action: "create" | "edit" | "keep" | "manual";
  readonly summary: string;
  /** The whole new content. It may hold the secret, so it is never shown. */
  readonly content?: string;
  /** What the user must add. */
  readonly lines?: readonly string[];
  /** What a new gate leaves public. */
  readonly publicPaths?: readonly string[];
  /** What the user should know before agreeing. */
  readonly notes?: readonly string[];
  /** What the file imports and the app has yet to install. */
  readonly packages?: readonly string[];
  /** For a new file that only its owner may read. */
  readonly secret?: boolean;
}

/** Text to put in at an offset. With `end` it replaces what is there, which is never more than an `export`. */
export type Insertion = readonly [offset: number, text: string, end?: number];

export function startOf(node: Node): number {
  return node.start as number;
}

export function endOf(node: Node): number {
  return node.end as number;
}

/** Makes the insertions, with the line ends that the text has. */
export function insert(text: string, insertions: readonly Insertion[]): string {
  const lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
  return insertions
    .toSorted(([a], [b]) => a - b)
    .reduceRight(
      (edited, [at, added, end = at]) => edited.slice(0, at) + added.replaceAll("\n", lineEnd) + edited.slice(end),
      text,
    );
}

export function append(text: string, lines: readonly string[]): string {
  const gap = text === "" ? "" : text.endsWith("\n") ? "\n" : "\n\n";
  return insert(text, [[text.length, `${gap}${lines.join("\n")}\n`]]);
}
