// What the app's own code sees: options, tokens, listings and events.
import { createSaml2 } from "next-saml2";
import { createDirectory } from "next-saml2/scim";
import { describe, expect, it } from "vitest";
import { signedIn } from "../../web/test/support/app.js";
import {
  DEACTIVATE,
  join,
  leave,
  REACTIVATE,
  scimClient,
  set,
  startDirectory,
  startProvisionedApp,
  usePglite,
} from "./support.js";

const database = usePglite();

describe("a token", () => {
  it("works beside a newer one until it is revoked, and is stored only as a hash", async () => {
    const { directory, credential, scim } = await startDirectory(database);
    const newer = scimClient(directory, await directory.createToken("okta"));
    const statuses = () => Promise.all([scim, newer].map(async ({ send }) => (await send("GET", "/Users")).status));
    const { rows } = await database.query("SELECT * FROM saml2_directory.tokens");
    expect(JSON.stringify(rows)).not.toContain(credential.token.slice(5, 25));
    expect([await directory.revokeToken("other", credential.id), await statuses()]).toEqual([false, [200, 200]]);
    expect([await directory.revokeToken("okta", credential.id), await statuses()]).toEqual([true, [401, 200]]);
  });

  it.each(["", "Bearer", "Basic YTpi", `Bearer scim_${"a".repeat(43)}`])(
    "is asked for before the path is looked at, given %j",
    async (authorization) => {
      const { scim } = await startDirectory(database);
      for (const path of ["/Users", "/%55sers", "/Schemas", "/unknown"]) {
        const { status, headers } = await scim.send("GET", path, undefined, { authorization });
        expect([status, headers.get("www-authenticate")]).toEqual([401, 'Bearer realm="SCIM"']);
      }
    },
  );

  it("reaches nothing of another registration", async () => {
    const { scim } = await startDirectory(database);
    const { id } = await scim.user("ann", { externalId: "1", emails: [{ value: "a@example.com" }] });
    const group = await scim.group("Staff", { id });
    const user = await scim.read({ id, meta: { resourceType: "User" } });
    const { scim: stranger, logs } = await startDirectory(database, { id: "other" });
    const body = { userName: "x", displayName: "x", Operations: [set("displayName", "x")] };
    for (const resource of [user, group]) {
      for (const method of ["GET", "PUT", "PATCH", "DELETE"]) {
        expect((await stranger.send(method, scim.at(resource), method[0] === "P" ? body : undefined)).status).toBe(404);
      }
    }
    for (const filter of ["", `id eq "${id}"`, 'externalId eq "1" or id pr', 'emails eq "a@example.com"']) {
      expect(await stranger.find("Users", filter)).toEqual([]);
    }
    expect(await stranger.find("Groups", `members eq "${id}"`)).toEqual([]);
    expect((await stranger.group("Staff", user)).members).toEqual([]);
    expect(logs).toEqual([expect.stringContaining("members who are not users, so we left 1 out")]);
    await stranger.user("ann");
    expect([await scim.read(user), await scim.read(group)]).toEqual([user, group]);
  });
});

describe("the app", () => {
  it("hears of each change once, and of no repeat", async () => {
    const { app, scim, changes } = await startProvisionedApp(database);
    const user = await scim.user("ann");
    await signedIn(app, { nameId: "ANN" });
    const group = await scim.group("Staff");
    for (const [resource, operation] of [
      [user, set("title", "Engineer")],
      [group, join(user)],
      [user, DEACTIVATE],
      [user, REACTIVATE],
      [group, leave(user)],
    ]) {
      for (const _ of [1, 2]) await scim.patch(resource, operation);
    }
    await scim.delete(group);
    await scim.delete(user);
    expect(changes).toMatchObject([
      { type: "user_created", registrationId: "okta", user: { id: user.id, userName: "ann", active: true } },
      { type: "group_created", group: { id: group.id, displayName: "Staff" } },
      { type: "user_updated", user: { attributes: { title: "Engineer" } } },
      { type: "group_updated", added: [user.id], removed: [] },
      { type: "user_deactivated", principalNames: ["ANN"], user: { groups: [{ displayName: "Staff" }] } },
      { type: "user_reactivated", previous: { active: false } },
      { type: "group_updated", added: [], removed: [user.id] },
      { type: "group_deleted" },
      { type: "user_deleted", principalNames: ["ANN"] },
    ]);
  });

  it("cannot stop a change by failing to hear of it", async () => {
    const { scim, logs } = await startDirectory(database, { onEvent: () => Promise.reject(new Error("mine")) });
    await scim.read(await scim.user("ann"));
    expect(logs).toEqual([expect.stringContaining("onEvent failed on user_created: mine")]);
  });

  it("lists users and groups by filter and page", async () => {
    const { directory, scim } = await startDirectory(database);
    const [ann, bob] = [await scim.user("ann"), await scim.user("bob"), await scim.user("cat")];
    const { id } = await scim.group("Staff", ann, bob);
    const groups = [{ id, displayName: "Staff", externalId: null }];
    expect(await directory.listGroups("okta")).toEqual({ total: 1, groups });
    expect(await directory.listUsers("okta", { filter: `groups.value eq "${id}"`, startIndex: 2 })).toMatchObject({
      total: 2,
      users: [{ id: bob.id, userName: "bob", externalId: null, active: true, groups }],
    });
  });

  it("changes only the settings that it gives", async () => {
    const { directory } = await startDirectory(database);
    const defaults = { match: { field: "userName" }, requireProvisioned: false, groups: "assertion" };
    expect(await directory.getConfiguration("okta")).toEqual(defaults);
    const given = { match: { field: "externalId", attribute: "objectId" }, requireProvisioned: true };
    await directory.configure("okta", given);
    await directory.configure("okta", { groups: "directory" });
    expect(await directory.getConfiguration("okta")).toEqual({ ...given, groups: "directory" });
  });

  it("can move the handlers and the tables", async () => {
    const { credential, scim } = await startDirectory(database, { path: "/scim/v2", schema: 'My "own"' });
    expect(credential.url).toBe("https://app.example/scim/v2");
    expect((await scim.user("ann")).meta.location).toMatch("https://app.example/scim/v2/Users/");
  });

  it("is told of a wrong argument by name", async () => {
    const saml2 = createSaml2();
    expect(() => createDirectory({}, { database })).toThrow("createSaml2()");
    expect(() => createDirectory(saml2, { database: "postgres://" })).toThrow("not a URL");
    expect(() => createDirectory(saml2, { database, path: "scim/" })).toThrow("must be a path");
    const { configure, createToken } = createDirectory(saml2, { database });
    await expect(configure("okta", { match: { field: "email" } })).rejects.toThrow("match.field");
    await expect(configure("okta", { requireProvisoned: true })).rejects.toThrow("requireProvisoned");
    await expect(createToken(undefined)).rejects.toThrow("a registration's id");
  });
});
