import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { adviceFor } from "../packages/core/errors/advice.js";
import { REASONS } from "../packages/core/errors/reasons.js";

// After changing the catalogue: npx vitest run test/error-reference.test.ts --update

const VISITOR = {
  tryAgain: "Try again",
  signInStronger: "Sign in more strongly",
  askAdmin: "Ask their admin",
  tellSupport: "Tell your support",
};

it("lists every reason with its fix in the manual", async () => {
  const [introduction] = readFileSync(new URL("../docs/errors.md", import.meta.url), "utf8").split(/^## `/m);
  const entries = Object.entries(REASONS);
  const sections = [...new Set(entries.map(([, { code }]) => code))].sort().map((code) => {
    const rows = entries
      .filter(([, entry]) => entry.code === code)
      .map(
        ([reason, { summary, fix }]) =>
          `| \`${reason}\` | ${summary} | ${fix} | ${VISITOR[adviceFor({ reason }).action]} |\n`,
      );
    return `## \`${code}\`\n\n| Reason | Meaning | Fix | The visitor should |\n| --- | --- | --- | --- |\n${rows.join("")}`;
  });
  await expect(introduction + sections.join("\n")).toMatchFileSnapshot("../docs/errors.md");
});
