import { createAuthenticationProvider } from "next-saml2/core";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { failClosed } from "../../store/fail-closed.js";
import { createMemoryStore } from "../../store/memory.js";
import {
  ACCEPT_ALL,
  ACCEPTED,
  after,
  assertion,
  edits,
  encrypted,
  envelope,
  login,
  NOW,
  outcome,
  REQUEST_ID,
  refusal,
  register,
  respond,
  set,
  setData,
  strangerKeys,
  time,
  verdict,
} from "./support.js";

const REPLAYED = "invalid_assertion/assertion_replayed";
const EXPIRED = "invalid_assertion/assertion_expired";
const UNAVAILABLE = "internal_validation_error/store_unavailable";
const DAY = 86_400;

let store;
beforeEach(() => {
  vi.useFakeTimers({ now: NOW, toFake: ["Date", "setTimeout", "clearTimeout"] });
  store = createMemoryStore();
});
afterEach(() => vi.useRealTimers());

/** The verdict at that many seconds from the response's issue, by the provider's clock and the store's. */
function verdictAt(seconds, response, settings = {}) {
  vi.setSystemTime(after(seconds));
  return verdict(response, { store, clock: () => new Date(), ...settings });
}

describe("an assertion is used once", () => {
  test("by a provider with no store of the app's, even among 50 copies at once", async () => {
    const provider = createAuthenticationProvider();
    const token = {
      registration: await register(),
      saml2Response: await respond(),
      authenticationRequest: { id: REQUEST_ID },
    };
    const outcomes = await Promise.all(Array.from({ length: 50 }, () => outcome(provider.authenticate(token))));
    expect(outcomes.sort()).toEqual([ACCEPTED, ...Array(49).fill(REPLAYED)]);
  });

  test("among 50 providers that share a store", async () => {
    const response = await respond();
    const outcomes = await Promise.all(Array.from({ length: 50 }, () => verdict(response, { store })));
    expect(outcomes.sort()).toEqual([ACCEPTED, ...Array(49).fill(REPLAYED)]);
  });

  test("whatever it is wrapped in, and at whichever registration of its IdP", async () => {
    const signed = await assertion();
    expect(await verdictAt(0, envelope(signed))).toBe(ACCEPTED);
    expect(await verdictAt(0, envelope(signed))).toBe(REPLAYED);
    expect(await verdictAt(0, envelope(encrypted("EncryptedAssertion", signed)))).toBe(REPLAYED);
    expect(await verdictAt(0, envelope([await assertion(), signed]))).toBe(REPLAYED);
    expect(await verdictAt(0, envelope(signed), { registration: { registrationId: "second" } })).toBe(REPLAYED);
  });

  test("including one that came second in its response", async () => {
    const second = await assertion();
    expect(await verdictAt(0, envelope([await assertion(), second]))).toBe(ACCEPTED);
    expect(await verdictAt(0, envelope(second))).toBe(REPLAYED);
  });

  test("before the converter can act on it", async () => {
    const response = await respond();
    const responseAuthenticationConverter = vi.fn(() => ({ principal: { name: "user" } }));
    expect(await verdictAt(0, response, { responseAuthenticationConverter })).toBe(ACCEPTED);
    expect(await verdictAt(0, response, { responseAuthenticationConverter })).toBe(REPLAYED);
    expect(responseAuthenticationConverter).toHaveBeenCalledOnce();
  });
});

describe("an ID is not used up", () => {
  const editAssertion = set("saml:Assertion", "ID", "_same");

  test("by a response that was refused", async () => {
    const forged = respond({ editAssertion, credential: strangerKeys });
    expect(await verdictAt(0, forged)).toBe("invalid_signature/unknown_signing_key");
    const misdirected = respond({ editAssertion, audience: "urn:other" });
    expect(await verdictAt(0, misdirected)).toBe("invalid_assertion/audience_mismatch");
    expect(await verdictAt(0, respond({ editAssertion }))).toBe(ACCEPTED);
  });

  test("by another IdP", async () => {
    const other = { registration: { assertingParty: { entityId: "urn:other" } } };
    expect(await verdictAt(0, respond({ editAssertion, issuer: "urn:other" }), other)).toBe(ACCEPTED);
    expect(await verdictAt(0, respond({ editAssertion }))).toBe(ACCEPTED);
  });
});

