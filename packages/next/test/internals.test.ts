// Holds what we assume of Next.js to the installed version, so that a change shows here before it does in a browser.
import { readdirSync, readFileSync } from "node:fs";
import * as routerHeaders from "next/dist/client/components/app-router-headers.js";
import { forbidden, redirect } from "next/navigation.js";
import { NextResponse } from "next/server.js";
import { expect, it, onTestFinished, vi } from "vitest";
import { forbiddenError, MIDDLEWARE_HEADERS, ROUTER_HEADERS, redirectError, redirectUrlOf } from "../internals.js";

function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
}

it("names the headers that the App Router sends", () => {
  expect(ROUTER_HEADERS).toMatchObject({
    action: routerHeaders.ACTION_HEADER,
    appData: routerHeaders.RSC_HEADER,
    prefetch: routerHeaders.NEXT_ROUTER_PREFETCH_HEADER,
    url: routerHeaders.NEXT_URL,
  });
});

it("names the headers by which middleware answers", () => {
  expect(NextResponse.next().headers.get(MIDDLEWARE_HEADERS.next)).toBe("1");
  expect(NextResponse.rewrite("https://app.test/a").headers.get(MIDDLEWARE_HEADERS.rewrite)).toBe("https://app.test/a");
});

it("reads and makes the error that redirect() throws", () => {
  const theirs = thrownBy(() => redirect("/a;b?c=1"));
  expect(redirectUrlOf(theirs)).toBe("/a;b?c=1");
  expect(redirectError("/a;b?c=1")).toMatchObject({ message: theirs.message, digest: theirs.digest });
});

it("makes the error that forbidden() throws", () => {
  vi.stubEnv("__NEXT_EXPERIMENTAL_AUTH_INTERRUPTS", "true");
  onTestFinished(() => vi.unstubAllEnvs());
  const theirs = thrownBy(forbidden);
  expect(forbiddenError()).toMatchObject({ message: theirs.message, digest: theirs.digest });
});

it("is the only file that names Next.js's private modules, variables, headers and digests", () => {
  const packages = new URL("../../", import.meta.url);
  const internal = /next\/dist\/|__NEXT_|NEXT_REDIRECT|NEXT_HTTP_|x-middleware-|x-nextjs-|"next-(action|url|router-)/;
  const naming = readdirSync(packages, { recursive: true })
    .map((file) => file.replaceAll("\\", "/"))
    .filter((file) => /\.tsx?$/.test(file) && !file.includes("/test/"))
    .filter((file) => internal.test(readFileSync(new URL(file, packages), "utf8")));
  expect(naming).toEqual(["next/internals.ts"]);
});
