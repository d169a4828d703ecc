// Each rule that decides whose user a login gets, without a library around it.
import { findOrCreateUser, isSsoRequired } from "next-saml2/hand-over";
import { describe, expect, test, vi } from "vitest";
import { createPrincipal } from "../../core/principal.js";
import { NAME_ID_EMAIL, NAME_ID_TRANSIENT } from "../../core/uris.js";
import { accountOf, isKeyOf } from "../account.js";
import { matchUser } from "../match.js";
import { checkSsoOptions, endsOtherSession } from "../require-sso.js";

const ANN = "ann@acme.example";
const NOT_LINKED = "account_not_linked";
const BOUND = { registrationId: "acme", allowedDomains: ["acme.example"], allow: {} };
const UNBOUND = { ...BOUND, allowedDomains: undefined };
const WITH_GUESTS = { ...BOUND, allow: { guests: true } };
const LINK = { linkByEmail: true };
const MOVE = { moveUser: () => true };
const verified = { email: ANN, emailVerified: true };

function principalOf({ name = "u1", format, email = ANN, ...others } = {}) {
  const attributes = { ...(email && { email: [email] }), ...others };
  return createPrincipal({ name, nameId: format && { value: name, format }, attributes }, "acme");
}
const accountFor = (login, registration = BOUND) => accountOf(principalOf(login), registration);
const orReason = (promise) => promise.catch((error) => error.reason ?? Promise.reject(error));

describe("a login without an account, whose address a user has,", () => {
  async function outcome(user, rules, { registration, lists = true, ...login } = {}) {
    const users = { findByAccount() {}, findByEmail: () => user, ...(lists && { accountsOf: (u) => u.keys ?? [] }) };
    const match = await orReason(matchUser(await accountFor(login, registration), users, rules));
    return match.displaced ? "displaces" : (match.type ?? match);
  }
  const givesWay = { givesWay: async () => true };
  const unbound = { registration: UNBOUND };
  const transient = { format: NAME_ID_TRANSIENT };
  const unlisted = { ...transient, lists: false };

  test.each([
    ["joins with linkByEmail", verified, LINK, {}, "link"],
    ["joins where accounts cannot be listed", verified, LINK, { lists: false }, "link"],
    ["does not join by default", verified, {}, {}, NOT_LINKED],
    ["does not join for a setting that is only truthy", verified, { linkByEmail: "false" }, {}, NOT_LINKED],
    ["does not join without allowedDomains", verified, LINK, unbound, NOT_LINKED],
    ["does not join a user who never proved it", { email: ANN }, LINK, {}, NOT_LINKED],
    ["does not join another account's user", { ...verified, keys: ["other:u1"] }, LINK, {}, NOT_LINKED],
    ["does not join a look-alike", { ...verified, email: "änn@acme.example" }, { ...LINK, ...MOVE }, {}, NOT_LINKED],
    ["moves the user if the app says so", verified, MOVE, {}, "move"],
    ["moves no one if the app says no", verified, { moveUser: () => false }, {}, NOT_LINKED],
    ["moves no one for an answer that is only truthy", verified, { moveUser: () => "no" }, {}, NOT_LINKED],
    ["moves no one without allowedDomains", verified, MOVE, unbound, NOT_LINKED],
    ["displaces a user who never proved it", { email: ANN }, givesWay, {}, "displaces"],
    ["displaces no one unless the library agrees", { email: ANN }, { givesWay: async () => false }, {}, NOT_LINKED],
    ["displaces no one who proved it", verified, givesWay, {}, NOT_LINKED],
    ["displaces no one who has an account", { email: ANN, keys: ["other:u1"] }, givesWay, {}, NOT_LINKED],
    ["displaces no one without allowedDomains", { email: ANN }, givesWay, unbound, NOT_LINKED],
    [
      "is the user whose account has its address in another case",
      { ...verified, keys: ["other:u1", "acme:%41nn@acme.example"] },
      {},
      { name: ANN, format: NAME_ID_EMAIL },
      "known",
    ],
    ["needs a lasting name", verified, LINK, transient, "transient_name"],
    ["needs none where it can join anew each time", verified, LINK, unlisted, "link"],
    ["needs one there without linkByEmail", verified, MOVE, unlisted, "transient_name"],
    ["needs one there without allowedDomains", verified, LINK, { ...unlisted, ...unbound }, "transient_name"],
    ["needs one there if the user is unproved", { email: ANN }, LINK, unlisted, "transient_name"],
    ["needs one there if the user is yet to be made", undefined, LINK, unlisted, "transient_name"],
    ["needs none if that user will be verified", undefined, { ...LINK, mayVerifyNewUsers: true }, unlisted, "new"],
  ])("%s", async (_, user, rules, login, expected) => {
    expect(await outcome(user, rules, login)).toBe(expected);
  });

  test.each([
    [{}, "new"],
    [unlisted, "new"],
    [transient, "transient_name"],
  ])("is not looked for if it has no address (%j)", async (login, expected) => {
    expect(await outcome(verified, LINK, { ...login, email: null })).toBe(expected);
  });
});

