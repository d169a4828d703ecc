import { sign, X509Certificate } from "node:crypto";
import { createSaml2 } from "next-saml2";
import { createSaml2RouteHandler } from "next-saml2/route";
import { afterEach, describe, expect, test, vi } from "vitest";
import { ACS, assertingParty, idpCredential, respond, SP, spCredential } from "../../../test-support/parties.js";
import { DS, signByHand } from "../../core/test/response/signer.js";
import { STATUS_PREFIX } from "../../core/uris.js";
import { doctor, SECRET } from "./sample-app.js";
import { allFlags, cli, inspect } from "./support.js";

const PAGE_LOAD = { accept: "text/html", "sec-fetch-mode": "navigate" };
const fingerprintOf = ({ certificate }) => new X509Certificate(certificate).fingerprint256;

/** The failed checks as `inspect` prints them, each with its lines. */
async function failuresShown(response) {
  const { code, stdout } = await cli(["inspect", ...allFlags()], { input: await response });
  expect(code).toBe(1);
  return stdout.match(/^ {2}failed .*(\n {3}.*)*/gm);
}

const saying = (...parts) => expect.toSatisfy((text) => parts.every((part) => text.includes(part)), parts.join(" … "));

afterEach(() => vi.unstubAllEnvs());

test("a wrong certificate: both fingerprints, and where the right one goes", async () => {
  expect(await failuresShown(respond({ credential: spCredential }))).toEqual([
    saying(
      "not made by any certificate trusted",
      fingerprintOf(idpCredential),
      fingerprintOf(spCredential),
      "verificationCertificates",
    ),
  ]);
});

test("an audience with a trailing slash: the slash, and what to enter at the IdP", async () => {
  expect(await failuresShown(respond({ audience: `${SP}/` }))).toEqual([
    saying(`Expected  "${SP}"`, `Received  "${SP}/"`, "only by a trailing slash", "at the IdP as the audience"),
  ]);
});

test("a wrong ACS URL: both URLs, and what to enter at the IdP", async () => {
  const urls = [`Expected  "${ACS}"`, 'Received  "https://app.example/callback"', "Enter the expected URL at the IdP"];
  expect(await failuresShown(respond({ destination: "https://app.example/callback" }))).toEqual([
    saying("Destination", ...urls),
    saying("another ACS URL", ...urls),
  ]);
});

describe("clock drift", () => {
  const inAnHour = () => new Date(Date.now() + 3_600_000);

  test("inspect gives the difference and the fix", async () => {
    expect(await failuresShown(respond({ now: inAnHour() }))).toEqual([
      expect.stringMatching(/not valid yet.*3[56]\d\d seconds ahead of our clock.*Set both clocks by NTP/s),
    ]);
  });

  test("doctor finds it before any login", async () => {
    const { code, findings } = await doctor({ headers: { date: inAnHour().toUTCString() } });
    const received = expect.stringMatching(/^3[56]\d\d seconds behind/);
    expect([code, findings]).toMatchObject([
      1,
      [{ id: "clock", status: "failed", received, fix: "Set both clocks by NTP." }],
    ]);
  });
});

test("SHA-1: the algorithm, what to choose at the IdP, and the option", async () => {
  const response = signByHand(await respond({ sign: "none" }), {
    signatureMethod: `${DS}rsa-sha1`,
    signBytes: (bytes) => sign("sha1", bytes, idpCredential.privateKey),
  });
  expect(await failuresShown(response)).toEqual([saying("uses SHA-1", "Choose SHA-256 at the IdP", "--allow-sha1")]);
  expect(await inspect(response, [...allFlags(), "--allow-sha1"])).toMatchObject({ code: 0, verified: true });
});

test("a missing decryption key: the setting and the flag", async () => {
  expect(await failuresShown(respond({ encrypt: { certificate: spCredential.certificate } }))).toEqual([
    saying("no key to decrypt it", "decryptionCredentials", "--key"),
  ]);
});

test("no NameID: the attributes that came instead, and the setting that uses one", async () => {
  const response = respond({ nameId: null, attributes: { uid: "u1" } });
  expect(await failuresShown(response)).toEqual([saying("no NameID, only", '"uid"', "principalNameAttribute")]);
  expect((await inspect(response, [...allFlags(), "--name-attribute", "uid"])).code).toBe(0);
});

test("an error status: the IdP's codes and message, and what to do there", async () => {
  const status = { codes: [`${STATUS_PREFIX}Responder`, `${STATUS_PREFIX}RequestDenied`], message: "Not assigned" };
  expect(await failuresShown(respond({ status }))).toEqual([
    saying("The IdP reported a failure", "RequestDenied", "Not assigned", "Assign the user to this app at the IdP"),
  ]);
});

/** The pages with which the gate and the route answer a sign-in at localhost:3001, in development. */
async function developmentPages(baseUrl, plugin) {
  vi.stubEnv("NODE_ENV", "development");
  vi.stubEnv("NEXT_RUNTIME", "nodejs");
  vi.stubEnv("NEXT_SAML2_PATHS", plugin ? "{}" : undefined);
  const saml2 = createSaml2({ baseUrl, session: { secret: SECRET }, logger: { warn() {}, error() {} } });
  const { GET } = createSaml2RouteHandler(saml2, { registrations: { idp: { assertingParty: assertingParty() } } });
  const request = (path) =>
    new Request(`http://localhost:3001${path}`, { headers: { ...PAGE_LOAD, host: "localhost:3001" } });
  const responses = [
    await saml2.middleware()(request("/account")),
    await GET(request("/saml2/authenticate"), { params: Promise.resolve({ registrationId: "~login~" }) }),
  ];
  return Promise.all(responses.map((response) => response.text()));
}

describe("a missing plugin", () => {
  test("doctor names the file and the call", async () => {
    const { code, findings } = await doctor({ files: { "next.config.mjs": "export default {};" } });
    expect([code, findings]).toMatchObject([
      1,
      [{ note: saying("next.config.mjs lacks the plugin"), fix: saying("withSaml2()") }],
    ]);
  });

  test("the gate and the route do too", async () => {
    const message = saying("next.config", "lacks the plugin", "Wrap its export in withSaml2()");
    expect(await developmentPages("http://localhost:3001", false)).toEqual([message, message]);
  });
});

describe("a wrong base URL", () => {
  test("inspect sees that only the origin differs", async () => {
    const hint = saying("Only the scheme, host or port differs", '"https://www.app.example"', "correct SAML2_BASE_URL");
    expect(await failuresShown(respond({ destination: "https://www.app.example/acs" }))).toEqual([hint, hint]);
  });

  test("doctor compares it with the port of the dev script", async () => {
    const files = { "package.json": { scripts: { dev: "next dev --port=3001" }, dependencies: { next: "16" } } };
    const { findings } = await doctor({ files, env: { SAML2_BASE_URL: "http://localhost:3000" } });
    expect(findings).toMatchObject([
      { expected: "http://localhost:3001", received: "http://localhost:3000", fix: saying("Set SAML2_BASE_URL") },
    ]);
  });

  test("the gate and the route give both addresses", async () => {
    const message = saying(
      "SAML2_BASE_URL",
      "is http://localhost:3000",
      "localhost:3001",
      "Set it to the address in the browser",
    );
    expect(await developmentPages("http://localhost:3000", true)).toEqual([message, message]);
  });
});
