import path from "node:path";
import ts from "typescript";
import { afterAll, beforeAll, expect, test } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { codeBlocks, createScratchApp, documentPages, ROOT } from "../test-support/docs.js";

const isTypeScript = ({ language }) => language === "ts" || language === "tsx";
/** next-intl is not installed here. The browser tests compile that code in an app that has it. */
const compilesHere = (block) => isTypeScript(block) && !block.code.includes('"next-intl/');
const blocks = documentPages().flatMap((page) => codeBlocks(page).filter(compilesHere));

/** Joins a recipe with wrong uses of its `details`. Were they `any`, or the check a sham, these would compile. */
const misuse = {
  page: "docs/customising-authentication.md",
  heading: "Merge in your own user",
  line: 0,
  language: "ts",
  code: `import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "@/saml2";
export const plan: number | undefined = (await saml2.getAuthentication())?.details.plan;
createSaml2RouteHandler(saml2, { registrations: {}, responseAuthenticationConverter: () => ({ principal: { name: "x" } }) });`,
};

const scratch = createScratchApp(blocks);
const problems = new Map();
afterAll(scratch.remove);

beforeAll(() => {
  const entries = Object.entries(manifest.exports).filter(([, target]) => typeof target !== "string");
  const paths = entries.map(([entry, target]) => [
    `next-saml2${entry.slice(1)}`,
    [target.default.replace("dist", "packages").replace(/\.js$/, ".ts")],
  ]);
  const { config } = ts.readConfigFile(path.join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const compilerOptions = {
    ...config.compilerOptions,
    paths: Object.fromEntries(paths),
    moduleDetection: "force",
    // A recipe may name a value only to show what it gets.
    noUnusedLocals: false,
    noUnusedParameters: false,
  };
  const { options } = ts.parseJsonConfigFileContent({ compilerOptions }, ts.sys, ROOT);
  for (const block of [...blocks, misuse]) scratch.write(block);
  const program = ts.createProgram([...scratch.files.values()], options);

  for (const [block, name] of scratch.files) {
    const file = program.getSourceFile(name);
    const diagnostics = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    const describe = ({ start, messageText }) =>
      `${block.page}:${block.line + file.getLineAndCharacterOfPosition(start).line + 1} ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
    problems.set(block, diagnostics.map(describe));
  }
}, 300_000);

test.each([...new Set(blocks.map(({ page }) => page))])("the code in %s type-checks", (page) => {
  expect(blocks.filter((block) => block.page === page).flatMap((block) => problems.get(block))).toEqual([]);
});

test("the stand-ins for the app's own modules type-check", () => {
  const standIns = [...problems].filter(([{ page }]) => page.startsWith("test/"));
  expect(standIns.length).toBeGreaterThan(0);
  expect(standIns.flatMap(([, found]) => found)).toEqual([]);
});

test("`details` are typed from the converter to getAuthentication()", () => {
  expect(problems.get(misuse)).toEqual([
    expect.stringMatching(/:3 Type .* is not assignable to type 'number/),
    expect.stringMatching(/:4 .*Property 'details' is missing/),
  ]);
});

test("blocks are found wherever Markdown allows them", () => {
  const text =
    '# A\n```sh\n# no heading\n```\n- item\n  ```typescript title="a.ts"\n  1;\n  ```\n## B\n~~~tsx\n// b.tsx\n~~~\n';
  expect(codeBlocks("page.md", text).filter(isTypeScript)).toMatchObject([
    { heading: "A", line: 6, title: "a.ts" },
    { heading: "B", line: 10, title: "b.tsx" },
  ]);
});