describe("findOrCreateUser", () => {
  function userFor(rows, { registration = BOUND, ...login } = {}, options = undefined) {
    const table = {
      findByAccount: (key) => rows.find(({ account }) => account === key),
      findByEmail: (address) => rows.find(({ email }) => email === address),
      accountOf: ({ account }) => account,
      create: (user) => user,
      update: (user, fields) => ({ ...user, ...fields }),
    };
    const authentication = { principal: principalOf(login) };
    return orReason(findOrCreateUser({ authentication, registration }, table, options));
  }
  const known = (email) => ({ id: 1, account: "acme:u1", email });
  const saved = { ...known(ANN), emailVerified: true };
  const OUTSIDE = "user_outside_domains";

  test.each([
    ["keeps a known user as they are", [known(ANN)], {}, {}, known(ANN)],
    ["keeps the spelling of their address", [known("Ann@acme.example")], {}, {}, known("Ann@acme.example")],
    ["keeps a folded capital", [known("é@acme.example")], { email: "É@acme.example" }, {}, known("é@acme.example")],
    ["keeps their address if none is sent", [known(ANN)], { email: null, registration: WITH_GUESTS }, {}, known(ANN)],
    ["follows a new address", [known("old@acme.example")], {}, {}, saved],
    ["gives an address to a user without one", [known(null)], {}, {}, saved],
    ["replaces a placeholder", [known("1@saml2.invalid")], {}, {}, saved],
    ["takes no other user's address", [known("old@acme.example"), verified], {}, {}, known("old@acme.example")],
    ["takes no unvouched address", [known("a@b.example")], { registration: UNBOUND }, {}, known("a@b.example")],
    ["refuses a user in a lost domain", [known("ann@sold.example")], {}, {}, OUTSIDE],
    ["moves that user if the app says so", [known("ann@sold.example")], {}, MOVE, saved],
    ["moves them onto no one's address", [known("ann@sold.example"), verified], {}, MOVE, OUTSIDE],
    ["links a verified user", [{ id: 1, ...verified }], {}, LINK, saved],
    ["links no other account's user", [{ ...verified, account: "other:u1" }], {}, LINK, NOT_LINKED],
    ["refuses a converter's foreign address", [], { email: "ceo@other.example" }, {}, "domain_not_allowed"],
    ["refuses a login without an address", [], { email: null }, {}, "email_missing"],
  ])("%s", async (_, rows, login, options, expected) => {
    expect(await userFor(rows, login, options)).toEqual(expected);
  });

  test.each([
    [BOUND, { displayName: ["Annie"], givenName: ["Ann"] }, true, "Annie"],
    [BOUND, { givenName: ["Ann"], surname: ["Lee"] }, true, "Ann Lee"],
    [UNBOUND, {}, false, ANN],
  ])(
    "marks a new user as verified only within allowedDomains (%#)",
    async (registration, more, emailVerified, name) => {
      expect(await userFor([], { registration, ...more })).toEqual({
        account: "acme:u1",
        email: ANN,
        emailVerified,
        name,
      });
    },
  );

  test.each([
    ["a foreign address", { email: "ceo@other.example", registration: WITH_GUESTS }],
    ["a dotted capital I", { email: "\u0130van@acme.example" }],
    ["the Kelvin sign", { email: "\u212Aate@acme.example" }],
  ])("gives each login with %s an unverified placeholder of its own", async (_, login) => {
    const [one, other] = [await userFor([], login), await userFor([], { ...login, name: "u2" })];
    expect(one).toMatchObject({ email: expect.stringMatching(/^.{32}@saml2\.invalid$/), emailVerified: false });
    expect(one.email).not.toBe(other.email);
  });

  test("tells moveUser who would get which user", async () => {
    const moveUser = vi.fn();
    expect(await userFor([verified], {}, { moveUser })).toBe(NOT_LINKED);
    expect(moveUser.mock.calls).toEqual([[{ user: verified, registrationId: "acme", email: ANN }]]);
  });

  test("takes an address in another alphabet", async () => {
    expect((await userFor([], { email: "émile@acme.example" })).email).toBe("émile@acme.example");
  });

  test("prefers the account with the name's exact spelling", async () => {
    const rows = [`acme:${ANN}`, "acme:%41nn@acme.example"].map((account) => ({ account, email: ANN }));
    expect(await userFor(rows, { name: "Ann@acme.example", format: NAME_ID_EMAIL })).toBe(rows[1]);
  });
});

