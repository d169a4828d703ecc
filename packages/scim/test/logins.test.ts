import { createAuthenticationProvider, createDefaultResponseAuthenticationConverter } from "next-saml2/core";
import { createDirectory } from "next-saml2/scim";
import { describe, expect, it, vi } from "vitest";
import { createApp, signedIn, wait } from "../../web/test/support/app.js";
import { answer } from "../../web/test/support/idp.js";
import {
  DEACTIVATE,
  join,
  leave,
  REACTIVATE,
  refs,
  scimClient,
  set,
  startDirectory,
  startProvisionedApp,
  usePglite,
} from "./support.js";

const database = usePglite();
const start = (options) => startProvisionedApp(database, options);
const BY_OBJECT_ID = { match: { field: "externalId", attribute: "objectId" } };
const as = (nameId, objectId) => ({ nameId, ...(objectId && { attributes: { objectId } }) });

describe("a leaver", () => {
  it.each([
    ["a PATCH", (scim, user) => scim.patch(user, DEACTIVATE)],
    ["Okta's PATCH", (scim, user) => scim.patch(user, { op: "replace", value: { active: false } })],
    ["a PUT", (scim, user) => scim.put(user, { ...user, active: false })],
    ["a DELETE", (scim, user) => scim.delete(user)],
    ["Entra's soft delete", (scim, user) => scim.patch(user, set("active", "False"), set("userName", "0a1bann"))],
    ["a PATCH with a bad value", (scim, user) => scim.patch(user, set("emails", 5), DEACTIVATE, { op: "move" })],
    ["a PATCH with a name that is taken", (scim, user) => scim.patch(user, DEACTIVATE, set("userName", "bob"))],
    ["a PUT without a userName", (scim, user) => scim.put(user, { active: false })],
    [
      "a rename and then a PATCH",
      (scim, user) => scim.patch(user, set("userName", "ann2")).then(() => scim.patch(user, DEACTIVATE)),
    ],
  ])("is signed out and kept out by %s", async (_, remove) => {
    const { app, scim, verdictOn } = await start();
    const [user] = [await scim.user("ann"), await scim.user("bob")];
    const [ann, bob] = [await signedIn(app, as("ann")), await signedIn(app, as("bob"))];
    await remove(scim, user);
    expect([await ann.user(), await bob.user()]).toEqual([undefined, "bob"]);
    expect(await verdictOn("ann")).toBe("user_deactivated");
    expect(app.logs.at(-1)).toContain('"ann"');
  });

  it("is signed out whatever the case of the name, also from a session older than the user", async () => {
    const { app, scim, verdictOn } = await start();
    const before = await signedIn(app, as("aNN"));
    const user = await scim.user("Ann");
    const after = await signedIn(app, as("ANN"));
    await scim.patch(user, DEACTIVATE);
    expect([await before.user(), await after.user()]).toEqual([undefined, undefined]);
    expect(await verdictOn("anN")).toBe("user_deactivated");
  });

  it("is signed out from a session older than the directory", async () => {
    const { scim, store } = await start();
    const ann = await signedIn(await createApp({ store }), as("ann"));
    await scim.delete(await scim.user("Ann"));
    expect(await ann.user()).toBeUndefined();
  });

  it("is signed out by being provisioned as inactive", async () => {
    const { app, scim } = await start({ configuration: BY_OBJECT_ID });
    const ann = await signedIn(app, as("opaque", "id-1"));
    await scim.user("ann", { externalId: "id-1", active: false });
    expect(await ann.user()).toBeUndefined();
  });

  it("is signed out when the inactive record is given the value by which they signed in", async () => {
    const { app, scim } = await start({ configuration: BY_OBJECT_ID });
    const user = await scim.user("ann", { active: false });
    const ann = await signedIn(app, as("opaque", "id-1"));
    await scim.patch(user, set("externalId", "id-1"));
    expect(await ann.user()).toBeUndefined();
  });

  it("is barred by every earlier name, until an active user holds it", async () => {
    const { scim, verdictOn } = await start();
    const user = await scim.user("first");
    await scim.patch(user, set("userName", "second"));
    expect(await verdictOn("first")).toBe("let in");
    await scim.delete(user);
    await scim.user("second");
    expect([await verdictOn("first"), await verdictOn("second")]).toEqual(["user_deactivated", "let in"]);
  });

  it("is not let in by an active user whose externalId differs in case", async () => {
    const { scim, verdictOn } = await start({ configuration: { match: { field: "externalId" } } });
    await scim.user("ann", { externalId: "00uA", active: false });
    await scim.user("bob", { externalId: "00ua" });
    expect([await verdictOn("00uA"), await verdictOn("00ua")]).toEqual(["user_deactivated", "let in"]);
  });

  it("can sign in once reactivated, though not with the old session", async () => {
    const { app, scim, verdictOn } = await start();
    const user = await scim.user("ann");
    const old = (await signedIn(app, as("ann"))).copy();
    await scim.patch(user, DEACTIVATE);
    await scim.patch(user, REACTIVATE);
    expect([await old.user(), await verdictOn("ann")]).toEqual([undefined, "let in"]);
  });

  it.each([
    ["userName", BY_OBJECT_ID, "ann"],
    ["externalId", BY_OBJECT_ID, "id-1"],
  ])("leaves another user signed in whose name is the leaver's %s", async (_, configuration, name) => {
    const { app, scim } = await start({ configuration });
    const user = await scim.user("ann", { externalId: "id-1" });
    await scim.user("bob", { externalId: "id-2" });
    const [ann, namesake] = [await signedIn(app, as("opaque", "id-1")), await signedIn(app, as(name, "id-2"))];
    await scim.patch(user, DEACTIVATE);
    expect([await ann.user(), await namesake.user()]).toEqual([undefined, name]);
  });

  it("leaves the new holder of the name signed in when the old record is deleted at last", async () => {
    const { app, scim, changes } = await start();
    const user = await scim.user("ann");
    await signedIn(app, as("ann"));
    await scim.patch(user, DEACTIVATE, set("userName", "0a1bann"));
    expect(changes.at(-1)).toMatchObject({ type: "user_deactivated", principalNames: ["ann"] });
    await scim.user("ann");
    const successor = await signedIn(app, as("ann"));
    await scim.patch(user, DEACTIVATE);
    await scim.delete(user);
    expect(await successor.user()).toBe("ann");
    // An app deletes what belongs to these names.
    expect(changes.at(-1)).toMatchObject({ type: "user_deleted", principalNames: [] });
  });

  it("stays out when a new employee is given the record, who starts without groups", async () => {
    const { scim, verdictOn, logs } = await start({ configuration: BY_OBJECT_ID });
    const user = await scim.user("ann", { externalId: "id-1" });
    const group = await scim.group("Admins", user);
    await scim.patch(user, DEACTIVATE);
    await scim.put(user, { userName: "ann", externalId: "id-2", active: true });
    expect(await verdictOn("ann", { objectId: "id-1" })).toBe("user_deactivated");
    expect(await verdictOn("ann", { objectId: "id-2" })).toBe("let in");
    expect(await scim.members(group)).toEqual([]);
    expect(logs).toEqual([expect.stringContaining("we take them for a new person")]);
  });

  it("is no concern of another registration", async () => {
    const { app, scim, store, verdictOn } = await start();
    await scim.user("ann");
    const ann = await signedIn(app, as("ann"));
    const other = await startDirectory(database, { store, id: "other" });
    await other.scim.delete(await other.scim.user("ann"));
    expect([await ann.user(), await verdictOn("ann")]).toEqual(["ann", "let in"]);
  });

  it("is signed out under the name that a converter gave, which does not run again", async () => {
    const responseAuthenticationConverter = vi.fn(() => ({ principal: { name: "account-7" } }));
    const { app, scim, verdictOn } = await start({ route: { responseAuthenticationConverter } });
    const user = await scim.user("ann");
    const ann = await signedIn(app, as("ann"));
    await scim.patch(user, DEACTIVATE);
    expect([await ann.user(), await verdictOn("ann")]).toEqual([undefined, "user_deactivated"]);
    expect(responseAuthenticationConverter).toHaveBeenCalledOnce();
  });

  it("is signed out and kept out where only a converter's name is the userName", async () => {
    const responseAuthenticationConverter = () => ({ principal: { name: "ANN" } });
    const { app, scim, verdictOn } = await start({ route: { responseAuthenticationConverter } });
    const user = await scim.user("ann");
    const ann = await signedIn(app, as("opaque"));
    await scim.patch(user, DEACTIVATE);
    expect([await ann.user(), await verdictOn("opaque")]).toEqual([undefined, "user_deactivated"]);
  });

  it("is kept out by an app's own authenticationManager too", async () => {
    const authenticationManager = { authenticate: async () => ({ principal: { name: "ann" } }) };
    const { scim, verdictOn } = await start({ route: { authenticationManager } });
    await scim.user("ann", { active: false });
    expect(await verdictOn("ann")).toBe("user_deactivated");
  });

  it("is signed out with the in-memory store, of which production is warned", async () => {
    vi.stubEnv("NODE_ENV", "production");
    const app = await createApp();
    const ann = await signedIn(app, as("ann"));
    delete globalThis[Symbol.for("next-saml2.warnings")];
    const { scim, logs } = await startDirectory(database);
    await scim.delete(await scim.user("ann"));
    expect(await ann.user()).toBeUndefined();
    expect(logs).toEqual([expect.stringContaining("The in-memory store covers this process only")]);
  });
});

