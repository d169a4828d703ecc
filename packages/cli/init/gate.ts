// Plans the gate: a new middleware file, or the app's own with the gate around it.
import type { Program } from "@babel/types";
import { type App, gateFiles, isProxy, nextIsBefore } from "../app/layout.js";
import { findLocales } from "../app/locales.js";
import { matcherCovers, matcherOf } from "../app/matcher.js";
import { appRoutes, hasLocaleSegment, samplePaths } from "../app/routes.js";
import { makesGate, nodesOf, parseModule, timesNamed, topLevelVariables } from "../app/syntax.js";
import { someOf } from "../terminal.js";
import { afterImports, type Conventions, type Module, readModule, specifierOf } from "./modules.js";
import { takeOverExport } from "./own-middleware.js";
import { publicPaths } from "./public-paths.js";
import { insert, type Step } from "./step.js";

const NODE_RUNTIME = `
// On the Edge runtime, the gate would not see the store that records sign-outs.
export const config = { runtime: "nodejs" };
`;
const LINE_WIDTH = 80;

function listSource(texts: readonly string[]): string {
  const items = texts.map((text) => JSON.stringify(text));
  const short = `[${items.join(", ")}]`;
  return `  locales: ${short},`.length <= LINE_WIDTH
    ? short
    : `[\n${items.map((item) => `    ${item},\n`).join("")}  ]`;
}

/** The statement that exports the gate, up to where `next` would go. */
function gateOpening(paths: readonly string[], locales: string | undefined): string {
  return `export default saml2.middleware({
  // Every other path needs a session. A pattern such as "/docs/:path*" opens a whole section.
  public: ${listSource(paths)},
${locales ? `  locales: ${locales},\n` : ""}`;
}

/** The code for `locales`. It follows next-intl's `routing` where it can, so that a new locale needs no second edit. */
function localesSource(program: Program | undefined, found: readonly string[]): string | undefined {
  const imports = program?.body.filter((statement) => statement.type === "ImportDeclaration") ?? [];
  const factory = imports.find(({ source }) => source.value === "next-intl/middleware")?.specifiers[0]?.local.name;
  const known = [
    ...imports.flatMap(({ specifiers }) => specifiers.map(({ local }) => local.name)),
    ...(program ? topLevelVariables(program).keys() : []),
  ];
  for (const node of program && factory ? nodesOf(program) : []) {
    const [routing] = node.type === "CallExpression" && timesNamed(node.callee, `${factory}`) ? node.arguments : [];
    if (routing?.type === "Identifier" && known.includes(routing.name)) return `${routing.name}.locales`;
  }
  return found.length > 0 ? listSource(found) : undefined;
}

/** The matcher stays, since the app's own middleware may rely on it. So the user must hear what it leaves open. */
function matcherNotes(program: Program | undefined, routes: readonly string[], locales: readonly string[]): string[] {
  const matcher = program && matcherOf(program);
  if (!matcher) return [];
  const skipped = routes.filter(
    (route) => route !== "/" && samplePaths(route, locales).some((url) => !matcherCovers(matcher, url)),
  );
  const open = `These routes stay open to anyone: ${someOf(skipped)}. Add them to the matcher, or call requirePrincipal() in each.`;
  const reach = "Your matcher stays as it is, and the gate protects ONLY the paths that it matches.";
  return skipped.length > 0 ? [reach, open] : [reach];
}

function addGate(module: Module, file: string, importLine: string, opening: string): string | undefined {
  if (timesNamed(module.program, "saml2") > 0) return undefined;
  const edits = takeOverExport(module, isProxy(file) ? "proxy" : "middleware", [`${opening}  next: `, ",\n})"]);
  const content = edits && insert(module.text, [afterImports(module, importLine), ...edits]);
  return content && parseModule(file, content) ? content : undefined;
}

export function planGate(app: App, { instance, extension, extensions }: Conventions): Step {
  const before16 = nextIsBefore(app, 16);
  const existing = gateFiles(app, app.source, extensions).find((file) => !(before16 && isProxy(file)));
  const file = existing ?? `${app.source}${before16 ? "middleware" : "proxy"}.${extension}`;
  const module = existing ? readModule(app, file) : undefined;
  if (module && makesGate(module.program)) return { file, action: "keep", summary: "has the gate" };

  const routes = appRoutes(app, extensions).map(({ route }) => route);
  const localised = routes.some(hasLocaleSegment);
  const found = localised ? findLocales(app) : [];
  const locales = localesSource(module?.program, found);
  const notes = matcherNotes(module?.program, routes, found);
  if (localised && !locales) notes.push("Your routes start with a locale. List the locales in the gate's `locales`.");
  const shown = { file, publicPaths: publicPaths(app, extensions), ...(notes.length > 0 && { notes }) };
  const importLine = `import { saml2 } from "${specifierOf(app, file, instance)}";`;
  const opening = gateOpening(shown.publicPaths, locales);
  if (!existing) {
    const content = `${importLine}\n\n${opening}});\n${before16 ? NODE_RUNTIME : ""}`;
    return { ...shown, action: "create", summary: "protects every path that it does not list as public", content };
  }

  const content = module && addGate(module, file, importLine, opening);
  if (content) return { ...shown, action: "edit", summary: "runs the gate, and then your own middleware", content };
  return {
    ...shown,
    action: "manual",
    summary: "the gate cannot be added safely, and no page is protected until it is",
    lines: [
      importLine,
      "",
      "// In place of the export that Next.js runs now:",
      ...`${opening}  next: yourMiddleware,\n});`.split("\n"),
    ],
  };
}
