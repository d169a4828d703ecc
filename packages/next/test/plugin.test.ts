import { withSaml2 } from "next-saml2/plugin";
import { describe, expect, test } from "vitest";

const own = { source: "/api/:path*", destination: "/backend/:path*" };
const ours = await withSaml2().rewrites();
const sources = (rewrites) => rewrites.map(({ source }) => source);

test("Spring's URLs lead to the one route file, and so does its own, ahead of any rewrite of /api", () => {
  expect(sources(ours).sort()).toEqual([
    ...Array(3).fill(expect.stringMatching(/^\/:path\(/)),
    "/_next/static/:file*",
    "/api/saml2/sso/:registrationId",
    "/login/saml2/sso",
    "/login/saml2/sso/:registrationId",
    "/logout/saml2/slo",
    "/logout/saml2/slo/:registrationId",
    "/saml2/authenticate",
    "/saml2/authenticate/:registrationId",
    "/saml2/logout",
    "/saml2/metadata",
    "/saml2/metadata/:registrationId",
    "/saml2/service-provider-metadata/:registrationId",
  ]);
  for (const { destination } of ours) expect(destination).toMatch(/^\/api\/saml2\/sso\/[^/]+$/);
});

describe.each([
  ["an object", (config) => withSaml2(config)],
  ["a promise", (config) => withSaml2(Promise.resolve(config))],
  ["a function", (config) => withSaml2(() => config)()],
  ["an async function", (config) => withSaml2(async () => config)()],
])("a config that is %s", (_, wrap) => {
  test("keeps its own settings, and is not changed in place", async () => {
    const config = Object.freeze({ basePath: "/shop", env: { A: "b" }, experimental: { authInterrupts: false } });
    const result = await wrap(config);
    expect(result).toMatchObject(config);
    expect(JSON.parse(result.env.NEXT_SAML2_PATHS).basePath).toBe("/shop");
    expect(await result.rewrites()).toEqual(ours);
  });

  test("keeps a list of rewrites, after ours", async () => {
    expect(await (await wrap({ rewrites: () => [own] })).rewrites()).toEqual([...ours, own]);
  });

  test("keeps rewrites in phases", async () => {
    const phases = { beforeFiles: [own], afterFiles: [own], fallback: [own] };
    expect(await (await wrap({ rewrites: async () => phases })).rewrites()).toEqual({
      ...phases,
      afterFiles: [...ours, own],
    });
    expect(await (await wrap({ rewrites: async () => ({ fallback: [own] }) })).rewrites()).toMatchObject({
      afterFiles: ours,
      fallback: [own],
    });
  });
});

test("a function config gets the phase and the defaults", async () => {
  const config = withSaml2((phase, { defaultConfig }) => ({ distDir: `${defaultConfig.distDir}-${phase}` }));
  expect((await config("build", { defaultConfig: { distDir: ".next" } })).distDir).toBe(".next-build");
});

test("an app's redirects follow ours", async () => {
  const moved = { ...own, permanent: true };
  const missing = expect.objectContaining({ destination: "/api/saml2/sso/~missing~" });
  expect(await withSaml2({ redirects: async () => [moved] }).redirects()).toEqual([missing, missing, moved]);
});

test("with i18n, only a locale that Next.js never adds by itself is taken off an endpoint", async () => {
  const domains = [{ domain: "app.example.de", defaultLocale: "de" }];
  const redirects = await withSaml2({
    i18n: { locales: ["en", "fr", "de"], defaultLocale: "en", domains },
  }).redirects();
  expect(sources(redirects.filter(({ destination }) => destination === "/saml2/logout"))).toEqual([
    "/([fF][rR])/saml2/logout",
  ]);
});

test("guards can answer 401 and 403 unless the app says otherwise", () => {
  expect(withSaml2().experimental.authInterrupts).toBe(true);
});

test.each(["{registrationId}", ":registrationId", "[registrationId]"])(
  "the id in a path may be written %s",
  async (id) => {
    const moved = sources(await withSaml2({}, { loginProcessingUrl: `/acs/${id}` }).rewrites());
    expect(moved.filter((source) => /^\/(acs|login)\//.test(source))).toEqual(["/acs/:registrationId"]);
  },
);

test("wrong paths are named together", () => {
  const options = { loginUrl: "login", logoutUrl: "/out/", loginProcessingUrl: "/{registrationId}", acsUrl: "/acs" };
  for (const name of Object.keys(options)) expect(() => withSaml2({}, options)).toThrow(`withSaml2.${name}: `);
});
