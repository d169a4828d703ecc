// What each IdP is known to send, by its manual or by traffic that others recorded.
import { beforeEach, describe, expect, it } from "vitest";
import {
  DEACTIVATE,
  ENTERPRISE,
  faultOf,
  GROUP,
  join,
  REACTIVATE,
  refs,
  set,
  startDirectory,
  usePglite,
} from "./support.js";

const database = usePglite();
let scim;
let directory;
let changes;
let logs;
beforeEach(async () => {
  ({ scim, directory, changes, logs } = await startDirectory(database));
});

const work = (value) => ({ type: "work", value });

describe("Entra ID", () => {
  it("writes ops and names in any case, and overwrites with Add", async () => {
    const user = await scim.user("ann", { title: "Before" });
    const patched = await scim.patch(
      user,
      { op: "Add", path: "TITLE", value: "After" },
      { Op: "Replace", Path: "Name.GivenName", Value: "Ann" },
    );
    expect(patched).toMatchObject({ title: "After", name: { givenName: "Ann" } });
    expect(await scim.patch(user, { op: "Remove", path: "title" })).not.toHaveProperty("title");
  });

  it("sends booleans as text, which stays text in a text attribute", async () => {
    const user = await scim.user("ann", { active: "True" });
    const role = (value) => ({ op: "Add", path: 'roles[primary eq "True"].value', value });
    expect(await scim.patch(user, set("active", "False"), set("title", "False"), role("a"), role("b"))).toMatchObject({
      active: false,
      title: "False",
      roles: [{ primary: true, value: "b" }],
    });
  });

  it("with aadOptscim062020, leaves the path out and uses paths as keys", async () => {
    const user = await scim.user("ann", { name: { familyName: "Lee" } });
    const value = { "name.givenName": "Ann", [`${ENTERPRISE}:employeeNumber`]: "7", 'ims[type eq "work"].value': "a" };
    const { body } = await scim.send("PATCH", `${scim.at(user)}?aadOptscim062020`, {
      Operations: [{ op: "replace", value }],
    });
    expect(body).toMatchObject({
      name: { givenName: "Ann", familyName: "Lee" },
      [ENTERPRISE]: { employeeNumber: "7" },
      ims: [work("a")],
    });
  });

  it("creates a value by writing through a filter", async () => {
    const user = await scim.user("ann");
    const { emails, addresses } = await scim.patch(
      user,
      set('emails[type eq "work"].value', "a@example.com"),
      set('addresses[type eq "work"].locality', "Oslo"),
      set('addresses[type eq "work"].country', "NO"),
    );
    expect([emails, addresses]).toEqual([[work("a@example.com")], [{ type: "work", locality: "Oslo", country: "NO" }]]);
  });

  it("looks users up in its own ways, and finds none for a random name", async () => {
    const { id } = await scim.user("Ann Lee", { externalId: "x", emails: [work("A@example.com")], manager: "boss" });
    await scim.user("bob", { emails: [{ type: "home", value: "a@example.com" }] });
    for (const filter of [
      'userName eq "ann lee"',
      'externalId eq "x"',
      'emails[type eq "work"].value eq "a@example.com"',
      `id eq "${id}" and manager eq "boss"`,
    ]) {
      expect(await scim.find("Users", filter), filter).toEqual(["Ann Lee"]);
    }
    const filter = `userName eq "${crypto.randomUUID()}"`;
    expect(await scim.list("Users", { filter })).toMatchObject({ totalResults: 0, Resources: [] });
  });

  it("removes only the members that it lists, and repeats itself", async () => {
    const [ann, bob] = [await scim.user("ann"), await scim.user("bob")];
    const group = await scim.group("Staff", ann, bob);
    const remove = { op: "Remove", path: "members", value: [{ $ref: null, value: ann.id }] };
    for (const operation of [remove, remove, join(bob), { ...remove, value: [] }]) {
      expect((await scim.tryPatch(group, operation)).status).toBe(204);
      expect(await scim.members(group)).toEqual(["bob"]);
    }
    await scim.patch(group, { op: "Remove", path: "members" });
    expect(await scim.members(group)).toEqual([]);
  });

  it("names an old schema, needs unique group names, and reads groups without members", async () => {
    const schemas = [GROUP, "http://schemas.microsoft.com/2006/11/ResourceManagement/ADSCIM/2.0/Group"];
    const { body: group } = await scim.send("POST", "/Groups", { schemas, displayName: "Staff" });
    expect(faultOf(await scim.send("POST", "/Groups", { displayName: "STAFF" }))).toEqual([409, "uniqueness"]);
    const statements = [];
    database.around = (text, run) => statements.push(text) && run();
    expect(await scim.read(group, "?excludedAttributes=members")).not.toHaveProperty("members");
    expect(statements.join()).not.toContain("members");
  });

  it("sends nulls, and must read back the rest as it was sent", async () => {
    const addresses = [{ type: "work", primary: false, locality: " Oslo ", postalCode: null }];
    const user = await scim.read(await scim.user("Ann@Example.com", { title: null, roles: [], addresses }));
    expect(user.userName).toBe("Ann@Example.com");
    expect(user.addresses).toEqual([{ type: "work", primary: false, locality: " Oslo " }]);
  });

  it.each([
    ["manager", "boss"],
    ["manager", [{ $ref: null, value: "boss" }]],
    [`${ENTERPRISE}:manager`, { value: "boss" }],
    [`${ENTERPRISE}:manager.value`, "boss"],
  ])("sets %s to %j, and clears it with empty text", async (path, value) => {
    const user = await scim.user("ann");
    expect((await scim.patch(user, { op: "Add", path, value }))[ENTERPRISE]).toEqual({ manager: { value: "boss" } });
    expect((await scim.patch(user, set("manager", "")))[ENTERPRISE]).toBeUndefined();
  });

  it("renames on a soft delete, restores, and frees the name by DELETE", async () => {
    const user = await scim.user("ann");
    const group = await scim.group("Staff", user);
    await scim.patch(user, set("active", "False"), set("userName", "0a1bann"));
    expect(changes.at(-1)).toMatchObject({ type: "user_deactivated", previous: { userName: "ann" } });
    await scim.patch(user, set("active", "True"), set("userName", "ann"));
    expect(await scim.members(group)).toEqual(["ann"]);
    await scim.delete(user);
    expect((await scim.user("ann")).id).not.toBe(user.id);
    expect(await scim.members(group)).toEqual([]);
  });

  it("remaps the externalId of an active user, who keeps their groups", async () => {
    const user = await scim.user("ann", { externalId: "nickname" });
    await scim.group("Staff", user);
    expect((await scim.patch(user, set("externalId", "id-1"))).groups).toMatchObject([{ display: "Staff" }]);
  });

  it("bundles attributes that we do not know with a deactivation", async () => {
    const custom = set("urn:ietf:params:scim:schemas:extension:Custom:2.0:User:tag", "x");
    expect((await scim.patch(await scim.user("ann"), custom, DEACTIVATE)).active).toBe(false);
    expect(logs).toEqual([]);
  });

  it("stops in quarantine, which shows in the token's last use", async () => {
    expect(await directory.listTokens("okta")).toMatchObject([{ lastUsedAt: null }]);
    await scim.list("Users");
    expect(await directory.listTokens("okta")).toMatchObject([{ lastUsedAt: expect.any(Date) }]);
  });
});

