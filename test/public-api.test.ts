import path from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, it } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { REASONS } from "../packages/core/errors/reasons.js";
import { DEFAULT_PATHS, endpoints } from "../packages/web/settings/paths.js";

// Whatever these files list is promised for good. After adding to it: npx vitest run test/public-api.test.ts --update

const root = fileURLToPath(new URL("..", import.meta.url));
const entries = Object.entries(manifest.exports).flatMap(([entry, target]) =>
  typeof target === "string" ? [] : [[`next-saml2${entry.slice(1)}`, path.join(root, target.types)]],
);

/** The declaration files of a fresh build, as a program, without touching dist/. */
function declarations() {
  const { config } = ts.readConfigFile(path.join(root, "tsconfig.build.json"), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const emitted = new Map();
  ts.createProgram(fileNames, { ...options, emitDeclarationOnly: true, removeComments: true }).emit(
    undefined,
    (name, text) => emitted.set(path.resolve(name), text),
  );
  const host = {
    ...ts.createCompilerHost(options),
    directoryExists: undefined,
    fileExists: (name) => emitted.has(path.resolve(name)),
    getSourceFile: (name, version) =>
      emitted.has(path.resolve(name))
        ? ts.createSourceFile(name, emitted.get(path.resolve(name)), version, true)
        : undefined,
  };
  return ts.createProgram(
    entries.map(([, file]) => file),
    options,
    host,
  );
}

it("exports what it promised, with every type that those exports reach", { timeout: 240_000 }, async () => {
  const program = declarations();
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const reached = new Set();

  function reach(symbol) {
    for (const declaration of resolve(symbol)?.declarations ?? []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      if (reached.has(statement) || !statement.parent || !ts.isSourceFile(statement.parent)) continue;
      reached.add(statement);
      const visit = (node) =>
        ts.isIdentifier(node) ? reach(checker.getSymbolAtLocation(node)) : ts.forEachChild(node, visit);
      ts.forEachChild(statement, visit);
    }
  }

  const lists = entries.map(([name, file]) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    exported.forEach(reach);
    const names = exported.map(
      (symbol) => `  ${resolve(symbol).flags & ts.SymbolFlags.Value ? "" : "type "}${symbol.name}`,
    );
    return [name, ...names.sort()].join("\n");
  });
  const texts = [...reached].map((statement) => statement.getText().replace(/^(export )?(declare )?/, "")).sort();
  await expect(`${[...lists, ...texts].join("\n\n")}\n`).toMatchFileSnapshot("public-api/types.txt");
});

it("keeps its error reasons and their codes", async () => {
  const lines = Object.entries(REASONS).map(([reason, { code }]) => `${reason} ${code}\n`);
  await expect(lines.sort().join("")).toMatchFileSnapshot("public-api/reasons.txt");
});

it("keeps the command's options", async () => {
  const lines = [];
  for (const file of ["init/command", "idp", "doctor/command", "inspect/command", "keygen", "migrations"]) {
    const { command } = await import(path.join(root, `packages/cli/${file}.ts`));
    const options = Object.entries(command.options).map(([name, { short, value }]) =>
      [`  --${name}`, short && `-${short}`, value].filter(Boolean).join(" "),
    );
    lines.push(command.usage, ...options);
  }
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("public-api/command.txt");
});

it("keeps its routes", async () => {
  const lines = endpoints(DEFAULT_PATHS).map(({ operation, path }) => `${operation} ${path}\n`);
  await expect(lines.join("")).toMatchFileSnapshot("public-api/routes.txt");
});
