import { createDefaultAssertionValidator } from "next-saml2/core";
import { describe, expect, test } from "vitest";
import {
  ACCEPTED,
  ACS,
  addCondition,
  after,
  append,
  edits,
  login,
  refusal,
  remove,
  respond,
  SP,
  set,
  setData,
  success,
  swap,
  tag,
  time,
  verdict,
  verdictAfter,
  XSI,
} from "./support.js";

const EARLY = "invalid_assertion/assertion_not_yet_valid";
const EXPIRED = "invalid_assertion/assertion_expired";
const AUDIENCE = "invalid_assertion/audience_mismatch";
const RECIPIENT = "invalid_assertion/recipient_mismatch";
const NO_EXPIRY = "invalid_assertion/expiry_missing";
const NO_BEARER = "invalid_assertion/bearer_confirmation_missing";
const UNKNOWN = "invalid_assertion/unknown_condition";
const DELEGATION = "urn:oasis:names:tc:SAML:2.0:conditions:delegation";

describe.each([
  [undefined, 300],
  [0, 0],
  [3600, 3600],
])("times, with clockSkewSeconds %s", (clockSkewSeconds, skew) => {
  const at = (element, attribute, seconds) =>
    verdictAfter(set(element, attribute, time(seconds)), { clockSkewSeconds });

  test.each([
    ["saml:Assertion", "IssueInstant"],
    ["saml:Conditions", "NotBefore"],
    ["saml:SubjectConfirmationData", "NotBefore"],
  ])("%s %s may be ahead by the skew and not a millisecond more", async (element, attribute) => {
    expect(await at(element, attribute, skew)).toBe(ACCEPTED);
    expect(await at(element, attribute, skew + 0.001)).toBe(EARLY);
  });

  test.each(["saml:Conditions", "saml:SubjectConfirmationData"])(
    "%s NotOnOrAfter must be less than the skew behind",
    async (element) => {
      expect(await at(element, "NotOnOrAfter", -skew + 0.001)).toBe(ACCEPTED);
      expect(await at(element, "NotOnOrAfter", -skew)).toBe(EXPIRED);
    },
  );
});

describe("times", () => {
  test.each([
    [-1000, EXPIRED, "2030-06-01T11:48:20.000Z in SubjectConfirmationData, 700 seconds behind our clock"],
    [1000, EARLY, "2030-06-01T12:16:40.000Z in IssueInstant, 1000 seconds ahead of our clock"],
  ])(
    "a clock that is off by %i seconds is one fault, which states the difference",
    async (drift, expected, received) => {
      const response = await respond({ now: after(drift) });
      expect(await verdict(response)).toBe(expected);
      expect((await refusal(login(response))).errors[0]).toMatchObject({
        expected: "validity at 2030-06-01T12:00:00.000Z, give or take 300 seconds",
        received,
      });
    },
  );

  test("being early in one place and late in another are two faults", async () => {
    const contradictory = edits(setData("NotOnOrAfter", time(-400)), set("saml:Conditions", "NotBefore", time(400)));
    expect(await verdictAfter(contradictory)).toBe(`${EXPIRED}, ${EARLY}`);
  });

  test.each([
    ["2030-06-01T13:55:00+02:00", EXPIRED],
    ["2030-06-01T06:55:01-05:00", ACCEPTED],
    ["2030-06-01T11:55:00", EXPIRED],
    ["2030-06-01T11:55:01.1234567Z", ACCEPTED],
  ])("%s is read as the instant that it names", async (value, expected) => {
    expect(await verdictAfter(setData("NotOnOrAfter", value))).toBe(expected);
  });

  test.each([
    ["saml:Assertion", "IssueInstant", "now"],
    ["saml:Conditions", "NotBefore", ""],
    ["saml:Conditions", "NotOnOrAfter", "2031-02-30T00:00:00Z"],
    ["saml:SubjectConfirmationData", "NotBefore", "2030"],
    ["saml:SubjectConfirmationData", "NotOnOrAfter", "2031-01-01T25:00:00Z"],
    ["saml:AuthnStatement", "AuthnInstant", "1 June 2030"],
    ["saml:AuthnStatement", "SessionNotOnOrAfter", "never"],
  ])("%s %s=%j is refused rather than passed over", async (element, attribute, value) => {
    expect(await verdictAfter(set(element, attribute, value))).toBe("malformed_response_data/invalid_time");
  });

  test("Conditions need no times", async () => {
    expect(await verdictAfter(swap(/<saml:Conditions [^>]*>/, "<saml:Conditions>"))).toBe(ACCEPTED);
  });
});

