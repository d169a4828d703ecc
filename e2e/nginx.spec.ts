// The app behind a real nginx, with its default limits.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "@playwright/test";
import { createSessionCookies, generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { lacksNginx, startNginx } from "../test-support/nginx.js";
import { lacksRedis, startRedis } from "../test-support/redis.js";
import { freePort } from "../test-support/system.js";
import { registrationFor, startFixture } from "./support/apps.js";
import { cookieHeader, expectUser, toCookieHeader } from "./support/browser.js";
import { ALICE, chooseUser, enterUser, guids } from "./support/development-idp.js";
import { PAGE_LOAD, send } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret } from "./support/server.js";

test.skip(lacksNginx());

const keep = closeAfterAll();
const secret = newSecret();
let nginx;
let caching;

test.beforeAll(async () => {
  const port = await freePort();
  const idp = await keep(startDevelopmentIdp());
  nginx = await keep(startNginx({ upstreamPort: port }));
  caching = await keep(startNginx({ upstreamPort: port, cache: true }));
  const env = { SAML2_BASE_URL: nginx.url, SAML2_SESSION_SECRET: secret };
  // A signed request makes the longest redirect.
  const registration = registrationFor(idp, { credential: generateCredential(), authnRequest: { signed: true } });
  await keep(startFixture({ idp: registration }, { env, port }));
});

test("the cache keeps a public static page, and never one that needed a session", async () => {
  const user = { name: "sample", authorities: ["ROLE_ADMIN"], baseUrl: nginx.url, secret };
  const cookie = toCookieHeader(await createSessionCookies(user));
  const load = (path, headers) => send(caching, path, { headers: { ...PAGE_LOAD, ...headers } });

  const shown = await load("/admin", { cookie });
  expect(shown.body).toContain("Admin secret");
  expect(shown.headers).toMatchObject({ "x-nextjs-cache": "HIT", "cache-control": "private, no-store" });
  expect((await load("/admin")).status).toBe(302);

  await load("/links", { cookie });
  expect((await load("/links")).headers["x-cache"]).toBe("HIT");
});

test("Office's requests for a link get a blank page, and the browser then signs in", async ({ page }) => {
  const headers = { accept: "*/*", "user-agent": "Mozilla/4.0 (compatible; ms-office; MSOffice 16)" };
  expect(await send(nginx, "/private?id=7", { headers })).toMatchObject({ status: 200, body: "<!doctype html>" });
  await page.goto(`${nginx.url}/private?id=7`);
  await chooseUser(page);
  await expect(page).toHaveURL(`${nginx.url}/private?id=7`);
});

const filter = (times) => `?f=${"(a:!(b,c)),".repeat(times)}`;
const random = (length) => `?state=${randomBytes(length).toString("base64url").slice(0, length)}`;
const LINKS = {
  "a long filter": ["/private", filter(100), true],
  "a long filter, on a page that guards itself": ["/open/page", filter(100), true],
  "the longest filter": ["/private", filter(180), true],
  "the longest query that does not compress": ["/private", random(1980), true],
  "too long a filter": ["/private", filter(500), false],
};

for (const [name, [path, query, kept]] of Object.entries(LINKS)) {
  test(`a link with ${name} leads through the login`, async ({ page }) => {
    await page.goto(nginx.url + path + query);
    await chooseUser(page);
    await expectUser(page, ALICE);
    expect(page.url()).toBe(nginx.url + path + (kept ? query : ""));
  });
}

test("an endless body at the ACS gets 413", async () => {
  const outgoing = request({ host: "127.0.0.1", port: nginx.port, path: "/login/saml2/sso/idp", method: "POST" });
  const write = () => outgoing.write(Buffer.alloc(65_536, "a"), (error) => error || setImmediate(write));
  outgoing.on("error", () => {});
  write();
  const [response] = await once(outgoing, "response");
  outgoing.destroy();
  expect(response.statusCode).toBe(413);
});

test("16 tabs sign in, and one sign-out ends all their sessions", async ({ context }) => {
  test.slow();
  const tabs = [];
  while (tabs.length < 16) tabs.push(await context.newPage());
  const copies = [];
  for (const [index, tab] of tabs.entries()) {
    await tab.goto(`${nginx.url}/saml2/authenticate?auto=1&returnTo=/private?tab=${index}`);
    await chooseUser(tab);
    await expectUser(tab, ALICE);
    copies.push(await cookieHeader(tab, nginx.url));
  }
  const statuses = () =>
    Promise.all(
      copies.map(async (cookie) => (await send(nginx, "/private", { headers: { ...PAGE_LOAD, cookie } })).status),
    );
  expect(await statuses()).toEqual(copies.map(() => 200));

  await tabs[0].locator("form button").first().click();
  await expectUser(tabs[0], "nobody");
  expect(await statuses()).toEqual(copies.map(() => 302));
});

test("a user in 200 groups gets 502 and the log names the setting, with which they sign in", async ({ page }) => {
  test.skip(lacksRedis());
  const [idp, redis] = await Promise.all([keep(startDevelopmentIdp()), keep(startRedis())]);
  async function signInWith(session) {
    const port = await freePort();
    const proxy = await keep(startNginx({ upstreamPort: port }));
    const env = { SAML2_BASE_URL: proxy.url, FIXTURE_STORE_URL: redis.url, FIXTURE_SESSION: JSON.stringify(session) };
    const app = await keep(startFixture({ idp: registrationFor(idp) }, { env, port }));
    await page.goto(`${proxy.url}/private`);
    await enterUser(page, "many@example.com", { groups: guids(200) });
    return app;
  }

  const unset = await signInWith({});
  await expect(page).toHaveTitle("502 Bad Gateway");
  await expect.poll(unset.log).toContain("set session.maxCookieBytes to 2000");
  await signInWith({ maxCookieBytes: 2000 });
  await expectUser(page, "many@example.com");
});
