import fc from "fast-check";
import { expect, it } from "vitest";
import { readParameters } from "../../http/body.js";

const read = async (body) =>
  (await readParameters(new Request("http://localhost/", { method: "POST", body }))).parameters;

it("reads whatever a browser encodes as URLSearchParams does", async () => {
  const fields = fc.array(fc.tuple(fc.string({ unit: "grapheme" }), fc.string({ unit: "binary" })), { maxLength: 8 });
  const property = fc.asyncProperty(fields, async (entries) => {
    const sent = new URLSearchParams(entries);
    expect([...(await read(String(sent)))]).toEqual([...sent]);
  });
  await fc.assert(property, { seed: 1 });
});

it.each(["a", "a=", "=b", "a=b=c", "&&a=1&", "a=100%", "a=%zz+%2B", "a=%ff"])(
  "reads %s as URLSearchParams does",
  async (body) => {
    expect([...(await read(body))]).toEqual([...new URLSearchParams(body)]);
  },
);

it("takes 64 fields and refuses one more", async () => {
  const form = (count) => Array(count).fill("a=1").join("&");
  expect((await read(form(64))).size).toBe(64);
  await expect(read(form(65))).rejects.toMatchObject({ code: "malformed_response_data", reason: "message_too_large" });
});
