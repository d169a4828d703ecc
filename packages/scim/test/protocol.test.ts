// RFC 7643 and RFC 7644, our limits, and hostile input.
import { beforeEach, describe, expect, it } from "vitest";
import { matches, parseFilter } from "../protocol/filter.js";
import { USER as USER_TYPE } from "../protocol/schemas.js";
import {
  DEACTIVATE,
  ENTERPRISE,
  faultOf,
  GROUP,
  join,
  leave,
  refs,
  set,
  startDirectory,
  USER,
  usePglite,
} from "./support.js";

const database = usePglite();
let scim;
let logs;
beforeEach(async () => {
  ({ scim, logs } = await startDirectory(database));
});

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const search = (filter, endpoint = "Users") => scim.send("POST", `/${endpoint}/.search`, { filter });

describe("every attribute that /Schemas lists", () => {
  function sample({ name, type, multiValued, subAttributes }, round) {
    const simple = { boolean: round === 1, binary: btoa(`${name}${round}`), reference: `https://example.com/${round}` };
    const value = subAttributes
      ? Object.fromEntries(subAttributes.map((part) => [part.name, sample(part, round)]))
      : (simple[type] ?? `${name} Ü${round}`);
    return multiValued ? [value] : value;
  }

  it.each([USER, ENTERPRISE])("of %s can be written, found, selected and removed", async (urn) => {
    const { attributes } = (await scim.send("GET", `/Schemas/${urn}`)).body;
    const writable = attributes.filter(({ mutability }) => mutability !== "readOnly");
    expect(writable.length).toBe(urn === USER ? 19 : 6);
    const inner = (user) => (urn === USER ? user : (user[urn] ?? {}));
    const whole = (round) => {
      const values = Object.fromEntries(writable.map((attribute) => [attribute.name, sample(attribute, round)]));
      return urn === USER ? values : { userName: "ann", [urn]: values };
    };
    const user = await scim.user("", whole(2));
    expect(await scim.read(user)).toMatchObject(whole(2));
    expect(await scim.put(user, whole(1))).toMatchObject(whole(1));

    for (const attribute of writable) {
      const { name, required, subAttributes } = attribute;
      const path = `${urn}:${name}`;
      for (const part of subAttributes ?? [attribute]) {
        const partPath = subAttributes ? `${path}.${part.name}` : path;
        const filter = `${partPath} eq ${JSON.stringify(sample(part, 3))}`;
        expect(await scim.find("Users", filter), filter).toHaveLength(0);
        await scim.patch(user, set(partPath, sample(part, 3)));
        expect(await scim.find("Users", `${filter} and ${path} pr`), filter).toHaveLength(1);
      }
      expect(inner(await scim.read(user, `?attributes=${path}`))[name]).toEqual(sample(attribute, 3));
      expect(inner(await scim.read(user, `?excludedAttributes=${path}`))[name]).toBeUndefined();
      const removal = await scim.tryPatch(user, { op: "remove", path });
      if (required) expect(faultOf(removal)).toEqual([400, "mutability"]);
      else expect([removal.status, inner(removal.body)[name]]).toEqual([200, undefined]);
      expect(inner(await scim.patch(user, { op: "add", path, value: sample(attribute, 1) }))[name]).toEqual(
        sample(attribute, 1),
      );
    }
  });

  it("of a membership is returned on both sides, and can be searched", async () => {
    const user = await scim.user("ann");
    const group = await scim.group("Staff", user);
    await scim.group("Empty");
    expect(group.members).toEqual([{ value: user.id, $ref: user.meta.location, display: "ann", type: "User" }]);
    expect((await scim.read(user)).groups).toEqual([
      { value: group.id, $ref: group.meta.location, display: "Staff", type: "direct" },
    ]);
    for (const filter of ["members pr", 'members.display eq "ANN"', 'members[type eq "User"]']) {
      expect(await scim.find("Groups", filter), filter).toEqual(["Staff"]);
    }
    expect(await scim.find("Users", `groups.value eq "${group.id}" and groups.display sw "st"`)).toEqual(["ann"]);
  });
});

