import { generateCredential } from "next-saml2/testing";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { aggregate, idpMetadata } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import { refreshingSource } from "../../metadata/source.js";

const { failureOf, IDP, idpCredential: oldKey, register, respond, signIn, spCredential, USER } = parties;
const newKey = generateCredential();
const stranger = spCredential;

const START = new Date("2030-01-01T00:00:00Z").getTime();
const at = (seconds) => vi.setSystemTime(START + seconds * 1000);
const validFor = (seconds) => `validUntil="${new Date(START + seconds * 1000).toISOString()}"`;

beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: START }));
afterEach(() => vi.useRealTimers());

/** An IdP whose metadata a test changes through `idp.document`: XML, or an HTTP status. */
async function start(document = idpMetadata(), settings = (url) => ({ metadataUrl: url })) {
  const idp = { document };
  const { url, requests } = await serve((_, response) =>
    typeof idp.document === "number" ? response.writeHead(idp.document).end() : response.end(idp.document),
  );
  const registration = await register({ assertingParty: settings(url) });
  const login = (credential = oldKey, options = {}) =>
    signIn(respond({ credential, ...options }), registration).then(
      ({ name }) => name,
      ({ reason }) => reason,
    );
  return { idp, requests, login };
}
const together = (count, login) => Promise.all(Array.from({ length: count }, () => login()));

