// What `doctor` finds without --url: whatever leads around the gate, or takes a request from the SAML endpoints.
import { describe, expect, test } from "vitest";
import { configWith, doctor, ROUTE, routeWith } from "./sample-app.js";

const finding = (id, status, note) => ({ id, status, note: expect.stringContaining(note) });
const gate = (options = "", matcher = undefined) => `import { saml2 } from "@/saml2";
export default saml2.middleware({ ${options} });
${matcher ? `export const config = { matcher: ${JSON.stringify(matcher)} };` : ""}`;
const configOf = (name, routes) => configWith(`withSaml2({ ${name}: async () => (${JSON.stringify(routes)}) })`);
const findingsOf = async (files) => (await doctor({ files })).findings;

const ADMINS_ONLY = 'rules: [{ path: "/admin/:path*", authority: "ROLE_ADMIN" }]';
const LOCALES = 'locales: ["en", "de"]';
const GUARDED = "export default async () => (await saml2.requirePrincipal()).name;";

describe("a matcher", () => {
  const REPORTS = "app/[locale]/reports/page.tsx";

  test.each([
    ["", "only the gate"],
    ["export default async () => (await getPrincipal())?.name;", "code that reads the user and turns no one away"],
    ['import { requirePrincipal } from "@/saml2";\n// await requirePrincipal();', "a guard that is commented out"],
  ])("fails when it skips a page that has %j, which is %s", async (page) => {
    expect(await findingsOf({ [REPORTS]: page, "proxy.ts": gate(LOCALES, ["/reports", "/en/:path*"]) })).toMatchObject([
      finding("matcher", "failed", "anyone can open them: /de/reports."),
    ]);
  });

  test("may skip public pages, and pages that demand a user themselves", async () => {
    const files = { [REPORTS]: GUARDED, "app/[locale]/page.tsx": "" };
    expect(await findingsOf({ ...files, "proxy.ts": gate(`${LOCALES}, public: ["/"]`, "/en/:path*") })).toEqual([]);
  });

  test("may not skip a page that a rule is for, even if the page demands a user", async () => {
    expect(await findingsOf({ "app/admin/page.tsx": GUARDED, "proxy.ts": gate(ADMINS_ONLY, "/other") })).toMatchObject([
      finding("matcher", "failed", ": /admin."),
    ]);
  });

  test("fails when a visitor can dodge it with a header", async () => {
    const matcher = [{ source: "/:path*", missing: [{ type: "header", key: "purpose", value: "prefetch" }] }];
    expect(await findingsOf({ "pages/reports.tsx": "", "proxy.ts": gate("", matcher) })).toMatchObject([
      finding("matcher", "failed", "any visitor can skip the gate for these paths: /reports."),
    ]);
  });

  test.each([
    ["/shop", "https://cdn.example/assets", [finding("matcher", "warning", "/assets/_next/data")]],
    ["/shop", "https://cdn.example", []],
    ["/shop", "/shop/assets", []],
    ["", "/assets", []],
  ])("under the basePath %j is judged with the assetPrefix %j", async (basePath, assetPrefix, expected) => {
    const config = configWith(`withSaml2(${JSON.stringify({ basePath, assetPrefix })})`);
    expect(await findingsOf({ "next.config.mjs": config, "proxy.ts": gate("", "/:path*") })).toMatchObject(expected);
  });

  test("that skips every URL with a dot gets a warning where a parameter can hold one", async () => {
    const files = { "app/files/[name]/route.ts": "", "proxy.ts": gate("", "/((?!.*\\..*).*)") };
    expect(await findingsOf(files)).toMatchObject([finding("matcher", "warning", "/files/sample.png")]);
  });
});

test("a rule fails for each locale that the gate does not know", async () => {
  const files = { "app/[locale]/admin/page.tsx": "", "i18n/routing.ts": `export const routing = { ${LOCALES} };` };
  expect(await findingsOf({ ...files, "proxy.ts": gate(`${ADMINS_ONLY}, locales: ["en"]`) })).toMatchObject([
    finding("gate", "failed", "locale comes first: /de/admin."),
  ]);
  expect(await findingsOf({ ...files, "proxy.ts": gate(`${ADMINS_ONLY}, ${LOCALES}`) })).toEqual([]);
});

test("wrong options of the gate are named", async () => {
  expect(await findingsOf({ "proxy.ts": gate('publicPaths: ["/"]') })).toMatchObject([
    finding("gate", "failed", "publicPaths is not a setting"),
  ]);
});

