import { randomBytes } from "node:crypto";
import { sealData } from "iron-session";
import { describe, expect, test, vi } from "vitest";
import { USER } from "../../../../test-support/parties.js";
import { sealEnvelope } from "../../session/cookie/issue.js";
import { pack } from "../../session/cookie/pack.js";
import { APP, createApp, OTHER_SECRET, restartReason, SECRET, signedIn } from "../support/app.js";
import { answer } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";

describe.each([
  [APP, "development", "__Host-saml2", true, "None"],
  ["http://localhost:3000", "production", "saml2", undefined, "Lax"],
])("at %s, even in %s", (baseUrl, mode, prefix, secure, loginSameSite) => {
  test("the cookies' attributes follow the scheme", async () => {
    vi.stubEnv("NODE_ENV", mode);
    const browser = await signedIn(await createApp({ baseUrl }));
    const set = browser.history.flatMap(({ setCookies }) => setCookies);
    const common = { value: expect.any(String), path: "/", httponly: true, secure };
    expect(set.find(({ name }) => name.includes("_login_"))).toEqual({
      ...common,
      name: expect.stringMatching(`^${prefix}_login_`),
      samesite: loginSameSite,
      "max-age": "900",
    });
    expect(set.find(({ name }) => name.endsWith("_session"))).toEqual({
      ...common,
      name: `${prefix}_session`,
      samesite: "Lax",
      "max-age": "28800",
    });
  });
});

describe("login cookies", () => {
  test("are at most five, and the oldest goes first", async () => {
    const browser = (await createApp()).browser();
    const started = [];
    for (let tab = 0; tab < 12; tab++) started.push(await browser.go(`/tab/${tab}`));
    expect(browser.cookies(/_login_/)).toHaveLength(5);
    expect(await restartReason(browser.copy(), answer(started[6]))).toBe("no_pending_request");
    expect(await browser.post(answer(started[7]))).toMatchObject({ url: `${APP}/tab/7`, user: USER });
  });

  test("stay within 4 KB together when their links are long", async () => {
    const browser = (await createApp()).browser();
    for (let tab = 0; tab < 5; tab++) await browser.go(`/tab/${tab}?q=${randomBytes(950).toString("hex")}`);
    expect(browser.cookieHeader().length).toBeLessThan(4096);
  });

  test("that a burst of tabs left behind are evicted by the next login", async () => {
    const browser = (await createApp()).browser();
    await Promise.all(Array.from({ length: 12 }, () => browser.send(LOGIN)));
    await browser.send(LOGIN);
    expect(browser.cookies(/_login_/)).toHaveLength(5);
  });

  test.each(["both", "none"])("are deleted on use, whether or not it succeeds (signed: %s)", async (sign) => {
    const browser = (await createApp()).browser();
    await browser.signIn({ sign });
    expect(browser.cookies(/_login_/)).toEqual([]);
  });

  test("are deleted by signing out, with every other cookie of ours", async () => {
    const browser = await signedIn(await createApp());
    await browser.go(LOGIN);
    await browser.go("/saml2/logout", { fields: {}, from: APP });
    expect(browser.cookies()).toEqual([]);
  });

  test.each([
    ["damaged", (cookie) => `${cookie.value.slice(0, -30)}${"A".repeat(30)}`],
    ["a session's", (_, session) => session.value],
  ])("count as absent when the value is %s", async (_, change) => {
    const app = await createApp();
    const [session] = (await signedIn(app)).cookies(/_session$/);
    const browser = app.browser();
    const form = await answer(await browser.go(LOGIN));
    const [cookie] = browser.cookies(/_login_/);
    cookie.value = change(cookie, session);
    expect(await restartReason(browser, form)).toBe("no_pending_request");
  });

  test("of another app with the same secret count as absent", async () => {
    const browser = (await createApp({ baseUrl: "https://app.example:8443" })).browser();
    const toIdp = await browser.go(LOGIN);
    browser.app = await createApp();
    const audience = `${APP}/saml2/service-provider-metadata/okta`;
    const form = answer(toIdp, { audience, destination: `${APP}/login/saml2/sso/okta` });
    expect(await restartReason(browser, form)).toBe("no_pending_request");
  });
});

