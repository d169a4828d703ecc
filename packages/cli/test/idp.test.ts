import { parseAssertingPartyMetadata } from "next-saml2/core";
import { expect, test, vi } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { BINDINGS, MD } from "../../../test-support/metadata.js";
import { appWith, cli, file, start } from "./support.js";

async function startIdp(args = [], options = {}) {
  const running = start(["idp", "--port", "0", ...args], options);
  await vi.waitFor(() => expect(running.output.stdout).toContain("App metadata"), { timeout: 50_000 });
  const metadataUrl = /Metadata URL +(\S+)/.exec(running.output.stdout)[1];
  return { ...running, metadataUrl, page: async (path) => (await fetch(new URL(path, metadataUrl))).text() };
}

const serveApp = () =>
  serve((_, response) =>
    response.end(`<EntityDescriptor ${MD} entityID="urn:sample:app"><SPSSODescriptor>
<AssertionConsumerService Binding="${BINDINGS}HTTP-POST" Location="http://localhost/acs"/></SPSSODescriptor></EntityDescriptor>`),
  );

test("serves metadata at the URL that it prints, and ends with 0 on Ctrl-C", async () => {
  const idp = await startIdp();
  expect((await parseAssertingPartyMetadata(await idp.page("/metadata"))).entityId).toBe(idp.metadataUrl);
  idp.child.kill("SIGINT");
  expect((await idp.ended).code).toBe(0);
});

test("finds the app through SAML2_BASE_URL in its .env files", async () => {
  const app = await serveApp();
  const idp = await startIdp([], { cwd: appWith({ ".env.development.local": `SAML2_BASE_URL="${app.url}/"` }) });
  expect(await idp.page("/")).toContain("urn:sample:app");
  expect(app.requests.map(({ url }) => url)).toEqual(["/saml2/metadata"]);
});

test("prefers --app-metadata", async () => {
  const app = await serveApp();
  const idp = await startIdp(["--app-metadata", `${app.url}/own`], { env: { SAML2_BASE_URL: app.url } });
  await idp.page("/");
  expect(app.requests.map(({ url }) => url)).toEqual(["/own"]);
});

test("says so when the app's settings point at another IdP", async () => {
  const idp = await startIdp([], { env: { SAML2_IDP_METADATA_URL: "https://idp.example/metadata" } });
  await vi.waitFor(() => expect(idp.output.stderr).toContain(`set it to ${idp.metadataUrl}`));
});

test("offers the users of --users, also from a UTF-16 file", async () => {
  const users = JSON.stringify([{ nameId: "zoë@example.com" }]);
  const idp = await startIdp(["--users", file(Buffer.from(`\ufeff${users}`, "utf16le"))]);
  const page = await idp.page("/tile?entityId=app");
  expect([page.includes("zoë@example.com"), page.includes("alice@example.com")]).toEqual([true, false]);
});

test.each([
  ["nameId: a", "it is not JSON"],
  ["[]", "users must not be empty."],
  ['[{ "name": "a" }]', "users[0].nameId is missing."],
  ['[{ "nameId": "a", "attributes": { "age": 3 } }]', "users[0].attributes.age must be text or a list of texts."],
])("refuses the users %s", async (content, message) => {
  const result = await cli(["idp", "--port", "0", "--users", file(content)]);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("provisions to --scim-url with --scim-token", async () => {
  const app = await serve((_, response) => response.end('{ "schemas": [], "Resources": [] }'));
  const idp = await startIdp(["--scim-url", `${app.url}/scim`, "--scim-token", "sample"]);
  expect(await idp.page("/provisioning")).toContain("Provision everyone");
  expect(app.requests[0].headers.authorization).toBe("Bearer sample");
});

test.each([
  [["--scim-token", "sample"], "Give --scim-url and --scim-token together."],
  [["--scim-url", "/api/saml2/scim", "--scim-token", "sample"], "The SCIM URL must be on this machine"],
])("refuses %j", async (args, message) => {
  const result = await cli(["idp", "--port", "0", ...args]);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("names a port that is taken, and the way out", async () => {
  const { port } = await serveApp();
  const { code, stderr } = await cli(["idp", "--port", String(port)]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(new RegExp(`Port ${port} is taken.*--port`))]);
});

test("does not run in production", async () => {
  const result = await cli(["idp", "--port", "0"], { env: { NODE_ENV: "production" } });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("NODE_ENV is production") });
});
