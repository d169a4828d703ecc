import { randomUUID } from "node:crypto";
import { PGlite } from "@electric-sql/pglite";
import { createSaml2 } from "next-saml2";
import { createDirectory } from "next-saml2/scim";
import { startDevelopmentIdp } from "next-saml2/testing";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { serve } from "../../../test-support/http-server.js";

const [ALICE, BOB] = ["alice@example.com", "bob@example.com"];
const database = new PGlite();
afterAll(() => database.close());

/** A real directory behind HTTP. */
async function startApp() {
  const server = await serve(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    const body = method === "GET" ? undefined : Buffer.concat(await incoming.toArray());
    const answer = await directory.handlers[method](new Request(server.url + incoming.url, { method, headers, body }));
    outgoing.writeHead(answer.status, Object.fromEntries(answer.headers)).end(await answer.text());
  });
  const saml2 = createSaml2({ baseUrl: server.url, session: { secret: randomUUID() } });
  const directory = createDirectory(saml2, { database });
  const id = randomUUID();
  const users = async () => (await directory.listUsers(id)).users;
  const summary = async () =>
    (await users()).map(({ userName, active, groups }) => [userName, active, groups.map((g) => g.displayName).sort()]);
  return { ...server, scim: await directory.createToken(id), users, summary };
}

async function startIdp(options = {}) {
  const idp = await startDevelopmentIdp(options);
  onTestFinished(() => idp.close());
  async function press(fields, { path = "/provisioning", referer = `${idp.url}/` } = {}) {
    const request = { method: "POST", headers: { referer }, body: new URLSearchParams(fields) };
    const answer = await fetch(idp.url + path, request);
    const page = await answer.text();
    return { status: answer.status, page, notice: /role="(?:alert|status)">([^<]*)/.exec(page)?.[1] };
  }
  return { press, connect: ({ url, token }) => press({ action: "connect", url, token }) };
}

test("provisions everyone with a pasted URL and token, and never shows the token", async () => {
  const [app, idp] = await Promise.all([startApp(), startIdp()]);
  const { notice, page } = await idp.connect({ url: ` ${app.scim.url}/ `, token: `Bearer ${app.scim.token}\n` });
  expect([notice, page.includes(app.scim.token)]).toEqual(["The app accepted the token.", false]);
  await idp.press({ action: "everyone" });
  expect(await app.summary()).toEqual([
    [ALICE, true, ["admins", "staff"]],
    [BOB, true, ["staff"]],
  ]);
  expect((await app.users())[0].attributes).toMatchObject({
    displayName: "Alice Example",
    name: { givenName: "Alice", familyName: "Example" },
    emails: [{ value: ALICE }],
  });
});

test("each button changes one user, and provisioning everyone again revives no one", async () => {
  const app = await startApp();
  const idp = await startIdp({ scim: app.scim });
  for (const [fields, expected] of [
    [{ action: "provision" }, [[ALICE, true, ["admins", "staff"]]]],
    [{ leave: "admins" }, [[ALICE, true, ["staff"]]]],
    [{ join: "admins" }, [[ALICE, true, ["admins", "staff"]]]],
    [{ action: "deactivate" }, [[ALICE, false, ["admins", "staff"]]]],
    [{ action: "reactivate" }, [[ALICE, true, ["admins", "staff"]]]],
    [{ action: "delete" }, []],
  ]) {
    expect((await idp.press({ nameId: ALICE, ...fields })).status).toBe(200);
    expect(await app.summary()).toEqual(expected);
  }
  await idp.press({ action: "everyone" });
  await idp.press({ nameId: BOB, action: "deactivate" });
  await idp.press({ action: "everyone" });
  expect((await app.summary())[1]).toEqual([BOB, false, ["staff"]]);
});

test("someone who was typed in at a login can be provisioned, and their text stays text", async () => {
  const app = await startApp();
  const idp = await startIdp({ scim: app.scim });
  const nameId = '<i>"zoë"&+\\@example.com';
  const attributes = 'groups = <i>"R&D"\nexternalId = 7';
  const login = { entityId: "urn:sample:app", acsUrl: `${app.url}/acs`, user: "edited", nameId, attributes };
  await idp.press(login, { path: "/respond" });
  await idp.press({ nameId, action: "provision" });
  const { page } = await idp.press({ nameId, action: "deactivate" });
  expect(await app.summary()).toEqual([[nameId, false, ['<i>"R&D"']]]);
  expect([(await app.users())[0].externalId, page.includes("<i>")]).toEqual(["7", false]);
});

test("a wrong token shows the app's answer, and the last good one stays", async () => {
  const app = await startApp();
  const idp = await startIdp({ scim: app.scim });
  expect((await idp.connect({ ...app.scim, token: "wrong" })).notice).toMatch(/^The app answered 401: The token is/);
  expect((await idp.press({ action: "everyone" })).notice).toBe("Everyone is provisioned.");
});

test.each([
  [401, "lists SCIM&#39;s path as public"],
  [307, "lists SCIM&#39;s path as public"],
  [404, "has SCIM&#39;s route file"],
  [200, "has SCIM&#39;s route file"],
  [500, "Look in the app&#39;s log"],
])("an answer of %i that is not SCIM gets its advice, and no redirect is followed", async (status, advice) => {
  const app = await serve((_, response) => response.writeHead(status, { location: "/login" }).end("<p>A page"));
  const idp = await startIdp();
  expect((await idp.connect({ url: app.url, token: "sample" })).notice).toContain(advice);
  expect(app.requests).toHaveLength(1);
});

test("says so when the app hangs up", async () => {
  const app = await serve((request) => request.destroy());
  const idp = await startIdp();
  expect((await idp.connect({ url: app.url, token: "sample" })).notice).toContain("Is the app running?");
});

test("a press from another site's page sends nothing", async () => {
  const app = await startApp();
  const idp = await startIdp({ scim: app.scim });
  expect((await idp.press({ action: "everyone" }, { referer: `${app.url}/` })).status).toBe(403);
  expect(app.requests).toEqual([]);
});

test.each(["https://app.example/scim", "http://localhost.example/scim", "ftp://localhost/scim", "localhost:3000"])(
  "does not start with the SCIM URL %s",
  (url) => expect(startDevelopmentIdp({ scim: { url, token: "sample" } })).rejects.toThrow("must be on this machine"),
);
