import { expect, test } from "vitest";
import { adviceFor, visitorActionFor } from "../../errors/advice.js";
import { Saml2AuthenticationError } from "../../errors/error.js";
import { fault, REASONS } from "../../errors/reasons.js";
import { statusErrors } from "../../message-checks.js";
import { after, login, refusal, respond, STATUS, strangerKeys, TO_US } from "./support.js";

test.each(Object.keys(REASONS))("the admin's words for %s name the IdP and no setting of ours", (reason) => {
  const { admin } = adviceFor({ reason });
  expect(admin).toMatch(/IdP|metadata/);
  // Our settings are in camel case, dotted or in capitals. validUntil is SAML's.
  expect(admin.replace("validUntil", "")).not.toMatch(/`|\b[a-z]+[A-Z]|[a-z]\.[a-z]|SAML2_|next-saml2/);
});

test.each([
  ["a weak step-up", {}, { request: { authnContext: "urn:mfa" } }, "signInStronger"],
  ["an expired answer", { now: after(-9000) }, {}, "tryAgain"],
  ["a wrong key", { credential: strangerKeys }, {}, "askAdmin"],
  ["an expired answer for another app", { now: after(-9000), audience: "urn:other" }, {}, "askAdmin"],
])("the visitor is told what to do about %s", async (_, options, settings, action) => {
  expect(visitorActionFor(await refusal(login(respond(options), settings)))).toBe(action);
});

test.each([
  ["AuthnFailed", "tryAgain"],
  ["NoAuthnContext", "signInStronger"],
  ["RequestDenied", "askAdmin"],
])("the IdP's status %s leads to %s", (name, action) => {
  const [error] = statusErrors({ codes: [`${STATUS}Responder`, STATUS + name], message: undefined });
  expect(adviceFor(error).action).toBe(action);
});

test.each([new Error("down"), undefined, new Saml2AuthenticationError({ code: "constructor" })])(
  "what the app throws is for its support: %s",
  (error) => expect(visitorActionFor(error)).toBe("tellSupport"),
);

test("a fault in metadata is not described as one in a message", () => {
  expect(adviceFor({ ...fault("xml_malformed"), code: "invalid_metadata" }).admin).toContain("metadata");
});

test("the advice does not tell unsigned ciphertext's failures apart", async () => {
  const unsigned = [
    { encrypt: { certificate: strangerKeys.certificate } },
    { encrypt: TO_US, credential: strangerKeys },
  ];
  const [one, other] = await Promise.all(
    unsigned.map((options) => refusal(login(respond({ sign: "assertion", ...options })))),
  );
  expect(one.cause.reason).not.toBe(other.cause.reason);
  expect([visitorActionFor(one), one.errors.map(adviceFor)]).toEqual([
    visitorActionFor(other),
    other.errors.map(adviceFor),
  ]);
});
