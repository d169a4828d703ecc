// How `doctor --url` reads answers that are awkward to get from a real app. e2e/install runs it against one.
import { expect, test } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { freePort } from "../../../test-support/system.js";
import { doctor } from "./sample-app.js";
import { check, cliJson } from "./support.js";

const redirect = (location) => (response) => response.writeHead(307, { location }).end();
const status = (code) => (response) => response.writeHead(code).end();
const page = (body) => (response) => response.end(body);

/** Runs `doctor --url` on an app with a page for each of `pages`, against a server that gives `answers`. */
async function probe(pages, answers, env = {}) {
  const app = await serve(({ url }, response) => (answers[url] ?? status(404))(response));
  const files = Object.fromEntries(pages.map((route) => [`app${route}/page.tsx`, ""]));
  return doctor({ files, env, args: ["--url", app.url] });
}

test("lists each route by what a signed-out visitor gets, and fails for those that should not be public", async () => {
  const answers = {
    "/gated": redirect("https://app.example/saml2/authenticate?returnTo=/gated"),
    "/refused": status(401),
    "/streamed": page('<template data-dgst="NEXT_REDIRECT;replace;/saml2/authenticate?returnTo=%2F;307;">'),
    "/open": page("Secret"),
    "/localised": redirect("/de/localised/"),
    "/de/localised/": page("Secret"),
    "/post-only": status(405),
    "/own-login": redirect("/sign-in"),
    "/sign-in": page("Password"),
    "/circle": redirect("/circle"),
  };
  const expected = {
    "/gated": "protected",
    "/refused": "protected",
    "/streamed": "protected",
    "/open": "public",
    "/localised": "public",
    "/post-only": "public",
    "/own-login": "unknown",
    "/circle": "unknown",
    "/items/[id]": "unknown",
  };
  const { routes, findings } = await probe(Object.keys(expected), answers);
  expect(Object.fromEntries(routes.map(({ route, access }) => [route, access]))).toEqual(expected);
  expect(findings.filter(({ id }) => id === "liveRoutes").map(({ note }) => note)).toEqual([
    expect.stringContaining("as public: /localised, /open, /post-only."),
    expect.stringContaining("without end: /circle."),
  ]);
});

test("follows no redirect to another server, the IdP included", async () => {
  const other = await serve((_, response) => response.end());
  const report = await probe(["/away"], {
    "/away": redirect(other.url),
    "/saml2/authenticate/corp": redirect(`${other.url}/sso?SAMLRequest=a`),
  });
  expect([check(report, "liveLogin").status, report.routes[0].access]).toEqual(["passed", "unknown"]);
  expect(other.requests).toEqual([]);
});

test("does not take a page that answers every URL for our endpoints", async () => {
  const report = await probe([], new Proxy({}, { get: () => page("<h1>Welcome</h1>") }));
  expect(report.findings).toMatchObject(
    ["liveMetadata", "liveLogin", "liveAcs"].map((id) => ({ id, status: "failed" })),
  );
});

test("only warns of settings that this shell lacks, since the running app may have them", async () => {
  const report = await probe([], {}, { SAML2_SESSION_SECRET: "short" });
  expect([check(report, "settings").status, check(report, "liveLogin").status]).toEqual(["warning", "failed"]);
});

test("says when nothing is running there, and refuses what is no address", async () => {
  const report = await doctor({ args: ["--url", `http://127.0.0.1:${await freePort()}`] });
  expect([report.code, report.findings]).toMatchObject([1, [{ id: "liveApp", status: "failed" }]]);
  const { code, error } = await cliJson(["doctor", "--url", "localhost:3000"]);
  expect([code, error]).toEqual([2, expect.stringContaining("such as http://localhost:3000")]);
});
