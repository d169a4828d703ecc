import { expect, test } from "@playwright/test";
import { startDevelopmentIdp } from "next-saml2/testing";
import { lacksPostgres, startPostgres } from "../test-support/postgres.js";
import { lacksRedis, startRedis } from "../test-support/redis.js";
import { registrationFor, startFixture } from "./support/apps.js";
import { click, cookieHeader, cookieNames, expectRefusal, expectUser } from "./support/browser.js";
import { ALICE, captureResponse, chooseUser, enterUser, guids, signIn } from "./support/development-idp.js";
import { send, startProxy } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

// Two `next start` processes share a store, behind a proxy that sends each request where the test says.

const STORES = [
  { name: "Redis", lacks: lacksRedis, start: startRedis, persistent: true },
  { name: "Redis without persistence", lacks: lacksRedis, start: startRedis, persistent: false },
  { name: "PostgreSQL", lacks: lacksPostgres, start: startPostgres, persistent: true },
];

for (const { name, lacks, start, persistent } of STORES) {
  test.describe(`two instances over ${name}`, () => {
    test.skip(lacks());
    const keep = closeAfterAll();
    let store;
    let proxy;
    let first;
    let second;

    test.beforeAll(async () => {
      store = await keep(start({ persistent }));
      proxy = await keep(startProxy());
      const registrations = { idp: registrationFor(await keep(startDevelopmentIdp())) };
      const env = { SAML2_BASE_URL: proxy.url, SAML2_SESSION_SECRET: newSecret(), FIXTURE_STORE_URL: store.url };
      first = await keep(startFixture(registrations, { env }));
      second = await keep(startFixture(registrations, { env }));
    });

    test.beforeEach(async () => {
      proxy.target = first;
    });

    const onBoth = (ask) => Promise.all([first, second].map(ask));
    const statuses = (cookie, path = "/whoami") =>
      onBoth(async (app) => (await send(app, path, { headers: { cookie } })).status);
    const startsSession = ({ headers }) =>
      (headers["set-cookie"] ?? []).some((line) => /^saml2_session=[^;]/.test(line));

    /** Resolves to a function that posts the response again, as the browser that asked for it would. */
    async function holdResponse(page) {
      const { action, fields } = await captureResponse(page, `${proxy.url}/private`);
      const headers = { cookie: await cookieHeader(page, proxy.url), origin: proxy.url };
      return (app) => send(app, new URL(action).pathname, { headers, body: String(new URLSearchParams(fields)) });
    }

    async function signInAndCopy(page) {
      await signIn(page, `${proxy.url}/private`);
      return cookieHeader(page, proxy.url);
    }

    async function signOut(page) {
      await click(page, "Sign out");
      await expectUser(page, "nobody");
    }

    test("a login begun on one ends on the other", async ({ page }) => {
      await page.goto(`${proxy.url}/private?tab=2`);
      proxy.target = second;
      await chooseUser(page);
      await expect(page).toHaveURL(`${proxy.url}/private?tab=2`);
      await expectUser(page, ALICE);
      expect(await statuses(await cookieHeader(page, proxy.url))).toEqual([200, 200]);
    });

    test("of 50 simultaneous copies of a response, exactly one signs in", async ({ page }) => {
      const post = await holdResponse(page);
      const replays = () => `${first.log()}${second.log()}`.split("(assertion_replayed)").length;
      const before = replays();
      const answers = (await Promise.all(Array.from({ length: 25 }, () => onBoth(post)))).flat();
      expect(answers.filter(startsSession)).toHaveLength(1);
      await expect.poll(replays).toBe(before + 49);
    });

    test("a sign-out on one holds on both", async ({ page }) => {
      const cookie = await signInAndCopy(page);
      expect(await statuses(cookie)).toEqual([200, 200]);
      proxy.target = second;
      await signOut(page);
      expect(await statuses(cookie)).toEqual([401, 401]);
      expect(await statuses(cookie, "/open/handler")).toEqual([401, 401]);
    });

    test("1,500 groups move into the store, and both read them all", async ({ page }) => {
      const groups = guids(1500);
      await page.goto(`${proxy.url}/private`);
      await enterUser(page, "sample", { groups });
      await expectUser(page, "sample");
      const cookie = await cookieHeader(page, proxy.url);
      expect(cookie.length).toBeLessThan(1000);
      for (const { body } of await onBoth((app) => send(app, "/whoami", { headers: { cookie } })))
        expect(JSON.parse(body).attributes.groups).toEqual(groups);
    });

    test("a store that stops and returns lets no one in wrongly, with no restart of the app", async ({ browser }) => {
      const [stays, leaves, replays, arrives] = await Promise.all([1, 2, 3, 4].map(() => keep(browser.newPage())));
      const live = await signInAndCopy(stays);
      const ended = await signInAndCopy(leaves);
      await signOut(leaves);
      const replay = await holdResponse(replays);
      expect(startsSession(await replay(first))).toBe(true);
      await arrives.goto(`${proxy.url}/private`);

      await store.stop();
      for (const cookie of [live, ended]) expect(await statuses(cookie)).toEqual([503, 503]);
      expect((await onBoth(replay)).map(({ status }) => status)).toEqual([503, 503]);
      await chooseUser(arrives);
      await expectRefusal(arrives, first, "internal_validation_error", "store_unavailable");
      expect(await cookieNames(arrives, "_session")).toEqual([]);

      await store.start();
      // The gate and the handlers each have a client of their own.
      for (const path of ["/whoami", "/open/handler"])
        await expect.poll(() => statuses(ended, path)).toEqual([401, 401]);
      expect(await statuses(live)).toEqual(persistent ? [200, 200] : [401, 401]);
      // A client may still be reconnecting, but no attempt at all may sign in.
      const attempts = [];
      const logged = [first, second].map((app) => app.log().length);
      const logSince = () => [first, second].map((app, index) => app.log().slice(logged[index])).join("");
      const replayOnBoth = async () => {
        attempts.push(...(await onBoth(replay)));
        return attempts.slice(-2).map(({ status }) => status);
      };
      await expect.poll(replayOnBoth).toEqual([401, 401]);
      expect(attempts.filter(startsSession)).toEqual([]);
      await expect.poll(logSince).toContain(persistent ? "(assertion_replayed)" : "(store_reset)");
      expect(await statuses(await signInAndCopy(arrives))).toEqual([200, 200]);
    });
  });
}
