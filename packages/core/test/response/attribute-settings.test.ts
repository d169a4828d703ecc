import { describe, expect, test } from "vitest";
import { emailOf, isAddressWithin, patternsCovering } from "../../domains.js";
import { createPrincipal, withAttribute } from "../../principal.js";
import { ACCEPTED, addAttributes, attributeXml, login, register, respond, USER, verdict } from "./support.js";

const FOREIGN = "invalid_assertion/domain_not_allowed";
const UPN = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn";
const allowedDomains = ["example.com"];

/** The principal as a later request gets it from the session's JSON. */
async function stored(options, registration = undefined) {
  const { principal } = await login(respond(options), { registration });
  return createPrincipal(JSON.parse(JSON.stringify(principal)), "idp");
}
const problemsOf = (options) =>
  register(options).then(
    () => [],
    ({ problems }) => problems.map(({ setting }) => setting),
  );

describe("an alias", () => {
  test.each([
    ["groups", "Groups"],
    ["groups", "member_of"],
    ["givenName", "first_name"],
    ["surname", "Last Name"],
    ["email", "EmailAddress"],
    ["email", "E-Mail"],
    ["first_name", "urn:oid:2.5.4.42"],
    ["email", "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/EmailAddress"],
  ])("finds %s as %s", async (asked, sent) => {
    expect((await stored({ attributes: { [sent]: "value" } })).getAttribute(asked)).toEqual(["value"]);
  });

  test("takes no OID for another", async () => {
    expect((await stored({ attributes: { "urn:oid:2.5.44.2": "value" } })).getAttribute("givenName")).toBeNull();
  });

  test("yields to the exact name, and tries listed spellings before loose ones", async () => {
    const principal = await stored({ attributes: { Groups: "loose", memberOf: "listed" } });
    expect(["Groups", "groups"].map((name) => principal.getFirstAttribute(name))).toEqual(["loose", "listed"]);
  });

  test("passes over an empty attribute, which is the answer only if no other has a value", async () => {
    const principal = await stored({ attributes: { email: [""], mail: USER, groups: [""] } });
    expect([principal.getAttribute("email"), principal.getAttribute("groups")]).toEqual([[USER], []]);
  });

  test.each(["EMAIL", "e_mail", "Email Address", "user_email"])("%s is held to allowedDomains", async (name) => {
    const response = respond({ attributes: { email: USER, [name]: "a@other.example" } });
    expect(await verdict(response, { registration: { allowedDomains } })).toBe(FOREIGN);
  });

  test.each([
    ["edu_person_principal_name", undefined],
    ["login", { eduPersonPrincipalName: "login" }],
  ])("%s is held to the IdP's scopes", async (name, attributeAliases) => {
    const response = respond({ attributes: { [name]: "a@other.example" } });
    const registration = { attributeAliases, require: { scopes: true } };
    expect(await verdict(response, { registration })).toBe("invalid_assertion/scope_not_allowed");
  });
});

describe("attributeAliases", () => {
  test("outranks the usual names, and leaves the attributes as they were sent", async () => {
    const attributes = { groups: ["usual"], teams: ["chosen"], "urn:x": ["sales"] };
    const principal = await stored({ attributes }, { attributeAliases: { groups: "teams", department: "urn:x" } });
    const found = ["groups", "memberOf", "department"].map((name) => principal.getFirstAttribute(name));
    expect([found, principal.attributes]).toEqual([["chosen", "chosen", "sales"], attributes]);
  });

  test.each(["teams", "memberOf"])("does not fall back when %s is absent", async (groups) => {
    const principal = await stored({ attributes: { groups: "usual" } }, { attributeAliases: { groups } });
    expect(principal.getAttribute("groups")).toBeNull();
  });

  test("may name another alias, whose spellings are then held to allowedDomains", async () => {
    const registration = { attributeAliases: { email: "upn" }, allowedDomains };
    expect((await stored({ attributes: { [UPN]: USER } }, registration)).getAttribute("email")).toEqual([USER]);
    expect(await verdict(respond({ attributes: { [UPN]: "a@other.example" } }), { registration })).toBe(FOREIGN);
  });

  test("adds nothing to the session of a registration without it", async () => {
    expect(await stored({})).not.toHaveProperty("attributeAliases");
  });
});

describe("attributeSeparators", () => {
  test("splits the attribute that the name finds, and no other", async () => {
    const attributes = { Groups: ["staff, admins,", "ops"], title: "Head, Sales" };
    const principal = await stored({ attributes }, { attributeSeparators: { groups: "," } });
    expect(principal.attributes).toEqual({ Groups: ["staff", "admins", "ops"], title: ["Head, Sales"] });
  });

  test("follows attributeAliases, and takes a space", async () => {
    const registration = { attributeAliases: { groups: "teams" }, attributeSeparators: { groups: " " } };
    expect((await stored({ attributes: { teams: "a b" } }, registration)).getAttribute("groups")).toEqual(["a", "b"]);
  });

  test("comes before allowedDomains", async () => {
    const registration = { attributeSeparators: { email: ";" }, allowedDomains };
    const judge = (email) => verdict(respond({ attributes: { email } }), { registration });
    expect([await judge(`${USER};b@example.com`), await judge(`a@other.example;${USER}`)]).toEqual([ACCEPTED, FOREIGN]);
  });
});

