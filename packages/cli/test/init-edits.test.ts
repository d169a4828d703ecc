import { describe, expect, test } from "vitest";
import { findApp } from "../app/layout.js";
import { planConfig } from "../init/config.js";
import { planGate } from "../init/gate.js";
import { publicPaths } from "../init/public-paths.js";
import { appWith, cli, cliJson, read, snapshot, write } from "./support.js";

const IMPORT = 'import { withSaml2 } from "next-saml2/plugin";';

/** The step for one file. An edit must leave nothing for a second run to do. */
function planFor(name, content, others = {}) {
  const folder = appWith({ [name]: content, ...others });
  const plan = () =>
    name.startsWith("next.")
      ? planConfig(findApp(folder))
      : planGate(findApp(folder), { instance: "saml2.ts", extension: "ts" });
  const step = plan();
  if (step.action === "edit") {
    write(folder, { [name]: step.content });
    expect(plan().action).toBe("keep");
  }
  return step;
}

describe("next.config", () => {
  test.each([
    [
      "next.config.ts",
      'import type { NextConfig } from "next"; // why\n\nexport default { a: "export default 1" } satisfies NextConfig; // end\n',
      `import type { NextConfig } from "next"; // why\n${IMPORT}\n\nexport default withSaml2({ a: "export default 1" } satisfies NextConfig); // end\n`,
    ],
    [
      "next.config.mjs",
      "// @ts-check\n/** @type {import('next').NextConfig} */\nconst config = {}\nexport default other(config)\n",
      `// @ts-check\n${IMPORT}\n\n/** @type {import('next').NextConfig} */\nconst config = {}\nexport default withSaml2(other(config))\n`,
    ],
    [
      "next.config.mjs",
      "export default async function config() {}\n",
      `${IMPORT}\n\nexport default withSaml2(async function config() {});\n`,
    ],
    [
      "next.config.js",
      '\ufeffimport "./env.js";\r\nexport default ({});\r\n',
      `\ufeffimport "./env.js";\r\n${IMPORT}\r\nexport default withSaml2(({}));\r\n`,
    ],
    [
      "next.config.mjs",
      "// TODO: withSaml2()\nexport default {};",
      `${IMPORT}\n\n// TODO: withSaml2()\nexport default withSaml2({});`,
    ],
  ])("%s gets its export wrapped (%#)", (name, before, after) => {
    expect(planFor(name, before).content).toBe(after);
  });

  test("in CommonJS is only added to, whatever its shape", () => {
    const before = "if (process.env.A) module.exports = a;\nelse module.exports.b = 1 // no line end";
    const { content } = planFor("next.config.js", before);
    expect(content.startsWith(`${before}\n`)).toBe(true);
    expect(content).toContain('await import("next-saml2/plugin")');
  });

  test.each([
    ["const config = {};\nexport { config as default };"],
    ['export { default } from "./base.mjs";'],
    ["export default function config() {}\nconfig.extra = 1;"],
    [`${IMPORT}\nexport default {};`],
    ["export default {"],
    [Buffer.from("// caf\xe9\nexport default {};", "latin1")],
  ])("that cannot be edited safely is left to the user (%#)", (before) => {
    const step = planFor("next.config.mjs", before);
    expect([step.action, step.content, step.lines[0]]).toEqual(["manual", undefined, IMPORT]);
  });
});

