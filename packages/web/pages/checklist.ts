// The list of checks on the error page in development.
import type { Check } from "../../core/diagnosis/checklist.js";
import { type Html, html } from "./html.js";

const CLASSES = { failed: "failed", passed: "passed", "not checked": "skipped" } as const;

/** The checks of `next-saml2 inspect`, failures first. */
export function checklist(checks: readonly Check[]): Html {
  const failed = checks.filter(({ status }) => status === "failed");
  return html`<ul class="checks">${[...failed, ...checks.filter((check) => !failed.includes(check))].map(item)}</ul>`;
}

function item({ label, status, note, reason, expected, received, fix }: Check): Html {
  const failed = status === "failed";
  const rows = [
    (failed || expected !== received) && row("Expected", expected),
    row("Received", received),
    row("Fix", fix && withCode(fix)),
  ].filter(Boolean);
  return html`<li${failed && html` class="fault"`}><h3>${label} <span class="${CLASSES[status]}">${status}</span></h3>
${note && (failed ? html`<p>${note} <code>${reason}</code></p>` : html`<small>${note}</small>`)}
${rows.length > 0 && html`<dl>${rows}</dl>`}</li>`;
}

function row(label: string, value: Html | string | undefined): Html | undefined {
  return value ? html`<dt>${label}</dt><dd>${value}</dd>` : undefined;
}

/** A fix puts the names of settings between backticks. */
function withCode(text: string): Html {
  return html`${text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? html`<code>${part}</code>` : part))}`;
}
