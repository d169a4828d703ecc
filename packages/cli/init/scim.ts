// Adds SCIM to a plan: the directory, its route, its place in the SAML route, and its path in the gate.
import type { ArrayExpression, CallExpression, Node, ObjectExpression, Program } from "@babel/types";
import { DEFAULT_PATH } from "../../scim/directory.js";
import { type App, gateFiles, has, PAGE_EXTENSIONS, read, wanted } from "../app/layout.js";
import { routeHandlers } from "../app/routes.js";
import { findDirectoryFile, findScimRoute, SCIM_EXPORT, scimPathOf, scimPattern } from "../app/scim.js";
import { nodesOf, parseModule, stringOf, timesNamed, valueNamed } from "../app/syntax.js";
import { CommandError } from "../command.js";
import { afterImports, type Conventions, type Module, readModule, specifierOf } from "./modules.js";
import { endOf, type Insertion, insert, type Step, startOf } from "./step.js";

const CLIENTS = {
  pg: {
    importLine: 'import { Pool } from "pg";',
    database: "new Pool({ connectionString: process.env.DATABASE_URL })",
  },
  postgres: { importLine: 'import postgres from "postgres";', database: 'postgres(process.env.DATABASE_URL ?? "")' },
};

function planDirectory(app: App, instance: string, language: string): Step {
  const existing = findDirectoryFile(app);
  if (existing) {
    if (/^export\s.*\bdirectory\b/m.test(read(app, existing)))
      return { file: existing, action: "keep", summary: "has createDirectory()" };
    const summary = "the other files need its createDirectory() exported as directory";
    return { file: existing, action: "manual", summary, lines: ["export const directory = createDirectory(…);"] };
  }
  const name = ["sso", "saml2-directory"].find(
    (each) => !["", ...PAGE_EXTENSIONS.map((ending) => `.${ending}`)].some((end) => has(app, app.source + each + end)),
  );
  if (!name) throw new CommandError("saml2-directory exists and does not call createDirectory(). Rename it first.");
  const file = `${app.source}${name}.${language}`;
  const client = !wanted(app.manifest, "pg") && wanted(app.manifest, "postgres") ? "postgres" : "pg";
  const { importLine, database } = CLIENTS[client];
  const content = `import { createDirectory } from "next-saml2/scim";
${importLine}
import { saml2 } from "${specifierOf(app, file, instance)}";

const database = ${database};

// The users and groups that IdPs provision. It creates its tables at first use.
export const directory = createDirectory(saml2, { database });
`;
  const needed = client === "pg" && language === "ts" ? ["pg", "@types/pg"] : [client];
  const notes = [
    "The directory needs PostgreSQL, and logins are refused until it has one. Set DATABASE_URL, or give it the client " +
      "that you have. With several instances, give createSaml2 a `store` too, or a leaver stays signed in at the " +
      "others. The guide is node_modules/next-saml2/docs/scim.md.",
  ];
  const packages = needed.filter((each) => !wanted(app.manifest, each));
  return { file, action: "create", summary: "keeps the users that the IdP provisions", content, notes, packages };
}

function planScimRoute(app: App, { extension, extensions }: Conventions, directory: string): [Step, path: string] {
  const existing = findScimRoute(app, extensions);
  if (existing) return [{ file: existing.file, action: "keep", summary: "has SCIM's handlers" }, scimPathOf(existing)];
  const program = has(app, directory) ? readModule(app, directory)?.program : undefined;
  const options = program && callOf(program, "createDirectory");
  const path = stringOf(options && valueNamed(options, "path")) ?? DEFAULT_PATH;
  const file = `${app.appFolder}${path}/[...path]/route.${extension}`;
  const lines = [`import { directory } from "${specifierOf(app, file, directory)}";`, "", SCIM_EXPORT];
  const rival = routeHandlers(app, extensions).find(({ route }) => route.startsWith(`${path}/`))?.file;
  if (rival) return [{ file, action: "manual", summary: `${rival} already serves this URL`, lines }, path];
  return [{ file, action: "create", summary: "serves SCIM", content: `${lines.join("\n")}\n` }, path];
}

/** The only call of a function or a method of this name. */
function callOf(program: Program, name: string): CallExpression | undefined {
  const calls = nodesOf(program).filter((node) => node.type === "CallExpression");
  const named = calls.filter(
    ({ callee }) => timesNamed(callee.type === "MemberExpression" ? callee.property : callee, name) === 1,
  );
  return named.length === 1 ? named[0] : undefined;
}

function itemsOf(list: ObjectExpression | ArrayExpression): Node[] {
  return list.type === "ObjectExpression" ? list.properties : list.elements.filter((element) => element !== null);
}

