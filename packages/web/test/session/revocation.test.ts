import { describe, expect, test } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { revocationKey } from "../../session/records/keys.js";
import { createApp, createStore, signedIn, wait } from "../support/app.js";
import { answer } from "../support/idp.js";

const user = { relyingPartyRegistrationId: "okta", name: USER };

/** Runs `action` on an instance whose clock is off by this much. */
async function withClockOff(seconds, action) {
  wait(seconds);
  try {
    return await action();
  } finally {
    wait(-seconds);
  }
}

describe.each([-45, 45])("when one instance's clock is off by %i seconds", (seconds) => {
  async function start() {
    const store = createStore();
    return [await createApp({ store }), await createApp({ store })];
  }

  test("a session that it issued ends with a revocation made just after", async () => {
    const [off, right] = await start();
    const browser = await withClockOff(seconds, () => signedIn(off));
    await right.saml2.revokeSessions(user);
    expect([await browser.user(), await browser.copy(right).user()]).toEqual([undefined, undefined]);
  });

  test("its revocation ends an earlier session, and not a later one", async () => {
    const [off, right] = await start();
    const earlier = await signedIn(right);
    await withClockOff(seconds, () => off.saml2.revokeSessions(user));
    const later = await signedIn(right);
    expect([await earlier.user(), await later.user()]).toEqual([undefined, USER]);
    await right.saml2.revokeSessions(user);
    expect(await later.user()).toBeUndefined();
  });

  test("its revocation refuses a login that was in progress", async () => {
    const [off, right] = await start();
    const browser = right.browser();
    const toIdp = await browser.go("/deep");
    await withClockOff(seconds, () => off.saml2.revokeSessions(user));
    expect((await browser.post(answer(toIdp))).refusal?.[2]).toBe("idp_session_expired");
  });
});

test("another user's revocation does not refuse a login in progress", async () => {
  const app = await createApp({ store: createStore() });
  await app.saml2.revokeSessions(user);
  const browser = app.browser();
  const toIdp = await browser.go("/deep");
  await app.saml2.revokeSessions({ ...user, name: "second" });
  expect((await browser.post(answer(toIdp))).user).toBe(USER);
});

test("a store that is full keeps signed-in users signed in until their idle timeout, and the log says so", async () => {
  const store = createStore();
  const app = await createApp({ store, session: { idleTimeoutSeconds: 600 } });
  const browser = await signedIn(app);
  store.before = (method) => method === "set" && Promise.reject(new Error("OOM command not allowed"));
  wait(300);
  expect((await browser.go("/deep")).user).toBe(USER);
  expect(app.logs).toEqual([expect.stringContaining("Activity was not recorded")]);
  wait(301);
  expect(await browser.user()).toBeUndefined();
});

test("a revocation between the reads of a login refuses that login", async () => {
  const store = createStore();
  const app = await createApp({ store });
  const browser = app.browser();
  const form = await answer(await browser.go("/deep"));
  store.before = async (method, key) => {
    if (method !== "get" || !key.startsWith("v1:revoked:")) return;
    store.before = undefined;
    await app.saml2.revokeSessions(user);
  };
  expect((await browser.post(form)).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
});

test.each([
  ["before", -5000, USER],
  ["during", 5000, undefined],
])("a revocation in format 1 from %s a login is judged by the clock", async (_, offset, name) => {
  const store = createStore();
  const browser = (await createApp({ store })).browser();
  const form = await answer(await browser.go("/deep"));
  await store.set(await revocationKey("okta", USER), String(Date.now() + offset), 600);
  expect((await browser.post(form)).user).toBe(name);
});
