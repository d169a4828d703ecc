import { expect, test } from "vitest";
import { withBundling } from "../bundling.js";

test("the app's own transpilePackages are kept, and none is listed twice", () => {
  const { transpilePackages } = withBundling({ transpilePackages: ["ui", "next-saml2"] });
  expect(transpilePackages.filter((name) => ["ui", "next-saml2"].includes(name))).toEqual(["ui", "next-saml2"]);
});

test("a package that the app keeps external is left to it, since Turbopack refuses one on both lists", () => {
  expect(withBundling({}).transpilePackages).toContain("jose");
  expect(withBundling({ serverExternalPackages: ["jose"] }).transpilePackages).not.toContain("jose");
});
