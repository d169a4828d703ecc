// Reads the app's source files as syntax trees, without running them.

import { parse } from "@babel/parser";
import type { Node, Program } from "@babel/types";
import { unlessItThrows } from "../../core/errors/attempt.js";

/** The syntax tree of a module, or `undefined` if it has errors. */
export function parseModule(file: string, text: string): Program | undefined {
  const plugins = [
    ...(/\.m?tsx?$/.test(file) ? ["typescript" as const] : []),
    ...(/\.m?ts$/.test(file) ? [] : ["jsx" as const]),
  ];
  const options = { sourceType: "unambiguous", createParenthesizedExpressions: true, plugins } as const;
  return unlessItThrows(() => parse(text, options).program);
}

/** A node and all within it, comments apart. */
export function nodesOf(node: Node): Node[] {
  const inner = Object.entries(node).flatMap(([key, value]) => (key.endsWith("Comments") ? [] : value));
  return [node, ...inner.filter((value) => typeof value?.type === "string").flatMap(nodesOf)];
}

export function timesNamed(root: Node, name: string): number {
  return nodesOf(root).filter((node) => node.type === "Identifier" && node.name === name).length;
}

/** Whether a config does more with the plugin than import it. It may call it, rename it, or put it in a list. */
export function usesPlugin(program: Program): boolean {
  const imported = nodesOf(program).find(
    (node) => node.type === "ImportSpecifier" && timesNamed(node, "withSaml2") > 0,
  );
  const name = imported?.type === "ImportSpecifier" ? imported.local.name : "withSaml2";
  return program.body.some((statement) => statement.type !== "ImportDeclaration" && timesNamed(statement, name) > 0);
}

/** Whether a middleware module makes our gate, as opposed to calling some other `middleware`. */
export function makesGate(program: Program): boolean {
  const nodes = nodesOf(program);
  const ours = nodes.some((node) => /saml/i.test(node.type === "Identifier" ? node.name : (stringOf(node) ?? "")));
  return ours && nodes.some((node) => node.type === "MemberExpression" && timesNamed(node.property, "middleware") > 0);
}

export function stringOf(node: Node | null | undefined): string | undefined {
  return node?.type === "StringLiteral" ? node.value : undefined;
}

/** What the first property or variable of this name is set to. */
export function valueNamed(root: Node, name: string): Node | undefined {
  for (const node of nodesOf(root)) {
    if (node.type === "ObjectProperty" && (timesNamed(node.key, name) > 0 || stringOf(node.key) === name))
      return node.value;
    if (node.type === "VariableDeclarator" && node.id.type === "Identifier" && node.id.name === name)
      return node.init ?? undefined;
  }
  return undefined;
}

/** The value that a literal spells out, such as Next.js demands of `config`. Any other part is `undefined`. */
export function literalOf(node: Node | null | undefined): unknown {
  switch (node?.type) {
    case "StringLiteral":
    case "BooleanLiteral":
      return node.value;
    case "TemplateLiteral":
      return node.expressions.length === 0 ? node.quasis[0]?.value.cooked : undefined;
    case "TSAsExpression":
    case "TSSatisfiesExpression":
    case "ParenthesizedExpression":
      return literalOf(node.expression);
    case "ArrayExpression":
      return node.elements.map(literalOf);
    case "ObjectExpression":
      return Object.fromEntries(
        node.properties
          .filter((property) => property.type === "ObjectProperty")
          .map(({ key, value }) => [key.type === "Identifier" ? key.name : stringOf(key), literalOf(value)]),
      );
    default:
      return undefined;
  }
}

/** The variables that a module declares outside any function, exported or not, each with its value. */
export function topLevelVariables({ body }: Program): Map<string, Node> {
  const declarators = body
    .map((statement) => (statement.type === "ExportNamedDeclaration" ? statement.declaration : statement))
    .flatMap((statement) => (statement?.type === "VariableDeclaration" ? statement.declarations : []));
  return new Map(declarators.flatMap(({ id, init }) => (id.type === "Identifier" && init ? [[id.name, init]] : [])));
}