describe("Okta", () => {
  it("renames by sending back what it read, with a password and no groups", async () => {
    const user = await scim.user("ann", { password: "dummy-1" });
    const group = await scim.group("Staff", user);
    const renamed = await scim.put(user, { ...user, id: "its own", userName: "ann2", groups: [], password: "dummy-2" });
    await scim.patch(user, { op: "replace", value: { password: "dummy-3" } }, set("password", "dummy-4"));
    expect([renamed.id, await scim.members(group)]).toEqual([user.id, ["ann2"]]);
    const { rows } = await database.query("SELECT * FROM saml2_directory.users");
    expect(JSON.stringify([rows, renamed, changes, logs])).not.toContain("dummy");
  });

  it("finds a re-hire by name, still in the groups", async () => {
    const user = await scim.user("ann", { externalId: "00u1" });
    await scim.group("Staff", user);
    await scim.patch(user, { op: "replace", value: { active: false } });
    expect(await scim.find("Users", 'userName eq "ann"')).toEqual(["ann"]);
    expect(await scim.patch(user, REACTIVATE)).toMatchObject({ active: true, groups: [{ display: "Staff" }] });
  });

  it("renames a group without a path, and removes a member by filter", async () => {
    const [ann, bob] = [await scim.user("ann"), await scim.user("bob")];
    const group = await scim.group("Staff", ann, bob);
    await scim.patch(group, { op: "replace", value: { id: group.id, displayName: "Team" } });
    const path = `members[value eq "${ann.id}"]`;
    expect(await scim.find("Groups", path)).toEqual(["Team"]);
    for (const _ of [1, 2]) await scim.patch(group, { op: "remove", path });
    expect([await scim.members(group), await scim.find("Groups", path)]).toEqual([["bob"], []]);
  });

  it("sets the members by PUT", async () => {
    const [ann, bob] = [await scim.user("ann"), await scim.user("bob")];
    const { members } = await scim.put(await scim.group("Staff", ann), { displayName: "Staff", members: refs(bob) });
    expect(members).toMatchObject(refs(bob));
  });

  it("pages in an order that an update does not change", async () => {
    const [first] = [await scim.user("c"), await scim.user("a"), await scim.user("b")];
    await scim.patch(first, set("title", "Changed"));
    const pages = await Promise.all([1, 3].map((startIndex) => scim.list("Users", { startIndex, count: 2 })));
    expect(pages).toMatchObject([
      { totalResults: 3, itemsPerPage: 2, Resources: [{ userName: "c" }, { userName: "a" }] },
      { totalResults: 3, itemsPerPage: 1, startIndex: 3, Resources: [{ userName: "b" }] },
    ]);
  });

  it.each(["application/json", "application/scim+json; charset=utf-8"])("sends %s, also on GET", async (type) => {
    const created = await scim.send("POST", "/Users", { userName: "ann" }, { "content-type": type });
    const listed = await scim.send("GET", "/Users", undefined, { "content-type": type });
    expect([created.status, listed.status]).toEqual([201, 200]);
    expect(listed.headers.get("content-type")).toMatch(/^application\/scim\+json/);
  });
});

