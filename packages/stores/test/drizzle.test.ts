import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { drizzle } from "drizzle-orm/node-postgres";
import { postgresStore } from "next-saml2/stores";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { lacksPostgres, startPostgres } from "../../../test-support/postgres.js";
import { INSPECT } from "../../core/store/inspect.js";

const root = fileURLToPath(new URL("../../..", import.meta.url));
const SCHEMA = `import { pgTable, text } from "drizzle-orm/pg-core";
export const posts = pgTable("posts", { title: text() });`;

describe.skipIf(lacksPostgres())("postgresStore beside drizzle-kit push", () => {
  let server;
  let db;
  let folder;

  beforeAll(async () => {
    server = await startPostgres();
    db = drizzle(server.url);
    await db.$client.query("CREATE TABLE posts ()");
    mkdirSync(path.join(root, ".scratch"), { recursive: true });
    folder = mkdtempSync(path.join(root, ".scratch/drizzle-"));
    writeFileSync(path.join(folder, "schema.ts"), SCHEMA);
  });
  afterAll(async () => {
    await db.$client.end();
    await server.close();
    rmSync(folder, { recursive: true });
  });

  it.each([
    ["keeps a table in a schema of its own", "saml2.store", { schemaFilter: ["public"] }, "1"],
    ["keeps one in public that is filtered out", "saml2_store", { tablesFilter: ["!saml2_store"] }, "1"],
    ["drops one in public otherwise, as the manual warns", "saml2_store", {}, null],
  ])("%s", { timeout: 60_000 }, async (_, table, filter, expected) => {
    const store = postgresStore(db.$client, { table });
    await store.set("ended", "1", 600);
    const config = { dialect: "postgresql", schema: "schema.ts", dbCredentials: { url: server.url }, ...filter };
    writeFileSync(path.join(folder, "drizzle.config.json"), JSON.stringify(config));
    const kit = path.join(root, "node_modules/drizzle-kit/bin.cjs");
    await promisify(execFile)(process.execPath, [kit, "push", "--force"], { cwd: folder });

    expect((await db.$client.query("SELECT title FROM posts")).rows).toEqual([]);
    expect(await store.get("ended")).toBe(expected);
    expect(await store[INSPECT]()).toEqual([]);
    const policies = await db.$client.query("SELECT FROM pg_policy WHERE polrelid = $1::regclass", [table]);
    expect(policies.rowCount).toBe(1);
  });
});