describe("audiences", () => {
  const restrictions = (...lists) =>
    swap(
      tag("saml:AudienceRestriction"),
      lists
        .map(
          (list) =>
            `<saml:AudienceRestriction>${list.map((a) => `<saml:Audience>${a}</saml:Audience>`).join("")}</saml:AudienceRestriction>`,
        )
        .join(""),
    );

  test.each([
    ["ours among others", [["urn:a", SP]], ACCEPTED],
    ["ours, indented", [[`\n  ${SP}\n`]], ACCEPTED],
    ["ours in each of two restrictions", [[SP], ["urn:a", SP]], ACCEPTED],
    ["ours in the first restriction only", [[SP], ["urn:a"]], AUDIENCE],
    ["ours in the last restriction only", [["urn:a"], [SP]], AUDIENCE],
    ["ours in neither", [["urn:a"], ["urn:b"]], `${AUDIENCE}, ${AUDIENCE}`],
    ["an empty restriction", [[]], AUDIENCE],
    ["a trailing slash", [[`${SP}/`]], AUDIENCE],
    ["a prefix of ours", [[SP.slice(0, -1)]], AUDIENCE],
    ["another case", [[SP.toUpperCase()]], AUDIENCE],
    ["no restriction", [], "invalid_assertion/audience_missing"],
  ])("%s", async (_, lists, expected) => {
    expect(await verdictAfter(restrictions(...lists))).toBe(expected);
  });

  test("an assertion without Conditions names no audience", async () => {
    expect(await verdictAfter(remove("saml:Conditions"))).toBe("invalid_assertion/audience_missing");
  });

  test("an audience in a ProxyRestriction does not count", async () => {
    expect(await verdictAfter(swap(/AudienceRestriction/g, "ProxyRestriction"))).toBe(
      "invalid_assertion/audience_missing",
    );
  });

  test("additionalAudiences count beside the entity ID", async () => {
    const settings = { registration: { additionalAudiences: ["spn:app"] } };
    expect(await verdictAfter(restrictions(["spn:app"], [SP]), settings)).toBe(ACCEPTED);
    expect(await verdictAfter(restrictions(["spn:other"]), settings)).toBe(AUDIENCE);
  });
});

