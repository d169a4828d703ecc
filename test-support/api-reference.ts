// Writes docs/api.md from the JSDoc of every entry point in package.json.
import path from "node:path";
import ts from "typescript";
import manifest from "../package.json" with { type: "json" };
import { anchorsOf, ROOT } from "./docs.js";

const INTRODUCTION = `# API reference

This page lists everything that the package exports. It is made from the comments in the source, which your editor shows too. To learn how the parts fit together, start with [the tutorial](tutorial.md).`;

const UNNAMED = `## Types that are not exported

The exports above use these types. You cannot import them, and their names may change.`;

const printer = ts.createPrinter({ removeComments: true });
const print = (node) =>
  printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/\s+/g, " ")
    .replace(/;( })/g, "$1")
    .replace(/;$/, "");
const listOf = (nodes, open, close) => (nodes ? open + nodes.join(", ") + close : "");
const typeParametersOf = (node) => listOf(node.typeParameters?.map(print), "<", ">");
const code = (text) => (text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``);
const fenced = (text) => (text.startsWith("```") ? text : `\`\`\`ts\n${text}\n\`\`\``);
const isOurs = (node) => node.getSourceFile().fileName.startsWith(path.join(ROOT, "packages").replaceAll("\\", "/"));

/** A comment's text in Markdown, and its examples. */
function commentOf(node) {
  const textOf = (comment) =>
    (ts.getTextOfJSDocComment(comment) ?? "")
      .replace(/\{@link (\S+?)\s*\}/g, "`$1`")
      .replace(/(?<!\n)\n(?![\n-])/g, " ");
  const { comment, tags = [] } = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc) ?? {};
  const isExample = (tag) => tag.tagName.text === "example";
  const labels = {
    defaultValue: "Default",
    deprecated: "Deprecated",
    returns: "Returns",
    throws: "Throws",
    see: "See",
  };
  const notes = tags
    .filter((tag) => !isExample(tag))
    .map((tag) => {
      const text = textOf(tag.comment).replace(/\.?$/, ".");
      if (tag.tagName.text === "typeParam") return text.replace(/^\w+/, "`$&`:");
      const label = labels[tag.tagName.text] ?? code(tag.name?.getText() ?? tag.tagName.text);
      return `${label}${tag.typeExpression ? ` ${code(print(tag.typeExpression.type))}` : ""}: ${text}`;
    });
  return {
    summary: textOf(comment),
    text: [textOf(comment), ...notes].filter(Boolean).join("\n\n"),
    examples: tags.filter(isExample).map((tag) => fenced(ts.getTextOfJSDocComment(tag.comment).trim())),
  };
}

function isPublic(member) {
  const hidden = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;
  const hasOddName = member.name && (ts.isPrivateIdentifier(member.name) || ts.isComputedPropertyName(member.name));
  return !(ts.getCombinedModifierFlags(member) & hidden) && !hasOddName;
}

/** What a declaration shows to a caller: the types in it, but no function's body and no initial value. */
function visibleChildren(node) {
  const children = [];
  ts.forEachChild(node, (child) => void children.push(child));
  return children.filter(
    (child) =>
      child !== node.body &&
      child !== node.initializer &&
      (!(ts.isClassElement(child) || ts.isTypeElement(child)) || isPublic(child)),
  );
}

