// Installations of the packed package that several specs share. Each lays out an app of its own in one.
import { readdirSync, rmSync } from "node:fs";
import path from "node:path";
import manifest from "../../package.json" with { type: "json" };
import lock from "../../package-lock.json" with { type: "json" };
import { run, scratchFolder, tarball, writeFiles } from "./scratch.js";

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

export const asOurs = (...names) =>
  Object.fromEntries(names.map((name) => [name, lock.packages[`node_modules/${name}`].version]));

const DEPENDENCIES = {
  "16": {
    ...asOurs("next", "react", "react-dom", "typescript", "@types/node", "@types/react", "vitest"),
    ...TEST_TOOLS,
    "next-intl": "4.16.2",
  },
  "15.5": { next: "~15.5.0", ...asOurs("react", "react-dom", "typescript", "@types/node", "@types/react") },
};

const installations = new Map();

async function packageJson(version, scripts = {}) {
  const dependencies = { ...DEPENDENCIES[version], [manifest.name]: `file:${await tarball()}` };
  return { "package.json": { private: true, scripts, dependencies } };
}

async function install(version) {
  const folder = scratchFolder(`next-${version}`);
  writeFiles(folder, await packageJson(version));
  await run(folder, "npm", "install", "--prefer-offline");
  return folder;
}

/** A folder with this version of Next.js, the package and `files`. The app that was there before is gone. */
export async function freshApp(version, files, scripts = {}) {
  if (!installations.has(version)) installations.set(version, install(version));
  const folder = await installations.get(version);
  for (const name of readdirSync(folder).filter((name) => !/^(node_modules|package(-lock)?\.json)$/.test(name)))
    rmSync(path.join(folder, name), { recursive: true });
  writeFiles(folder, { ...(await packageJson(version, scripts)), ...files });
  return folder;
}

/** The least that makes a TypeScript app with a home page. `within` is "" or "src/". */
export const bareApp = ({ within = "", compilerOptions = {} } = {}) => ({
  "tsconfig.json": {
    compilerOptions: { strict: true, module: "esnext", moduleResolution: "bundler", ...compilerOptions },
    include: ["next-env.d.ts", "**/*.ts", "**/*.tsx"],
    exclude: ["node_modules"],
  },
  [`${within}app/layout.tsx`]: `export default function Layout({ children }: { children: React.ReactNode }) {
  return <html lang="en"><body>{children}</body></html>;
}`,
  [`${within}app/page.tsx`]: "export default function Home() { return <h1>Home page</h1>; }",
});
