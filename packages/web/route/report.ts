// Tells the log and `onEvent` of a failure, and runs the hooks that may answer in our place.
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { messageOf, quote } from "../../core/errors/text.js";
import type { Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { vouchedNameOf } from "../../core/response/vouched-name.js";
import type { Log } from "../log.js";
import { type Problem, reportProblem } from "../pages/problem.js";
import type { Operation } from "../settings/paths.js";
import type { Route } from "./route.js";

const ACTIVITIES: Record<Operation, { name: string; event?: "login_failed" | "logout_failed" }> = {
  login: { name: "Sign-in", event: "login_failed" },
  acs: { name: "Sign-in", event: "login_failed" },
  logout: { name: "Sign-out", event: "logout_failed" },
  slo: { name: "Single logout", event: "logout_failed" },
  metadata: { name: "Serving metadata" },
};

export interface Failure {
  readonly error: unknown;
  /** The registration that the request was about, or else the id in its URL. */
  readonly registrationId?: string | undefined;
  /** The response that was being judged. */
  readonly token?: Saml2AuthenticationToken | undefined;
  /** For an error that is not ours. */
  readonly status?: number;
}

export async function recordFailure(
  { log, emit }: Pick<Route, "log" | "emit">,
  operation: Operation,
  { error, registrationId, token, status }: Failure,
): Promise<Problem> {
  const { name, event } = ACTIVITIES[operation];
  const principalName = vouchedNameOf(error, token);
  const where =
    registrationId && `(${/^[\w.~-]{1,200}$/.test(registrationId) ? registrationId : quote(registrationId)})`;
  const who = principalName && `of ${quote(principalName)}`;
  const problem = reportProblem(log, [name, where, who].filter(Boolean).join(" "), error, status);
  const { code, reference } = problem;
  const reason = error instanceof Saml2AuthenticationError ? error.reason : code;
  if (event) await emit({ type: event, registrationId, principalName, code, reason, reference, error });
  return problem;
}

export function asResponse(result: unknown): Response | undefined {
  return result instanceof Response ? result : undefined;
}

/** For a hook that runs once all is decided, so that an error in it can change nothing. */
export async function askHook(log: Log, failed: string, hook: () => unknown): Promise<Response | undefined> {
  try {
    return asResponse(await hook());
  } catch (error) {
    log.error(`${failed}: ${messageOf(error)}`);
    return undefined;
  }
}
