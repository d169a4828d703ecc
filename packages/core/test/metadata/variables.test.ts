import { parseAssertingPartyMetadata as parse } from "next-saml2/core";
import { describe, expect, it } from "vitest";
import { idpMetadata, scopes } from "../../../../test-support/metadata.js";

const oneLine = idpMetadata({ extensions: scopes("north.example") }).replaceAll("\n", "");
const xml = `<?xml version="1.0"?>\n${oneLine.replaceAll("><", ">\n  <")}\n`;
const escaped = xml.replaceAll("\n", "\\n");

describe("metadata in a variable", () => {
  it.each([
    ["double quotes", `"${xml}"`],
    ["single quotes", `'${xml}'`],
    ["backticks", `\`${xml}\``],
    ["quotes around base64", `"${Buffer.from(xml).toString("base64")}"`],
    ["a literal \\n", escaped],
    ["a literal \\r\\n and \\t", xml.replaceAll("\n  ", "\\r\\n\\t").replaceAll("\n", "\\r\\n")],
    ["quotes and a literal \\n", `'${escaped}'`],
    ["escaped quotes on many lines", `"${xml.replaceAll('"', '\\"')}"`],
    ["JSON's escapes", JSON.stringify(xml)],
    ["PHP's escapes", JSON.stringify(xml).replaceAll("/", "\\/")],
    ["Terraform's escapes", JSON.stringify(xml).replaceAll("<", "\\u003c").replaceAll(">", "\\u003e")],
    ["a literal \\n in the certificate alone", oneLine.replace(/(?<=Certificate>[^<]{64})/, "\\n")],
  ])("loads with %s", async (_, value) => {
    expect(await parse(value)).toEqual(await parse(xml));
  });

  it("keeps a backslash that is part of a value", async () => {
    const entityId = "CORP\\north";
    expect((await parse(idpMetadata({ entityId }).replaceAll("\n", ""))).entityId).toBe(entityId);
  });

  it.each([
    ["text that begins with a quote", '"<?xml version='],
    ["text that begins with a quote", `“${xml}”`],
    ["a variable's name", `SAML2_IDP_METADATA="${xml}"`],
    ["backslash escapes", xml.replaceAll("\n", "\\\\n")],
    ["backslash escapes", Buffer.from(escaped)],
    ["lost the quotes", xml.replaceAll('"', "")],
    ["a URL", '"https://idp.example/metadata"'],
  ])("is otherwise refused for %s (%#)", async (cause, value) => {
    await expect(parse(value)).rejects.toMatchObject({
      reason: "xml_malformed",
      message: expect.stringContaining(cause),
    });
  });
});
