// One installation of the packed package, in which each spec of this folder lays out an app of its own.
import { readdirSync, rmSync } from "node:fs";
import path from "node:path";
import { createSessionCookies, startDevelopmentIdp } from "next-saml2/testing";
import manifest from "../../../package.json" with { type: "json" };
import lock from "../../../package-lock.json" with { type: "json" };
import { codeBlocks } from "../../../test-support/docs.js";
import { newSecret, startNext } from "../../support/server.js";
import { npx, run, scratchFolder, tarball, writeFiles } from "../scratch.js";

/** What Next.js's guides to Jest and Vitest install. */
const TEST_TOOLS = {
  "@testing-library/dom": "10.4.2",
  "@testing-library/react": "16.3.3",
  "@types/jest": "30.0.0",
  "@vitejs/plugin-react": "6.3.1",
  jest: "30.5.2",
  "jest-environment-jsdom": "30.5.2",
  jsdom: "29.1.1",
  "ts-node": "10.9.2",
  "vite-tsconfig-paths": "6.1.1",
};
const AS_OURS = ["next", "react", "react-dom", "typescript", "@types/node", "@types/react", "vitest"];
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

let installing;

async function install() {
  const folder = scratchFolder("server-code");
  const ours = AS_OURS.map((name) => [name, lock.packages[`node_modules/${name}`].version]);
  const dependencies = { ...Object.fromEntries(ours), ...TEST_TOOLS, [manifest.name]: `file:${await tarball()}` };
  writeFiles(folder, { "package.json": { private: true, dependencies } });
  await run(folder, "npm", "install", "--prefer-offline");
  return folder;
}

/** The files that a page of the manual prints. */
export function printedIn(page) {
  return Object.fromEntries(codeBlocks(page).flatMap(({ title, code }) => (title ? [[title, code]] : [])));
}

/** An app with `files` and this `next.config`, on which `init` has run. `edits` replace what `init` wrote. */
export async function layOutApp({ config, files, edits = {} }) {
  installing ??= install();
  const folder = await installing;
  for (const name of readdirSync(folder).filter((name) => !/^(node_modules|package(-lock)?\.json)$/.test(name)))
    rmSync(path.join(folder, name), { recursive: true });
  writeFiles(folder, {
    "tsconfig.json": TSCONFIG,
    "next.config.ts": `import type { NextConfig } from "next";

const nextConfig: NextConfig = ${JSON.stringify({ ...config, agentRules: false, experimental: { agentUpgrade: false } })};

export default nextConfig;
`,
    ...files,
  });
  await npx(folder, "next-saml2", "init", "--yes");
  writeFiles(folder, edits);
  return folder;
}

/** Builds and starts the app, with a development IdP. `cookiesOf` signs a user in without it. */
export async function buildAndStart(folder, keep, basePath = "") {
  await npx(folder, "next", "build");
  const idp = await keep(startDevelopmentIdp());
  const secret = newSecret();
  const env = { SAML2_IDP_METADATA_URL: idp.metadataUrl, SAML2_SESSION_SECRET: secret };
  const server = await keep(startNext(folder, { env }));
  const cookiesOf = (user) => createSessionCookies({ ...user, secret, baseUrl: server.url + basePath });
  return { ...server, cookiesOf };
}