describe("a change of match", () => {
  it("goes on barring by the old rule", async () => {
    const { directory, scim, verdictOn } = await start();
    await scim.delete(await scim.user("ann", { externalId: "nickname" }));
    await directory.configure("okta", BY_OBJECT_ID);
    expect(await verdictOn("ann", { objectId: "id-1" })).toBe("user_deactivated");
  });

  it("goes on barring when the old attribute is no longer sent", async () => {
    const { directory, scim, verdictOn } = await start({ configuration: BY_OBJECT_ID });
    const user = await scim.user("ann", { externalId: "id-1" });
    expect(await verdictOn("opaque", { objectId: "id-1" })).toBe("let in");
    await scim.patch(user, DEACTIVATE);
    await directory.configure("okta", { match: { field: "userName" } });
    expect(await verdictOn("opaque")).toBe("user_deactivated");
  });

  it("ends the session of a leaver whom the old rule missed", async () => {
    const { app, directory, scim, verdictOn } = await start();
    const user = await scim.user("ann", { externalId: "id-1" });
    const ann = await signedIn(app, as("id-1"));
    await scim.patch(user, DEACTIVATE);
    expect(await ann.user()).toBe("id-1");
    await directory.configure("okta", { match: { field: "externalId" } });
    expect([await ann.user(), await verdictOn("id-1")]).toEqual([undefined, "user_deactivated"]);
  });

  it("still ends a session that the new rule does not match, by a login of long ago", async () => {
    const { app, directory, scim } = await start({ configuration: BY_OBJECT_ID });
    const user = await scim.user("ann", { externalId: "id-1" });
    await signedIn(app, as("opaque", "id-1"));
    wait(7 * 86_400);
    await directory.configure("okta", { match: { field: "userName" } });
    const ann = await signedIn(app, as("opaque"));
    await scim.patch(user, DEACTIVATE);
    expect(await ann.user()).toBeUndefined();
  });

  it("does not spare that session for the sake of a deleted user who had the same name", async () => {
    const { app, directory, scim } = await start({ configuration: BY_OBJECT_ID });
    const first = await scim.user("ann", { externalId: "id-1" });
    await signedIn(app, as("opaque", "id-1"));
    await scim.delete(first);
    const again = await scim.user("ann", { externalId: "id-1" });
    await signedIn(app, as("opaque", "id-1"));
    wait(7 * 86_400);
    await directory.configure("okta", { match: { field: "userName" } });
    const ann = await signedIn(app, as("opaque"));
    await scim.patch(again, DEACTIVATE);
    expect(await ann.user()).toBeUndefined();
  });
});