describe("a filter", () => {
  it("finds the same users in the database as in a PATCH", async () => {
    const users = [
      await scim.user("Ann", { title: "100%", emails: [{ value: "a@x.example", type: "work" }, { value: "a@y" }] }),
      await scim.user("Örjan", { title: 'a\\b "c"', active: false, externalId: "Id", department: "R&D" }),
      await scim.user("bob", { name: { familyName: "O'Neil" }, emails: [{ value: "b@y", type: "work" }] }),
    ];
    for (const [filter, expected] of Object.entries({
      'USERNAME Eq "\\u00f6rjan"': ["Örjan"],
      'userName ne "ann"': ["Örjan", "bob"],
      'userName gt "ann" and userName le "bob"': ["bob"],
      'userName ge "bob" and not (userName lt "c")': ["Örjan"],
      'title co "%"': ["Ann"],
      'title sw "_"': [],
      'title ew "\\\\b \\"c\\""': ["Örjan"],
      'title ne "100%"': ["Örjan", "bob"],
      "title pr": ["Ann", "Örjan"],
      "title eq null": ["bob"],
      'not (title eq "100%")': ["Örjan", "bob"],
      'externalId eq "id"': [],
      "active eq false": ["Örjan"],
      'name.familyName co "\'n"': ["bob"],
      'userName eq "bob" or userName eq "ann" and active eq false': ["bob"],
      '(userName eq "bob" or userName eq "örjan") and active eq false': ["Örjan"],
      'emails[type eq "work" and value ew "@y"]': ["bob"],
      'emails.type eq "work" and emails.value ew "@y"': ["Ann", "bob"],
      'emails eq "b@y" or userName eq "ann"': ["Ann", "bob"],
      [`${ENTERPRISE}:department eq "r&d"`]: ["Örjan"],
      'meta.created gt "2001-01-01T00:00:00+02:00" and meta.resourceType eq "User"': ["Ann", "Örjan", "bob"],
      'userName eq "\' OR 1=1 --"': [],
    })) {
      expect(await scim.find("Users", filter), filter).toEqual(expected);
      const inMemory = users.filter((user) => matches(parseFilter(USER_TYPE, filter), user));
      expect(
        inMemory.map(({ userName }) => userName),
        filter,
      ).toEqual(expected);
    }
    expect(await scim.find("Users", `schemas eq "${ENTERPRISE}"`)).toEqual(["Örjan"]);
  });

  it("is refused if it is broken, unknown or over a limit", async () => {
    for (const filter of [
      "userName",
      "userName eq",
      'userName is "x"',
      "userName eq ann",
      'userName eq "x" title',
      'userName eq "x" and',
      '(userName eq "x"',
      'userName eq "\\u0000"',
      'userName eq "\\ud800"',
      `userName eq "${"\n".repeat(100)}`,
      'unknown eq "x"',
      'password eq "x"',
      '__proto__.x eq "x"',
      "active gt true",
      'meta.created gt "yesterday"',
      'meta.created gt "2020-13-45T00:00:00Z"',
      'emails[value[value eq "x"]]',
      `userName eq "${"x".repeat(4096)}"`,
      `${"(".repeat(17)}title pr${")".repeat(17)}`,
      times(65, () => "title pr").join(" or "),
    ]) {
      expect(faultOf(await search(filter)), filter.slice(0, 60)).toEqual([400, "invalidFilter"]);
    }
  });
});

