// Reads the app's modules so that `init` can edit them and import from them.
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import path from "node:path";
import type { Program } from "@babel/types";
import { createPathsMatcher, parseTsconfig } from "get-tsconfig";
import type { App } from "../app/layout.js";
import { parseModule } from "../app/syntax.js";
import { endOf, type Insertion, startOf } from "./step.js";

/** How the app names its files. */
export interface Conventions {
  /** The file that exports `saml2`. */
  readonly instance: string;
  /** The ending for a new route or middleware file. */
  readonly extension: string;
  /** The app's `pageExtensions`, if it sets them. */
  readonly extensions?: string[] | undefined;
}

export interface Module {
  readonly text: string;
  readonly program: Program;
}

/** A file's text, unless writing it back would change bytes in it. */
export function readEditable(app: App, file: string): string | undefined {
  const bytes = readFileSync(path.join(app.folder, file));
  return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : undefined;
}

export function readModule(app: App, file: string): Module | undefined {
  const text = readEditable(app, file);
  const program = text === undefined ? undefined : parseModule(file, text);
  return program && { text: text as string, program };
}

/** Adds lines after the imports that open a module, or else before its first statement and that statement's JSDoc. */
export function afterImports({ text, program: { body } }: Module, lines: string): Insertion {
  const index = body.findIndex((statement) => statement.type !== "ImportDeclaration");
  const [last, first] = [body[index - 1], body[index]];
  if (!first) return [text.length, `\n${lines}\n`];
  if (last) {
    const restOfLine = /^[ \t]*(\/\/.*)?(?=\r?\n)/.exec(text.slice(endOf(last)))?.[0];
    return restOfLine === undefined ? [endOf(last), `\n${lines}\n`] : [endOf(last) + restOfLine.length, `\n${lines}`];
  }
  // A pragma such as @ts-check works only at the top.
  const comments = first.leadingComments ?? [];
  const pragma = comments.findLastIndex(({ value }) => /@ts-(no)?check|@license/.test(value));
  return [comments[pragma + 1]?.start ?? startOf(first), `${lines}\n\n`];
}

function aliasesFor(app: App, specifier: string): string[] {
  try {
    const file = path.join(app.folder, app.compilerConfig as string);
    return createPathsMatcher({ path: file, config: parseTsconfig(file) })?.(specifier) ?? [];
  } catch {
    // A relative path works whatever the file says.
    return [];
  }
}

/** How `importer` should name `target`: by the @/ alias if that leads there. */
export function specifierOf(app: App, importer: string, target: string): string {
  const bare = target.replace(/\.[jt]sx?$/, "");
  const alias = [`@/${bare.replace(/^src\//, "")}`, `@/${bare}`].find(
    (candidate) => path.resolve(aliasesFor(app, candidate)[0] ?? "") === path.join(app.folder, bare),
  );
  return alias ?? path.posix.relative(path.posix.dirname(importer), bare).replace(/^(?!\.\.\/)/, "./");
}
