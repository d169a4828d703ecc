import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { anchorsOf, ROOT } from "../test-support/docs.js";

/** npm adds the last three by itself. */
const PACKED = [...manifest.files.filter((name) => name !== "dist"), "README.md", "LICENSE", "package.json"];

const filesIn = (folder) =>
  readdirSync(path.join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name.replaceAll("\\", "/")}`);
const installed = PACKED.flatMap((name) => (name === "docs" ? filesIn(name) : name));
const pages = installed.filter((file) => file.endsWith(".md"));

const proseOf = (page) =>
  readFileSync(path.join(ROOT, page), "utf8").replace(/^( *)(`{3,}|~{3,})[\s\S]*?^\1\2 *$/gm, "");
const anchorsIn = (page) => anchorsOf([...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => heading));

function linksIn(page) {
  const text = proseOf(page).replace(/(`+).+?\1/g, "code");
  const targets = [...text.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)].map((match) => match[1] ?? match[2]);
  return targets.filter((target) => !/^[a-z]+:/.test(target));
}

function isBroken(page, link) {
  const [file, anchor] = link.split("#");
  const target = file ? path.posix.join(path.posix.dirname(page), file).replace(/\/$/, "") : page;
  return !installed.includes(target) || (anchor !== undefined && !anchorsIn(target).includes(anchor));
}

it("leads every link to a file and a heading that the installed package has", () => {
  expect(linksIn("README.md")).toContain("docs/tutorial.md");
  const broken = pages.flatMap((page) =>
    linksIn(page).flatMap((link) => (isBroken(page, link) ? `${page}: ${link}` : [])),
  );
  expect(broken).toEqual([]);
});

it.each(["../packages/core/index.ts", "nothing.md", "tutorial.md#nothing", "#nothing"])(
  "would notice a link to %s",
  (link) => {
    expect(isBroken("docs/cli.md", link)).toBe(true);
  },
);

it.each(["CONTRIBUTING.md", "docs/architecture.md"])("names only source files that exist in %s", (page) => {
  const sources = ["packages", "test", "test-support", "scripts", ".github"].flatMap(filesIn);
  const exists = (name) => existsSync(path.join(ROOT, name)) || sources.some((file) => file.endsWith(`/${name}`));
  const named = [...proseOf(page).matchAll(/`([\w./-]+\.(?:tsx?|mjs|yml))`/g)].map(([, name]) => name);
  expect(named).not.toEqual([]);
  expect(named.filter((name) => !exists(name))).toEqual([]);
});
