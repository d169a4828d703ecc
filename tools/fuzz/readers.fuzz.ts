// `npm run fuzz` damages good input at random for FUZZ_SECONDS a reader. FUZZ_SEED repeats a run's edits.
import { Saml2AuthenticationError, Saml2ConfigurationError } from "next-saml2/core";
import { expect, it } from "vitest";
import { REASONS } from "../../packages/core/errors/reasons.js";
import { ScimError } from "../../packages/scim/protocol/errors.js";
import { createRandom, mutate } from "./mutate.js";
import { TARGETS } from "./targets.js";

const SECONDS = Number(process.env.FUZZ_SECONDS ?? 60);
const SEED = Number(process.env.FUZZ_SEED ?? Date.now() % 2 ** 31);
/** A thousand times what an input of this size needs. */
const HANG_CPU_SECONDS = 2;

function nameOf(error) {
  if (error instanceof ScimError) return error.status < 500 ? (error.scimType ?? error.status) : undefined;
  if (error instanceof Saml2ConfigurationError) return error.code;
  const named =
    error instanceof Saml2AuthenticationError && error.reason in REASONS && error.code !== "internal_validation_error";
  // A crash must not hide behind an error that wraps its cause.
  return named && (error.cause === undefined || nameOf(error.cause)) ? error.reason : undefined;
}

it.each(Object.keys(TARGETS))(
  `%s: no crash, hang or unnamed error (seed ${SEED})`,
  { timeout: (SECONDS + 60) * 1000 },
  async (target) => {
    const random = createRandom(SEED);
    let input = "";
    const attempt = await TARGETS[target]((text) => (input = mutate(text, random)), random);
    const outcomes = new Map();
    const findings = new Map();

    let runs = 0;
    for (const end = Date.now() + SECONDS * 1000; Date.now() < end; runs++) {
      const start = process.cpuUsage();
      const outcome = await attempt().then(
        () => "accepted",
        (error) => nameOf(error) ?? void findings.set(String((error.cause ?? error).stack).slice(0, 500), input),
      );
      outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
      if (process.cpuUsage(start).user > HANG_CPU_SECONDS * 1e6) findings.set(`run ${runs} hung`, input);
    }
    process.stdout.write(
      `${target}: ${runs} inputs, ${outcomes.get("accepted")} accepted, ${outcomes.size} outcomes\n`,
    );
    expect(Object.fromEntries(findings)).toEqual({});
  },
);
