import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import tests from "./conformance-tests.json" with { type: "json" };

const PAGE = new URL("../docs/conformance.md", import.meta.url);
const page = readFileSync(PAGE, "utf8");

/** A row whose status is one of these claims something that a test must show. */
const CLAIMS = ["Met", "Met by a setting", "Partly met"];
const GAPS = ["Not met", "Deployer's job"];

/** Each row's tests, by file and part of their titles. A row goes by its saml2int number, or else by its requirement. */
const citations = Object.values(tests)
  .flatMap(Object.entries)
  .flatMap(([path, fragments]) => fragments.map((fragment) => ({ fragment, path })));

/** The first argument of `test`, `it` and `describe`, and of what their `.each(...)` and the like return. */
function titlesIn(path) {
  const source = readFileSync(new URL(`../${path}`, import.meta.url), "utf8");
  return [...source.matchAll(/(?:\b(?:test|it|describe)|\))\(\s*(["'`])(.*?)\1,/g)].map(([, , title]) => title);
}

const rows = [...page.matchAll(/^\| ((?:4\.1|SDP-).*)\|$/gm)].map(([, row]) => {
  const [number, requirement, status, notes] = row.split("|").map((cell) => cell.trim());
  return { number, key: number.startsWith("SDP-") ? number : requirement, status, notes };
});

describe("the conformance page", () => {
  it("cites only tests that exist, by part of their titles", () => {
    expect(citations).not.toEqual([]);
    expect(citations.filter(({ path }) => !/\.(test|spec)\.tsx?$/.test(path))).toEqual([]);
    expect(citations.filter(({ fragment, path }) => !titlesIn(path).some((t) => t.includes(fragment)))).toEqual([]);
  });

  it("cites a test for whatever it calls met", () => {
    expect(rows.filter(({ key, status }) => CLAIMS.includes(status) && !tests[key])).toEqual([]);
    expect(Object.keys(tests).filter((key) => !rows.some((row) => row.key === key))).toEqual([]);
  });

  it("gives every requirement a known status, and a note unless it is simply met", () => {
    expect(
      rows.filter(({ status, notes }) => ![...CLAIMS, ...GAPS].includes(status) || (!notes && status !== "Met")),
    ).toEqual([]);
  });

  it("has each of saml2int's requirements on a service provider once, in order", () => {
    const numbers = Object.entries({ G: 4, MD: 11, ALG: 1, SP: 39 }).flatMap(([series, length]) =>
      Array.from({ length }, (_, index) => `SDP-${series}${String(index + 1).padStart(2, "0")}`),
    );
    expect(rows.map(({ number }) => number).filter((number) => number.startsWith("SDP-"))).toEqual(numbers);
  });
});
