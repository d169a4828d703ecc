import { describe, expect, it } from "vitest";
import { idpMetadata, scopes } from "../../../../test-support/metadata.js";
import { failureOf, register, respond, signIn, USER } from "../../../../test-support/parties.js";
import { Saml2ResponseValidatorResult } from "../../response/result.js";

const SUBJECT_ID = "urn:oasis:names:tc:SAML:attribute:subject-id";
const EPPN = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";

function login(attributes, { own = ["uni.example"], require = { scopes: true }, hooks } = {}) {
  const metadata = idpMetadata({ extensions: scopes(...own) });
  return signIn(respond({ attributes }), register({ assertingParty: { metadata }, require }), hooks).then(
    ({ name }) => name,
    ({ reason }) => reason,
  );
}

describe("require.scopes", () => {
  it.each([
    SUBJECT_ID,
    "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    EPPN,
    "eduPersonPrincipalName",
    "urn:mace:dir:attribute-def:eduPersonScopedAffiliation",
    "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
  ])("holds every value of %s to the IdP's scopes", async (name) => {
    expect(await login({ [name]: ["a@uni.example", " b@UNI.example\n"] })).toBe(USER);
    expect(await login({ [name]: ["a@uni.example", "b@other.example"] })).toBe("scope_not_allowed");
  });

  it.each([
    "a",
    "a@",
    "a@sub.uni.example",
    "a@eviluni.example",
    "a@other.example@uni.example",
    "a\uFF20other.example@uni.example",
    "a@uni.example\n.other.example",
  ])("refuses %j", async (value) => {
    expect(await login({ [SUBJECT_ID]: value })).toBe("scope_not_allowed");
  });

  it.each([
    [String.raw`^.+\.uni\.example$`, "a@law.uni.example", USER],
    [String.raw`^.+\.uni\.example$`, "a@uni.example", "scope_not_allowed"],
    [String.raw`^(.+\.)?uni\.example$`, "a@uni.example", USER],
    [String.raw`^(.+\.)?uni\.example$`, "a@eviluni.example", "scope_not_allowed"],
    ["^.*$", "a@uni.example", "scope_not_allowed"],
    ["*.example", "a@uni.example", "scope_not_allowed"],
  ])("with the scope %s, %s gives %s", async (scope, value, expected) => {
    expect(await login({ [EPPN]: value }, { own: [scope] })).toBe(expected);
  });

  it("lets an IdP without scopes assert no scoped identifier", async () => {
    expect(await login({ [EPPN]: "a@uni.example" }, { own: [] })).toBe("scope_not_allowed");
  });

  it("leaves e-mail addresses alone, and is off by default", async () => {
    expect(await login({ mail: "a@other.example" })).toBe(USER);
    expect(await login({ [EPPN]: "a@other.example" }, { require: {} })).toBe(USER);
  });

  it("holds whichever validators the app supplies", async () => {
    const pass = () => Saml2ResponseValidatorResult.success();
    const hooks = { responseValidator: pass, assertionValidator: pass };
    expect(await login({ [EPPN]: "a@other.example" }, { hooks })).toBe("scope_not_allowed");
  });

  it("reads at most 2,048 scopes", async () => {
    const metadata = idpMetadata({ extensions: scopes(...Array(2049).fill("uni.example")) });
    expect((await failureOf(register({ assertingParty: { metadata } }))).message).toContain("at most 2048 scopes");
  });
});

it("require.scopes also knows an attribute by its FriendlyName", async () => {
  const metadata = idpMetadata({ extensions: scopes("uni.example") });
  const xml = (value) =>
    respond({
      attributes: { login: value },
      editAssertion: (text) => text.replace('Name="login"', '$& FriendlyName="eduPersonPrincipalName"'),
    });
  const registration = () => register({ assertingParty: { metadata }, require: { scopes: true } });
  expect((await signIn(xml("ada@uni.example"), registration())).name).toBe(USER);
  await expect(signIn(xml("ada@other.example"), registration())).rejects.toMatchObject({ reason: "scope_not_allowed" });
});
