import { describe, expect, test, vi } from "vitest";
import { failureOf, USER } from "../../../test-support/parties.js";
import { APP, createApp, createStore, signedIn, wait } from "../../web/test/support/app.js";

const current = vi.hoisted(() => ({ headers: undefined, work: undefined }));
vi.mock("next/dist/server/app-render/work-unit-async-storage.external.js", () => ({
  workUnitAsyncStorage: { getStore: () => current.work },
}));
vi.mock("next/headers", () => ({ headers: async () => current.headers }));

/** The `Saml2` object as a page sees it during a request. */
async function during({ signIn = true, headers, phase, ...options } = {}) {
  vi.stubEnv("__NEXT_EXPERIMENTAL_AUTH_INTERRUPTS", "true");
  const app = await createApp(options);
  const cookie = signIn ? (await signedIn(app)).cookieHeader() : "";
  current.headers = new Headers({ accept: "text/html", cookie, ...headers });
  current.work = phase && { type: "request", phase };
  return app.saml2;
}
const digestOf = async (promise) => (await failureOf(promise)).digest;

test("getPrincipal checks expiry and revocation at every call, with no gate before it", async () => {
  const expiring = await during({ session: { maxAgeSeconds: 60 } });
  expect((await expiring.getPrincipal()).name).toBe(USER);
  wait(60);
  expect(await expiring.getPrincipal()).toBeNull();

  const { getPrincipal, revokeSessions } = await during();
  await revokeSessions(await getPrincipal());
  expect(await getPrincipal()).toBeNull();
});

describe("the check of a session", () => {
  async function counted(phase) {
    const store = createStore();
    const saml2 = await during({ store, phase });
    const counter = { checks: 0 };
    store.before = (_, key) => {
      if (key.includes(":live:")) counter.checks++;
    };
    return { ...saml2, counter };
  }

  test.each([
    ["render", 1],
    ["action", 3],
    ["after", 3],
  ])("in the %s phase runs %i times for three calls", async (phase, checks) => {
    const { getPrincipal, getAuthentication, requirePrincipal, counter } = await counted(phase);
    for (const read of [getPrincipal, getAuthentication, requirePrincipal]) expect(await read()).not.toBeNull();
    expect(counter.checks).toBe(checks);
  });

  test("is shared neither with the next request nor with a request that is passed", async () => {
    const { getPrincipal, counter } = await counted("render");
    await getPrincipal();
    expect(await getPrincipal({ headers: new Headers() })).toBeNull();
    current.work = { ...current.work };
    await getPrincipal();
    expect(counter.checks).toBe(2);
  });

  test("runs again when a render revokes the session", async () => {
    const { getPrincipal, revokeSessions } = await counted("render");
    await revokeSessions(await getPrincipal());
    expect(await getPrincipal()).toBeNull();
  });

  test("is shared, but each requirement is still decided", async () => {
    const { requirePrincipal } = await counted("render");
    await requirePrincipal();
    expect(await digestOf(requirePrincipal({ authority: "ROLE_ADMIN" }))).toMatch(/;403$/);
  });
});

describe("requirePrincipal", () => {
  test("returns a principal who meets the requirement", async () => {
    const { requirePrincipal } = await during();
    expect((await requirePrincipal({ authority: ["ROLE_ADMIN", "ROLE_USER"], maxAgeSeconds: 60 })).name).toBe(USER);
  });

  test("sends a signed-out page load to the login", async () => {
    const { requirePrincipal } = await during({ signIn: false });
    expect(await digestOf(requirePrincipal({ returnTo: "/a" }))).toContain(
      `;${APP}/saml2/authenticate?returnTo=%2Fa&auto=1;`,
    );
  });

  test("sends a weaker login back to its own IdP", async () => {
    const digest = await digestOf((await during()).requirePrincipal({ authnContext: "urn:mfa" }));
    expect(digest).toContain(`;${APP}/saml2/authenticate/okta?authnContext=urn%3Amfa&auto=1;`);
  });

  test("answers a missing authority with 403", async () => {
    expect(await digestOf((await during()).requirePrincipal({ authority: "ROLE_ADMIN" }))).toMatch(/;403$/);
  });

  test.each([{ role: "ROLE_ADMIN" }, { authority: undefined }, { authnContext: undefined }])(
    "lets no one in on the mistake %o",
    async (options) => {
      const { problems } = await failureOf((await during()).requirePrincipal(options));
      expect(problems).toMatchObject([{ setting: `requirePrincipal.${Object.keys(options)}` }]);
    },
  );
});
