import { beforeAll, expect, it } from "vitest";
import { apiReference } from "../test-support/api-reference.js";

// After changing an export or its JSDoc: npm run generate

let reference;
beforeAll(() => {
  reference = apiReference();
});

it("has JSDoc for every exported name", () => {
  expect(reference.names).toEqual(expect.arrayContaining(["createSaml2", "Saml2Event", "Saml2HandOver"]));
  expect(reference.undocumented).toEqual([]);
});

it("is current in the manual", async () => {
  await expect(reference.page).toMatchFileSnapshot("../docs/api.md");
});