describe("fetched metadata", () => {
  it.each([
    ["its cacheDuration", 'cacheDuration="PT10M"', 600],
    ["an hour by default", "", 3600],
    ["a day at most", 'cacheDuration="P1Y"', 86_400],
    ["a second at least", 'cacheDuration="PT0S"', 1],
    ["half of the time to its validUntil", `cacheDuration="PT10M" ${validFor(200)}`, 100],
  ])("is kept for %s", async (_, entity, seconds) => {
    const { requests, login } = await start(idpMetadata({ entity }));
    at(seconds - 0.001);
    expect([await login(), requests.length]).toEqual([USER, 1]);
    at(seconds);
    expect([await login(), requests.length]).toEqual([USER, 2]);
  });

  it("stops trusting a withdrawn key at the next refresh", async () => {
    const { idp, login } = await start();
    idp.document = idpMetadata({ credentials: [newKey] });
    at(3600);
    expect(await login(oldKey)).toBe("unknown_signing_key");
  });

  it("is fetched once for many logins that find it stale", async () => {
    const { requests, login } = await start();
    at(3600);
    expect(await together(10, login)).toEqual(Array(10).fill(USER));
    expect(requests).toHaveLength(2);
  });

  it("cannot turn into another IdP", async () => {
    const { idp, login } = await start();
    idp.document = idpMetadata({ entityId: "urn:other", credentials: [newKey] });
    at(3600);
    expect(await login(newKey, { issuer: "urn:other" })).toBe("metadata_no_identity_provider");
    expect(await login(oldKey)).toBe("metadata_no_identity_provider");
  });

  it("trusts only the named member of an aggregate", async () => {
    const xml = aggregate([idpMetadata({ entityId: "urn:other", credentials: [newKey] }), idpMetadata()]);
    const { login } = await start(xml, (metadataUrl) => ({ metadataUrl, entityId: IDP }));
    expect([await login(oldKey), await login(newKey)]).toEqual([USER, "unknown_signing_key"]);
  });

  it("is refused if it must be signed and is not", async () => {
    const settings = (metadataUrl) => ({ metadataUrl, metadataSigningCertificates: [newKey.certificate] });
    expect(await failureOf(start(idpMetadata(), settings))).toMatchObject({
      code: "invalid_metadata",
      reason: "signature_missing",
    });
  });

  it("is reported unavailable without the token in its URL", async () => {
    const error = await failureOf(
      start(403, (url) => ({ metadataUrl: `${url.replace("//", "//a:sesame@")}/idp?key=sesame` })),
    );
    expect(error).toMatchObject({ reason: "metadata_unavailable", message: expect.stringMatching(/\/idp".*403/) });
    expect(error.message).not.toContain("sesame");
  });
});

describe("a response signed with an unknown key", () => {
  it.each([
    ["plain", {}],
    ["encrypted in an unsigned Response", { sign: "assertion", encrypt: { certificate: spCredential.certificate } }],
  ])("is accepted after one fetch if the IdP has published it: %s", async (_, options) => {
    const { idp, requests, login } = await start();
    idp.document = idpMetadata({ credentials: [oldKey, newKey] });
    expect(await together(10, () => login(newKey, options))).toEqual(Array(10).fill(USER));
    expect(requests).toHaveLength(2);
  });

  it("causes one fruitless fetch in ten seconds", async () => {
    const { requests, login } = await start();
    expect(await together(5, () => login(stranger))).toEqual(Array(5).fill("unknown_signing_key"));
    at(9.999);
    await login(stranger);
    expect(requests).toHaveLength(2);
    at(10);
    await login(stranger);
    expect(requests).toHaveLength(3);
  });

  it("causes no more when the IdP lists its keys in another order each time", async () => {
    const credentials = [oldKey, newKey];
    const { idp, requests, login } = await start(idpMetadata({ credentials }));
    for (let round = 0; round < 4; round++) {
      idp.document = idpMetadata({ credentials: credentials.reverse() });
      await login(stranger);
    }
    expect(requests).toHaveLength(2);
  });

  it("causes no more while the IdP is down", async () => {
    const { idp, requests, login } = await start();
    idp.document = 503;
    for (let round = 0; round < 4; round++) expect(await login(stranger)).toBe("unknown_signing_key");
    expect(requests).toHaveLength(2);
  });

  it("is accepted after each of two key changes in quick succession", async () => {
    const { idp, login } = await start();
    for (const key of [newKey, stranger]) {
      idp.document = idpMetadata({ credentials: [key] });
      expect(await login(key)).toBe(USER);
    }
  });

  it("is the only fault that causes a fetch", async () => {
    const { requests, login } = await start();
    expect(await login(oldKey, { sign: "none" })).toBe("signature_missing");
    expect(requests).toHaveLength(1);
  });
});

describe("through an outage", () => {
  const limited = idpMetadata({ entity: `cacheDuration="PT1M" ${validFor(1000)}` });

  it.each([
    ["an error status", 503, "metadata_unavailable"],
    ["a maintenance page", "<html></html>", "metadata_is_html"],
    ["an expired document", idpMetadata({ entity: validFor(1) }), "metadata_expired"],
  ])("with %s, the last good copy serves until its validUntil, and service resumes", async (_, outage, reason) => {
    const { idp, login } = await start(limited);
    idp.document = outage;
    at(999);
    expect(await login()).toBe(USER);
    at(1000);
    expect(await login()).toBe(reason);
    idp.document = idpMetadata();
    expect(await login()).toBe(USER);
  });

  it.each(["PT1S", "PT1H"])("retries settle at one in 30 seconds, with a cacheDuration of %s", async (duration) => {
    const { idp, requests, login } = await start(idpMetadata({ entity: `cacheDuration="${duration}"` }));
    idp.document = 503;
    const loginsAt = async (...times) => {
      const before = requests.length;
      for (const seconds of times) {
        at(3600 + seconds);
        expect(await login()).toBe(USER);
      }
      return requests.length - before;
    };
    expect(await loginsAt(0, 30, 60, 90, 120)).toBe(5);
    expect(await loginsAt(125, 135, 149)).toBe(0);
    expect(await loginsAt(150)).toBe(1);
  });

  it("without a usable copy, retries slow to one in five seconds", async () => {
    const { idp, requests, login } = await start(limited);
    idp.document = 503;
    at(1000);
    for (let round = 0; round < 6; round++) await login();
    expect(requests).toHaveLength(4);
    at(1005);
    await login();
    expect(requests).toHaveLength(5);
  });

  it("each failed refresh is reported", async () => {
    const [copy, failure, onStale] = [{ verificationCertificates: [] }, new Error("down"), vi.fn()];
    const source = refreshingSource(vi.fn().mockResolvedValueOnce(copy).mockRejectedValue(failure), onStale);
    await source.current(new Date(START));
    expect(await source.current(new Date(START + 3_600_000))).toBe(copy);
    expect(onStale).toHaveBeenCalledExactlyOnceWith(failure);
  });
});

describe("metadata given as text", () => {
  it("stops serving at its validUntil", async () => {
    const registration = await register({ assertingParty: { metadata: idpMetadata({ entity: validFor(60) }) } });
    expect((await signIn(respond(), registration)).name).toBe(USER);
    at(60);
    expect((await failureOf(signIn(respond(), registration))).reason).toBe("metadata_expired");
  });
});

describe("a Metadata Query service", () => {
  const path = "/mdq/entities/https%3A%2F%2Fidp.example%2Fmetadata";

  it.each([
    ["/mdq", path],
    ["/mdq/", path],
    ["/mdq?key=a", `${path}?key=a`],
  ])("at %s is asked for the one entity", async (base, expected) => {
    const { requests, login } = await start(idpMetadata(), (url) => ({ mdqUrl: url + base, entityId: IDP }));
    expect(await login()).toBe(USER);
    expect(requests.map(({ url }) => url)).toEqual([expected]);
    expect(requests[0].headers.accept).toMatch(/^application\/samlmetadata\+xml/);
  });

  it("is refused if it answers with another entity", async () => {
    const error = await failureOf(start(idpMetadata(), (mdqUrl) => ({ mdqUrl, entityId: "urn:other" })));
    expect(error).toMatchObject({ code: "invalid_metadata", reason: "metadata_no_identity_provider" });
  });
});
