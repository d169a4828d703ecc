// Each rule by which the directory matches, bars or confirms a login, on facts as the database would give them.
import { describe, expect, it } from "vitest";
import { createPrincipal } from "../../core/principal.js";
import { beginLogin } from "../logins/check.js";
import { finishEndings } from "../logins/endings.js";
import { judgeLogin, possibleValues } from "../logins/verdict.js";
import { keyOf } from "../storage/tables.js";

const BY_NAME = { field: "userName" };
const BY_ID = { field: "externalId", attribute: "oid" };
const BARRED = "user_deactivated";
const principalOf = (attributes = { oid: ["x1"] }) => createPrincipal({ name: "ann", attributes }, "okta");

const leaver = (field, value, more) => ({ field, key: keyOf(value), position: 5, user: null, ...more });
const holder = (field, value, { id = "u1", now = value, groups = [], ...more } = {}) =>
  leaver(field, value, {
    user: { id, attributes: { [field]: now }, groups },
    ...more,
  });
const factsOf = (identifiers, { earlierLogins = [], ...configuration } = {}) => ({
  configuration: { match: BY_NAME, earlierMatches: [], ...configuration },
  identifiers,
  earlierLogins,
});

describe("a login", () => {
  const byId = { match: BY_ID };
  const wasById = (until, more) => ({ earlierMatches: [{ ...BY_ID, until }], ...more });
  const showed = (match) => wasById(5, { earlierLogins: [{ match, value: "x0" }] });
  const [named, identified] = ["userName", "externalId"];

  it.each([
    ["matches a userName in any case", [holder(named, "ANN")], {}, "u1"],
    ["matches one user once", [holder(named, "ann"), holder(named, "ann")], {}, "u1"],
    ["matches an externalId despite spaces", [holder(identified, " x1")], byId, "u1"],
    ["matches no externalId in another case", [holder(identified, "X1")], byId, "no one"],
    ["matches no former name", [holder(named, "ann", { now: "anne" })], {}, "no one"],
    ["matches no value that was removed", [holder(identified, "x1", { now: null })], byId, "no one"],
    ["may not match two users", [holder(named, "ann"), holder(named, "ann", { id: "u2" })], {}, "match_ambiguous"],
    ["may have to match", [], { requireProvisioned: true }, "user_not_provisioned"],
    ["is barred by a leaver's name", [leaver(named, "ann")], {}, BARRED],
    ["is barred by the name that a converter gave", [leaver(named, "converted")], {}, BARRED],
    ["is barred by a leaver's attribute", [leaver(identified, "x1")], byId, BARRED],
    ["is barred by a predecessor's name", [holder(named, "ann", { now: "bob", ofPredecessor: true })], {}, BARRED],
    ["is barred beside a former holder", [holder(named, "ann", { now: "anne" }), leaver(named, "ann")], {}, BARRED],
    ["is not barred by another value or field", [leaver(named, "bob"), leaver(identified, "ann")], {}, "no one"],
    ["is not barred by a name that has a new holder", [leaver(named, "ann"), holder(named, "ann")], {}, "u1"],
    ["is barred by the last whom an earlier match knew", [leaver(identified, "x1")], wasById(5), BARRED],
    ["is not barred by one whom it never knew", [leaver(identified, "x1")], wasById(4), "no one"],
    ["is not barred if that has a holder", [leaver(identified, "x1"), holder(identified, "x1")], wasById(5), "no one"],
    ["is barred by what it showed to an earlier match", [leaver(identified, "x0")], showed(BY_ID), BARRED],
    [
      "is not barred by another attribute's",
      [leaver(identified, "x0")],
      showed({ ...BY_ID, attribute: "a" }),
      "no one",
    ],
    ["is not barred by another field's", [leaver(identified, "x0")], showed({ ...BY_ID, field: named }), "no one"],
  ])("%s", (_, identifiers, configuration, expected) => {
    const { user, refusal } = judgeLogin(factsOf(identifiers, configuration), principalOf(), "converted");
    expect(refusal?.reason ?? user?.id ?? "no one").toBe(expected);
  });

  it.each([[[]], [[" "]], [["x1", "x2"]]])("is refused if its attribute is %j", (oid) => {
    const { refusal } = judgeLogin(factsOf([holder(identified, "x1")], byId), principalOf({ oid }), "ann");
    expect(refusal.reason).toBe("match_attribute_missing");
  });

  it("is looked up by its name and by each attribute with one value", () => {
    expect(possibleValues(principalOf({ oid: ["x1", "x1"], groups: ["a", "b"] }))).toEqual(["ann", "x1"]);
  });
});

