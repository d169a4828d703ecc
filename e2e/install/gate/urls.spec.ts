// Real servers judge the gate: a URL that shows a protected page without it must be refused with it.
import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "@playwright/test";
import { PAGE_LOAD, send } from "../../support/http.js";
import { startNext } from "../../support/server.js";
import { freshApp } from "../installations.js";
import { INSTALL_TIMEOUT_MS, npx } from "../scratch.js";
import { filesFor, MATCHER, pagesShown } from "./app.js";
import { spellingsFor } from "./spellings.js";

const i18n = { locales: ["en", "fr"], defaultLocale: "en" };
const assetPrefix = "/assets";
const MOVED = { basePath: "/shop", trailingSlash: true };

/** Each set-up names URLs that are known to reach a page, so that the test cannot pass by finding none. */
const SET_UPS = [
  ["16", { i18n }, ["/fr/_next/data/BUILD/staff/list.json", "/FR/_next/data/BUILD/staff/list.json"]],
  ["16", { assetPrefix }, ["/assets/_next/data/BUILD/staff/list.json"]],
  ["16", { skipProxyUrlNormalize: true }, ["/_next/data/BUILD/admin.json"], MATCHER],
  ["16", { i18n, assetPrefix, ...MOVED }, ["/shop/fr/staff/list/"]],
  ["16", { i18n, assetPrefix: "/shop/assets", skipProxyUrlNormalize: true, ...MOVED }, ["/shop/fr/staff/list/"]],
  ["15.5", { i18n, assetPrefix }, ["/fr/_next/data/BUILD/staff/list.json", "/assets/_next/data/BUILD/staff/list.json"]],
  ["15.5", { i18n, assetPrefix, skipMiddlewareUrlNormalize: true, ...MOVED }, ["/shop/fr/staff/list/"]],
];

for (const [version, config, known, matcher] of SET_UPS) {
  const everything = config.basePath && (config.skipProxyUrlNormalize || config.skipMiddlewareUrlNormalize);
  const title = `Next.js ${version} with ${JSON.stringify(config)}${matcher ? " and a matcher" : ""}`;
  test.describe(title, { tag: everything ? "@slow" : [] }, () => {
    test.describe.configure({ timeout: INSTALL_TIMEOUT_MS });
    const at = (page, query = "") => `${config.basePath ?? ""}${page}${config.trailingSlash ? "/" : ""}${query}`;
    const load = (url) => send(server, url, { headers: { ...PAGE_LOAD, "x-gate": "closed" } });
    let server;
    let buildId;

    test.beforeAll(async () => {
      test.setTimeout(INSTALL_TIMEOUT_MS);
      const folder = await freshApp(version, filesFor(version, config, matcher));
      await npx(folder, "next", "build");
      buildId = readFileSync(path.join(folder, ".next/BUILD_ID"), "utf8");
      server = await startNext(folder);
    });
    test.afterAll(() => server?.close());

    test("no spelling of a URL gets round the gate", async () => {
      const ungated = await pagesShown(server, spellingsFor(config, buildId), "none");
      expect([...ungated.keys()]).toEqual(expect.arrayContaining(known.map((url) => url.replace("BUILD", buildId))));
      expect(new Set(ungated.values())).toEqual(
        new Set(["admin", "settings", "api", "list", "member", "report", "anything"]),
      );

      const ruled = [...ungated].filter(([, name]) => name !== "anything").map(([url]) => url);
      expect(await pagesShown(server, ruled, "rules")).toEqual(new Map());
      expect(await pagesShown(server, [...ungated.keys()], "closed")).toEqual(new Map());
    });

    test("a visitor gets a public page and its scripts", async () => {
      const { status, body } = await load(at("/about"));
      expect(status).toBe(200);
      const scripts = [...body.matchAll(/<script[^>]* src="([^"]+)"/g)].map(([, url]) => url);
      expect(scripts[0]).toMatch(new RegExp(`^${config.assetPrefix ?? ""}/_next/static/`));
      for (const url of scripts) {
        // With i18n, an assetPrefix inside basePath leads to the file by a redirect.
        const first = await load(url);
        const last = first.status === 307 ? await load(first.headers.location) : first;
        expect([last.status, last.headers["content-type"]], url).toEqual([200, expect.stringContaining("javascript")]);
      }
    });

    test("a visitor is asked to return to the same page, in the same locale", async () => {
      const page = at(config.i18n ? "/fr/reports" : "/reports", "?year=2026");
      const login = new URL((await load(page)).headers.location, server.url);
      expect([login.pathname, login.searchParams.get("returnTo")]).toEqual([at("/saml2/authenticate"), page]);
    });
  });
}
