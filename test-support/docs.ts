import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** Stand-ins for the app's own modules, which the docs import as `@/…`. */
const STAND_INS = path.join(ROOT, "test/docs-app");

/** The pages whose code a reader can copy. The API reference has only signatures and fragments. */
export function documentPages() {
  const inDocs = readdirSync(path.join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`);
  return ["README.md", ...inDocs].filter((page) => page.endsWith(".md") && page !== "docs/api.md").sort();
}

/** The anchors that GitHub gives to a page's headings. One that repeats gets a number. */
export function anchorsOf(headings) {
  const slugs = headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

const ROUTE_OPTIONS = "// Among the route's options:";

/** Makes the whole route file of a block that shows only what to add to it. The lines keep their numbers. */
function routeFileAround(code) {
  const usual = "registrations: { okta: { assertingParty: { metadataUrl: process.env.SAML2_IDP_METADATA_URL } } },";
  const opening = `export const { GET, POST } = createSaml2RouteHandler(saml2, { ${/^registrations:/m.test(code) ? "" : usual}`;
  const imports = 'import { createSaml2RouteHandler } from "next-saml2/route"; import { saml2 } from "@/saml2";';
  return {
    title: "app/api/saml2/sso/[registrationId]/route.ts",
    code: `${imports} ${code.replace(ROUTE_OPTIONS, opening)}});\n`,
  };
}

/** A page's fenced blocks. A block's `title` comes from `title="…"`, or from a first line such as `// saml2.ts`. */
export function codeBlocks(page, text = readFileSync(path.join(ROOT, page), "utf8")) {
  const blocks = [];
  let heading;
  for (const match of text.matchAll(/^#+ (.*)$|^( *)(`{3,}|~{3,})(\w*)(.*)\n([\s\S]*?)^\2\3 *$/gm)) {
    const [, title, , , language, info, code] = match;
    heading = title ?? heading;
    if (title !== undefined) continue;
    const [, name] = /title="(.+?)"/.exec(info) ?? /^\/\/ (\S+\.tsx?)\b/.exec(code) ?? [];
    const line = text.slice(0, match.index).split("\n").length;
    const block = { page, heading, line, language: language.replace("typescript", "ts"), title: name, code };
    blocks.push(code.includes(ROUTE_OPTIONS) ? { ...block, ...routeFileAround(code) } : block);
  }
  return blocks;
}

/**
 * A scratch folder in which blocks become modules. `@/name` means the block with that title under the same heading,
 * or else the stand-in, or else a block with that title elsewhere on the page, or else on any page.
 */
export function createScratchApp(blocks) {
  mkdirSync(path.join(ROOT, ".scratch"), { recursive: true });
  const folder = mkdtempSync(path.join(ROOT, ".scratch/docs-"));
  const files = new Map();

  function standIn(name) {
    const source = [".ts", ".tsx"].map((end) => path.join(STAND_INS, name + end)).find((file) => existsSync(file));
    if (!source) return undefined;
    const page = path.relative(ROOT, source);
    const known = [...files.keys()].find((block) => block.page === page);
    return known ?? { page, line: 0, language: path.extname(source).slice(1), code: readFileSync(source, "utf8") };
  }

  function resolve(name, from) {
    const anywhere = blocks.filter(({ title }) => title?.replace(/\.tsx?$/, "") === name);
    const titled = anywhere.filter(({ page }) => page === from.page);
    return titled.find(({ heading }) => heading === from.heading) ?? standIn(name) ?? titled[0] ?? anywhere[0];
  }

  /** Writes a block and whatever it imports, and returns its file. */
  function write(block) {
    if (files.has(block)) return files.get(block);
    const file = path.join(folder, `module-${files.size}.${block.language}`);
    files.set(block, file);
    const code = block.code.replace(/"(@|\.)\/([^"]+)"/g, (specifier, base, name) => {
      const target = resolve(base === "@" ? name : path.posix.join(path.posix.dirname(block.title ?? ""), name), block);
      return target ? `"./${path.parse(write(target)).name}.js"` : specifier;
    });
    // Version 4 is installed under another name, beside version 5.
    writeFileSync(file, block.heading?.endsWith("next-auth 4") ? code.replaceAll('from "next-auth', "$&-4") : code);
    return file;
  }

  return { files, write, resolve, remove: () => rmSync(folder, { recursive: true, force: true }) };
}