describe("a login while the directory changes", () => {
  const ann = (more) => [holder("userName", "ann", more)];
  const [admins, staff] = ["Admins", "Staff"].map((displayName, id) => ({ id, displayName }));
  const admin = ann({ groups: [admins, staff] });
  const changed = (change) => ann({ groups: [{ ...admins, ...change }, staff] });
  const withGroups = (identifiers) => factsOf(identifiers, { groups: "directory" });

  /** Resolves to the refusal or the groups, and to every statement's values. An error stands for an outage. */
  async function logIn(...answers) {
    const statements = [];
    async function query(_, values) {
      const answer = answers[statements.push(values) - 1];
      if (answer instanceof Error) throw answer;
      return [answer];
    }
    try {
      const { groups, confirm } = await beginLogin({ query, schema: "s" }, { sparingly() {} }, principalOf());
      await confirm({ name: "converted", expiresAt: 1 });
      return { outcome: groups ?? "let in", statements };
    } catch (error) {
      if (!error.reason) throw error;
      return { outcome: error.reason, statements };
    }
  }

  it.each([
    ["nothing", factsOf(admin), factsOf(ann()), "let in"],
    ["a first record", factsOf([]), factsOf(ann()), "let in"],
    ["a deactivation", factsOf(ann()), factsOf([leaver("userName", "ann")]), BARRED],
    ["a reactivation", factsOf([leaver("userName", "ann")]), factsOf(ann()), BARRED],
    ["another user under the name", factsOf(ann()), factsOf(ann({ id: "u2" })), "directory_changed"],
    ["a change of name", factsOf(ann()), factsOf([]), "directory_changed"],
    ["a change of match", factsOf([]), factsOf([], { match: BY_ID }), "directory_changed"],
    ["one lost group", withGroups(admin), withGroups(ann({ groups: [staff] })), "directory_changed"],
    ["a renamed group", withGroups(admin), withGroups(changed({ displayName: "Former" })), "directory_changed"],
    ["another group under the name", withGroups(admin), withGroups(changed({ id: 2 })), "directory_changed"],
    ["a gained group", withGroups(ann({ groups: [staff] })), withGroups(admin), ["Staff"]],
    ["nothing, for a stranger", withGroups([]), withGroups([]), []],
    ["an outage", factsOf(ann()), new Error("down"), "directory_unavailable"],
  ])("meets %s", async (_, before, after, expected) => {
    expect((await logIn(before, undefined, after)).outcome).toEqual(expected);
  });

  it("is given the ids of its groups only where losing one would end its session", async () => {
    const idsFor = async (facts) => (await beginLogin({ query: async () => [facts] }, {}, principalOf())).groupIds;
    expect([await idsFor(withGroups(admin)), await idsFor(factsOf(admin))]).toEqual([[0, 1], []]);
  });

  it("is refused if it cannot be recorded, since nothing could end its session", async () => {
    expect((await logIn(factsOf(ann()), new Error("down"), factsOf(ann()))).outcome).toBe("directory_unavailable");
  });

  it.each([
    ["is not provisioned", factsOf([], { requireProvisioned: true }), 2],
    ["has left", factsOf([leaver("userName", "ann")]), 1],
  ])("of someone who %s is recorded only if the app could match it later", async (_, facts, count) => {
    expect((await logIn(facts)).statements).toHaveLength(count);
  });

  it.each([
    ["its user", factsOf(ann()), ["ann"], "u1"],
    ["both of its names if it matches no one", factsOf([]), ["ann", "converted"], "converted"],
    ["its attribute alone if that is what matches", factsOf([], { match: BY_ID }), ["x1"], "oid"],
  ])("is recorded with %s, and checked again under the converter's name", async (_, facts, values, other) => {
    const [, record, check] = (await logIn(facts, undefined, facts)).statements;
    expect(record).toEqual(expect.arrayContaining(["converted", other]));
    expect(record.at(-1).map(({ value }) => value)).toEqual(values);
    expect(check.at(-1)).toEqual(["ann", "x1", "converted"]);
  });
});

it("every batch of endings is revoked, and none is dropped before that", async () => {
  let due = Array.from({ length: 501 }, (_, id) => ({ id, names: [`user${id}`] }));
  async function query(text, [ids]) {
    if (!text.startsWith("DELETE")) return due.slice(0, 500);
    due = due.filter(({ id }) => !ids.includes(id));
  }
  const finish = (revoke) => finishEndings({ query, schema: "s" }, "okta", revoke);
  await expect(finish(() => Promise.reject(new Error("down")))).rejects.toThrow("down");
  const revoked = new Set();
  await finish((id, name) => revoked.add(`${id} ${name}`));
  expect([revoked.size, revoked.has("okta user500"), due]).toEqual([501, true, []]);
});
