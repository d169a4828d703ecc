import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { describe, expect, it } from "vitest";
import manifest from "../package.json" with { type: "json" };

const root = fileURLToPath(new URL("..", import.meta.url));

function sourcesIn(folder) {
  return readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const file = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return /^(test|node_modules|\..*)$/.test(entry.name) ? [] : sourcesIn(file);
    return /\.(tsx?|cts|mjs)$/.test(file) && !file.endsWith(".d.ts") ? file : [];
  });
}

/** What a file imports, with files of ours as paths from the root. `atRunTime` leaves out imports of types. */
function importsOf(file, { atRunTime = false } = {}) {
  const source = readFileSync(path.join(root, file), "utf8");
  const compilerOptions = { module: ts.ModuleKind.ESNext, verbatimModuleSyntax: true, jsx: ts.JsxEmit.Preserve };
  const text = atRunTime ? ts.transpileModule(source, { fileName: file, compilerOptions }).outputText : source;
  return ts
    .preProcessFile(text, true, true)
    .importedFiles.map(({ fileName }) =>
      fileName.startsWith(".") ? path.posix.join(path.posix.dirname(file), fileName) : fileName,
    );
}

const sources = sourcesIn("packages");

/** Every file and package that loading `entry` can load. */
function reachableFrom(entry) {
  const reached = new Set([entry]);
  for (const file of reached) {
    if (!sources.includes(file)) continue;
    for (const imported of importsOf(file, { atRunTime: true })) {
      reached.add(sources.find((source) => source.replace(/\.tsx?$/, ".js") === imported) ?? imported);
    }
  }
  return [...reached];
}

/** The other folders that each folder of a layer imports. A file at the top of the layer counts as a folder. */
function importsByFolder(layer) {
  const folderOf = (file) => file.split("/")[2].replace(/\.\w+$/, ".js");
  const imports = new Map();
  for (const file of sourcesIn(`packages/${layer}`)) {
    const own = folderOf(file);
    const ours = importsOf(file).filter((name) => name.startsWith(`packages/${layer}/`));
    imports.set(own, [...(imports.get(own) ?? []), ...ours.map(folderOf).filter((folder) => folder !== own)]);
  }
  return imports;
}

describe("the layers", () => {
  it.each([
    ["core", ["core"]],
    ["web", ["core", "web"]],
    ["next", ["core", "web", "next"]],
    ["hand-over", ["core", "web", "next", "hand-over"]],
    ["stores", ["core", "stores"]],
    ["scim", ["core", "web", "stores", "scim"]],
    ["connections", ["core", "web", "stores", "scim", "connections"]],
    ["idp", ["core", "web", "next", "idp"]],
  ])("let %s import only %j", (layer, allowed) => {
    const imported = sourcesIn(`packages/${layer}`).flatMap((file) => importsOf(file));
    const layers = new Set(imported.filter((file) => file.startsWith("packages/")).map((file) => file.split("/")[1]));
    expect([...layers].sort()).toEqual(allowed.toSorted());
  });

  it("keep Next.js, cookies and the environment out of the core", () => {
    const files = sourcesIn("packages/core");
    expect(
      files.flatMap((file) => importsOf(file)).filter((name) => /^(next|react|cookie|iron-session)\b/.test(name)),
    ).toEqual([]);
    expect(files.filter((file) => readFileSync(path.join(root, file), "utf8").includes("process.env"))).toEqual([]);
  });

  it("keep Next.js out of the web layer", () => {
    const files = sourcesIn("packages/web");
    expect(files.flatMap((file) => importsOf(file)).filter((name) => /^(next|react)\b/.test(name))).toEqual([]);
    const mentions = (file) => /nextUrl|\/_next\b|NEXT_[A-Z]/.test(readFileSync(path.join(root, file), "utf8"));
    expect(files.filter(mentions)).toEqual([]);
  });

  it.each(readdirSync(path.join(root, "packages")))("let the folders of %s import one way", (layer) => {
    const imports = importsByFolder(layer);
    const importsItself = (folder) => {
      const reached = new Set(imports.get(folder));
      for (const next of reached) for (const further of imports.get(next) ?? []) reached.add(further);
      return reached.has(folder);
    };
    expect([...imports.values()].flat()).not.toEqual([]);
    expect([...imports.keys()].filter(importsItself)).toEqual([]);
  });

  it("give the stores nothing but the core's types", () => {
    expect(reachableFrom("packages/stores/index.ts").filter((file) => !file.startsWith("packages/stores/"))).toEqual(
      [],
    );
  });

  it.each(["packages/next/index.ts", "packages/next/react/index.ts"])(
    "keep XML and Node-only code out of %s",
    (entry) => {
      const reached = reachableFrom(entry);
      expect(reached).toContain("packages/web/settings/paths.ts");
      expect(reached.filter((name) => isBuiltin(name) || /xml|forge|jose|\/route\//.test(name))).toEqual([]);
    },
  );

  it.each(["core/index.ts", "next/index.ts", "next/plugin.ts", "next/route/index.ts", "next/react/index.ts"])(
    "keep the development IdP out of reach of %s",
    (entry) => {
      expect(reachableFrom(`packages/${entry}`).filter((file) => /^packages\/(idp|cli)\//.test(file))).toEqual([]);
    },
  );

  it.each(["next/index.ts", "next/route/index.ts", "stores/index.ts", "hand-over/better-auth/index.ts"])(
    "keep the directory out of reach of %s",
    (entry) => {
      expect(reachableFrom(`packages/${entry}`).filter((file) => file.startsWith("packages/scim/"))).toEqual([]);
    },
  );

  it.each(Object.keys(manifest.peerDependenciesMeta))("let only its own entry point load %s", (peer) => {
    const loading = Object.entries(manifest.exports).filter(([, { default: file = "" }]) =>
      reachableFrom(file.replace("./dist", "packages").replace(/\.js$/, ".ts")).some((name) => name.startsWith(peer)),
    );
    expect(loading.map(([entry]) => entry)).toEqual([peer === "next-auth" ? "./auth-js" : `./${peer}`]);
    expect(manifest.peerDependenciesMeta[peer]).toEqual({ optional: true });
  });

  it("give an Edge gate that imports the Auth.js entry point nothing that it lacks", () => {
    const reached = reachableFrom("packages/hand-over/auth-js/index.ts");
    expect(reached.filter((name) => isBuiltin(name) || /xmldom|forge|\/route\//.test(name))).toEqual([
      "node:async_hooks",
    ]);
  });

  it.each(["example-app", "example-saas", "e2e", "bench"])("let %s use only public entry points", (folder) => {
    const entries = Object.keys(manifest.exports).map((entry) => `next-saml2${entry.slice(1)}`);
    const ours = sourcesIn(folder)
      .flatMap((file) => importsOf(file))
      .filter((name) => /^(packages\/|dist\/|next-saml2)/.test(name));
    expect(ours.length).toBeGreaterThan(0);
    expect(ours.filter((name) => !entries.includes(name))).toEqual([]);
  });

  it("declare exactly the packages that the source loads", () => {
    const loaded = sources
      // The build inlines what this one imports.
      .filter((file) => file !== "packages/web/session/cookie/inflate.ts")
      .flatMap((file) => importsOf(file, { atRunTime: true }))
      .filter((name) => !isBuiltin(name) && !/^(packages\/|package\.json|next\b|react\b|better-auth\b)/.test(name))
      .map((name) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
    expect([...new Set(loaded)].sort()).toEqual(Object.keys(manifest.dependencies).sort());
  });
});