function createReader(checker) {
  const resolve = (symbol) => (symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const typeOf = (node) =>
    node.type
      ? print(node.type)
      : checker.typeToString(checker.getTypeAtLocation(node), undefined, ts.TypeFormatFlags.NoTruncation);

  function signatureOf(node) {
    const parameters = node.parameters.map((parameter) => {
      const name = ts.isIdentifier(parameter.name) ? parameter.name.text : "options";
      const optional = parameter.questionToken || parameter.initializer ? "?" : "";
      return `${parameter.dotDotDotToken ? "..." : ""}${name}${optional}: ${typeOf(parameter)}`;
    });
    return `${typeParametersOf(node)}(${parameters.join(", ")})${node.type ? `: ${print(node.type)}` : ""}`;
  }

  function memberLines(members, indent = "") {
    return members.filter(isPublic).flatMap((member) => {
      const name =
        (member.name?.getText() ?? (ts.isConstructorDeclaration(member) ? "new " : "")) +
        (member.questionToken ? "?" : "");
      const nested = !member.parameters && member.type && ts.isTypeLiteralNode(member.type) ? member.type.members : [];
      const isCallable = member.parameters && !ts.isAccessor(member);
      const shape = nested.length > 0 ? "" : isCallable ? signatureOf(member) : `: ${typeOf(member)}`;
      const { text, examples } = commentOf(member);
      const head = ts.isIndexSignatureDeclaration(member) ? print(member) : name + shape;
      return [
        `${indent}- ${code(head)}${text && ` — ${text.replace(/\n+/g, " ")}`}`,
        ...examples.map((example) => example.replace(/^(?=.)/gm, `${indent}  `)),
        ...memberLines(nested, `${indent}  `),
      ];
    });
  }

  function headOf(node) {
    const name = node.name.getText();
    if (ts.isFunctionDeclaration(node)) return `function ${name}${signatureOf(node)}`;
    if (ts.isVariableDeclaration(node) || ts.isBindingElement(node)) return `const ${name}: ${typeOf(node)}`;
    if (ts.isTypeAliasDeclaration(node)) return node.getText().replace(/^export /, "");
    const keyword = ts.isClassDeclaration(node) ? "class" : "interface";
    return [
      keyword,
      name + typeParametersOf(node),
      ...(node.heritageClauses ?? []).map((clause) => print(clause).trim()),
    ].join(" ");
  }

  /** An overloaded function's implementation is left out, since no caller sees it. */
  function declarationsOf({ declarations }) {
    const overloads = declarations.filter((node) => ts.isFunctionDeclaration(node) && !node.body);
    return overloads.length > 0 ? overloads : declarations;
  }

  /** Our own top-level declarations that a symbol's declarations name. */
  function namedBy(symbol) {
    const namesIn = (node) => (ts.isIdentifier(node) ? [node] : visibleChildren(node).flatMap(namesIn));
    const named = declarationsOf(symbol)
      .flatMap(namesIn)
      .map((name) => resolve(checker.getSymbolAtLocation(name)));
    const isTopLevel = (node) => node?.parent && ts.isSourceFile(node.parent) && isOurs(node);
    return [...new Set(named)].filter((other) => other !== symbol && isTopLevel(other?.declarations?.[0]));
  }

  function describe(symbol) {
    const declarations = declarationsOf(symbol);
    const comments = declarations.map(commentOf);
    return {
      isDocumented: comments.some(({ summary }) => summary),
      blocks: [
        fenced(declarations.map(headOf).join("\n")),
        ...comments.map(({ text }) => text),
        memberLines(declarations.flatMap((node) => [...(node.members ?? [])])).join("\n"),
        ...comments.flatMap(({ examples }) => examples),
      ],
    };
  }

  return { resolve, namedBy, describe };
}

function readEntries() {
  const entries = Object.entries(manifest.exports)
    .filter(([, target]) => typeof target !== "string")
    .map(([entry, target]) => ({
      name: manifest.name + entry.slice(1),
      file: path.join(ROOT, target.default.replace("dist", "packages").replace(/\.js$/, ".ts")),
    }));
  const { config } = ts.readConfigFile(path.join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const reader = createReader(checker);
  const isType = ({ symbol }) => !(symbol.flags & ts.SymbolFlags.Value);
  const exportsOf = (file) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((exported) => ({ name: exported.name, symbol: reader.resolve(exported) }))
      .sort((a, b) => isType(a) - isType(b) || a.name.localeCompare(b.name, "en"));
  return { reader, entries: entries.map(({ name, file }) => ({ name, exports: exportsOf(file) })) };
}

/** The page, every exported name, and those among them that have no JSDoc. */
export function apiReference() {
  const { reader, entries } = readEntries();
  const exported = entries.flatMap((entry) => entry.exports.map((item) => ({ ...item, entry })));
  // A name that several entry points export is described under the first.
  const items = exported.filter(
    ({ symbol }, index) => exported.findIndex((other) => other.symbol === symbol) === index,
  );
  const reached = new Set(items.map(({ symbol }) => symbol));
  for (const symbol of reached) for (const other of reader.namedBy(symbol)) reached.add(other);
  const unnamed = [...reached].slice(items.length).sort((a, b) => a.name.localeCompare(b.name, "en"));
  items.push(...unnamed.map((symbol) => ({ name: symbol.name, symbol })));

  const anchors = anchorsOf(items.map(({ name }) => name));
  const linkTo = ({ name, symbol }) => `[\`${name}\`](#${anchors[items.findIndex((item) => item.symbol === symbol)]})`;
  const sectionsOf = (entry) =>
    items
      .filter((item) => item.entry === entry)
      .flatMap(({ name, symbol }) => {
        const links = reader.namedBy(symbol).map((other) => linkTo({ name: other.name, symbol: other }));
        return [`### \`${name}\``, ...reader.describe(symbol).blocks, links.length > 0 && `See ${links.join(", ")}.`];
      });
  const rows = entries.map(({ name, exports }) => `| \`${name}\` | ${exports.map(linkTo).join(", ")} |`);
  const blocks = [
    INTRODUCTION,
    ["| Import from | Names |", "| --- | --- |", ...rows].join("\n"),
    ...entries.flatMap((entry) => [`## \`${entry.name}\``, ...sectionsOf(entry)]),
    UNNAMED,
    ...sectionsOf(undefined),
  ];
  const placeOf = ({ name, symbol }) =>
    `${name} in ${path.relative(ROOT, symbol.declarations[0].getSourceFile().fileName)}`;
  return {
    page: `${blocks.filter(Boolean).join("\n\n")}\n`,
    names: exported.map(({ name }) => name),
    undocumented: items.filter(({ entry, symbol }) => entry && !reader.describe(symbol).isDocumented).map(placeOf),
  };
}
