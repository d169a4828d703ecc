// The README's first commands, with each package manager.
import { cpSync, readdirSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { codeBlocks } from "../../test-support/docs.js";
import { closeAfterAll } from "../support/keep.js";
import { quickConfig } from "../support/quick-build.js";
import { startNext } from "../support/server.js";
import { accountFiles, signInAndOut } from "./account.js";
import { asOurs, bareApp } from "./installations.js";
import { gitUrl, INSTALL_TIMEOUT_MS, npx, run, runWith, scratchFolder, tarball, writeFiles } from "./scratch.js";

const MANAGERS = {
  "npm 11": { source: "npm@11.19.1", install: "npm install" },
  "npm 12": { source: "npm@12.2.3", install: "npm install" },
  "pnpm 10": { source: "pnpm@10.34.10", install: "pnpm add" },
  Bun: { source: "bun@1.5.0", install: "bun add" },
};

/** Keeps each manager from fetching Next.js and React, which would take most of the time. */
const WITHOUT_PEERS = {
  "package.json": { private: true },
  ".npmrc": "legacy-peer-deps=true\nauto-install-peers=false\n",
  "bunfig.toml": "[install]\npeer = false\n",
};

const firstCommands = (page) => codeBlocks(page).find(({ code }) => code.includes("npm pack")).code;
const [PACK] = /^npm pack .*<git URL>/m.exec(firstCommands("README.md"));
const [INSTALL, FILE] = /^npm install (\S+\.tgz)/m.exec(firstCommands("README.md"));

test("the README and the tutorial install the file that npm pack makes", async () => {
  expect(FILE).toBe(`./${path.basename(await tarball())}`);
  expect(firstCommands("docs/tutorial.md")).toContain(`${PACK}\n${INSTALL}\n`);
});

for (const [name, { source, install }] of Object.entries(MANAGERS)) {
  test.describe(`with ${name}`, () => {
    test.describe.configure({ timeout: INSTALL_TIMEOUT_MS });
    const keep = closeAfterAll();
    const [program, version] = source.split("@");
    let runIn;

    test.beforeAll(async () => {
      test.setTimeout(INSTALL_TIMEOUT_MS);
      const tools = scratchFolder("manager");
      writeFiles(tools, { "package.json": { private: true } });
      await run(tools, "npm", "install", "--prefer-offline", source);
      const PATH = path.join(tools, "node_modules/.bin") + path.delimiter + process.env.PATH;
      runIn = (app, command) => runWith({ PATH, npm_config_prefer_offline: "true" }, app, ...command.split(" "));
      expect(await runIn(tools, `${program} --version`)).toBe(`${version}\n`);
    });

    async function appWith(files, pack = async (app) => cpSync(await tarball(), path.join(app, FILE))) {
      const app = scratchFolder("app");
      writeFiles(app, files);
      await pack(app);
      await runIn(app, `${install} ${FILE}`);
      return app;
    }

    async function expectBuiltPackage(app) {
      const built = readdirSync(path.join(app, "node_modules/next-saml2/dist/next"));
      expect(built).toEqual(expect.arrayContaining(["index.js", "index.d.ts"]));
      expect(await runIn(app, "npx next-saml2 init --help")).toContain("--yes");
    }

    test("the packed file installs, and its command runs", async () => {
      await expectBuiltPackage(await appWith(WITHOUT_PEERS));
    });

    // Whoever has pnpm or Bun packs with npm too. It is slow because it installs all our development dependencies.
    if (program === "npm") {
      test("packing from a git URL builds the package", { tag: "@slow" }, async () => {
        const command = PACK.replace("<git URL>", await gitUrl());
        await expectBuiltPackage(await appWith(WITHOUT_PEERS, (app) => runIn(app, command)));
      });
    } else {
      test("an app builds and signs in", { tag: "@slow" }, async ({ page }) => {
        const dependencies = asOurs("next", "react", "react-dom", "typescript", "@types/node", "@types/react");
        const app = await appWith({
          ...bareApp(),
          ...accountFiles("app", "../../saml2"),
          "package.json": { private: true, dependencies },
          "next.config.mjs": `export default ${JSON.stringify(quickConfig())};\n`,
        });
        await runIn(app, "npx next-saml2 init --yes");
        await npx(app, "next", "build");
        const idp = await keep(startDevelopmentIdp());
        const server = await keep(startNext(app, { env: { SAML2_IDP_METADATA_URL: idp.metadataUrl } }));
        await signInAndOut(page, server.url);
      });
    }
  });
}
