// The checklist that `doctor` and `inspect` print.
import type { Outcome } from "../core/diagnosis/outcome.js";
import { print, printTable, type Style, styled } from "./terminal.js";

/** One line of a checklist. A warning does not fail the command. */
export interface Finding extends Outcome {
  readonly id: string;
  readonly label: string;
}

export type { Outcome };

const STYLES: Record<Finding["status"], Style> = {
  passed: "green",
  failed: "red",
  warning: "yellow",
  "not checked": "dim",
};
const STATUS_WIDTH = "not checked".length;

/** @param registrationId The registration that the check was about, if it was about one. */
export function toFindings<Id extends string>(
  labels: Record<Id, string>,
  id: Id,
  outcomes: Outcome | Outcome[],
  registrationId?: string,
): Finding[] {
  const label = registrationId ? `${labels[id]} (${registrationId})` : labels[id];
  return [outcomes].flat().map((outcome) => ({ id, label, ...outcome }));
}

export function count(findings: readonly Finding[], status: Finding["status"]): number {
  return findings.filter((finding) => finding.status === status).length;
}

export function printFindings(findings: readonly Finding[]): void {
  for (const { status, label, note, reason, expected, received, fix } of findings) {
    const brief = status === "passed" || status === "not checked";
    const summary = note ?? (brief ? received : undefined);
    print([
      "  ",
      styled(STYLES[status], status.padEnd(STATUS_WIDTH)),
      `  ${label}${summary ? `: ${summary}` : ""}`,
      styled("dim", reason ? ` (${reason})` : ""),
    ]);
    const rows = Object.entries({ ...(!brief && { Expected: expected, Received: received }), Fix: fix });
    printTable(
      rows.filter((row): row is [string, string] => row[1] !== undefined),
      " ".repeat(STATUS_WIDTH + 6),
    );
  }
}

export function printTotals(findings: readonly Finding[]): void {
  const warnings = count(findings, "warning");
  const totals = [
    `${count(findings, "failed")} failed`,
    warnings > 0 && `${warnings} ${warnings === 1 ? "warning" : "warnings"}`,
    `${count(findings, "passed")} passed`,
    `${count(findings, "not checked")} not checked`,
  ];
  print("", styled("bold", totals.filter(Boolean).join(", ")));
}
