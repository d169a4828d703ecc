// What an app may tell the gate, and the check of it.
import * as v from "valibot";
import { callback, readSettings, settings } from "../../core/settings.js";
import { isPattern } from "./patterns.js";
import { oneOrMoreTexts, requirementSettings, type Saml2Requirement } from "./requirements.js";

export interface Saml2Rule extends Saml2Requirement {
  /** One or more patterns. Every rule that matches must be met, even on a public path. */
  readonly path: string | readonly string[];
}

export interface AccessOptions {
  /** Paths that need no session. Everything else does. */
  readonly public?: readonly string[];
  readonly rules?: readonly Saml2Rule[];
  /** Prefixes such as `"de"` in `/de/reports`. Patterns match with or without one. */
  readonly locales?: readonly string[];
}

const PATTERN = 'must be a path pattern such as "/about" or "/docs/:path*".';
const LOCALE = 'must be a locale such as "en" or "de-CH".';

const schema = settings({
  public: v.optional(v.array(v.pipe(v.string(PATTERN), v.check(isPattern, PATTERN)), "must be a list of paths."), []),
  rules: v.optional(
    v.array(
      settings({
        ...requirementSettings,
        path: v.pipe(
          oneOrMoreTexts,
          v.check((paths) => [paths].flat().every(isPattern), PATTERN),
        ),
      }),
      "must be a list of rules.",
    ),
    [],
  ),
  locales: v.optional(
    v.array(v.pipe(v.string(LOCALE), v.regex(/^[\w-]+(\/[\w-]+)*$/, LOCALE)), "must be a list of locales."),
    [],
  ),
  next: v.optional(callback()),
});

export function readAccessOptions(options: AccessOptions): Required<AccessOptions> {
  return readSettings(schema, options, "middleware");
}