describe("a PATCH", () => {
  it.each([
    [{ op: "move", path: "title" }, "invalidSyntax"],
    [{ op: "remove" }, "noTarget"],
    [{ op: "add", path: "title" }, "invalidValue"],
    [set("name..givenName", "x"), "invalidPath"],
    [set('title[type eq "x"]', "x"), "invalidPath"],
    [set("emails[type eq].value", "x"), "invalidFilter"],
    [set('emails[type co "x"].value', "x"), "noTarget"],
    [set("id", "x"), "mutability"],
    [set("groups", []), "mutability"],
    [set("active", "no"), "invalidValue"],
    [set("active", null), "mutability"],
    [set("userName", " "), "invalidValue"],
    [set("userName", "x".repeat(513)), "invalidValue"],
    [set("title", "a\0b"), "invalidValue"],
    [set("title", "x".repeat(65_536)), "invalidValue"],
    [set("emails", times(201, String)), "invalidValue"],
  ])("changes nothing of a user with a faulty operation (%#)", async (operation, scimType) => {
    const user = await scim.user("ann");
    expect(faultOf(await scim.tryPatch(user, set("nickName", "x"), operation))).toEqual([400, scimType]);
    expect(await scim.read(user)).toEqual(user);
    expect((await scim.patch(user, DEACTIVATE, operation)).active).toBe(false);
    expect(logs).toEqual([expect.stringContaining("deactivated without part of the same request")]);
  });

  it("deactivates a user who is as large as one may be", async () => {
    const title = "x".repeat(65_536 - JSON.stringify({ userName: "ann", active: true, title: "" }).length);
    expect((await scim.patch(await scim.user("ann", { title }), DEACTIVATE)).active).toBe(false);
  });

  it("changes nothing of a group if its new name is taken", async () => {
    const [ann, bob] = [await scim.user("ann"), await scim.user("bob")];
    const [group] = [await scim.group("Staff", ann), await scim.group("Admins")];
    const answer = await scim.tryPatch(group, leave(ann), join(bob), set("displayName", "admins"));
    expect([faultOf(answer), await scim.read(group)]).toEqual([[409, "uniqueness"], group]);
  });

  it("applies a group's operations in order", async () => {
    const [ann, bob, cat] = [await scim.user("ann"), await scim.user("bob"), await scim.user("cat")];
    const group = await scim.group("Staff", ann);
    await scim.patch(group, join(bob), set("members", refs(cat)), join(ann), leave(cat));
    expect(await scim.members(group)).toEqual(["ann"]);
  });

  it("refuses a removal of members that it cannot carry out", async () => {
    const group = await scim.group("Staff", await scim.user("ann"));
    const byName = { op: "remove", path: 'members[display eq "ann"]' };
    const withoutId = { op: "remove", path: "members", value: [{ display: "ann" }] };
    expect(faultOf(await scim.tryPatch(group, byName))).toEqual([400, "invalidFilter"]);
    expect(faultOf(await scim.tryPatch(group, withoutId))).toEqual([400, "invalidValue"]);
  });

  it("adds no value twice, keeps one primary, and removes only what is named", async () => {
    const user = await scim.user("ann", { emails: [{ value: "a", primary: true }] });
    const add = { op: "add", path: "emails", value: [{ value: "b", primary: true }, { value: "c" }] };
    const { emails } = await scim.patch(user, add, add, { op: "remove", path: "emails", value: [{ value: "C" }] });
    expect(emails).toEqual([
      { value: "a", primary: false },
      { value: "b", primary: true },
    ]);
    await scim.patch(user, { op: "remove", path: 'emails[value eq "a"]' });
    expect([await scim.find("Users", 'emails eq "a"'), await scim.find("Users", 'emails eq "b"')]).toEqual([
      [],
      ["ann"],
    ]);
  });

  it("lets no key reach a prototype", async () => {
    const user = await scim.user("ann");
    const value = JSON.parse('{"__proto__":{"x":1},"__proto__.x":1,"name":{"__proto__":{"x":1},"constructor.x":1}}');
    expect(await scim.patch(user, { op: "add", value }, set("constructor.prototype.x", 1))).toEqual(user);
    expect({}.x).toBeUndefined();
  });
});

