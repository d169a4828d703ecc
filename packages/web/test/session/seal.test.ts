import { webcrypto } from "node:crypto";
import { sealData } from "iron-session";
import { expect, onTestFinished, test, vi } from "vitest";
import { sealEnvelope } from "../../session/seal.js";
import { SECRET } from "../support/app.js";

const envelope = (data) => ({ v: 1, id: "id", sp: "https://app.example", iat: 1, exp: 2, data });

function randomPartsOf(seal) {
  const [, , salt, iv, , , macSalt] = seal.split("*");
  return [Buffer.from(salt, "hex"), Buffer.from(iv, "base64url"), Buffer.from(macSalt, "hex")];
}

test.each([
  ["no data", undefined, SECRET],
  ["whole blocks and a half", "x".repeat(1000), SECRET],
  ["text and a secret beyond ASCII", "Zoë 😀", `${SECRET}é😀`],
])("with the same random bytes, iron-session writes the same seal for %s", async (_, data, secret) => {
  const ours = sealEnvelope(envelope(data), secret);
  const parts = randomPartsOf(ours);
  const random = vi.spyOn(webcrypto, "getRandomValues").mockImplementation((bytes) => {
    expect(bytes.length).toBe(parts[0].length);
    bytes.set(parts.shift());
    return bytes;
  });
  onTestFinished(() => random.mockRestore());
  expect(await sealData(envelope(data), { password: `next-saml2 session ${secret}`, ttl: 0 })).toBe(ours);
});

test("no salt or IV is used twice", () => {
  const parts = Array.from({ length: 50 }, () => randomPartsOf(sealEnvelope(envelope("x"), SECRET))).flat();
  expect(new Set(parts.map((part) => part.toString("hex", 0, 16))).size).toBe(150);
});