describe("a session cookie that cannot be read", () => {
  const field = (index, text) => (seal) => seal.split("*").with(index, text).join("*");
  const envelope = (rest) => ({ v: 1, id: "x", sp: APP, iat: Date.now(), exp: Date.now() + 60_000, ...rest });
  const good = pack(JSON.stringify({ principal: { name: "x", relyingPartyRegistrationId: "okta" }, authorities: [] }));

  test.each([
    ["is plain text", () => "hello"],
    ["is cut short", (seal) => seal.slice(0, 200)],
    ["has bad escapes", () => "%E0%A4%A"],
    ["has another prefix", field(0, "Fe26.9")],
    ["names another password", field(1, "__proto__")],
    ["has changed content", field(4, "AAAA")],
    ["has a bad expiry field", field(5, "soon")],
    ["holds login state", async (_, browser) => (await browser.go(LOGIN)).setCookies[0].value],
    ["is the app's own iron-session seal", () => sealData(envelope({ data: good }), { password: SECRET })],
    ["has a later format", () => sealEnvelope(envelope({ v: 4, data: good }), SECRET)],
    ["has data that is not packed", () => sealEnvelope(envelope({ data: "!" }), SECRET)],
    ["has data of another shape", () => sealEnvelope(envelope({ data: pack("{}") }), SECRET)],
  ])("means signed out when it %s, and the log says so without the value", async (_, damage) => {
    const app = await createApp();
    const browser = await signedIn(app);
    const [cookie] = browser.cookies(/_session$/);
    cookie.value = await damage(cookie.value, browser);
    expect(await browser.go("/")).toMatchObject({ status: 200, authentication: null });
    expect(app.logs).toEqual([expect.stringMatching(/A session cookie .* signed out\.$/)]);
    expect(app.logs[0]).not.toContain(cookie.value);
    expect((await browser.signIn({}, "/deep")).user).toBe(USER);
  });

  test("is logged once a minute, however many come", async () => {
    const app = await createApp();
    for (let n = 0; n < 20; n++) await app.browser().send("/", { headers: { cookie: `__Host-saml2_session=${n}` } });
    expect(app.logs).toHaveLength(1);
  });
});

describe("another app with the same secret", () => {
  test("on the same host does not share its sessions", async () => {
    const browser = await signedIn(await createApp({ baseUrl: "https://app.example:8443" }));
    browser.app = await createApp();
    expect(await browser.user()).toBeUndefined();
    expect(browser.app.logs).toEqual([expect.stringContaining("issued under another base URL")]);
  });

  test("under another basePath has cookies of its own, and refuses ours under their name", async () => {
    const [shop, blog] = [
      await createApp({ config: { basePath: "/shop" } }),
      await createApp({ config: { basePath: "/blog" } }),
    ];
    const browser = await signedIn(shop);
    const [cookie] = browser.cookies(/_session$/);
    expect(cookie.name).toBe("__Host-saml2_shop_session");
    cookie.name = "__Host-saml2_blog_session";
    expect(await browser.copy(blog).user()).toBeUndefined();
  });
});

test("over https, a cookie without the __Host- prefix is ignored, since a sibling domain could have set it", async () => {
  const browser = await signedIn(await createApp());
  browser.cookies(/_session$/)[0].name = "saml2_session";
  expect(await browser.user()).toBeUndefined();
});

describe("rotating the secret", () => {
  const withSecrets = (...secret) => createApp({ session: { secret } });

  test("keeps sessions while the old one is listed, and ends them when it is not", async () => {
    const browser = await signedIn(await withSecrets(SECRET));
    expect(await browser.copy(await withSecrets(OTHER_SECRET, SECRET)).user()).toBe(USER);
    expect(await browser.copy(await withSecrets(OTHER_SECRET)).user()).toBeUndefined();
  });

  test("lets a login in progress finish, and seals its session with the new one", async () => {
    const browser = (await withSecrets(SECRET)).browser();
    const toIdp = await browser.go(LOGIN);
    browser.app = await withSecrets(OTHER_SECRET, SECRET);
    await browser.post(answer(toIdp));
    expect(await browser.copy(await withSecrets(OTHER_SECRET)).user()).toBe(USER);
    expect(await browser.copy(await withSecrets(SECRET)).user()).toBeUndefined();
  });
});

test("text beyond ASCII that a session repeats takes little more room", () => {
  const character = () => String.fromCodePoint(0x4e00 + (randomBytes(2).readUInt16BE() % 20_000));
  const groups = Array.from({ length: 60 }, () => Array.from({ length: 21 }, character).join(""));
  const once = pack(JSON.stringify({ groups })).length;
  expect(pack(JSON.stringify({ groups, authorities: groups })).length).toBeLessThan(once * 1.1);
});
