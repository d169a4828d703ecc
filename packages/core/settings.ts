// The building blocks with which every layer checks its options.
import * as v from "valibot";
import { gather, Saml2ConfigurationError, type Saml2ConfigurationProblem } from "./errors/configuration.js";
import { printable } from "./errors/text.js";
import type { Saml2Store } from "./store/store.js";

// Every schema carries its own message, because valibot's defaults repeat the value, which may be a secret.

const MISSING = "is missing. If it comes from an environment variable, check that the variable is set.";

export const flag = v.boolean("must be true or false.");
export const text = v.pipe(v.string("must be text."), v.trim(), v.nonEmpty("must not be empty."));
export const textList = v.array(text, "must be a list of texts.");
export const textOrBytes = v.custom<string | Uint8Array>(
  (value) => typeof value === "string" || ArrayBuffer.isView(value),
  "must be text or bytes.",
);
export const callback = <T>() => v.custom<T>((value) => typeof value === "function", "must be a function.");

export function numberBetween(min: number, max: number) {
  const message = `must be a number from ${min} to ${max}.`;
  return v.pipe(v.number(message), v.minValue(min, message), v.maxValue(max, message));
}

export function withMethods<T>(...names: string[]) {
  return v.custom<T>(
    (value) => names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === "function"),
    `must be an object with the methods ${names.join(", ")}.`,
  );
}

export const store = withMethods<Saml2Store>("add", "set", "get", "delete");

/** An object in which every unknown key is a problem. (`strictObject` stops at the first.) */
export function settings<const T extends v.ObjectEntries>(entries: T) {
  const unknown = v.never(`is not a setting. The settings here are ${Object.keys(entries).join(", ")}.`);
  return v.objectWithRest(entries, unknown, "must be an object.") as unknown as v.ObjectSchema<T, undefined>;
}

/**
 * Reads each member of an unchecked list that fits `member`, so that their problems can be reported together with
 * those that `readSettings` finds. It must run too, since it is what reports the members that do not fit.
 */
export function readFitting<T extends v.GenericSchema, R>(
  member: T,
  list: unknown,
  read: (item: v.InferInput<T>, index: number) => R,
): Promise<Awaited<R>[]> {
  const items: unknown[] = Array.isArray(list) ? list : [];
  return gather(items.flatMap((item, index) => (v.is(member, item) ? () => read(item, index) : [])));
}

/** Checks `input` against `schema`, and reports every problem by its path. */
export function readSettings<T extends v.GenericSchema>(schema: T, input: unknown, root = ""): v.InferOutput<T> {
  const result = v.safeParse(schema, input);
  if (result.success) return result.output;
  const problems = result.issues.map((issue): Saml2ConfigurationProblem => {
    const path = (issue.path ?? []).map(({ key }) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
    return {
      setting: printable(`${root}${path.join("")}`.replace(/^\./, "").slice(0, 200)) || "options",
      problem: issue.input === undefined && issue.type !== "never" ? MISSING : issue.message,
    };
  });
  throw new Saml2ConfigurationError(problems);
}