describe("existing middleware", () => {
  const INTL = `import createMiddleware from "next-intl/middleware";
import { routing } from "./i18n/routing";

export default createMiddleware(routing);
`;
  const withoutComments = ({ content }) => content.replace(/^ *\/\/.*\r?\n/gm, "");

  test("becomes the gate's `next`, with its own code as it was", () => {
    const before =
      'import { NextResponse } from "next/server";\n\n/** Own. */\nexport function proxy(req: Request) {\n\treturn NextResponse.next();\n}\n';
    expect(withoutComments(planFor("proxy.ts", before))).toBe(`import { NextResponse } from "next/server";
import { saml2 } from "./saml2";

/** Own. */
function proxy(req: Request) {
\treturn NextResponse.next();
}

export default saml2.middleware({
  public: ["/", "/favicon.ico", "/robots.txt"],
  next: proxy,
});
`);
  });

  test("from next-intl gives the gate its locales", () => {
    expect(withoutComments(planFor("proxy.ts", INTL))).toBe(`import createMiddleware from "next-intl/middleware";
import { routing } from "./i18n/routing";
import { saml2 } from "./saml2";

export default saml2.middleware({
  public: ["/", "/favicon.ico", "/robots.txt"],
  locales: routing.locales,
  next: createMiddleware(routing),
});
`);
  });

  test("of the app's own making gets the locales that the source lists, or a note that they are missing", () => {
    const page = { "app/[lang]/page.tsx": "" };
    const own = "export function proxy(request) {}";
    const listed = { "i18n-config.ts": 'export const i18n = { locales: ["en", "de-CH"] } as const;' };
    expect(planFor("proxy.ts", own, { ...page, ...listed }).content).toContain('  locales: ["en", "de-CH"],\n');
    expect(planFor("proxy.ts", own, page).notes).toEqual([expect.stringContaining("List the locales")]);
  });

  test.each([
    ["export default async function (request) { own(); }", "async function (request) { own(); }"],
    ["export default function own(request) {}", "own"],
    ["export const middleware = (request, event) => own(request);", "middleware"],
    ["export function middleware({ nextUrl }): NextResponse {}", "middleware"],
    ["export default request => { own(); };", "request => { own(); }"],
    ["export default withAuth((request) => {});", "withAuth((request) => {})"],
    ["export default other.middleware()", "other.middleware()"],
  ])("%s is passed as `next`", (before, next) => {
    const { content } = planFor("middleware.ts", before);
    expect(content).toContain(`\n  next: ${next},\n})`);
    expect(content.match(/\bexport\b/g)).toHaveLength(1);
  });

  test("keeps its line ends", () => {
    expect(planFor("proxy.ts", INTL.replaceAll("\n", "\r\n")).content).not.toMatch(/(?<!\r)\n/);
  });

  test("keeps its matcher, and the routes that this leaves open are named", () => {
    const config = 'export const config = { matcher: "/((?!api|_next).*)" };';
    const routes = { "app/reports/page.tsx": "", "app/api/users/[id]/route.ts": "" };
    const { content, notes } = planFor("proxy.ts", `${INTL}${config}`, routes);
    expect(content).toContain(config);
    expect(notes).toEqual([
      expect.stringContaining("ONLY the paths that it matches"),
      expect.stringContaining("open to anyone: /api/users/[id]. "),
    ]);
  });

  test.each([
    'export { auth as middleware } from "./auth";',
    "export const { auth: middleware } = make();",
    "export const middleware = own, config = {};",
    "export function middleware() {}\nexport default middleware;",
    "export function middleware(request) { const saml2 = 1; }",
    "module.exports = { middleware() {} };",
    "export function middleware(",
  ])("%s is left to the user", (before) => {
    const { action, content } = planFor("middleware.ts", before);
    expect([action, content]).toEqual(["manual", undefined]);
  });

  test("that is left alone has its lines printed, gets no second file beside it, and makes the exit code 1", async () => {
    const own = 'export { default } from "./own";\n';
    const cwd = appWith({ "middleware.js": own });
    const { code, stdout } = await cli(["init", "--yes"], { cwd });
    expect([code, read(cwd, "middleware.js")]).toEqual([1, own]);
    expect(stdout).toMatch(
      /Add to middleware\.js by hand\n {2}import \{ saml2 \} from "\.\/saml2";.*next: yourMiddleware/s,
    );
    expect(() => read(cwd, "proxy.js")).toThrow("ENOENT");
  });
});

describe("a new gate", () => {
  const ALWAYS = ["/", "/favicon.ico", "/robots.txt"];
  const opened = (files) =>
    publicPaths(findApp(appWith(Object.fromEntries(files.map((name) => [name, ""]))))).filter(
      (path) => !ALWAYS.includes(path),
    );

  test.each([
    ["public/images/logo.svg", "/images/logo.svg"],
    ["public/.well-known/security.txt", "/.well-known/security.txt"],
    ["public/logo (1).svg", "/logo \\(1\\).svg"],
    ["public/:path*", "/\\:path\\*"],
    ["app/icon.png", "/icon.png"],
    ["app/apple-icon2.tsx", "/apple-icon2"],
    ["src/app/manifest.ts", "/manifest.webmanifest"],
    ["app/sitemap.ts", "/sitemap.xml"],
    ["app/(shop)/blog/sitemap.xml", "/blog/sitemap.xml"],
    ["app/sitemap.xml/route.ts", "/sitemap.xml"],
    ["app/opengraph-image.jpg", "/opengraph-image.jpg"],
  ])("opens %s as %s", (file, path) => {
    expect(opened([file])).toEqual([path]);
  });

  test("opens no route that only looks like a file, and no image that may show what a page holds", () => {
    const files = ["reports/chart.svg/route.ts", "icon/page.tsx", "reports/opengraph-image.tsx", "[org]/icon.tsx"];
    expect(opened([...files.map((file) => `app/${file}`), "app/_parts/icon.png", "public/.DS_Store"])).toEqual([]);
  });

  test("does not open /robots.txt if a page with a parameter would answer it", () => {
    expect(publicPaths(findApp(appWith({ "app/[user]/page.tsx": "" })))).toEqual(["/"]);
  });
});