describe("there is no moment between being remembered and having expired", () => {
  const expiries = (conditions, confirmation) =>
    edits(set("saml:Conditions", "NotOnOrAfter", conditions), setData("NotOnOrAfter", confirmation));

  // biome-ignore format: a table
  test.each([
    ["the default validators", {}, expiries(time(300), time(300)), 300],
    ["validators that accept everything", ACCEPT_ALL, expiries(time(300), time(300)), 300],
    ["those, and later Conditions", ACCEPT_ALL, expiries(time(3600), time(300)), 3600],
    ["those, and a later confirmation", ACCEPT_ALL, expiries(time(300), time(3600)), 3600],
    ["those, and an assertion that names no expiry", ACCEPT_ALL, expiries(undefined, undefined), DAY],
    ["an assertion that claims to last for years", {}, expiries(time(999 * DAY), time(999 * DAY)), DAY],
  ])("with %s", async (_, hooks, editAssertion, end) => {
    const response = await respond({ editAssertion });
    expect(await verdictAt(-300, response, hooks)).toBe(ACCEPTED);
    expect(await verdictAt(end + 299.999, response, hooks)).toBe(REPLAYED);
    expect(await verdictAt(end + 300, response, hooks)).toBe(EXPIRED);
    expect(await verdictAt(end + 30 * DAY, response, hooks)).toBe(EXPIRED);
  });

  test("for an instance whose clock is behind by the whole skew", async () => {
    const response = await respond();
    expect(await verdictAt(0, response)).toBe(ACCEPTED);
    expect(await verdictAt(899.999, response, { clock: () => after(599.999) })).toBe(REPLAYED);
  });

  test("and the record lasts no longer than that needs", async () => {
    const add = vi.spyOn(store, "add");
    await verdictAt(0.5, respond(), { clockSkewSeconds: 60 });
    expect(add.mock.calls).toEqual([[expect.stringMatching(/^v1:assertion:[\w-]{43}$/), "1", 300 + 2 * 60 + 1]]);
  });
});

describe("a store that cannot answer lets nobody in", () => {
  const down = new Error("connection\nrefused");

  test.each([
    ["rejects", () => Promise.reject(down)],
    [
      "throws",
      () => {
        throw down;
      },
    ],
  ])("when it %s, and service resumes with the store", async (_, fail) => {
    const response = await respond();
    vi.spyOn(store, "add").mockImplementationOnce(fail);
    const error = await refusal(login(response, { store }));
    expect(error).toMatchObject({ code: "internal_validation_error", reason: "store_unavailable", cause: down });
    expect(error.errors[0].received).toBe("connection\\u{a}refused");
    expect(await verdict(response, { store })).toBe(ACCEPTED);
    expect(vi.getTimerCount()).toBe(0);
  });

  test("when it hangs, after two seconds", async () => {
    const settled = vi.fn();
    await new Promise((asked) => {
      store.add = () => new Promise(() => asked());
      verdict(respond(), { store }).then(settled, asked);
    });
    await vi.advanceTimersByTimeAsync(1999);
    expect(settled).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(settled).toHaveBeenCalledWith(UNAVAILABLE);
  });

  test("when it is full", async () => {
    store = createMemoryStore(1);
    expect(await verdictAt(0, respond())).toBe(ACCEPTED);
    expect(await verdictAt(0, respond())).toBe(UNAVAILABLE);
  });

  test.each([undefined, null, 1, "OK", {}])("when add answers %o instead of true", async (answer) => {
    store.add = async () => answer;
    expect(await verdictAt(0, respond())).toBe(REPLAYED);
  });

  test.each(["set", "get", "delete"])("in %s as in add", async (method) => {
    store[method] = () => Promise.reject(down);
    expect(await outcome(failClosed(store)[method]("key", "value", 1))).toBe(UNAVAILABLE);
  });
});

test("a guarded store passes on whole, positive lifetimes and reads an absent record as null", async () => {
  const inner = { ...store, set: vi.fn(), get: async () => undefined };
  await failClosed(inner).set("a", "1", 1.2);
  await failClosed(inner).set("b", "1", -5);
  expect(inner.set.mock.calls).toEqual([
    ["a", "1", 2],
    ["b", "1", 1],
  ]);
  expect(await failClosed(inner).get("a")).toBeNull();
});