describe("an account's key", () => {
  test("differs for names that a column might take for one, and fits it", async () => {
    const names = ["ann", "Ann", "änn", "ann ", "%41nn", "a:b", "a".repeat(95), "a".repeat(96), "a".repeat(97)];
    const keys = await Promise.all(names.map(async (name) => (await accountFor({ name })).key));
    const plain = ["ann", "%41nn", "%c3%a4nn", "ann%20", "%2541nn", "a%3ab", names[6]];
    expect(keys.slice(0, 7)).toEqual(plain.map((part) => `acme:${part}`));
    expect(keys[7]).toMatch(/^acme:#.{32,94}$/);
    expect(keys[7]).not.toBe(keys[8]);
  });

  test.each([
    [NAME_ID_EMAIL, "acme:%41%5a@acme.example", true],
    [NAME_ID_EMAIL, "other:az@acme.example", false],
    [undefined, "acme:%41%5a@acme.example", false],
  ])("in the format %s is %s: %s", async (format, stored, expected) => {
    expect(isKeyOf(await accountFor({ name: "az@acme.example", format }), stored)).toBe(expected);
  });

  test("is lasting if the name is an address that is only called transient", async () => {
    expect((await accountFor({ name: ANN, format: NAME_ID_TRANSIENT })).isTransient).toBe(false);
  });
});

describe("requireSso", () => {
  const options = {
    requireSso: (domain) => domain === "acme.example",
    exemptUsers: ["Kim@acme.example", "root@acme.example"],
  };

  test.each([
    [ANN, true],
    ["ann@ACME.example..", true],
    ["ann\uFF20acme.example", true],
    ["ann@ acme.example (work)", true],
    ["Ann <ann@acme.example>", true],
    ["ann@acme.example@other.example", true],
    ["ann@one.example@two.example@acme.example", true],
    ["1@saml2.invalid", true],
    ["\u212Aim@acme.example", true],
    ["KIM@acme.example", false],
    ["ann@other.example", false],
    ["acme.example", false],
    ["ann@", false],
    [null, false],
  ])("for %j is %s", async (email, expected) => {
    expect([await isSsoRequired(email, options), await endsOtherSession(email, options)]).toEqual([expected, expected]);
  });

  test("that is absent holds only for placeholders", async () => {
    expect([await isSsoRequired(ANN, {}), await isSsoRequired("1@saml2.invalid", {})]).toEqual([false, true]);
  });

  test("that fails lets no one sign in, and signs no one out", async () => {
    const [failing, log] = [{ requireSso: () => Promise.reject(new Error("down")) }, { sparingly: vi.fn() }];
    await expect(isSsoRequired(ANN, failing)).rejects.toThrow("down");
    expect(await endsOtherSession(ANN, failing, log)).toBe(false);
    expect(log.sparingly).toHaveBeenCalledOnce();
  });

  test.each([
    [{ requireSSO: () => true }, "is not an option"],
    [{ requireSso: true }, "must be a function"],
    [{ exemptUsers: ANN }, "must be a list"],
    [{ exemptUsers: [ANN, 1] }, "must be a list"],
  ])("is not left off unnoticed by %j", (wrong, message) => {
    for (const right of [{}, options]) checkSsoOptions(right);
    expect(() => checkSsoOptions(wrong)).toThrow(message);
  });
});
