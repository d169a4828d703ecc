import { generateCredential } from "next-saml2/testing";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { aggregate, idpMetadata } from "../../../../test-support/metadata.js";
import * as parties from "../../../../test-support/parties.js";
import { readCredential } from "../../keys/credential.js";
import { parseMetadataDocument } from "../../metadata/document.js";
import { refreshingSource } from "../../metadata/source.js";
import { signXml } from "../../signature/sign.js";

vi.mock("../../metadata/document.js", { spy: true });

const { failureOf, IDP, idpCredential: oldKey, register, respond, signIn, spCredential, USER } = parties;
const newKey = generateCredential();
const stranger = spCredential;

const START = new Date("2030-01-01T00:00:00Z").getTime();
const at = (seconds) => vi.setSystemTime(START + seconds * 1000);
const validFor = (seconds) => `validUntil="${new Date(START + seconds * 1000).toISOString()}"`;

beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: START }));
afterEach(() => vi.useRealTimers());

/** An IdP whose metadata a test changes through `idp.document`: XML, an HTTP status, or a handler. */
async function start(document = idpMetadata(), settings = (url) => ({ metadataUrl: url })) {
  const idp = { document };
  const { url, requests } = await serve((request, response) => {
    if (typeof idp.document === "function") idp.document(request, response);
    else if (typeof idp.document === "number") response.writeHead(idp.document).end();
    else response.end(idp.document);
  });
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

describe("a publisher that withdraws the IdP", () => {
  const other = idpMetadata({ entityId: "urn:other", credentials: [newKey] });
  const named = (metadataUrl) => ({ metadataUrl, entityId: IDP });
  const queried = (mdqUrl) => ({ mdqUrl, entityId: IDP });

  it.each([
    ["from its aggregate", aggregate([other]), named, "metadata_no_identity_provider"],
    ["by emptying the aggregate", aggregate([]), undefined, "metadata_no_identity_provider"],
    ["by removing its only key", idpMetadata({ keys: [] }), undefined, "metadata_no_certificate"],
    ["by removing its endpoint", idpMetadata({ endpoints: [] }), undefined, "metadata_no_endpoint"],
    ["by letting its entry expire", aggregate([idpMetadata({ entity: validFor(1) })]), named, "metadata_expired"],
    ["with the query service's 404", 404, queried, "metadata_unavailable"],
    ["with 410", 410, undefined, "metadata_unavailable"],
  ])("%s ends trust, through any outage, until it is back", async (_, withdrawal, settings, reason) => {
    const { idp, login } = await start(idpMetadata(), settings);
    idp.document = withdrawal;
    at(3600);
    expect(await together(3, login)).toEqual(Array(3).fill(reason));
    idp.document = 503;
    expect(await login()).toBe("metadata_unavailable");
    idp.document = other;
    expect(await login(newKey, { issuer: "urn:other" })).toBe("metadata_no_identity_provider");
    idp.document = idpMetadata();
    at(3605);
    expect(await login()).toBe(USER);
  });

  it("is heard at a refresh that an unknown key forces", async () => {
    const { idp, login } = await start();
    idp.document = idpMetadata({ keys: [] });
    expect([await login(stranger), await login()]).toEqual(Array(2).fill("metadata_no_certificate"));
  });

  it.each([
    ["a 404 from an ordinary URL", 404],
    ["half of a document", aggregate([other]).slice(0, -5)],
    ["a damaged certificate", idpMetadata().replace("<X509Certificate>MII", "<X509Certificate>")],
    ["an error in XML", "<Error>Try again</Error>"],
    ["an expired aggregate", aggregate([other], validFor(1))],
  ])("is not heard in %s", async (_, outage) => {
    const { idp, requests, login } = await start();
    idp.document = outage;
    at(3600);
    expect([await login(), requests.length]).toEqual([USER, 2]);
  });

  it("must sign the withdrawal, if it signs its metadata", async () => {
    const sign = async (member, signer) =>
      signXml({ xml: aggregate([member], 'ID="_a"') }, await readCredential(signer, "signer")).xml;
    const settings = (url) => ({ ...named(url), metadataSigningCertificates: [newKey.certificate] });
    const { idp, login } = await start(await sign(idpMetadata(), newKey), settings);
    const verdicts = [];
    for (const document of [aggregate([other]), await sign(other, stranger), await sign(other, newKey)]) {
      idp.document = document;
      at(3600 * (verdicts.length + 1));
      verdicts.push(await login());
    }
    expect(verdicts).toEqual([USER, USER, "metadata_no_identity_provider"]);
  });
});

describe("a refresh", () => {
  const MODIFIED = "Mon, 31 Dec 2029 00:00:00 GMT";
  const tagged = (xml, etag) => (request, response) =>
    request.headers["if-none-match"] === etag
      ? response.writeHead(304).end()
      : response.writeHead(200, { etag, "last-modified": MODIFIED }).end(xml);

  it("asks whether the metadata has changed, and follows it when it has", async () => {
    const { idp, requests, login } = await start(tagged(idpMetadata(), '"1"'));
    at(3600);
    expect([await login(), await login(), requests.length]).toEqual([USER, USER, 2]);
    expect(requests[1].headers).toMatchObject({ "if-none-match": '"1"', "if-modified-since": MODIFIED });
    idp.document = tagged(idpMetadata({ credentials: [newKey] }), '"2"');
    expect(await login(newKey)).toBe(USER);
  });

  it("takes a 304 for no more than a day", async () => {
    const { idp, login } = await start(tagged(idpMetadata(), '"1"'));
    idp.document = tagged(idpMetadata({ credentials: [newKey] }), '"1"');
    at(86_400);
    expect(await login(oldKey)).toBe("unknown_signing_key");
  });

  it("does not let a 304 extend validUntil", async () => {
    const { idp, login } = await start(tagged(idpMetadata({ entity: validFor(100) }), '"1"'));
    idp.document = 304;
    at(99);
    expect(await login()).toBe(USER);
    at(100);
    expect(await login()).toBe("metadata_expired");
  });

  it.each([
    [idpMetadata({ keys: [] }), "metadata_no_certificate"],
    [410, "metadata_unavailable"],
  ])("does not let a 304 undo a withdrawal (%#)", async (withdrawal, reason) => {
    const { idp, login } = await start(tagged(idpMetadata(), '"1"'));
    at(3600);
    for (idp.document of [withdrawal, 304]) expect(await login()).toBe(reason);
  });

  it.each([
    ["good", idpMetadata(), 0],
    ["damaged", "<broken", 1],
  ])("parses the same %s bytes only once", async (_, document, parses) => {
    const { idp, requests, login } = await start();
    idp.document = document;
    vi.mocked(parseMetadataDocument).mockClear();
    for (const seconds of [10, 20, 30]) {
      at(seconds);
      await login(stranger);
    }
    expect(requests).toHaveLength(4);
    expect(parseMetadataDocument).toHaveBeenCalledTimes(parses);
  });

  it("of a large document that always differs is not forced every ten seconds", async () => {
    let version = 0;
    const large = (_, response) => response.end(`${idpMetadata()}<!--${version++}-->${" ".repeat(4_000_000)}`);
    const { requests, login } = await start(large);
    for (const seconds of [0, 10, 20, 30, 40]) {
      at(seconds);
      await login(stranger);
    }
    expect(requests).toHaveLength(2);
  });

  it("is forced again only after fifty times its cost, even if the keys changed", async () => {
    const load = vi.fn(async (_entityId, _now, spend) => {
      spend(4000);
      return { verificationCertificates: [String(load.mock.calls.length)] };
    });
    const source = refreshingSource(load);
    await source.current(new Date(START));
    const loads = [];
    for (const ms of [0, 199_999, 200_000]) {
      await source.afterUnknownKey(new Date(START + ms));
      loads.push(load.mock.calls.length);
    }
    expect(loads).toEqual([2, 2, 3]);
  });

  it("that never ends is given up after a minute", async () => {
    vi.useFakeTimers({ toFake: ["Date", "performance"], now: START });
    const copy = { verificationCertificates: [] };
    const source = refreshingSource(
      vi
        .fn()
        .mockReturnValueOnce(new Promise(() => {}))
        .mockResolvedValue(copy),
    );
    source.current(new Date());
    vi.advanceTimersByTime(60_000);
    expect(await source.current(new Date())).toBe(copy);
  });
});

describe("maxValidityDays", () => {
  const DAY = 86_400;
  const fetched = (entity) => start(idpMetadata({ entity }), (metadataUrl) => ({ metadataUrl, maxValidityDays: 14 }));

  it("admits metadata that expires within that time", async () => {
    expect(await (await fetched(validFor(14 * DAY))).login()).toBe(USER);
  });

  it.each(["", validFor(14 * DAY + 1)])(
    "refuses a validUntil that is missing or further ahead (%#)",
    async (entity) => {
      expect((await failureOf(fetched(entity))).reason).toBe("metadata_validity_too_long");
      const assertingParty = { metadata: idpMetadata({ entity }), maxValidityDays: 14 };
      expect((await failureOf(register({ assertingParty }))).message).toContain("does not expire, or expires too far");
    },
  );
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

it("a publisher whose keys change at every fetch is asked four times in ten seconds", async () => {
  let fetches = 0;
  const changing = (_, response) => response.end(idpMetadata({ credentials: [fetches++ % 2 ? newKey : oldKey] }));
  const { login } = await start(changing);
  for (const [seconds, total] of [
    [0, 5],
    [10, 9],
  ]) {
    at(seconds);
    for (let round = 0; round < 10; round++) expect(await login(stranger)).toBe("unknown_signing_key");
    expect(fetches).toBe(total);
  }
});

it("a query service that answers 500 is an outage, not a withdrawal", async () => {
  const { idp, login, requests } = await start(idpMetadata(), (mdqUrl) => ({ mdqUrl, entityId: IDP }));
  idp.document = 500;
  at(3600);
  expect([await login(), requests.length]).toEqual([USER, 2]);
});
