import { describe, expect, test } from "vitest";
import { createMemoryStore } from "../../store/memory.js";
import {
  ACCEPT_ALL,
  ACCEPTED,
  ADMIN,
  addAttributes,
  after,
  assertion,
  attributeXml,
  edits,
  encrypted,
  envelope,
  login,
  NOW,
  refusal,
  remove,
  respond,
  set,
  strangerKeys,
  success,
  swap,
  TO_US,
  tag,
  time,
  USER,
  verdict,
} from "./support.js";

// These rules hold whatever the validators say, so the tests switch the validators off.
const judge = (response, registration = {}, settings = {}) =>
  verdict(response, { ...ACCEPT_ALL, registration, ...settings });

describe("require", () => {
  const NO_RESPONSE_SIGNATURE = "invalid_signature/signed_response_required";
  const NO_ASSERTION_SIGNATURE = "invalid_signature/signed_assertion_required";
  const NOT_ENCRYPTED = "invalid_assertion/encrypted_assertion_required";

  describe.each([
    ["plain", undefined],
    ["encrypted", TO_US],
  ])("with a %s assertion", (_, encrypt) => {
    test.each([
      ["signedResponse", "assertion", NO_RESPONSE_SIGNATURE],
      ["signedResponse", "response", ACCEPTED],
      ["signedAssertion", "response", NO_ASSERTION_SIGNATURE],
      ["signedAssertion", "assertion", ACCEPTED],
      ["signedAssertion", "both", ACCEPTED],
      ["encryptedAssertion", "both", encrypt ? ACCEPTED : NOT_ENCRYPTED],
    ])("%s, signed: %s", async (setting, sign, expected) => {
      expect(await judge(respond({ sign, encrypt }), { require: { [setting]: true } })).toBe(expected);
    });
  });

  test("holds for every assertion", async () => {
    const content = [encrypted("EncryptedAssertion", await assertion({ sign: "none" })), await assertion()];
    const require = { signedAssertion: true, encryptedAssertion: true };
    expect(await judge(envelope(content, { sign: "response" }), { require })).toBe(
      `${NO_ASSERTION_SIGNATURE}, ${NOT_ENCRYPTED}`,
    );
  });

  test("set to false, and with everything allowed, still needs one signature", async () => {
    const registration = {
      require: { signedResponse: false, signedAssertion: false },
      allow: { sha1: true, shortRsaKeys: true, unsolicited: true },
    };
    expect(await judge(respond({ sign: "none" }), registration)).toBe("invalid_signature/signature_missing");
  });
});