describe("the others", () => {
  it("OneLogin leaves active out of a PUT, which keeps it", async () => {
    const user = await scim.user("ann", { active: false, title: "Engineer" });
    const replaced = await scim.put(user, { userName: "ann" });
    expect([replaced.active, replaced.title]).toEqual([false, undefined]);
  });

  it("OneLogin never reports a deleted group, so the app can delete it", async () => {
    const { id } = await scim.group("Staff");
    expect([await directory.deleteGroup("okta", id), await directory.deleteGroup("okta", id)]).toEqual([true, false]);
    expect(changes.map(({ type }) => type)).toEqual(["group_created", "group_deleted"]);
  });

  it("JumpCloud finds a group by externalId, and deletes it", async () => {
    const { body: group } = await scim.send("POST", "/Groups", { displayName: "Staff", externalId: "g1" });
    expect(await scim.find("Groups", 'externalId eq "g1"')).toEqual(["Staff"]);
    await scim.delete(group);
    expect(await scim.find("Groups", 'displayName eq "Staff"')).toEqual([]);
  });

  it("authentik asks what we support, creates blindly, and needs members even if there are none", async () => {
    const { body } = await scim.send("GET", "/ServiceProviderConfig");
    expect(body).toMatchObject({ patch: { supported: true }, filter: { supported: true } });
    await scim.user("ann");
    expect(faultOf(await scim.send("POST", "/Users", { userName: "ANN" }))).toEqual([409, "uniqueness"]);
    expect((await scim.group("Staff")).members).toEqual([]);
  });

  it("Ping compares emails itself", async () => {
    await scim.user("ann", { emails: [work("a@example.com")] });
    expect(await scim.find("Users", 'emails eq "A@example.com"')).toEqual(["ann"]);
  });

  it.each([
    ["Okta SCIM Client 1.0.0", 429],
    ["OneLogin", 429],
    ["any other", 503],
  ])("in an outage, %s gets the status that it retries", async (agent, expected) => {
    database.around = () => Promise.reject(new Error("refused by db.internal"));
    const { status, headers, body } = await scim.send("GET", "/Users", undefined, { "user-agent": agent });
    expect([status, headers.get("retry-after"), body.status]).toEqual([expected, "30", String(expected)]);
    expect(body.detail).not.toContain("db.internal");
    expect(logs).toEqual([expect.stringContaining("db.internal")]);
  });
});
