import { createAuthenticationProvider, Saml2AuthenticationError } from "next-saml2/core";
import { expect, test } from "vitest";
import { vouchedNameOf } from "../../response/vouched-name.js";
import { createMemoryStore } from "../../store/memory.js";
import {
  ADMIN,
  after,
  assertion,
  envelope,
  login,
  NOW,
  REQUEST_ID,
  refusal,
  register,
  respond,
  strangerKeys,
  swap,
  TO_US,
  USER,
} from "./support.js";

async function attempt(response, { registration = {}, ...hooks } = {}) {
  const token = {
    registration: await register(registration),
    saml2Response: await response,
    authenticationRequest: { id: REQUEST_ID },
  };
  const provider = createAuthenticationProvider({ clock: () => NOW, ...hooks });
  const error = await provider.authenticate(token).then(
    () => expect.unreachable(),
    (thrown) => thrown,
  );
  return { error, name: vouchedNameOf(error, token) };
}

test.each([
  ["audience_mismatch", { audience: "urn:other" }],
  ["audience_mismatch", { audience: "urn:other", encrypt: TO_US, sign: "assertion" }],
  ["assertion_expired", { now: after(-9000), sign: "response" }],
  ["in_response_to_mismatch", { inResponseTo: "_other" }],
])("%s names the user (%#)", async (reason, options) => {
  const { error, name } = await attempt(respond(options));
  expect([error.reason, error.principalName, name]).toEqual([reason, USER, USER]);
});

test("a replay names the user", async () => {
  const [response, store] = [await respond(), createMemoryStore()];
  await login(response, { store });
  expect(await refusal(login(response, { store }))).toMatchObject({
    reason: "assertion_replayed",
    principalName: USER,
  });
});

test("the name is principalNameAttribute's value, or without one the NameID", async () => {
  const registration = { principalNameAttribute: "login" };
  const named = await attempt(respond({ audience: "urn:other", attributes: { login: "bob" } }), { registration });
  const unnamed = await attempt(respond(), { registration });
  expect([named.name, unnamed.error.reason, unnamed.name]).toEqual(["bob", "name_attribute_missing", USER]);
});

test.each([
  ["signature_missing", () => respond({ sign: "none" })],
  ["unknown_signing_key", () => respond({ credential: strangerKeys })],
  ["content_changed", async () => swap(USER, ADMIN)(await respond())],
  ["issuer_mismatch", () => respond({ issuer: "urn:other-customer" })],
  ["assertion_issuer_mismatch", async () => envelope(await assertion({ issuer: "urn:other-customer" }))],
  ["assertion_issuer_mismatch", async () => envelope([await assertion({ issuer: "urn:other" }), await assertion()])],
  ["encrypted_assertion_unreadable", () => respond({ sign: "none", encrypt: TO_US })],
])("%s names no one (%#)", async (reason, make) => {
  const { error, name } = await attempt(make());
  expect([error.reason, error.principalName, name]).toEqual([reason, undefined, undefined]);
});

test.each([new Error("no"), new Saml2AuthenticationError({ code: "username_not_found" }), "no"])(
  "a hook's own %s passes through, and each user who meets it is named",
  async (thrown) => {
    const authoritiesMapper = () => Promise.reject(thrown);
    const results = await Promise.all(
      [USER, ADMIN].map((nameId) => attempt(respond({ nameId }), { authoritiesMapper })),
    );
    expect(results.map(({ error, name }) => [error === thrown, name])).toEqual([
      [true, USER],
      [true, ADMIN],
    ]);
    expect(vouchedNameOf(thrown)).toBeUndefined();
  },
);
