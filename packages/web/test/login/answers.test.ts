import { Saml2AuthenticationError } from "next-saml2/core";
import { describe, expect, test, vi } from "vitest";
import { spCredential, USER } from "../../../../test-support/parties.js";
import { APP, createApp, SECRET, signedIn } from "../support/app.js";
import { answer, base64, STATUS, tile } from "../support/idp.js";

const ACS = "/login/saml2/sso/okta";
const MARKUP = '"><script>alert(1)</script>';

test("no answer of ours may be cached, and none to a POST repeats it", async () => {
  const gate = { public: ["/"], rules: [{ path: "/admin", authority: "ROLE_ADMIN" }] };
  const browser = (await createApp({ gate })).browser({ strict: true });
  await browser.send("/deep", { method: "POST" });
  await browser.send("/saml2/authenticate", { headers: { rsc: "1" } });
  await browser.post(tile(APP));
  await browser.signIn({ sign: "none" });
  await browser.signIn({}, "/admin");
  for (const path of ["/saml2/metadata", "/saml2/metadata/x", "/saml2/logout", "/logout/saml2/slo"])
    await browser.send(path);
  await browser.send("/logout/saml2/slo", { method: "POST", headers: { "content-type": "text/xml" } });
  await browser.go("/saml2/logout", { fields: {}, from: APP });
  browser.app = await createApp({ session: { secret: "short" } });
  for (const path of ["/deep", "/saml2/authenticate"]) await browser.send(path);

  const ours = browser.history.filter(({ authentication }) => authentication === undefined);
  expect(new Set(ours.map(({ headers }) => headers.get("cache-control")))).toEqual(new Set(["private, no-store"]));
  expect([...new Set(ours.map(({ status }) => status))].sort()).toEqual([200, 302, 303, 400, 401, 403, 404, 405, 500]);
});

describe("a refused login", () => {
  const response = { audience: "urn:another-app", attributes: { salary: "a-private-value" } };

  test.each(["production", "test", undefined])(
    "shows only a code and a reference when NODE_ENV is %s",
    async (mode) => {
      vi.stubEnv("NODE_ENV", mode);
      const page = await (await createApp()).browser().signIn(response);
      expect(page.refusal).toEqual([401, "invalid_assertion", "audience_mismatch"]);
      expect(page.text).toContain("<code>invalid_assertion</code>");
      expect(page.text).not.toMatch(/audience|another-app|a-private-value|sample-user|What to fix/i);
      expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'.*frame-ancestors 'none'$/);
    },
  );

  test("shows expected, received and the fix in development", async () => {
    vi.stubEnv("NODE_ENV", "development");
    const { text } = await (await createApp()).browser().signIn(response);
    expect(text).toMatch(
      /audience_mismatch.*service-provider-metadata\/okta.*urn:another-app.*Enter the expected value/s,
    );
  });

  test("is logged and told to onEvent with expected and received, but no assertion, cookie or key", async () => {
    const app = await createApp({ registration: { signingCredentials: [spCredential] } });
    const browser = app.browser();
    const form = await answer(await browser.go("/deep"), response);
    const [cookie] = browser.cookies();
    const { log } = await browser.post(form);
    expect(log).toMatch(/Expected: ".*\/okta"\. Received: "urn:another-app"/);
    expect(app.events.at(-1)).toMatchObject({
      type: "login_failed",
      registrationId: "okta",
      reason: "audience_mismatch",
    });
    const told = JSON.stringify([app.logs, app.events]);
    for (const secret of [
      "a-private-value",
      "<saml",
      form.fields.SAMLResponse.slice(0, 40),
      cookie.value,
      SECRET,
      "PRIVATE KEY",
    ])
      expect(told).not.toContain(secret);
  });

  test("looks the same whether an unsigned encrypted assertion failed to decrypt or to verify", async () => {
    const app = await createApp({ registration: { decryptionCredentials: [spCredential] } });
    const encrypt = { certificate: spCredential.certificate, algorithm: "aes-256-cbc" };
    const editResponse = (xml) =>
      xml.replace(/.{24}(.{4}<\/xenc:CipherValue><\/xenc:CipherData><\/xenc:EncryptedData>)/, `${"A".repeat(24)}$1`);
    const [altered, unsigned] = [
      await app.browser().signIn({ encrypt, sign: "assertion", editResponse }),
      await app.browser().signIn({ encrypt, sign: "none" }),
    ].map(({ refusal, text }) => [refusal, text.replace(/[0-9a-f]{8}-[0-9a-f]{4}/, "")]);
    expect(altered[0]).toEqual([401, "decryption_error", "encrypted_assertion_unreadable"]);
    expect(unsigned).toEqual(altered);
  });
});