test("a function that calls the gate is told which header to set, until it sets it", async () => {
  const own = (answer) => `import { saml2 } from "@/saml2";
const gate = saml2.middleware();
export default async (request) => (await gate(request)) ?? ${answer};`;
  const setting = (value) =>
    `new Response(null, { headers: { "x-middleware-next": "1", "Cache-Control": "${value}" } })`;
  for (const answer of ["undefined", setting("max-age=60")]) {
    expect(await findingsOf({ "proxy.ts": own(answer) })).toMatchObject([
      { id: "gate", status: "warning", fix: expect.stringContaining("Cache-Control: private, no-store") },
    ]);
  }
  expect(await findingsOf({ "proxy.ts": own(setting("private, no-store")) })).toEqual([]);
});

describe("a rewrite", () => {
  const withRewrite = (source, destination, options) =>
    findingsOf({
      "app/admin/users/page.tsx": "",
      "app/reports/page.tsx": "",
      "proxy.ts": gate(options),
      "next.config.mjs": configOf("rewrites", [{ source, destination }]),
    });

  test.each([
    ["/staff/:path*", "/admin/:path*", "/staff/users shows /admin/users without the rule"],
    ["/v1/:rest*", "/:rest*", "/v1/admin/users shows /admin/users without the rule"],
    ["/people", "/admin/users?tab=1", "/people shows /admin/users without the rule"],
  ])("from %s to %s fails, since it leads around a rule", async (source, destination, note) => {
    expect(await withRewrite(source, destination, ADMINS_ONLY)).toMatchObject([finding("rewrites", "failed", note)]);
  });

  test("passes when its source has the same rule", async () => {
    const rules = ADMINS_ONLY.replace('"/admin/:path*"', '["/admin/:path*", "/staff/:path*"]');
    expect(await withRewrite("/staff/:path*", "/admin/:path*", rules)).toEqual([]);
  });

  test("from a public path to a protected page gets a warning", async () => {
    expect(await withRewrite("/open", "/reports", 'public: ["/open"]')).toMatchObject([
      finding("rewrites", "warning", "/open shows /reports to anyone"),
    ]);
  });
});

describe("the SAML endpoints", () => {
  const toSignIn = (source, more = {}) => [{ source, destination: "/sign-in", permanent: false, ...more }];

  test.each([
    ["redirects", toSignIn("/login/:path*"), "The redirect of /login/:path* in next.config captures the ACS."],
    [
      "rewrites",
      { beforeFiles: [{ source: "/saml2/:path*", destination: "/old/:path*" }] },
      "The rewrite of /saml2/:path* in next.config captures the login URL",
    ],
  ])("fail when one of the %s captures them", async (name, routes, note) => {
    expect(await findingsOf({ "next.config.mjs": configOf(name, routes) })).toMatchObject([
      finding("endpoints", "failed", note),
    ]);
  });

  test.each([
    ["the source that the fix suggests", toSignIn("/login/:path((?!saml2/).*)")],
    ["another host's requests", toSignIn("/:path*", { has: [{ type: "host", value: "www.app.example" }] })],
  ])("pass beside a redirect of %s", async (_, routes) => {
    expect(await findingsOf({ "next.config.mjs": configOf("redirects", routes) })).toEqual([]);
  });

  const OWN = `import { saml2 } from "@/saml2";
const addLocale = ({ nextUrl }) => Response.redirect(new URL("/en" + nextUrl.pathname, nextUrl));`;

  test("fail when the app's own middleware redirects them, and pass once that is the gate's `next`", async () => {
    const composed = `${OWN}
const gate = saml2.middleware();
export default async (request) => (await gate(request)) ?? addLocale(request);`;
    expect(await findingsOf({ "proxy.ts": composed })).toMatchObject([
      { id: "endpoints", status: "failed", received: expect.stringContaining("redirected to /en/saml2/authenticate") },
      finding("gate", "warning", "a function of its own"),
    ]);
    expect(await findingsOf({ "proxy.ts": `${OWN}\nexport default saml2.middleware({ next: addLocale });` })).toEqual(
      [],
    );
  });
});

describe("with a hand-over", () => {
  const route = routeWith("", "handOver: { create() {}, destroy() {}, signOut() {} }");
  const loops = finding("gate", "failed", "every login would loop");

  test("our gate fails, and no gate is right", async () => {
    expect(await findingsOf({ [ROUTE]: route })).toMatchObject([loops]);
    expect(await findingsOf({ [ROUTE]: route, "proxy.ts": null })).toEqual([]);
  });

  test("our gate fails even if the route file cannot run outside the app", async () => {
    const findings = await findingsOf({ [ROUTE]: `import "./absent.js";${route}` });
    expect(findings).toContainEqual(expect.objectContaining(loops));
  });
});
