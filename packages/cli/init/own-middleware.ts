// Rewrites the export of an app's own middleware, so that Next.js runs the gate and the gate runs that middleware.
import type { Statement } from "@babel/types";
import type { Module } from "./modules.js";
import { endOf, type Insertion, startOf } from "./step.js";

/** The new default export, as the code that goes before and after the app's middleware. */
type Around = readonly [before: string, after: string];

/** The names under which a statement exports something. */
function exportedNames(statement: Statement): string[] {
  if (statement.type === "ExportDefaultDeclaration") return ["default"];
  if (statement.type !== "ExportNamedDeclaration") return [];
  const { declaration, specifiers } = statement;
  const declared = declaration?.type === "VariableDeclaration" ? declaration.declarations : [declaration];
  const names = [...declared.map((node) => node && "id" in node && node.id), ...specifiers.map((s) => s.exported)];
  // A destructured export may hold any name, so it counts as a second default.
  return names.flatMap((name) => (name ? (name.type === "Identifier" ? name.name : "default") : []));
}

/** `undefined` if the module's shape leaves any doubt. `exportName` is the named export that Next.js would run. */
export function takeOverExport(
  { text, program }: Module,
  exportName: string,
  [before, after]: Around,
): Insertion[] | undefined {
  const [statement, another] = program.body.filter((each) =>
    exportedNames(each).some((name) => name === "default" || name === exportName),
  );
  const declaration = statement && "declaration" in statement ? statement.declaration : undefined;
  if (!statement || !declaration || another || exportedNames(statement).length > 1) return undefined;

  const keywords = (replacement: string): Insertion => [startOf(statement), replacement, startOf(declaration)];
  const exportAtEnd = (name: string): Insertion[] => [
    keywords(""),
    [text.length, `${text.endsWith("\n") ? "" : "\n"}\n${before}${name}${after};\n`],
  ];
  if (statement.type === "ExportNamedDeclaration")
    return exportedNames(statement)[0] === exportName ? exportAtEnd(exportName) : undefined;
  if (declaration.type === "ClassDeclaration") return undefined;
  if (declaration.type !== "FunctionDeclaration") return [keywords(before), [endOf(declaration), after]];
  return declaration.id ? exportAtEnd(declaration.id.name) : [keywords(before), [endOf(declaration), `${after};`]];
}
