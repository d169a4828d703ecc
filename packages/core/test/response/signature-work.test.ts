import { constants, createPublicKey, generateKeyPairSync, sign, verify } from "node:crypto";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { querySpellings } from "../../bindings/query-spellings.js";
import { requireTrustedSignature } from "../../signature/trust.js";
import { idpKeys, login, respond, strangerKeys } from "./support.js";

vi.mock("node:crypto", async (original) => {
  const crypto = await original();
  return { ...crypto, verify: vi.fn(crypto.verify) };
});
beforeEach(() => {
  vi.mocked(verify).mockClear();
});

const RSA = { scheme: "pkcs1", hash: "sha256" };
const ECDSA = { scheme: "ecdsa", hash: "sha256" };
const spellings = querySpellings([["RelayState", "/a b!'*()~"]]).map((query) => Buffer.from(query));
const pem = (key) => key.export({ type: "spki", format: "pem" });

function reasonOf(certificates, algorithm, signature, candidates = spellings) {
  try {
    requireTrustedSignature({ certificates, allow: {} }, algorithm, candidates, signature);
    return "accepted";
  } catch (error) {
    return error.reason ?? error;
  }
}

/** A public key that costs what a real one of that size would. Nobody has its private half. */
function rsaKey(bits, exponent) {
  const jwk = { kty: "RSA", n: Buffer.alloc(bits / 8, 0xff).toString("base64url"), e: exponent };
  return pem(createPublicKey({ format: "jwk", key: jwk }));
}

describe("the work of keys times spellings", () => {
  test("lets the last of 32 ordinary keys sign the last of 28 spellings", () => {
    expect(spellings).toHaveLength(28);
    const certificates = [...Array(31).fill(strangerKeys.certificate), idpKeys.certificate];
    expect(reasonOf(certificates, RSA, sign("sha256", spellings.at(-1), idpKeys.privateKey))).toBe("accepted");
  });

  test.each([
    ["sixteen of 4096 bits", 16, rsaKey(4096, "AQAB"), 28, "unknown_signing_key"],
    ["32 of 8192 bits", 32, rsaKey(8192, "AQAB"), 3, "too_many_signature_checks"],
    ["32 of 8192 bits with a large exponent", 32, rsaKey(8192, "_____w"), 1, "too_many_signature_checks"],
  ])("is bounded for %s", (_, count, key, tried, reason) => {
    expect(reasonOf(Array(count).fill(key), RSA, Buffer.alloc(4))).toBe(reason);
    expect(verify).toHaveBeenCalledTimes(count * tried);
  });

  test("counts the length of the query", () => {
    const long = spellings.map(() => Buffer.alloc(49_152));
    const certificates = Array(32).fill(idpKeys.certificate);
    expect(reasonOf(certificates, RSA, Buffer.alloc(4), long)).toBe("too_many_signature_checks");
    expect(verify).toHaveBeenCalledTimes(32 * 16);
  });

  test.each([
    ["P-256", "accepted"],
    ["P-521", "too_many_signature_checks"],
  ])("with 16 keys on %s, a rare spelling gives %s, and the usual one passes", (namedCurve, expected) => {
    const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve });
    const certificates = Array(16).fill(pem(publicKey));
    expect(reasonOf(certificates, ECDSA, sign("sha256", spellings.at(-1), privateKey))).toBe(expected);
    expect(reasonOf(certificates, ECDSA, sign("sha256", spellings[1], privateKey))).toBe("accepted");
  });
});

describe("an exception from the runtime", () => {
  test("is not reported as a tampered message", async () => {
    const broken = new Error("This runtime cannot verify.");
    vi.mocked(verify).mockImplementationOnce(() => {
      throw broken;
    });
    await expect(login(respond())).rejects.toBe(broken);
  });

  test.each([{ hashAlgorithm: "sha384" }, { hashAlgorithm: "sha256", saltLength: 33 }])(
    "is not provoked by naming an algorithm that an RSA-PSS key forbids: %j",
    (restriction) => {
      const tied = generateKeyPairSync("rsa-pss", { modulusLength: 1024, ...restriction });
      const options = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
      const signature = sign("sha256", spellings[0], { key: idpKeys.privateKey, ...options });
      const certificates = [pem(tied.publicKey), idpKeys.certificate];
      expect(reasonOf(certificates, { scheme: "pss", hash: "sha256" }, signature)).toBe("accepted");
    },
  );
});
