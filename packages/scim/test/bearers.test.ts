// What a request must show, and what must be done before it is answered.
import { expect, it } from "vitest";
import { createStore } from "../../web/test/support/app.js";
import { DEACTIVATE, scimClient, startDirectory, usePglite } from "./support.js";

const database = usePglite();

it("takes only a whole token of its own, after the word Bearer", async () => {
  const { scim, credential } = await startDirectory(database);
  const { token } = credential;
  const statusOf = async (authorization) => (await scim.send("GET", "/Schemas", undefined, { authorization })).status;
  for (const right of [`Bearer ${token}`, `bearer  ${token}`]) expect(await statusOf(right), right).toBe(200);
  const wrongs = [
    token,
    `Basic ${token}`,
    `Not Bearer ${token}`,
    `Bearer ${token} more`,
    `Bearer scim_${"a".repeat(43)}`,
  ];
  for (const wrong of wrongs) expect(await statusOf(wrong), wrong).toBe(401);
  database.around = () => Promise.reject(new Error("What cannot be a token is not looked up."));
  expect([await statusOf("Bearer short"), await statusOf(`Bearer ${token}`)]).toEqual([401, 503]);
});

it("lists and revokes a token only for its registration, and notes the use of that token alone", async () => {
  const { directory, credential, scim } = await startDirectory(database);
  const unused = await directory.createToken("okta");
  const theirs = (await startDirectory(database, { id: "other" })).credential;
  await scim.send("GET", "/Schemas");
  const listed = (await directory.listTokens("okta")).map(({ id, lastUsedAt }) => [id, lastUsedAt]);
  expect(Object.fromEntries(listed)).toEqual({ [credential.id]: expect.any(Date), [unused.id]: null });
  expect(await directory.revokeToken("okta", theirs.id)).toBe(false);
  expect(await directory.revokeToken("okta", credential.id)).toBe(true);
  const statusOf = async (each) => (await scimClient(directory, each).send("GET", "/Schemas")).status;
  expect(await Promise.all([credential, unused, theirs].map(statusOf))).toEqual([401, 200, 200]);
});

it("acknowledges only additions until a leaver's sessions have ended, in a way that each IdP retries", async () => {
  const store = createStore();
  const { scim } = await startDirectory(database, { store });
  const ann = await scim.user("ann");
  store.state = "down";
  const statuses = [
    await scim.tryPatch(ann, DEACTIVATE),
    await scim.send("GET", scim.at(ann), undefined, { "user-agent": "Okta SCIM Client" }),
    await scim.send("POST", "/Users", { userName: "bob", active: false }),
    await scim.send("POST", "/Users", { userName: "cy" }),
    await scim.send("POST", "/Groups", { displayName: "Staff" }),
  ].map(({ status }) => status);
  expect(statuses).toEqual([503, 429, 503, 201, 201]);
  store.state = "up";
  await scim.send("GET", "/Schemas");
  expect([...store.records.keys()].filter((key) => key.startsWith("v1:revoked:"))).toHaveLength(2);
});

it("does not acknowledge a new record of a leaver before their sessions have ended", async () => {
  const store = createStore();
  const { scim } = await startDirectory(database, { store });
  store.state = "down";
  expect((await scim.send("POST", "/Users", { userName: "bob", active: false })).status).toBe(503);
});

it("does not acknowledge the twin of a deactivation whose sessions have yet to end", async () => {
  const store = createStore();
  const { scim } = await startDirectory(database, { store });
  const ann = await scim.user("ann");
  store.state = "down";
  // The twin overtakes just after the token was looked up, when no ending was due.
  database.around = async (_, run) => {
    database.around = undefined;
    const bearer = await run();
    await scim.tryPatch(ann, DEACTIVATE);
    return bearer;
  };
  expect((await scim.tryPatch(ann, DEACTIVATE)).status).toBe(503);
});
