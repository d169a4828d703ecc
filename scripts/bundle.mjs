// Compiles the package's JavaScript into a few files. Node takes longer to find and link some 200 modules than to serve
// the first login. The output folder is the one argument, or else dist.
import { copyFileSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (file) => readFileSync(path.resolve(root, file), "utf8");
const outdir = process.argv[2] ?? path.join(root, "dist");

const published = Object.values(JSON.parse(read("package.json")).exports).flatMap((entry) => entry.default ?? []);
const entryPoints = [
  ...published.map((file) => file.replace("./dist/", "packages/").replace(/\.js$/, ".ts")),
  "packages/cli/bin.ts",
  "packages/cli/doctor/process.ts",
  "packages/next/react/context.tsx",
];

const exceptions = {
  name: "exceptions",
  setup({ onResolve, onLoad }) {
    // "use client" counts only at the top of a file of its own.
    onResolve({ filter: /^\.\/context\.js$/ }, ({ path: file, resolveDir }) =>
      resolveDir.endsWith(path.join("next", "react")) ? { path: file, external: true } : undefined,
    );
    // This one must stay CommonJS. The chunk that imports it finds the copy beside itself.
    onResolve({ filter: /^\.\/load-xml-crypto\.cjs$/ }, ({ path: file }) => ({ path: file, external: true }));
    // packages/web/session/cookie/inflate.ts says why fflate is copied in, which its licence allows with this notice.
    onResolve({ filter: /^fflate$/ }, () => ({ path: path.join(root, "node_modules/fflate/esm/browser.js") }));
    onLoad({ filter: /cookie[\\/]inflate\.ts$/ }, ({ path: file }) => ({
      contents: `${read(file)}\n/*! The inflater is from fflate.\n\n${read("node_modules/fflate/LICENSE")}\n*/`,
      loader: "ts",
    }));
  },
};

const chunks = path.join(outdir, "chunks");
rmSync(chunks, { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints,
  outdir,
  outbase: "packages",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "neutral",
  target: "es2022",
  charset: "utf8",
  plugins: [exceptions],
});
copyFileSync(path.join(root, "packages/core/signature/load-xml-crypto.cts"), path.join(chunks, "load-xml-crypto.cjs"));