describe.each(["production", "development"])("in %s, outside text stays text", (mode) => {
  const hostile = `${MARKUP}\n[next-saml2] forged line\u202e`;
  const refuse = () => {
    throw new Saml2AuthenticationError({ code: MARKUP, description: hostile });
  };
  test.each([
    [
      "the IdP's status message",
      {},
      (browser) => browser.signIn({ status: { codes: [`${STATUS}Responder`], message: hostile } }),
    ],
    ["an audience", {}, (browser) => browser.signIn({ audience: hostile })],
    ["a registration id", {}, (browser) => browser.go(`/saml2/authenticate/${encodeURIComponent(hostile)}`)],
    ["a return path", {}, (browser) => browser.go(`${ACS}?returnTo=/?${encodeURIComponent(MARKUP)}`)],
    ["an Origin header", {}, (browser) => browser.go("/saml2/logout", { fields: {}, headers: { origin: MARKUP } })],
    ["the app's own error", { responseValidator: refuse }, (browser) => browser.signIn()],
  ])("in page and log: %s", async (_, route, attempt) => {
    vi.stubEnv("NODE_ENV", mode);
    const page = await attempt((await createApp({ route })).browser());
    expect(page.status).toBeGreaterThanOrEqual(400);
    expect(page.text).not.toContain("<script");
    expect(page.log).toMatch(/^\[next-saml2\] [^\p{Cc}\p{Cf}]+$/u);
  });
});

describe.each([
  [ACS, {}, 413],
  ["/logout/saml2/slo/okta", {}, 413],
  ["/logout/saml2/slo/okta", { "content-type": "text/xml" }, 403],
])("the body at %s with %j", (path, headers, status) => {
  async function post(more) {
    let chunks = 0;
    const pull = (controller) => controller.enqueue(new Uint8Array(65_536).fill(65), chunks++);
    const body = new ReadableStream({ pull }, { highWaterMark: 0 });
    const page = await (await createApp())
      .browser()
      .send(path, { method: "POST", from: APP, headers: { ...headers, ...more }, body });
    expect(page.refusal).toEqual([status, "malformed_response_data", "message_too_large"]);
    return chunks;
  }

  test("is read no further than 2 MiB, whatever length it declares", async () => {
    expect([await post({}), await post({ "content-length": "10" })]).toEqual([33, 33]);
  });

  test("is not read if it declares more", async () => {
    expect(await post({ "content-length": "2097153" })).toBe(0);
  });
});

test("a response just under 1 MiB signs in when line-wrapped, and one just over is refused", async () => {
  const browser = (await createApp()).browser();
  async function postOf(bytes) {
    const { url, fields, xml } = await answer(await browser.go("/saml2/authenticate"));
    const SAMLResponse = base64(xml.padEnd(bytes)).replace(/.{64}/g, "$&\r\n");
    return browser.post({ url, fields: { ...fields, SAMLResponse } });
  }
  expect((await postOf(2 ** 20)).user).toBe(USER);
  expect((await postOf(2 ** 20 + 1)).refusal).toEqual([413, "malformed_response_data", "message_too_large"]);
});

test("the 403 page and the sign-out page need no script", async () => {
  const browser = await signedIn(await createApp({ gate: { rules: [{ path: "/admin", authority: "x" }] } }));
  for (const path of ["/admin", "/saml2/logout"]) {
    const { form, headers } = await browser.send(path);
    expect([form.url, headers.get("content-security-policy").includes("script-src")]).toEqual([
      `${APP}/saml2/logout`,
      false,
    ]);
  }
});

test("a sign-out whose body never ends still signs out, and reads no further than 2 MiB", async () => {
  let chunks = 0;
  const pull = (controller) => controller.enqueue(new Uint8Array(65_536).fill(65), chunks++);
  const browser = (await createApp()).browser();
  await browser.signIn();
  const body = new ReadableStream({ pull }, { highWaterMark: 0 });
  const page = await browser.send("/saml2/logout", { method: "POST", from: APP, body });
  expect([page.location, chunks, await browser.user()]).toEqual([`${APP}/`, 33, undefined]);
});