describe("an app with a session library", () => {
  const ROUTE = "app/api/saml2/sso/[registrationId]/route.ts";
  const withLibrary = (name, range, files) =>
    appWith({
      "package.json": { dependencies: { next: "16", [name]: range } },
      "tsconfig.json": { compilerOptions: { paths: { "@/*": ["./*"] } } },
      ...files,
    });

  test.each([
    ["better-auth", "^1.7.0", "lib/auth.ts", "betterAuth({})", "saml2Plugin(", "{ auth }", "BetterAuth(auth)"],
    ["next-auth", "5.0.0-beta.32", "auth.ts", "NextAuth({})", "withSaml2Provider(", "{ handlers }", "AuthJs(handlers)"],
    [
      "next-auth",
      "^4.24.0",
      "pages/api/auth/[...nextauth].ts",
      "NextAuth({})",
      "export default handler",
      "{ default as handler }",
      "AuthJs(handler)",
    ],
  ])(
    "%s %s is told the hand-over's lines, and gets no gate",
    async (name, range, file, call, line, names, handOver) => {
      const own = { [file]: `export default ${call};`, "middleware.ts": "export default function own() {}" };
      const cwd = withLibrary(name, range, own);
      const { code, steps } = await cliJson(["init", "--yes"], { cwd });
      const manual = steps
        .filter(({ action }) => action === "manual")
        .map((step) => [step.file, step.lines.join("\n")]);
      expect([code, manual]).toEqual([
        1,
        [
          [file, expect.stringContaining(line)],
          [ROUTE, expect.stringContaining(`handOver: handOverTo${handOver},`)],
        ],
      ]);
      expect(manual[1][1]).toContain(`import ${names} from "@/${file.replace(".ts", "")}";`);
      expect(snapshot(cwd)).toMatchObject(own);
      expect(snapshot(cwd)).not.toHaveProperty(["proxy.ts"]);
    },
  );

  test("has nothing left to do once the lines are in", async () => {
    const cwd = withLibrary("better-auth", "1", { "lib/auth.ts": "betterAuth({ plugins: [saml2Plugin()] });" });
    await cli(["init", "--yes"], { cwd });
    write(cwd, { [ROUTE]: read(cwd, ROUTE).replace("registrations:", "handOver, registrations:") });
    expect(await cliJson(["init"], { cwd })).toMatchObject({ code: 0, changed: false });
  });
});

describe("an app with a login of its own", () => {
  const ROUTE = "app/api/saml2/sso/[registrationId]/route.ts";
  const appOf = (files) => appWith({ "tsconfig.json": {}, "app/page.tsx": "", ...files });
  const COOKIE = { "lib/auth/session.ts": "(await cookies()).set('session', jwt, { httpOnly: true });" };
  async function planOf(files, ...flags) {
    const { steps } = await cliJson(["init", "--dry-run", ...flags], { cwd: appOf(files) });
    return { hasGate: steps.some(({ file }) => file === "proxy.ts"), notes: steps.flatMap(({ notes }) => notes ?? []) };
  }

  test.each([
    ["lib/auth/session.ts sets a session cookie", COOKIE],
    ["app/actions.ts sets a session cookie", { "app/actions.ts": "cookieStore.set({ name: AUTH_COOKIE, value });" }],
    ["package.json lists iron-session", { "package.json": { dependencies: { next: "16", "iron-session": "8" } } }],
    [
      "app/(login)/sign-in/page.tsx asks for a password",
      { "app/(login)/sign-in/page.tsx": "", "components/form.tsx": '<input type="password" />' },
    ],
  ])("is noticed since %s", async (sign, files) => {
    const { hasGate, notes } = await planOf(files);
    expect([hasGate, notes[0]]).toEqual([false, expect.stringContaining(`since ${sign}. `)]);
  });

  test.each([
    ["other cookies", { "lib/a.ts": 'cookies().set("theme", a); cookies().set("csrf-token", b);' }],
    ["a login page with no password", { "app/login/page.tsx": "<a>Sign in</a>" }],
  ])("is not seen in %s", async (_, files) => expect((await planOf(files)).hasGate).toBe(true));

  test("is whatever the flags say", async () => {
    expect([(await planOf({}, "--hand-over")).hasGate, (await planOf(COOKIE, "--gate")).hasGate]).toEqual([
      false,
      true,
    ]);
    expect((await cli(["init", "--hand-over", "--gate"], { cwd: appOf({}) })).code).toBe(2);
  });

  test("keeps its middleware, and has nothing left to do once the lines are in", async () => {
    const own = { "middleware.ts": "export function middleware() {}" };
    const cwd = appOf(own);
    const { code, stdout } = await cli(["init", "--yes", "--hand-over"], { cwd });
    expect([code, stdout]).toEqual([1, expect.stringContaining("findOrCreateUser(login, userTable)")]);
    write(cwd, { [ROUTE]: read(cwd, ROUTE).replace("registrations:", "handOver, registrations:") });
    expect(await cliJson(["init"], { cwd })).toMatchObject({ code: 0, changed: false });
    expect(snapshot(cwd)).toMatchObject(own);
  });

  test("is told to remove a gate that an earlier run wrote", async () => {
    const cwd = appOf({});
    await cli(["init", "--yes"], { cwd });
    const { code, stderr } = await cli(["init", "--yes", "--hand-over"], { cwd });
    expect([code, stderr]).toEqual([1, expect.stringContaining("proxy.ts has our gate")]);
  });
});
