import { readFileSync } from "node:fs";
import { PGlite } from "@electric-sql/pglite";
import { createDirectory } from "next-saml2/scim";
import { expect, it, onTestFinished } from "vitest";
import { directoryTables } from "../../packages/scim/storage/tables.js";
import { scimClient } from "../../packages/scim/test/support.js";
import { APP, createApp, createStore, signedIn } from "../../packages/web/test/support/app.js";

const TABLES = readFileSync(new URL("v3-directory.sql", import.meta.url), "utf8");
const credential = { url: `${APP}/api/saml2/scim`, token: `scim_${"0".repeat(43)}` };

it("never changes the directory's first migration", () => {
  expect(TABLES).toContain(directoryTables().migrations[0].trim());
});

it("opens the directory's tables of version 1, with their token, users, leavers and unfinished ending", async () => {
  const database = new PGlite();
  onTestFinished(() => database.close());
  await database.exec(TABLES);
  const store = createStore();
  const plain = await createApp({ store });
  const leaver = await signedIn(plain, { nameId: "opaque-2" });
  const directory = createDirectory(plain.saml2, { database });
  const app = await createApp({ store, route: { directory } });
  const signIn = (nameId, objectId) => app.browser().signIn({ nameId, attributes: { objectId } });
  const scim = scimClient(directory, credential);

  expect(await scim.find("Users", 'emails eq "ann@example.com" and department eq "research"')).toEqual(["Ann"]);
  expect(await leaver.user()).toBeUndefined();
  expect((await signIn("opaque-1", "id-1")).authentication.principal.attributes.groups).toEqual(["Staff"]);
  expect((await signIn("anyone", "id-2")).refusal[2]).toBe("user_deactivated");
  expect((await signIn("deleted", "id-4")).refusal[2]).toBe("user_deactivated");
  await scim.user("cat");
  expect(await scim.find("Users", "")).toEqual(["Ann", "bob", "cat"]);
});
