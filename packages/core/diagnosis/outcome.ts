import type { Saml2ConfigurationError } from "../errors/configuration.js";
import type { Saml2AuthenticationError } from "../errors/error.js";
import { messageOf } from "../errors/text.js";
import type { Check } from "./checklist.js";

/** What came of one check of the set-up. A warning is no failure. */
export interface Outcome extends Omit<Check, "id" | "label" | "status"> {
  readonly status: Check["status"] | "warning";
}

/** An error as failed checks. It goes by shape, since the app may have loaded another copy of this package. */
export function failuresOf(error: unknown): Outcome[] {
  const { problems, errors, reason } = (error ?? {}) as Partial<
    Pick<Saml2ConfigurationError, "problems"> & Pick<Saml2AuthenticationError, "errors" | "reason">
  >;
  if (problems) return problems.map(({ setting, problem }) => ({ status: "failed", note: `${setting} ${problem}` }));
  if (!reason || !errors) return [{ status: "failed", note: messageOf(error) }];
  return errors.map(({ reason, description, expected, received, fix }) => ({
    status: "failed",
    note: description.split(/ (?:Expected|Received|Fix): /)[0],
    reason,
    expected,
    received,
    fix,
  }));
}
