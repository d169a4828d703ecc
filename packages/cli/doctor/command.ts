import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import { printAddresses } from "../app/addresses.js";
import { readEnvironment } from "../app/environment.js";
import { findApp } from "../app/layout.js";
import { probe } from "../app/probe.js";
import { defineCommand, JSON_OPTION, UsageError } from "../command.js";
import { count, type Finding, printFindings, printTotals } from "../findings.js";
import { print, printHeading, printJson, printTable } from "../terminal.js";
import { examineRunningApp } from "./live/examine.js";
import type { RouteAccess } from "./live/routes.js";

function readOrigin(url: string): string {
  const parsed = toUrl(url);
  if (parsed && /^https?:$/.test(parsed.protocol) && !parsed.username && !parsed.password) return parsed.origin;
  throw new UsageError(`--url must be the app's address, such as http://localhost:3000, not ${quote(url)}.`);
}

/** The running app may have variables that this shell lacks. If it lacks them too, its own checks fail. */
function excuseSettings(finding: Finding): Finding {
  const excused = finding.id === "settings" && finding.status === "failed";
  return excused ? { ...finding, label: "Settings in this shell", status: "warning" } : finding;
}

function printRoutes(routes: readonly RouteAccess[]): void {
  if (routes.length === 0) return;
  printHeading("Routes, as a signed-out visitor finds them");
  printTable(routes.map(({ access, path, answer }) => [access, `${path} (${answer})`]));
}

export const command = defineCommand({
  usage: "doctor [FOLDER] [options]",
  description: [
    "Checks the set-up of the app in FOLDER, or in the current folder. It reads the app's .env files, runs its",
    "next.config, its middleware and its SAML route file, fetches each IdP's metadata, and writes one short-lived record",
    "to the store. With --url it also starts a login in the running app, and opens each of its routes signed out.",
  ],
  options: {
    production: { help: "Check as for production, with its .env files (default: when NODE_ENV is production)" },
    registration: { value: "ID", help: "Check only this registration, such as one tenant of a repository" },
    url: { value: "URL", help: "Also probe the app that is running at this address, as a browser would" },
    strict: { help: "Exit with 1 on a warning too" },
    json: JSON_OPTION,
  },
  takesOperand: true,
  async run({ production, registration: registrationId, url, strict, json }, folder) {
    const origin = url && readOrigin(url);
    const app = findApp(folder);
    const mode = production || process.env.NODE_ENV === "production" ? "production" : "development";
    const { variables, files } = readEnvironment(app.folder, mode);
    const { findings: local, addresses, site } = await probe({ app, mode, examine: true, registrationId }, variables);
    const ids = registrationId ? [registrationId] : addresses.map((each) => each.registrationId);
    const live = origin && site ? await examineRunningApp(origin, site, ids) : undefined;
    const findings = live ? [...local.map(excuseSettings), ...live.findings] : local;
    const ok = count(findings, "failed") + (strict ? count(findings, "warning") : 0) === 0;
    if (json) {
      printJson({
        ok,
        mode,
        environmentFiles: files,
        checks: findings,
        registrations: addresses,
        routes: live?.routes,
      });
    } else {
      print(`Checking for ${mode}, with ${["the environment", ...files].join(", ")}.`, "");
      printFindings(findings);
      printRoutes(live?.routes ?? []);
      printAddresses(addresses);
      printTotals(findings);
    }
    return ok ? 0 : 1;
  },
});
