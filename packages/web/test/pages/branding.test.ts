import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { html } from "../../pages/html.js";
import { page } from "../../pages/page.js";
import { resolveSettings } from "../../settings/settings.js";
import { APP, SECRET } from "../support/app.js";

async function draw(pages, baseUrl = APP) {
  const { branding } = resolveSettings({ baseUrl, session: { secret: SECRET }, pages }, {});
  const response = await page({ title: "Title", body: html`` }, branding);
  return { text: await response.text(), policy: response.headers.get("content-security-policy") };
}

test("the app's name stays text", async () => {
  const { text } = await draw({ appName: "</title><b>" });
  expect(text).toContain("<title>Title · &#60;/title&#62;&#60;b&#62;</title>");
  expect(text).toContain("<header>&#60;/title&#62;&#60;b&#62;</header>");
});

describe("the logo", () => {
  test.each([
    ["/logo.svg", "/shop/logo.svg", "'self'"],
    ["/shop/logo.svg", "/shop/logo.svg", "'self'"],
    ["https://cdn.example:8443/a;b.png", "https://cdn.example:8443/a;b.png", "https://cdn.example:8443"],
    ["data:image/png;base64,AAAA", "data:image/png;base64,AAAA", "data:"],
  ])("%s is shown, and the policy allows its source alone", async (logoUrl, src, source) => {
    const { text, policy } = await draw({ logoUrl }, `${APP}/shop`);
    expect(text).toContain(`<img src="${src}"`);
    expect(policy.split("; ")).toContain(`img-src ${source}`);
  });

  test("is the only reason to allow images", async () => {
    expect((await draw({ appName: "Acme" })).policy).not.toContain("img-src");
  });
});

test.each([
  ["#003", "--fill:#000033;--on:#fff;--accent:#000033}", "--accent:var(--text)}}"],
  ["#ffe066", "--fill:#ffe066;--on:#000;--accent:var(--text)}", "--accent:#ffe066}}"],
])("the accent %s colours text only where that is readable", async (accentColor, light, dark) => {
  const { text, policy } = await draw({ accentColor });
  const [, style] = /<style>(.*)<\/style>/s.exec(text);
  expect(style).toContain(`${light}@media`);
  expect(style.endsWith(dark)).toBe(true);
  expect(policy).toContain(`style-src 'sha256-${createHash("sha256").update(style).digest("base64")}'`);
});

test.each([
  ["accentColor", "red"],
  ["accentColor", "#fff}body{display:none"],
  ["accentColor", "#fff\n"],
  ["logoUrl", "logo.svg"],
  ["logoUrl", "//cdn.example/a.png"],
  ["logoUrl", "/\\cdn.example/a.png"],
  ["logoUrl", "/\t/cdn.example/a.png"],
  ["logoUrl", "http://cdn.example/a.png"],
  ["logoUrl", "https://cdn.example;sandbox/a.png"],
  ["logoUrl", "https://*.example/a.png"],
  ["logoUrl", "https://user:secret@cdn.example/a.png"],
  ["logoUrl", "data:text/html,a"],
  ["appName", " "],
  ["colour", "#fff"],
])("%s of %j is refused by name", async (name, value) => {
  await expect(draw({ [name]: value })).rejects.toMatchObject({ problems: [{ setting: `pages.${name}` }] });
});