describe("conditions", () => {
  const DELEGATE = "<d:Delegate><saml:NameID>service</saml:NameID></d:Delegate>";
  const typed = (namespace, type, content = "", name = "saml:Condition") =>
    `<${name} ${XSI} xmlns:d="${namespace}" xsi:type="${type}">${content}</${name}>`;

  // biome-ignore format: a table
  test.each([
    ["a delegation", typed(DELEGATION, "d:DelegationRestrictionType", DELEGATE), ACCEPTED],
    ["a delegation whose prefix is signed", typed(DELEGATION, " d:DelegationRestrictionType ").replace(">", ' d:used="">'), ACCEPTED],
    ["a Condition without a type", "<saml:Condition/>", UNKNOWN],
    ["a Condition of an unknown type", typed("urn:x", "d:Curfew"), UNKNOWN],
    ["an unknown type that holds delegates", typed(DELEGATION, "d:Curfew", DELEGATE), UNKNOWN],
    ["a type that is only named like a delegation", typed("urn:x", "d:DelegationRestrictionType"), UNKNOWN],
    ["that, with real delegates", typed(DELEGATION, "x:DelegationRestrictionType", DELEGATE).replace(">", ' xmlns:x="urn:x" x:used="">'), UNKNOWN],
    ["a delegation's type on another element", typed(DELEGATION, "d:DelegationRestrictionType", DELEGATE, "saml:Curfew"), UNKNOWN],
    ["a type that is named like a known element", typed("urn:x", "OneTimeUse"), UNKNOWN],
    ["a known name in another namespace", '<OneTimeUse xmlns="urn:x"/>', UNKNOWN],
    ["an element named like the delegation validator", "<saml:DelegationRestriction/>", UNKNOWN],
    ["a name that every object has", "<constructor/>", UNKNOWN],
  ])("%s", async (_, xml, expected) => {
    expect(await verdictAfter(addCondition(xml))).toBe(expected);
  });

  const unsignedPrefix = typed("urn:x", "d:Curfew");
  const signedPrefix = unsignedPrefix.replace(">", ' d:used="">');

  test.each([
    ["its own name", unsignedPrefix, ["{urn:x}Curfew"], ACCEPTED],
    ["the name as it is signed", unsignedPrefix, ["{}Curfew", "{urn:x}Curfew"], ACCEPTED],
    [
      "two namespaces, between which the signature does not decide",
      unsignedPrefix,
      ["{urn:x}Curfew", "{urn:y}Curfew"],
      UNKNOWN,
    ],
    ["another type", unsignedPrefix, ["{urn:x}NoCurfew"], UNKNOWN],
    ["the bare type", unsignedPrefix, ["Curfew"], UNKNOWN],
    ["its own name, where the namespace is signed", signedPrefix, ["{urn:x}Curfew"], ACCEPTED],
    ["another namespace than the signed one", signedPrefix, ["{urn:y}Curfew"], UNKNOWN],
  ])("a typed condition, with validators for %s", async (_, xml, names, expected) => {
    const conditionValidators = Object.fromEntries(names.map((name) => [name, success]));
    const assertionValidator = createDefaultAssertionValidator({ conditionValidators });
    expect(await verdictAfter(addCondition(xml), { assertionValidator })).toBe(expected);
  });
});

describe("subject confirmations", () => {
  const CONFIRMATION = tag("saml:SubjectConfirmation");
  const good = (xml) => xml;
  const elsewhere = setData("Recipient", "https://other.example/acs");
  const expired = setData("NotOnOrAfter", time(-300));
  const holderOfKey = swap("cm:bearer", "cm:holder-of-key");

  // biome-ignore format: a table
  test.each([
    ["none", [], NO_BEARER],
    ["holder-of-key only", [holderOfKey], NO_BEARER],
    ["no Method", [set("saml:SubjectConfirmation", "Method", undefined)], NO_BEARER],
    ["no data", [remove("saml:SubjectConfirmationData")], `${RECIPIENT}, ${NO_EXPIRY}`],
    ["no Recipient", [setData("Recipient", undefined)], RECIPIENT],
    ["a Recipient with a query", [setData("Recipient", `${ACS}?a`)], RECIPIENT],
    ["no NotOnOrAfter", [setData("NotOnOrAfter", undefined)], NO_EXPIRY],
    ["a good one after a bad one", [elsewhere, good], ACCEPTED],
    ["a good one before a bad one", [good, expired], ACCEPTED],
    ["a good one after another method", [holderOfKey, good], ACCEPTED],
    ["a bad one beside another method", [holderOfKey, elsewhere], RECIPIENT],
    ["two that would be good only together", [elsewhere, expired], RECIPIENT],
    ["two bad ones, of which the nearer is reported", [edits(elsewhere, expired), expired], EXPIRED],
  ])("%s", async (_, variants, expected) => {
    const editAssertion = swap(CONFIRMATION, (xml) => variants.map((edit) => edit(xml)).join(""));
    expect(await verdictAfter(editAssertion)).toBe(expected);
  });

  test("a NameID in a confirmation names the presenter, not the user", async () => {
    const presenter = append("saml:SubjectConfirmation", "<saml:NameID>presenter</saml:NameID>");
    expect(await verdictAfter(edits(remove("saml:NameID"), presenter))).toBe("subject_not_found/subject_missing");
  });
});