test.each([
  [{ attributeAliases: { mail: "x" } }, "attributeAliases.mail"],
  [{ attributeAliases: { email: undefined } }, "attributeAliases.email"],
  [{ attributeSeparators: { groups: "" } }, "attributeSeparators.groups"],
  [{ attributeSeparators: ["groups"] }, "attributeSeparators"],
  [{ attributeSeparators: "," }, "attributeSeparators"],
])("%j is refused as a setting", async (options, setting) => {
  expect(await problemsOf(options)).toEqual([setting]);
});

describe("a list of domains", () => {
  test.each([
    ".acme.test",
    "acme..test",
    "acme.test.",
    "*",
    "*.",
    "*.com",
    "*acme.test",
    "a.*.acme.test",
    "*.*.acme.test",
  ])("cannot hold %s", async (domain) => {
    expect(await problemsOf({ domains: [domain], allowedDomains: [domain] })).toEqual([
      "domains[0]",
      "allowedDomains[0]",
    ]);
  });

  test.each([
    ["a@eu.acme.test", ACCEPTED],
    ["a@Paris.EU.acme.test", ACCEPTED],
    ["a@acme.test", FOREIGN],
    ["a@.acme.test", FOREIGN],
    ["a@*.acme.test", FOREIGN],
    ["a@notacme.test", FOREIGN],
    ["a@other.example@eu.acme.test", FOREIGN],
    ["a@other.example/.acme.test", FOREIGN],
  ])("with *.acme.test judges %s", async (nameId, expected) => {
    expect(await verdict(respond({ nameId }), { registration: { allowedDomains: ["*.ACME.test"] } })).toBe(expected);
    expect(isAddressWithin(nameId, ["*.acme.test"])).toBe(expected === ACCEPTED);
  });

  test("is searched from the most specific entry", () => {
    expect(patternsCovering("a.eu.acme.test")).toEqual(["a.eu.acme.test", "*.eu.acme.test", "*.acme.test"]);
  });
});

describe("allow.guests", () => {
  const GUEST = "ann_home.example#EXT#@acme.onmicrosoft.com";
  const registration = { allowedDomains, allow: { guests: true } };

  test("admits a name in another domain, with the address that is in a listed one", async () => {
    const options = { nameId: "carl@acme.onmicrosoft.com", attributes: { email: "carl@home.example", mail: USER } };
    expect(await verdict(respond(options), { registration: { allowedDomains } })).toBe(FOREIGN);
    const principal = await stored(options, registration);
    expect([principal.name, principal.getAttribute("email")]).toEqual([options.nameId, [USER]]);
  });

  test("offers no foreign address, under any spelling", async () => {
    const home = "ann@home.example";
    const editAssertion = addAttributes(attributeXml("urn:x", home).replace(">", ' FriendlyName="Mail">'));
    const attributes = { email: home, E_MAIL: home, work: home, title: "Guest" };
    const principal = await stored(
      { nameId: GUEST, attributes, editAssertion },
      { ...registration, attributeAliases: { email: "work" } },
    );
    expect([principal.name, principal.attributes]).toEqual([GUEST, { title: ["Guest"] }]);
    expect([principal.getAttribute("email"), emailOf(principal, allowedDomains)]).toEqual([null, undefined]);
  });

  test("lets a foreign address be the name, and still not the e-mail", async () => {
    const principal = await stored(
      { nameId: "id", attributes: { email: "ann@home.example" } },
      { ...registration, principalNameAttribute: "email" },
    );
    expect([principal.name, principal.getAttribute("email")]).toEqual(["ann@home.example", null]);
    expect(emailOf(principal, allowedDomains)).toBeUndefined();
  });
});

test.each([
  ["Kate@Example.com", "kate@example.com"],
  ["\u212Aate@example.com", "\u212Aate@example.com"],
  ["ann_home.example#EXT#@example.com", undefined],
  ["opaque", undefined],
])("the address of the name %s is %s", (name, address) => {
  expect(emailOf(createPrincipal({ name }, "idp"), allowedDomains)).toBe(address);
});

test("withAttribute leaves no other spelling to be read", () => {
  const attributes = { Groups: ["a"], memberOf: ["b"], "urn:x": ["c"], teams: ["d"], title: ["e"] };
  const init = { name: "n", attributes, friendlyNames: { isMemberOf: "urn:x" }, attributeAliases: { groups: "teams" } };
  const principal = withAttribute(createPrincipal(init, "idp"), "groups", []);
  expect([principal.attributes, principal.getAttribute("memberOf")]).toEqual([{ title: ["e"], groups: [] }, []]);
});
