import { describe, expect, test } from "vitest";
import manifest from "../../../package.json" with { type: "json" };
import { respond } from "../../../test-support/parties.js";
import { lacks } from "../../../test-support/system.js";
import { cli, cliJson, file, hasScript, onTerminal } from "./support.js";

const COMMANDS = ["init", "idp", "doctor", "inspect", "keygen", "migrations"];

test("--version prints the package's version", async () => {
  expect(await cli(["--version"])).toEqual({ code: 0, stdout: `${manifest.version}\n`, stderr: "" });
});

test("--help lists every command", async () => {
  const { code, stdout } = await cli(["--help"]);
  expect([code, stdout.match(/(?<=^ {2})\w+/gm)]).toEqual([0, COMMANDS]);
});

test.each(COMMANDS)("%s --help gives its usage and options", async (name) => {
  const { code, stdout } = await cli([name, "--help"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(new RegExp(`^Usage: next-saml2 ${name} .*--json`, "s"));
});

test.each([
  [[], "Name a command."],
  [["constructor"], '"constructor" is not a command.'],
  [["keygen", "--colour"], '"--colour" is not an option.'],
  [["keygen", "extra"], 'The argument "extra" is one too many.'],
  [["inspect", "--key"], "--key needs a value: --key FILE."],
  [["inspect", "--key", "--xml"], "--key needs a value: --key FILE."],
  [["inspect", "--allow-sha1=false"], "--allow-sha1 takes no value."],
  [["inspect", "--key", "a", "--key", "b"], "--key is given twice."],
  [["inspect", "absent.xml"], 'Cannot read "absent.xml": there is no such file.'],
  [["inspect", "."], 'Cannot read ".": it is a folder.'],
  [["inspect", "--at", "01/02/2030"], "--at must be an ISO 8601 time"],
  [["inspect", "--at", "2030-02-31T00:00:00Z"], "--at must be an ISO 8601 time"],
  [["idp", "--port", "70000"], "--port must be a whole number from 0 to 65535"],
  [["keygen", "--bits", "1024"], "--bits must be 2048, 3072 or 4096."],
  [["doctor"], "There is no Next.js app in"],
  [["init", "--yes"], "There is no Next.js app in"],
])("%j exits with 2 and says why", async (args, message) => {
  expect(await cli(args)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("an error is JSON too under --json", async () => {
  expect(await cliJson(["inspect"])).toEqual({
    code: 1,
    ok: false,
    error: expect.stringContaining("The input is empty"),
  });
});

test("a message's text cannot steer the terminal or forge a line, as text or as JSON", async () => {
  const nameId = "a\u009b31m\u202e\n  passed       Signature";
  const input = await respond({ nameId, attributes: { "\u009b2J": "\u2028", "passed Signature": "" } });
  const { stdout } = await cli(["inspect", "--xml"], { input });
  expect(stdout).toContain("a\\u{9b}31m\\u{202e}\\u{a}  passed");
  expect(stdout).not.toMatch(/[\u009b\u202e\u2028]|^ {2}passed +Signature/m);

  const json = (await cli(["inspect", "--json"], { input })).stdout;
  expect(json).not.toMatch(/[\u009b\u202e\u2028]/);
  expect(JSON.parse(json).messages[0].claims.subject).toBe(nameId);
});

test("a pipe gets no colour", async () => {
  const { stdout } = await cli(["inspect"], { input: await respond(), env: { FORCE_COLOR: "1" } });
  expect([stdout.includes("passed"), stdout.includes("\x1b")]).toEqual([true, false]);
});

describe.skipIf(lacks("bsdutils", hasScript))("on a terminal", () => {
  test("there is colour, except under NO_COLOR", async () => {
    const args = ["inspect", file(await respond())];
    expect((await onTerminal(args)).stdout).toContain("\x1b[32mpassed");
    const { stdout } = await onTerminal(args, { env: { NO_COLOR: "1" } });
    expect([stdout.includes("passed"), stdout.includes("\x1b")]).toEqual([true, false]);
  });

  test("inspect without input does not wait for it", async () => {
    expect(await onTerminal(["inspect"])).toMatchObject({ code: 2, stdout: expect.stringContaining("Name a file") });
  });
});
