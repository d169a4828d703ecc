import { expect, test } from "@playwright/test";
import { INSTALL_TIMEOUT_MS, npx, writeFiles } from "../scratch.js";
import { layOutApp, printedIn } from "./app.js";

const FROM_VITEST = /^import .* from "vitest";\n/m;
const printed = printedIn("docs/testing.md");

const files = {
  ...printedIn("docs/pages-router.md"),
  ...printedIn("docs/protecting-pages.md"),
  "app/page.tsx": `import { Saml2Provider, SignOutButton } from "next-saml2/react";
import { getPrincipal } from "@/saml2";
import { Greeting } from "./greeting";

export default async function Page() {
  return <Saml2Provider principal={await getPrincipal()} attributes={["email"]}><Greeting /><SignOutButton /></Saml2Provider>;
}`,
};

/** Twelve tests, which import the app before the helpers. */
const tests = {
  "__tests__/actions.test.ts": printed["__tests__/actions.test.ts"],
  "__tests__/page.test.tsx": `import { expect, test } from "vitest";
import { saml2 } from "@/saml2";
import Page from "@/app/page";
import { getServerSideProps } from "@/pages/orders";
import { render } from "@testing-library/react";
import { runAs } from "next-saml2/testing";

const ada = { name: "ada@example.test", attributes: { email: "ada@example.test" } };
const name = async () => (await saml2.getPrincipal())?.name;

test("this is jsdom, with no settings", () => {
  expect(navigator.userAgent).toContain("jsdom");
  expect(Object.keys(process.env).filter((key) => key.startsWith("SAML2_"))).toEqual([]);
});

test("a page shows the user", async () => {
  expect(render(await runAs(ada, () => Page())).container.textContent).toContain("Hello, ada@example.test");
});

test("a page shows no one", async () => {
  expect(render(await runAs(null, () => Page())).container.textContent).toContain("Hello, stranger");
});

test("calls that overlap keep their users", async () => {
  const after = (ms: number) => () => new Promise((resolve) => setTimeout(resolve, ms)).then(name);
  const names = await Promise.all([runAs({ name: "a" }, after(30)), runAs(null, after(15)), runAs({ name: "c" }, after(1))]);
  expect(names).toEqual(["a", undefined, "c"]);
});

test("calls that nest keep their users, and leave none behind", async () => {
  expect(await runAs({ name: "a" }, async () => [await runAs(null, name), await name()])).toEqual([undefined, "a"]);
  await expect(name()).rejects.toThrow("use runAs");
});

test("revokeSessions signs the user out", async () => {
  const leave = async () => saml2.revokeSessions(await saml2.requirePrincipal()).then(name);
  expect(await runAs(ada, leave)).toBeUndefined();
});

test("getServerSideProps sees the user", async () => {
  const props = () => getServerSideProps({ req: { url: "/orders", headers: {} } } as never);
  expect(await runAs(ada, props)).toEqual({ props: { email: "ada@example.test" } });
  expect(await runAs(null, props)).toMatchObject({ redirect: { destination: expect.stringContaining("%2Forders") } });
});`,
  "__tests__/node.test.ts": `/**
 * @jest-environment node
 * @vitest-environment node
 */
import { expect, test } from "vitest";
import { POST } from "@/app/api/saml2/sso/[registrationId]/route";
import proxy from "@/proxy";
import { createSessionCookies, runAs } from "next-saml2/testing";

test("the gate sees the user", async () => {
  const status = async () => (await proxy(new Request("http://localhost:3000/secret")))?.status;
  expect([await runAs(null, status), await runAs({ name: "ada" }, status)]).toEqual([401, undefined]);
});

test("the route and the other helpers load", async () => {
  expect(POST).toBeDefined();
  expect(await createSessionCookies({ name: "ada", baseUrl: "http://localhost", secret: "s".repeat(32) })).toHaveLength(1);
});`,
};

// The settings of the two configurations are those of Next.js's guides, with nothing added.
const JEST_CONFIG = `import type { Config } from "jest";
import nextJest from "next/jest.js";

const config: Config = { coverageProvider: "v8", testEnvironment: "jsdom" };
export default nextJest({ dir: "./" })(config);`;
const VITEST_CONFIG = `import react from "@vitejs/plugin-react";
import tsconfigPaths from "vite-tsconfig-paths";
import { defineConfig } from "vitest/config";

export default defineConfig({ plugins: [tsconfigPaths(), react()], test: { environment: "jsdom" } });`;

test.describe("runAs, in an app's own unit tests", () => {
  test.describe.configure({ timeout: INSTALL_TIMEOUT_MS });
  const ALL_PASSED = { numTotalTests: 12, numPassedTests: 12 };
  let folder;

  test.beforeAll(async () => {
    test.setTimeout(INSTALL_TIMEOUT_MS);
    folder = await layOutApp({ config: { cacheComponents: true }, files });
  });

  test("works with the stock configuration of Jest", async () => {
    const withGlobals = Object.entries(tests).map(([name, code]) => [name, code.replace(FROM_VITEST, "")]);
    writeFiles(folder, { ...Object.fromEntries(withGlobals), "jest.config.ts": JEST_CONFIG });
    expect(JSON.parse(await npx(folder, "jest", "--json"))).toMatchObject(ALL_PASSED);
  });

  test("works with the stock configuration of Vitest", async () => {
    writeFiles(folder, { ...tests, "vitest.config.mts": VITEST_CONFIG });
    expect(JSON.parse(await npx(folder, "vitest", "run", "--reporter=json"))).toMatchObject(ALL_PASSED);
  });
});