describe("several assertions", () => {
  const both = async (first, second, options = {}) =>
    envelope([await assertion(first), await assertion(second)], options);

  test.each(["none", "response"])("are merged in document order (envelope signed: %s)", async (sign) => {
    const response = both(
      { attributes: { a: "1" }, sessionIndex: "one" },
      { attributes: { a: "2", b: "2" }, sessionIndex: "two" },
      { sign },
    );
    const { principal } = await login(response);
    expect(principal.attributes).toEqual({ a: ["1", "2"], b: ["2"] });
    expect(principal.sessionIndexes).toEqual(["one", "two"]);
  });

  test("that repeat a SessionIndex give it once", async () => {
    const { principal } = await login(both({ sessionIndex: "one" }, { sessionIndex: "one" }));
    expect(principal.sessionIndexes).toEqual(["one"]);
  });

  test("may hold the name attribute in any of them", async () => {
    const registration = { principalNameAttribute: "id" };
    expect((await login(both({}, { attributes: { id: "7" } }), { registration })).principal.name).toBe("7");
  });

  test("are all held to allowedDomains", async () => {
    const response = both({ attributes: { email: USER } }, { attributes: { mail: "a@other.example" } });
    expect(await judge(response, { allowedDomains: ["example.com"] })).toBe("invalid_assertion/domain_not_allowed");
  });

  describe("of which the second answers no request", () => {
    const fromTile = { inResponseTo: undefined, attributes: { role: "admin" }, authnContextClassRef: "urn:mfa" };

    test("take nothing from it, unless the signed Response answers this login", async () => {
      expect((await login(both({}, fromTile))).principal.attributes).toEqual({});
      expect(await verdict(both({}, fromTile), { request: { authnContext: "urn:mfa" } })).toBe(
        "invalid_assertion/authn_context_mismatch",
      );
      expect((await login(both({}, fromTile, { sign: "response" }))).principal.attributes).toEqual({ role: ["admin"] });
    });

    test("still need it to be valid", async () => {
      expect(await verdict(both({}, { ...fromTile, audience: "urn:other" }))).toBe(
        "invalid_assertion/audience_mismatch",
      );
    });

    test("use it up", async () => {
      const settings = { store: createMemoryStore(), registration: { allow: { unsolicited: true } } };
      const second = await assertion(fromTile);
      expect(await verdict(envelope([await assertion(), second]), settings)).toBe(ACCEPTED);
      expect(await verdict(envelope(second), settings)).toBe("invalid_assertion/assertion_replayed");
    });

    test("are merged when the first answers none either, under allow.unsolicited", async () => {
      const response = both({ inResponseTo: undefined }, fromTile, { inResponseTo: undefined });
      const { principal } = await login(response, { request: null, registration: { allow: { unsolicited: true } } });
      expect(principal.attributes).toEqual({ role: ["admin"] });
    });
  });

  test.each(["none", "response"])("must all be valid (envelope signed: %s)", async (sign) => {
    expect(await verdict(both({}, { audience: "urn:other" }, { sign }))).toBe("invalid_assertion/audience_mismatch");
  });

  test.each([
    ["different values", USER, ADMIN],
    ["different formats", USER, { value: USER, format: "urn:other" }],
    ["different qualifiers", { value: USER, nameQualifier: "a" }, { value: USER, nameQualifier: "b" }],
    ["one NameID", USER, null],
    ["no NameID", null, null],
  ])("with %s are refused", async (_, first, second) => {
    expect(await judge(both({ nameId: first }, { nameId: second }))).toBe("invalid_assertion/subjects_differ");
  });
});

describe.each(["first", "last"])("an extra assertion without a bearer confirmation, %s", (place) => {
  const vouched = swap("cm:bearer", "cm:sender-vouches");
  const beside = async (extra = {}, options = {}) => {
    const pair = [await assertion({ editAssertion: vouched, ...extra }), await assertion({ sessionIndex: "ours" })];
    return envelope(place === "first" ? pair : pair.toReversed(), options);
  };

  test("supplies nothing, and is not judged", async () => {
    const extra = {
      attributes: { role: "admin", email: "a@other.example" },
      audience: "urn:other",
      now: after(-9000),
      editAssertion: edits(vouched, set("saml:AuthnStatement", "SessionNotOnOrAfter", time(-1))),
    };
    const result = await login(beside(extra), { registration: { allowedDomains: ["example.com"] } });
    expect(result).toMatchObject({ authenticatedAt: NOW, sessionNotOnOrAfter: null });
    expect([result.principal.attributes, result.principal.sessionIndexes]).toEqual([{}, ["ours"]]);
  });

  test("meets no demand", async () => {
    const request = { authnContext: "urn:mfa" };
    expect(await verdict(beside({ authnContextClassRef: "urn:mfa" }), { request })).toBe(
      "invalid_assertion/authn_context_mismatch",
    );
  });

  test("is seen by no validator, converter or mapper", async () => {
    const seen = [];
    const note =
      (result) =>
      ({ response }) => {
        seen.push(response.assertions.map(({ authnStatements }) => authnStatements[0].sessionIndex));
        return result;
      };
    await login(beside(), {
      responseValidator: note(success()),
      assertionValidator: note(success()),
      responseAuthenticationConverter: note({ principal: { name: USER } }),
      authoritiesMapper: (_, token) => note([])(token),
    });
    expect(seen).toEqual(Array(4).fill(["ours"]));
  });

  test.each([
    ["no signature", { sign: "none" }, "invalid_signature/signature_missing"],
    ["a stranger's signature", { credential: strangerKeys }, "invalid_signature/unknown_signing_key"],
    ["another issuer", { issuer: "urn:other" }, "invalid_assertion/assertion_issuer_mismatch"],
    ["another subject", { nameId: ADMIN }, "invalid_assertion/subjects_differ"],
    ["no Subject", { editAssertion: remove("saml:Subject") }, ACCEPTED],
  ])("with %s", async (_, extra, expected) => {
    expect(await verdict(beside(extra))).toBe(expected);
  });
});

