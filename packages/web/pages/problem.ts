// Logs a failure under a reference, and shows it as a page.

import type { VisitorAction } from "../../core/errors/advice.js";
import { Saml2ConfigurationError } from "../../core/errors/configuration.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { messageOf } from "../../core/errors/text.js";
import { isDevelopment } from "../environment.js";
import type { Log } from "../log.js";
import { type Look, PLAIN_LOOK } from "../settings/site.js";
import { type Html, html } from "./html.js";
import { visitorPage } from "./page.js";

/** A failure that has been logged. */
export interface Problem {
  readonly error: unknown;
  readonly code: string;
  readonly status: number;
  /** Ties what the visitor sees to the line in the log. */
  readonly reference: string;
}

const STATUS_BY_REASON: ReadonlyMap<string, number> = new Map([
  ["message_too_large", 413],
  ["registration_not_found", 404],
  ["cross_origin_logout", 403],
  ["store_unavailable", 503],
  ["directory_unavailable", 503],
]);
const STATUS_BY_CODE: ReadonlyMap<string, number> = new Map([
  ["invalid_configuration", 500],
  ["invalid_metadata", 503],
  ["invalid_request", 400],
  ["invalid_response", 400],
  ["malformed_response_data", 400],
]);

function isOurs(error: unknown): error is Saml2AuthenticationError | Saml2ConfigurationError {
  return error instanceof Saml2AuthenticationError || error instanceof Saml2ConfigurationError;
}

function explain(error: unknown): string {
  if (!isOurs(error)) return messageOf(error);
  const reasons = "errors" in error ? `(${error.errors.map(({ reason }) => reason).join(", ")}) ` : "";
  return `${reasons}${error.message}${isOurs(error.cause) ? ` Cause: ${explain(error.cause)}` : ""}`;
}

/** @param status For an error that is not ours: whether it refused a login or is a fault of the server. */
export function reportProblem(log: Log, activity: string, error: unknown, status = 500): Problem {
  const code = isOurs(error) ? error.code : "internal_validation_error";
  const problem = {
    error,
    code,
    status: isOurs(error)
      ? (STATUS_BY_REASON.get("reason" in error ? error.reason : "") ?? STATUS_BY_CODE.get(code) ?? 401)
      : status,
    reference: crypto.randomUUID().slice(0, 13),
  };
  log[problem.status < 500 ? "warn" : "error"](`${activity} failed [${problem.reference}] ${code}: ${explain(error)}`);
  return problem;
}

/** All that someone outside the app is told. */
export function summaryOf({ code, reference }: Problem): string {
  return `${code} (reference ${reference})`;
}

interface Explanation {
  /** @defaultValue that sign-in is unavailable */
  readonly title?: string;
  /** What happened, where the visitor can use that. */
  readonly cause?: string | undefined;
  /** Without it, an outage is worth waiting for and anything else is for the app's support. */
  readonly action?: VisitorAction | "askForAccess";
  readonly buttons?: Html | undefined;
  /** Where the way back to the app leads. */
  readonly back?: string;
  /** For the developer. */
  readonly details?: Html | undefined;
}

/** The visitor gets what to do, a code and a reference. The faults and their fixes appear in development only. */
export function problemPage(
  { error, code, status, reference }: Problem,
  { title, cause, action = status === 503 ? "tryAgain" : "tellSupport", buttons, back, details }: Explanation,
  look: Look = PLAIN_LOOK,
): Promise<Response> {
  const { words } = look;
  const development = isDevelopment();
  return visitorPage(look, {
    title: title ?? words.unavailableTitle,
    status,
    back,
    wide: development,
    body: html`${cause && html`<p>${cause}</p>`}<p>${action === "tryAgain" && status >= 500 ? words.tryLater : words[action]}</p>
<dl><dt>${words.errorCode}</dt><dd><code>${code}</code></dd><dt>${words.reference}</dt><dd><code>${reference}</code></dd></dl>
${buttons}
${development && html`<section lang="en" dir="ltr"><h2>What to fix</h2><p><small>Shown in development only.</small></p>${details ?? causes(error)}</section>`}`,
  });
}

function causes(error: unknown): Html {
  let items = [html`${messageOf(error)}`];
  if (error instanceof Saml2ConfigurationError)
    items = error.problems.map(({ setting, problem }) => html`<code>${setting}</code> ${problem}`);
  if (error instanceof Saml2AuthenticationError)
    items = error.errors.map(({ reason, description }) => html`<code>${reason}</code> ${description}`);
  return html`<ul class="checks">${items.map((item) => html`<li>${item}</li>`)}</ul>`;
}