/** The options of a call, if they are written out in full. A spread could hold or replace any of them. */
function plainObject(node: Node | undefined): ObjectExpression | undefined {
  const isPlain = node?.type === "ObjectExpression" && node.properties.every(({ type }) => type !== "SpreadElement");
  return isPlain ? node : undefined;
}

function propertyOf({ properties }: ObjectExpression, name: string): Node | undefined {
  const found = properties
    .filter((property) => property.type === "ObjectProperty")
    .find(({ key }) => timesNamed(key, name) > 0 || stringOf(key) === name);
  return found?.value;
}

/** Puts an item first in an object or a list, where no comma or comment has to move. */
function asFirstItem(text: string, list: ObjectExpression | ArrayExpression, item: string): Insertion {
  const inside = startOf(list) + 1;
  if (itemsOf(list).length === 0) return [inside, list.type === "ObjectExpression" ? ` ${item} ` : item];
  const indent = /^\r?\n([ \t]*)/.exec(text.slice(inside))?.[1];
  if (indent !== undefined) return [inside, `\n${indent}${item},`];
  return [inside, list.type === "ObjectExpression" ? ` ${item},` : `${item}, `];
}

interface Addition {
  readonly summary: string;
  /** For the user, if the file cannot be edited safely. */
  readonly lines: readonly string[];
  /** None if the file has it already, and `undefined` if it cannot be made. */
  edits(module: Module): Insertion[] | undefined;
}

function directoryOption(importLine: string): Addition {
  return {
    summary: "asks the directory at each login",
    lines: [importLine, "", "// In the options of createSaml2RouteHandler, beside `registrations`:", "directory,"],
    edits(module) {
      const call = callOf(module.program, "createSaml2RouteHandler");
      if (call && valueNamed(call, "directory")) return [];
      const options = plainObject(call?.arguments[1]);
      if (!options || timesNamed(module.program, "directory") > 0) return undefined;
      return [afterImports(module, importLine), asFirstItem(module.text, options, "directory")];
    },
  };
}

function publicPath(pattern: string): Addition {
  const item = JSON.stringify(pattern);
  return {
    summary: "lets SCIM requests through, which bring a token of their own",
    lines: ["// In the gate's `public` list:", `${item},`],
    edits({ text, program }) {
      if (nodesOf(program).some((node) => stringOf(node) === pattern)) return [];
      const call = callOf(program, "middleware");
      if (call?.arguments.length === 0) return [[endOf(call) - 1, `{ public: [${item}] }`]];
      const options = plainObject(call?.arguments[0]);
      const list = options && propertyOf(options, "public");
      if (options && !list) return [asFirstItem(text, options, `public: [${item}]`)];
      return list?.type === "ArrayExpression" ? [asFirstItem(text, list, item)] : undefined;
    },
  };
}

/** Makes an addition to the file as `step` leaves it. */
function add(app: App, step: Step, { summary, lines, edits }: Addition): Step[] {
  const { file, action, content } = step;
  const program = content === undefined ? undefined : parseModule(file, content);
  const module = program ? { text: content as string, program } : has(app, file) ? readModule(app, file) : undefined;
  const insertions = module && edits(module);
  if (!module || !insertions) return [step, { file, action: "manual", summary, lines }];
  if (insertions.length === 0) return [step];
  const edited = insert(module.text, insertions);
  if (content !== undefined) return [{ ...step, content: edited }];
  return [...(action === "keep" ? [] : [step]), { file, action: "edit", summary, content: edited }];
}

/** Without our gate there is no list to add to, and only the user knows what their middleware does. */
function ownMiddlewareNotes(app: App, extensions: string[] | undefined, path: string): string[] {
  return gateFiles(app, app.source, extensions).map(
    (file) => `${file} must let requests under ${path}/ through. They come from the IdP, with a token and no session.`,
  );
}

/**
 * The steps for the SAML route and the gate, with SCIM added, and those for SCIM's own files.
 *
 * @param gate Absent if logins are handed over.
 */
export function planScim(
  app: App,
  conventions: Conventions,
  language: string,
  route: Step,
  gate: Step | undefined,
): Step[] {
  const directory = planDirectory(app, conventions.instance, language);
  const [scimRoute, path] = planScimRoute(app, conventions, directory.file);
  const importLine = `import { directory } from "${specifierOf(app, route.file, directory.file)}";`;
  const steps = [directory, ...add(app, route, directoryOption(importLine))];
  if (!gate) return [...steps, { ...scimRoute, notes: ownMiddlewareNotes(app, conventions.extensions, path) }];
  const pattern = scimPattern(path);
  const shown = gate.publicPaths ? { ...gate, publicPaths: [pattern, ...gate.publicPaths] } : gate;
  return [...steps, scimRoute, ...add(app, shown, publicPath(pattern))];
}
