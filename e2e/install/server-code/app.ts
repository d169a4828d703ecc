// An app that is made of the manual's code, in the shared installation of Next.js 16.
import { createSessionCookies, startDevelopmentIdp } from "next-saml2/testing";
import { codeBlocks } from "../../../test-support/docs.js";
import { quickConfig } from "../../support/quick-build.js";
import { newSecret, startNext } from "../../support/server.js";
import { freshApp } from "../installations.js";
import { npx, writeFiles } from "../scratch.js";

const TSCONFIG = {
  compilerOptions: {
    target: "ES2017",
    lib: ["dom", "dom.iterable", "esnext"],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    esModuleInterop: true,
    module: "esnext",
    moduleResolution: "bundler",
    jsx: "react-jsx",
    paths: { "@/*": ["./*"] },
  },
  include: ["next-env.d.ts", "**/*.ts", "**/*.tsx"],
  exclude: ["node_modules"],
};

/** The files that a page of the manual prints. */
export function printedIn(page) {
  return Object.fromEntries(codeBlocks(page).flatMap(({ title, code }) => (title ? [[title, code]] : [])));
}

/** An app with `files` and this `next.config`, on which `init` has run. `edits` replace what `init` wrote. */
export async function layOutApp({ config, files, edits = {} }) {
  const folder = await freshApp("16", {
    "tsconfig.json": TSCONFIG,
    "next.config.ts": `import type { NextConfig } from "next";

const nextConfig: NextConfig = ${JSON.stringify(quickConfig(config))};

export default nextConfig;
`,
    ...files,
  });
  await npx(folder, "next-saml2", "init", "--yes");
  writeFiles(folder, edits);
  return folder;
}

/** Builds and starts the app, with a development IdP. `cookiesOf` signs a user in without it. */
export async function buildAndStart(folder, keep, { basePath = "", hostname = undefined } = {}) {
  await npx(folder, "next", "build");
  const idp = await keep(startDevelopmentIdp());
  const secret = newSecret();
  const env = { SAML2_IDP_METADATA_URL: idp.metadataUrl, SAML2_SESSION_SECRET: secret };
  const server = await keep(startNext(folder, { env, hostname }));
  const cookiesOf = (user) => createSessionCookies({ ...user, secret, baseUrl: server.url + basePath });
  return { ...server, cookiesOf };
}