describe("a login", () => {
  it.each([
    ["no value", {}],
    ["an empty value", { objectId: "" }],
    ["two values", { objectId: ["id-1", "id-2"] }],
  ])("is refused with %s of the match attribute", async (_, attributes) => {
    const { scim, verdictOn } = await start({ configuration: BY_OBJECT_ID });
    await scim.user("ann", { externalId: "id-1" });
    expect(await verdictOn("ann", attributes)).toBe("match_attribute_missing");
  });

  it("is refused if it matches two users", async () => {
    const { scim, verdictOn } = await start({ configuration: BY_OBJECT_ID });
    for (const name of ["ann", "bob"]) await scim.user(name, { externalId: "id-1" });
    expect(await verdictOn("ann", { objectId: "id-1" })).toBe("match_ambiguous");
  });

  it("needs a user with requireProvisioned, and no letter but ASCII's is folded", async () => {
    const { scim, verdictOn } = await start({ configuration: { requireProvisioned: true } });
    expect(await verdictOn("kim")).toBe("user_not_provisioned");
    await scim.user("Kim");
    expect([await verdictOn("kim"), await verdictOn("\u212aim")]).toEqual(["let in", "user_not_provisioned"]);
  });

  it("that matches no one is warned of, and listed until it would match", async () => {
    const { directory, scim, verdictOn, logs } = await start();
    await scim.user("bob");
    await verdictOn("bob");
    expect(logs).toEqual([]);
    await verdictOn("Ann");
    expect(logs).toEqual([expect.stringMatching(/matched no directory user.*"Ann", which is no one's userName/)]);
    expect(await directory.listUnmatchedLogins("okta")).toEqual([
      { name: "Ann", value: "Ann", lastAt: expect.any(Date) },
    ]);
    await scim.user("ann");
    expect(await directory.listUnmatchedLogins("okta")).toEqual([]);
  });

  it("is not warned of where the registration has no provisioning", async () => {
    const { directory, credential, verdictOn, logs } = await start();
    await directory.revokeToken("okta", credential.id);
    expect([await verdictOn("ann"), logs]).toEqual(["let in", []]);
  });

  it("asks the database three times, and a page never", async () => {
    const { app, scim } = await start({ configuration: { groups: "directory" } });
    await scim.group("Staff", await scim.user("ann"));
    database.around = vi.fn((_, run) => run());
    const ann = await signedIn(app, as("ann"));
    expect([await ann.user(), database.around.mock.calls.length]).toEqual(["ann", 3]);
  });

  it.each([1, 2, 3])("is refused if the database fails at its statement %i", async (failing) => {
    const { verdictOn } = await start();
    let count = 0;
    database.around = (_, run) => (++count === failing ? Promise.reject(new Error("gone")) : run());
    expect(await verdictOn("ann")).toBe("directory_unavailable");
  });
});

describe("groups from the directory", () => {
  const configuration = { groups: "directory" };
  const authoritiesMapper = (principal) => principal.getAttribute("groups") ?? [];
  const attributes = {
    groups: "Admins",
    memberOf: "Admins",
    "http://schemas.microsoft.com/ws/2008/06/identity/claims/groups": "Admins",
    "http://schemas.microsoft.com/claims/groups.link": "https://graph.example",
  };

  it.each([
    ["the default provider", { authoritiesMapper }],
    ["a provider of the app's", { authenticationManager: createAuthenticationProvider({ authoritiesMapper }) }],
    [
      "a converter of the app's",
      { authoritiesMapper, responseAuthenticationConverter: createDefaultResponseAuthenticationConverter() },
    ],
  ])("replace the assertion's under every spelling, with %s", async (_, route) => {
    const { app, scim } = await start({ configuration, route });
    const user = await scim.user("ann");
    for (const name of ["Staff", "R&D, <Oslo>"]) await scim.group(name, user);
    const { authentication } = await app.browser().signIn({ nameId: "ann", attributes });
    expect(authentication.authorities).toEqual(["Staff", "R&D, <Oslo>"]);
    expect(JSON.stringify(authentication)).not.toMatch(/Admins|graph/);
    expect(authentication.principal.groupsUnknown).toBe(false);
    const stranger = await app.browser().signIn({ nameId: "bob", attributes });
    expect(stranger.authentication.authorities).toEqual([]);
  });

  it.each([
    ["a removal", (scim, group, user) => scim.patch(group, leave(user))],
    ["a replacement of the members", (scim, group) => scim.patch(group, set("members", []))],
    ["a PUT", (scim, group) => scim.put(group, { displayName: "Staff" })],
    ["a rename", (scim, group) => scim.patch(group, set("displayName", "staff"))],
    ["a deletion", (scim, group) => scim.delete(group)],
    ["the app's deletion", (_, group, __, directory) => directory.deleteGroup("okta", group.id)],
  ])("end the sessions of who loses one by %s", async (_, lose) => {
    const { app, scim, directory, verdictOn } = await start({ configuration });
    const [user] = [await scim.user("ann"), await scim.user("bob")];
    const group = await scim.group("Staff", user);
    const [ann, bob] = [await signedIn(app, as("ANN")), await signedIn(app, as("bob"))];
    await lose(scim, group, user, directory);
    expect([await ann.user(), await bob.user(), await verdictOn("ann")]).toEqual([undefined, "bob", "let in"]);
  });

  it("end none for a gain or a repeated request", async () => {
    const { app, scim } = await start({ configuration });
    const [user, other] = [await scim.user("ann"), await scim.user("bob")];
    const [kept, lost] = [await scim.group("Staff", user, other), await scim.group("Admins", user)];
    await scim.patch(lost, leave(user));
    const ann = await signedIn(app, as("ann"));
    await scim.patch(lost, leave(user));
    await scim.patch(lost, set("displayName", "Root"), join(user));
    await scim.patch(kept, leave(user), join(user), leave(other), set("externalId", "x"));
    await scim.put(kept, { displayName: "Staff", members: refs(user) });
    await scim.put(user, { ...user, title: "Engineer" });
    expect(await ann.user()).toBe("ann");
  });

  it("are not used by default, so losing one ends nothing", async () => {
    const { app, scim } = await start({ route: { authoritiesMapper } });
    const group = await scim.group("Staff", await scim.user("ann"));
    const ann = await signedIn(app, { nameId: "ann", attributes: { groups: "Admins" } });
    await scim.delete(group);
    expect((await ann.go("/")).authentication.authorities).toEqual(["Admins"]);
  });
});

describe("a login and a change that arrive together", () => {
  /** Holds one side before its `step`th call of the store or the database, while the other runs from start to end. */
  async function interleave(store, step, held, other) {
    let calls = 0;
    let overtaken;
    const pause = async () => {
      if (++calls !== step) return;
      overtaken = other();
      await overtaken;
    };
    store.before = pause;
    database.around = (_, run) => pause().then(run);
    await held();
    await overtaken;
    store.before = database.around = undefined;
    return overtaken !== undefined;
  }

  const CHANGES = {
    "a deactivation": ({ scim, user }) => scim.patch(user, DEACTIVATE, set("externalId", "renamed")),
    "a deletion": ({ scim, user }) => scim.delete(user),
    "a lost group": ({ scim, group, user }) => scim.patch(group, leave(user)),
  };

  describe.each(Object.keys(CHANGES))("leave no session with the old access after %s", (name) => {
    it.each(["login", "change"])("wherever the %s is held", async (side) => {
      let step = 0;
      for (let wasHeld = true; wasHeld; ) {
        const { app, scim, store } = await start({ configuration: { ...BY_OBJECT_ID, groups: "directory" } });
        const user = await scim.user("ann", { externalId: "id-1" });
        const group = await scim.group("Admins", user);
        const browser = app.browser();
        const message = await answer(await browser.go("/saml2/authenticate"), as("opaque", "id-1"));
        const sides = [() => browser.post(message), () => CHANGES[name]({ scim, user, group })];
        wasHeld = await interleave(store, ++step, ...(side === "login" ? sides : sides.toReversed()));
        const { authentication } = await browser.go("/");
        if (!wasHeld) expect(Boolean(authentication)).toBe(side === "login");
        else if (name === "a lost group") expect(JSON.stringify(authentication), `step ${step}`).not.toMatch("Admins");
        else expect(authentication, `step ${step}`).toBeNull();
      }
      expect(step).toBeGreaterThan(4);
    });
  });
});

describe("an ending that the store did not take", () => {
  it.each([
    ["deactivation", 200, ({ scim, user }) => scim.tryPatch(user, DEACTIVATE, set("userName", "renamed"))],
    ["deletion", 404, ({ scim, user }) => scim.send("DELETE", scim.at(user))],
    ["lost group", 204, ({ scim, user, group }) => scim.tryPatch(group, leave(user))],
  ])("is not acknowledged, and the retry of the %s finishes it", async (_, status, send) => {
    const { app, scim, store, changes } = await start({ configuration: { groups: "directory" } });
    const user = await scim.user("ann");
    const group = await scim.group("Staff", user);
    const ann = await signedIn(app, as("ANN"));
    store.state = "down";
    for (const _ of [1, 2]) expect((await send({ scim, user, group })).status).toBe(503);
    store.state = "up";
    expect(await ann.user()).toBe("ANN");
    expect((await send({ scim, user, group })).status).toBe(status);
    expect([await ann.user(), changes.length]).toEqual([undefined, 3]);
  });

  it("is not shown as done to an IdP that reads the user back", async () => {
    const { scim, store } = await start();
    const [inactive, deleted] = [await scim.user("ann"), await scim.user("bob")];
    store.state = "down";
    await scim.tryPatch(inactive, DEACTIVATE);
    await scim.send("DELETE", scim.at(deleted));
    for (const path of [scim.at(inactive), scim.at(deleted), "/Users"])
      expect((await scim.send("GET", path)).status).toBe(503);
    // A retry of this would meet 409.
    expect((await scim.send("POST", "/Users", { userName: "kim" })).status).toBe(201);
  });

  it("is still finished after a new employee has been given the record", async () => {
    const { app, scim } = await start({ configuration: BY_OBJECT_ID });
    const ann = await signedIn(app, as("opaque", "id-1"));
    const user = await scim.user("ann", { externalId: "id-1" });
    database.around = (text, run) => (text.includes("endings due") ? Promise.reject(new Error("gone")) : run());
    expect((await scim.tryPatch(user, DEACTIVATE)).status).toBe(503);
    database.around = undefined;
    await scim.put(user, { userName: "ann", externalId: "id-2", active: true });
    expect(await ann.user()).toBeUndefined();
  });

  it("is finished by any request to another instance, since an IdP may only read the user back", async () => {
    const { app, scim, store, credential } = await start();
    const user = await scim.user("ann");
    const ann = await signedIn(app, as("ann"));
    store.state = "down";
    await scim.tryPatch(user, DEACTIVATE);
    store.state = "up";
    await scimClient(createDirectory(app.saml2, { database }), credential).read(user);
    expect(await ann.user()).toBeUndefined();
  });
});
