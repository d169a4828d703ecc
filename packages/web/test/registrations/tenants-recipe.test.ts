import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { codeBlocks } from "../../../../test-support/docs.js";
import { serve } from "../../../../test-support/http-server.js";
import { idpMetadata } from "../../../../test-support/metadata.js";
import { spCredential, USER } from "../../../../test-support/parties.js";
import { lacksPostgres, startPostgres } from "../../../../test-support/postgres.js";
import { APP } from "../support/app.js";
import { answer } from "../support/idp.js";
import { runRecipe } from "../support/recipes.js";

const PAGE = "docs/tenants.md";
const LOGIN = "/saml2/authenticate";
const NOT_FOUND = [404, "relying_party_registration_not_found", "registration_not_found"];
const GLOBEX = { issuer: "urn:globex", credential: spCredential };

describe.skipIf(lacksPostgres())("tenants in a PostgreSQL table", () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.close());

  async function start() {
    vi.stubEnv("DATABASE_URL", postgres.url);
    const { browser, load } = await runRecipe(PAGE, "Tenants in a table");
    const { pool } = await load("lib/db");
    onTestFinished(() => pool.end());
    await pool.query("DROP TABLE IF EXISTS tenant_domains, tenants");
    await pool.query(codeBlocks(PAGE).find(({ language }) => language === "sql").code);
    await pool.query("INSERT INTO tenants (id, metadata) VALUES ('acme', $1), ('globex', $2)", [
      idpMetadata(),
      idpMetadata({ entityId: GLOBEX.issuer, credentials: [spCredential] }),
    ]);
    await pool.query("INSERT INTO tenant_domains VALUES ('acme.example', 'acme'), ('globex.example', 'globex')");
    return { browser, pool };
  }

  test("sign in by e-mail address, each within its own domains", async () => {
    const { browser } = await start();
    const page = await browser.signIn(
      { ...GLOBEX, nameId: "sam@globex.example" },
      `${LOGIN}?loginHint=sam@Globex.example`,
    );
    expect(page.authentication.principal).toMatchObject({
      name: "sam@globex.example",
      relyingPartyRegistrationId: "globex",
    });
    const foreign = await browser.signIn({ ...GLOBEX, nameId: "sam@acme.example" }, `${LOGIN}/globex`);
    expect(foreign.refusal).toEqual([401, "invalid_assertion", "domain_not_allowed"]);
    expect((await browser.go(`${LOGIN}?loginHint=sam@other.example`)).text).toContain("is not set up for this address");
  });

  test("follow each change to a row at once", async () => {
    const { browser, pool } = await start();
    const signIn = (response) => browser.signIn(response, `${LOGIN}/acme`);
    expect((await signIn()).user).toBe(USER);
    await pool.query("UPDATE tenants SET metadata = $1 WHERE id = 'acme'", [
      idpMetadata({ credentials: [spCredential] }),
    ]);
    expect((await signIn()).refusal).toEqual([401, "invalid_signature", "unknown_signing_key"]);
    expect((await signIn({ credential: spCredential })).user).toBe(USER);
    await pool.query("UPDATE tenants SET enabled = false WHERE id = 'acme'");
    expect((await browser.go(`${LOGIN}/acme`)).refusal).toEqual(NOT_FOUND);
  });

  test("go on working beside a broken one, and one that points into our network", async () => {
    const { browser, pool } = await start();
    const internal = await serve((_, response) => response.end(idpMetadata()));
    await pool.query("INSERT INTO tenants VALUES ('broken', NULL, '<html>'), ('curious', $1, NULL)", [internal.url]);
    expect((await browser.go(`${LOGIN}/broken`)).refusal).toEqual([500, "invalid_configuration", undefined]);
    expect((await browser.go(`${LOGIN}/curious`)).refusal).toEqual([503, "invalid_metadata", "metadata_unavailable"]);
    expect(internal.counts.connections).toBe(0);
    expect((await browser.signIn({}, `${LOGIN}/acme`)).user).toBe(USER);
  });

  test.each(["x' OR '1'='1", "acme\0", "ACME"])("do not match the id %j", async (id) => {
    expect((await (await start()).browser.go(`${LOGIN}/${encodeURIComponent(id)}`)).refusal).toEqual(NOT_FOUND);
  });
});

test("a custom domain has a login of its own", async () => {
  const custom = "https://portal.acme.example";
  const { browser } = await runRecipe("docs/deployment.md", "Several addresses", { baseUrl: [APP, custom] });
  expect(await browser.post(answer(await browser.go(`${custom}/deep`)))).toMatchObject({
    url: `${custom}/deep`,
    user: USER,
  });
  expect(await browser.user()).toBeUndefined();
});
