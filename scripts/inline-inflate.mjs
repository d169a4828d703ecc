// The last step of the build. packages/web/session/inflate.ts says why.
import { readFileSync } from "node:fs";
import { buildSync } from "esbuild";

buildSync({
  entryPoints: ["packages/web/session/inflate.ts"],
  outfile: "dist/web/session/inflate.js",
  bundle: true,
  format: "esm",
  platform: "browser",
  banner: { js: `/* From fflate.\n\n${readFileSync("node_modules/fflate/LICENSE", "utf8")}\n*/` },
});