describe("SessionNotOnOrAfter", () => {
  const ending = (seconds) => ({ editAssertion: set("saml:AuthnStatement", "SessionNotOnOrAfter", time(seconds)) });

  test("must still be ahead, with no skew, or the session would end before it began", async () => {
    expect(await judge(respond(ending(0.001)))).toBe(ACCEPTED);
    expect(await judge(respond(ending(0)))).toBe("invalid_assertion/idp_session_expired");
  });

  test("is the nearest in any assertion, or null", async () => {
    const assertions = await Promise.all(
      [ending(900), {}, ending(60), ending(7200)].map((options) => assertion(options)),
    );
    expect((await login(envelope(assertions))).sessionNotOnOrAfter).toEqual(after(60));
    expect((await login(respond())).sessionNotOnOrAfter).toBeNull();
  });
});

describe("allowedDomains", () => {
  const FOREIGN = "invalid_assertion/domain_not_allowed";
  const registration = { allowedDomains: ["example.com", "bücher.example"] };

  test.each([
    ["user@example.com", ACCEPTED],
    ["User@EXAMPLE.com", ACCEPTED],
    [" user@example.com\n", ACCEPTED],
    ["user@xn--bcher-kva.example", ACCEPTED],
    ["opaque-id", ACCEPTED],
    ["user@other.example", FOREIGN],
    ["user@sub.example.com", FOREIGN],
    ["user@notexample.com", FOREIGN],
    ["user@example.com.other.example", FOREIGN],
    ["user@example.com.", FOREIGN],
    ["user@other.example@example.com", FOREIGN],
    ["user@example.com@other.example", FOREIGN],
    ["user@example.com\nuser@other.example", FOREIGN],
    ["user@example.com/.other.example", FOREIGN],
    ["user@\u0435xample.com", FOREIGN],
    ["user\uFF20other.example", FOREIGN],
    ["user\uFE6Bother.example", FOREIGN],
    ["user@", FOREIGN],
  ])("the NameID %j", async (nameId, expected) => {
    expect(await judge(respond({ nameId }), registration)).toBe(expected);
  });

  test.each(["email", "mail", "urn:oid:0.9.2342.19200300.100.1.3"])("covers every value of %s", async (name) => {
    expect(await judge(respond({ attributes: { [name]: [USER, ADMIN] } }), registration)).toBe(ACCEPTED);
    expect(await judge(respond({ attributes: { [name]: [USER, "a@other.example"] } }), registration)).toBe(FOREIGN);
  });

  test("covers whatever getAttribute would give for email", async () => {
    const friendly = '<saml:Attribute Name="urn:x" FriendlyName="mail"/>';
    const editAssertion = addAttributes(attributeXml("urn:x", "a@other.example") + friendly);
    expect((await login(respond({ editAssertion }))).principal.getFirstAttribute("email")).toBe("a@other.example");
    expect(await judge(respond({ editAssertion }), registration)).toBe(FOREIGN);
  });

  test("covers principalNameAttribute and no other attribute", async () => {
    const response = await respond({ nameId: null, attributes: { login: "a@other.example", id: "7" } });
    expect(await judge(response, { ...registration, principalNameAttribute: "login" })).toBe(FOREIGN);
    expect(await judge(response, { ...registration, principalNameAttribute: "id" })).toBe(ACCEPTED);
  });

  test("covers the attributes of an assertion without a Subject", async () => {
    const response = respond({ attributes: { email: "a@other.example" }, editAssertion: remove("saml:Subject") });
    expect(await judge(response, registration)).toBe(FOREIGN);
  });

  test("names the domain and not the person", async () => {
    const response = respond({ nameId: "a@other.example", attributes: { email: "b@other.example" } });
    expect((await refusal(login(response, { registration }))).errors[0].received).toBe('"other.example"');
  });

  test("when empty, allows no address", async () => {
    expect(await judge(respond(), { allowedDomains: [] })).toBe(FOREIGN);
  });
});