describe("a request", () => {
  it("gets our id and location for what it creates", async () => {
    const { status, headers, body } = await scim.send("POST", "/Users", { userName: "ann", id: "1", externalId: 1 });
    expect([status, body.id.length, body.externalId]).toEqual([201, 36, "1"]);
    expect(headers.get("location")).toBe(`https://app.example/api/saml2/scim/Users/${body.id}`);
    expect([headers.get("cache-control"), body.meta.location]).toEqual(["no-store", headers.get("location")]);
  });

  it.each([
    ["GET", "/Users/unknown", undefined, 404],
    ["GET", "/Users/%00", undefined, 404],
    ["DELETE", "/Groups/unknown", undefined, 404],
    ["GET", "/v2/Users", undefined, 404],
    ["GET", "/Schemas/unknown", undefined, 404],
    ["GET", "/Schemas?filter=id+pr", undefined, 403],
    ["DELETE", "/Users", undefined, 405],
    ["POST", "/Schemas", {}, 405],
    ["POST", "/Bulk", {}, 501],
    ["GET", "/Me", undefined, 501],
    ["GET", "/Users?count=many", undefined, 400],
    ["POST", "/Users", {}, 400],
    ["POST", "/Groups", {}, 400],
    ["POST", "/Users", "[]", 400],
    ["POST", "/Users", '{"userName":', 400],
    ["POST", "/Users", Buffer.from('{"userName":"\xff"}', "latin1"), 400],
    ["POST", "/Users", `{"userName":${"[".repeat(100_000)}${"]".repeat(100_000)}}`, 400],
    ["POST", "/Users", { userName: "x".repeat(256 * 1024) }, 413],
    ["PATCH", "/Users/any", { Operations: [] }, 400],
    ["PATCH", "/Users/any", { Operations: times(1001, () => DEACTIVATE) }, 413],
    ["PATCH", "/Groups/any", { Operations: times(10_001, () => join()) }, 413],
  ])("to %s %s gets a SCIM error (%#)", async (method, path, body, status) => {
    expect(await scim.send(method, path, body)).toMatchObject({
      status,
      body: { schemas: ["urn:ietf:params:scim:api:messages:2.0:Error"], status: String(status) },
    });
    expect(logs).toEqual([]);
  });

  it.each([
    ["changes", times(300, () => set("title", "Engineer"))],
    ["comparisons", times(5, () => ({ op: "remove", path: `emails[${times(60, () => "type pr").join(" or ")}]` }))],
  ])("may make many %s to a small user, but not to a large one, who can still be deactivated", async (_, many) => {
    const small = await scim.user("ann", { emails: [{ value: "ann@example.org" }] });
    const large = await scim.user("bob", { emails: [{ value: "b".repeat(60_000) }] });
    await scim.patch(small, ...many);
    expect(await scim.tryPatch(large, ...many)).toMatchObject({
      status: 413,
      body: { detail: expect.stringContaining("too many changes for a user of this size") },
    });
    expect(await scim.patch(large, ...many, DEACTIVATE, set("nickName", "late"))).not.toHaveProperty("nickName");
    expect((await scim.read(large)).active).toBe(false);
  });

  it("is not read beyond the limit", async () => {
    const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(1 << 20)) });
    expect((await scim.send("POST", "/Groups", endless)).status).toBe(413);
  });

  it("can count only, and is given the nearest page that exists", async () => {
    for (const name of ["ann", "bob"]) await scim.user(name);
    expect(await scim.list("Users", { count: -1 })).toMatchObject({ totalResults: 2, Resources: [] });
    expect(await scim.list("Users", { startIndex: 0, count: 1e15 })).toMatchObject({ startIndex: 1, itemsPerPage: 2 });
    expect(await scim.list("Users", { startIndex: 1e15 })).toMatchObject({ totalResults: 2, Resources: [] });
  });

  it("can trim the answer to a sub-attribute, but never loses the id", async () => {
    const user = await scim.user("ann", { name: { givenName: "Ann", familyName: "Lee" }, department: "R&D" });
    const trimmed = await scim.read(user, "?attributes=name.givenName&excludedAttributes=id");
    expect(trimmed).toEqual({ schemas: [USER], id: user.id, name: { givenName: "Ann" } });
  });

  it("can follow every location that discovery gives", async () => {
    const all = [...(await scim.list("ResourceTypes")).Resources, ...(await scim.list("Schemas")).Resources];
    expect(all.map(({ id }) => id)).toEqual(["User", "Group", USER, ENTERPRISE, GROUP]);
    for (const item of all)
      expect((await scim.send("GET", item.meta.location.split("/saml2/scim")[1])).body).toEqual(item);
  });
});
