import { createPublicKey } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { Miniflare } from "miniflare";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { idpMetadata, keyInfoOf, x509Data } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import { issue } from "./chain.js";

const { ACS, idpCredential, REQUEST_ID, respond, SP, spCredential, USER } = parties;

const WORKER = `
import { createAuthenticationProvider, createRelyingPartyRegistration } from "./index.js";
export default {
  async fetch(request) {
    const { options, saml2Response, authenticationRequest } = await request.json();
    try {
      const registration = await createRelyingPartyRegistration(options);
      const { principal } = await createAuthenticationProvider().authenticate({ registration, saml2Response, authenticationRequest });
      return new Response(principal.name);
    } catch (error) {
      return new Response(error.reason + ": " + error.message);
    }
  },
};`;
const REQUIRE = 'import { createRequire } from "node:module"; const require = createRequire("/worker.js");';

/** Every request that leaves the worker ends here, so none reaches a network. */
const outside = { requests: [], answer: undefined };
let workerd;

beforeAll(async () => {
  const { outputFiles } = await build({
    stdin: { contents: WORKER, resolveDir: fileURLToPath(new URL("../..", import.meta.url)) },
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    banner: { js: REQUIRE },
  });
  workerd = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }],
    compatibilityDate: "2026-04-01",
    compatibilityFlags: ["nodejs_compat"],
    cf: false,
    outboundService(request) {
      outside.requests.push(request);
      return outside.answer(request);
    },
  });
  await workerd.ready;
});
afterAll(() => workerd?.dispose());

async function login(answer, { metadataUrl = "https://idp.example/metadata", allow, credential = idpCredential } = {}) {
  Object.assign(outside, { requests: [], answer });
  const options = { registrationId: "a", entityId: SP, assertionConsumerServiceLocation: ACS, allow };
  const body = JSON.stringify({
    options: { ...options, assertingParty: { metadataUrl } },
    saml2Response: await respond({ credential }),
    authenticationRequest: { id: REQUEST_ID },
  });
  return (await workerd.dispatchFetch("http://worker.example", { method: "POST", body })).text();
}
const publish =
  (xml = idpMetadata()) =>
  () =>
    new Response(xml);
const redirect = (location) => new Response(null, { status: 302, headers: { location } });

describe("metadataUrl under workerd", () => {
  it("signs a user in", async () => {
    expect(await login(publish())).toBe(USER);
    expect(outside.requests.map(({ url }) => url)).toEqual(["https://idp.example/metadata"]);
  });

  it("reads a gzipped answer", async () => {
    // Miniflare compresses a body as its header says.
    const gzipped = () => new Response(idpMetadata(), { headers: { "content-encoding": "gzip" } });
    expect(await login(gzipped)).toBe(USER);
  });

  it("asks again on a condition when a key is unknown", async () => {
    const tagged = ({ headers }) =>
      headers.has("if-none-match")
        ? new Response(null, { status: 304 })
        : new Response(idpMetadata(), { headers: { etag: '"1"' } });
    expect(await login(tagged, { credential: spCredential })).toMatch(/^unknown_signing_key/);
    expect(outside.requests.map(({ headers }) => headers.get("if-none-match"))).toEqual([null, '"1"']);
  });

  it("trusts the leaf of a chain, and a bare key", async () => {
    const chain = idpMetadata({
      keys: [keyInfoOf(x509Data([spCredential, issue(idpCredential, spCredential, "idp")]))],
    });
    expect(await login(publish(chain))).toBe(USER);
    expect(await login(publish(chain), { credential: spCredential })).toMatch(/^unknown_signing_key/);

    const key = createPublicKey(idpCredential.privateKey);
    const modulus = Buffer.from(key.export({ format: "jwk" }).n, "base64url").toString("base64");
    const spelledOut = `<RSAKeyValue><Modulus>${modulus}</Modulus><Exponent>AQAB</Exponent></RSAKeyValue>`;
    for (const value of [spelledOut, key.export({ type: "spki", format: "pem" })]) {
      expect(await login(publish(idpMetadata({ keys: [keyInfoOf(`<KeyValue>${value}</KeyValue>`)] })))).toBe(USER);
    }
  });

  it("checks each redirect itself", async () => {
    expect(await login(({ url }) => (url.endsWith("/new") ? publish()() : redirect("/new")))).toBe(USER);
    expect(await login(() => redirect("http://idp.example/plain"))).toContain("is not https");
    expect(outside.requests).toHaveLength(1);
  });

  it("keeps to the limits on size and time", async () => {
    expect(await login(publish(" ".repeat(2 ** 24 + 1)))).toContain("more than 16777216 bytes");
    const stalled = new ReadableStream({ start: (body) => body.enqueue(Buffer.from("<")) });
    const answer = ({ url }) => (url.endsWith("/stalled") ? new Response(stalled) : new Promise(() => {}));
    const attempts = ["silent", "stalled"].map((path) => login(answer, { metadataUrl: `https://idp.example/${path}` }));
    expect(await Promise.all(attempts)).toEqual(Array(2).fill(expect.stringContaining("no complete answer within")));
  });

  it.each([
    ["https://idp.example", { privateNetwork: false }, /cannot check where .* allow.privateNetwork/],
    ["https://localhost", { privateNetwork: false }, /is a private address/],
    ["https://127.0.0.1", { privateNetwork: false }, /is a private address/],
    ["http://idp.example", { insecureHttp: true }, /cannot check where .* metadataSigningCertificates/],
  ])("fails closed for %s with %j", async (metadataUrl, allow, message) => {
    expect(await login(publish(), { metadataUrl, allow })).toMatch(message);
    expect(outside.requests).toEqual([]);
  });
});

describe("our own keys under workerd", () => {
  async function loginWith(credential) {
    const options = { registrationId: "a", entityId: SP, assertionConsumerServiceLocation: ACS };
    const body = JSON.stringify({
      options: { ...options, assertingParty: { metadata: idpMetadata() }, decryptionCredentials: [credential] },
      saml2Response: await respond({ encrypt: { certificate: spCredential.certificate } }),
      authenticationRequest: { id: REQUEST_ID },
    });
    return (await workerd.dispatchFetch("http://worker.example", { method: "POST", body })).text();
  }

  it("decrypt an assertion", async () => {
    expect(await loginWith(spCredential)).toBe(USER);
  });

  it("must belong to their certificates", async () => {
    expect(await loginWith({ ...spCredential, certificate: idpCredential.certificate })).toContain("does not match");
  });
});