describe("step-up", () => {
  const MFA = "https://refeds.org/profile/mfa";
  const WRONG_CLASS = "invalid_assertion/authn_context_mismatch";
  const TOO_OLD = "invalid_assertion/authentication_too_old";
  const noStatement = { editAssertion: remove("saml:AuthnStatement") };
  const demanding = (request, options) => judge(respond(options), {}, { request });
  const authenticated = (seconds) => ({ editAssertion: set("saml:AuthnStatement", "AuthnInstant", time(seconds)) });

  test.each([
    [MFA, MFA, ACCEPTED],
    [["urn:a", MFA], MFA, ACCEPTED],
    [[], "urn:a", ACCEPTED],
    [MFA, "urn:a", WRONG_CLASS],
    [MFA, MFA.slice(0, -1), WRONG_CLASS],
    [["urn:a", MFA], "urn:b", WRONG_CLASS],
  ])("a demand for %j, answered with %s", async (authnContext, authnContextClassRef, expected) => {
    expect(await demanding({ authnContext }, { authnContextClassRef })).toBe(expected);
  });

  test("an assertion without an AuthnStatement signs in, but meets no demand", async () => {
    expect(await login(respond(noStatement))).toMatchObject({ authenticatedAt: null, authnContextClassRef: null });
    expect(await demanding({ authnContext: MFA }, noStatement)).toBe(WRONG_CLASS);
    expect(await demanding({ maxAgeSeconds: 60 }, noStatement)).toBe(TOO_OLD);
  });

  test("without a demand, the class and the time come from the first statement", async () => {
    const second = (xml) => xml + swap(MFA, "urn:a")(set("saml:AuthnStatement", "AuthnInstant", time(0))(xml));
    const response = respond({
      authnContextClassRef: MFA,
      authnInstant: after(-600),
      editAssertion: swap(tag("saml:AuthnStatement"), second),
    });
    expect(await login(response)).toMatchObject({ authenticatedAt: after(-600), authnContextClassRef: MFA });
  });

  describe.each(["statement", "assertion"])("with a second %s", (where) => {
    const stating = (authnContextClassRef, seconds) => ({ authnContextClassRef, authnInstant: after(seconds) });
    const two = async (first, second) => {
      const other = await assertion(second);
      if (where === "assertion") return envelope([await assertion(first), other]);
      const editAssertion = swap("</saml:AuthnStatement>", (end) => end + tag("saml:AuthnStatement").exec(other)[0]);
      return respond({ ...first, editAssertion });
    };
    const request = { authnContext: MFA, maxAgeSeconds: 60 };

    test("either can meet the demand, and the session records that one", async () => {
      const pair = [stating("urn:a", 0), stating(MFA, -30)];
      for (const statements of [pair, pair.toReversed()]) {
        const result = await login(two(...statements), { request });
        expect(result).toMatchObject({ authnContextClassRef: MFA, authenticatedAt: after(-30) });
      }
    });

    test("a fresh one counts beside an old one of the same class", async () => {
      expect((await login(two(stating(MFA, -600), stating(MFA, -5)), { request })).authenticatedAt).toEqual(after(-5));
    });

    test("the class of one and the age of the other do not add up", async () => {
      expect(await verdict(two(stating("urn:a", 0), stating(MFA, -600)), { request })).toBe(TOO_OLD);
    });

    test("the login's demand and the registration's must be met by the same one", async () => {
      const registration = { authnRequest: { authnContextClassRefs: [MFA] } };
      const response = two(stating("urn:a", 0), stating(MFA, -600));
      expect(await verdict(response, { registration, request: { maxAgeSeconds: 60 } })).toBe(TOO_OLD);
    });
  });

  describe.each(["exact", "minimum", "maximum", "better"])("under the comparison %s", (comparison) => {
    const answered = (authnContextClassRef, settings = {}, request = {}) => {
      const authnRequest = { comparison, authnContextClassRefs: ["urn:asked"], acceptedAuthnContextClassRefs: [MFA] };
      return judge(respond({ authnContextClassRef }), { authnRequest: { ...authnRequest, ...settings } }, { request });
    };

    test("the accepted classes pass, the requested ones unless better was asked, and no others", async () => {
      expect(await answered(MFA)).toBe(ACCEPTED);
      expect(await answered("urn:asked")).toBe(comparison === "better" ? WRONG_CLASS : ACCEPTED);
      expect(await answered("urn:other")).toBe(WRONG_CLASS);
    });

    test("accepted classes demand nothing when none is requested", async () => {
      expect(await answered("urn:other", { authnContextClassRefs: undefined })).toBe(ACCEPTED);
    });

    test("accepted classes do not weaken what one login demands", async () => {
      expect(await answered(MFA, {}, { authnContext: "urn:hardware" })).toBe(WRONG_CLASS);
    });
  });

  test.each([0, 60])("maxAgeSeconds %i is exact", async (maxAgeSeconds) => {
    expect(await demanding({ maxAgeSeconds }, authenticated(-maxAgeSeconds))).toBe(ACCEPTED);
    expect(await demanding({ maxAgeSeconds }, authenticated(-maxAgeSeconds - 0.001))).toBe(TOO_OLD);
  });

  test.each([-299, 299])("a clock that is off by %i seconds does not change the age", async (drift) => {
    const { authenticatedAt } = await login(respond({ now: after(drift), authnInstant: after(drift - 40) }));
    expect(authenticatedAt).toEqual(after(-40));
  });

  test("holding a response back gains no more than the skew", async () => {
    expect((await login(respond({ now: after(-500) }))).authenticatedAt).toEqual(after(-200));
  });

  test("an AuthnInstant in the future counts as now", async () => {
    expect((await login(respond(authenticated(86_400)))).authenticatedAt).toEqual(NOW);
  });

  describe.each([
    ["a plain login", {}, {}],
    ["a login that asked for less", { authnContext: ["urn:weak", MFA], maxAgeSeconds: 86_400 }, {}],
    ["an unsolicited response", null, { inResponseTo: undefined }],
  ])("what the registration demands holds for %s", (_, request, options) => {
    const under = (authnRequest, more) =>
      judge(
        respond({ authnContextClassRef: MFA, ...options, ...more }),
        { authnRequest, allow: { unsolicited: true } },
        { request },
      );

    test("authnContextClassRefs", async () => {
      expect(await under({ authnContextClassRefs: [MFA] }, {})).toBe(ACCEPTED);
      expect(await under({ authnContextClassRefs: [MFA] }, { authnContextClassRef: "urn:weak" })).toBe(WRONG_CLASS);
    });

    test("forceAuthn", async () => {
      expect(await under({ forceAuthn: true }, authenticated(-900))).toBe(ACCEPTED);
      expect(await under({ forceAuthn: true }, authenticated(-900.001))).toBe(TOO_OLD);
      expect(await under({ forceAuthn: false }, authenticated(-3600))).toBe(ACCEPTED);
    });
  });

  test("the refusals say what was asked and what came", async () => {
    const response = await respond({ authnContextClassRef: "urn:weak", authnInstant: after(-90) });
    const first = async (request) => (await refusal(login(response, { request }))).errors[0];
    expect(await first({ authnContext: MFA })).toMatchObject({ expected: `"${MFA}"`, received: '"urn:weak"' });
    expect((await first({ maxAgeSeconds: 60 })).received).toBe("one 90 seconds ago");
  });
});
