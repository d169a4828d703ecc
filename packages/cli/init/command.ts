import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";
import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import { readRelyingParty } from "../../core/registration/relying-party.js";
import { loginPath } from "../../web/settings/login-url.js";
import { addressesOf, printAddresses } from "../app/addresses.js";
import {
  DEFAULT_IDP_PORT,
  developmentIdpUrl,
  firstBaseUrl,
  MAX_PORT,
  readEnvironment,
  resolveFrom,
} from "../app/environment.js";
import { type App, developmentOrigin, findApp, nextIsBefore } from "../app/layout.js";
import { type Addresses, probe } from "../app/probe.js";
import { CommandError, defineCommand, JSON_OPTION, UsageError, wholeNumber } from "../command.js";
import { print, printHeading, printJson, type Style, styled } from "../terminal.js";
import { configuredPaths, DEFAULT_ID, plan } from "./plan.js";
import type { Step } from "./step.js";
import { ENV_FILE } from "./variables.js";

const STYLES: Record<Step["action"], Style> = { create: "green", edit: "green", keep: "dim", manual: "yellow" };

function printPlan(steps: readonly Step[]): void {
  for (const { action, file, summary } of steps)
    print(["  ", styled(STYLES[action], action.padEnd(6)), `  ${file}: ${summary}`]);
  for (const { publicPaths, notes = [] } of steps) {
    if (publicPaths) {
      printHeading("Anyone will be able to open these paths without signing in");
      print(...publicPaths.map((each) => `  ${each}`));
    }
    for (const note of notes) print("", styled("yellow", note));
  }
}

function readId(id: string | undefined): string | undefined {
  if (id === undefined || /^[a-z\d][\w-]{0,63}$/i.test(id)) return id;
  throw new UsageError(
    `--id must be up to 64 letters, digits, "-" and "_", and start with a letter or a digit, not ${quote(id)}.`,
  );
}

function confirm(): Promise<boolean> {
  const prompt = createInterface({ input: process.stdin, output: process.stdout });
  return new Promise((resolve) => {
    prompt.on("close", () => resolve(false));
    prompt.question("\nMake these changes? [y/N] ", (answer) => {
      resolve(/^y(es)?$/i.test(answer.trim()));
      prompt.close();
    });
  });
}

function apply(app: App, { file, action, content, secret }: Step): void {
  if (content === undefined) return;
  const target = path.join(app.folder, file);
  mkdirSync(path.dirname(target), { recursive: true });
  writeFileSync(target, content, { flag: action === "create" ? "wx" : "w", ...(secret && { mode: 0o600 }) });
}

/** The addresses that the app's own files give, or if they cannot be run, those of the files that `init` writes. */
async function findAddresses(app: App, id: string): Promise<{ addresses: readonly Addresses[]; loginUrl: string }> {
  const { variables } = readEnvironment(app.folder, "development");
  const origin = toUrl(firstBaseUrl(variables))?.origin ?? developmentOrigin(app).origin;
  const paths = configuredPaths(app);
  const { addresses } = await probe({ app, mode: "development", examine: false }, variables);
  const ours = await readRelyingParty({ registrationId: id, assertingParty: {} });
  const standard = addressesOf(ours, origin, paths);
  return { addresses: addresses.length > 0 ? addresses : [standard], loginUrl: origin + loginPath(paths, {}) };
}

/** The port at which the app already expects the development IdP. `init` never changes a variable that is set. */
function configuredIdpPort(metadataUrl = ""): number | undefined {
  const port = Number(toUrl(metadataUrl)?.port);
  return metadataUrl === developmentIdpUrl(port) ? port : undefined;
}

function printNextSteps(app: App, steps: readonly Step[], loginUrl: string, idpPort: number): void {
  for (const { file, lines = [] } of steps.filter(({ action }) => action === "manual")) {
    printHeading(`Add to ${file} by hand`);
    print(...lines.map((line) => line && `  ${line}`));
  }
  printHeading("To sign in");
  const needed = steps.flatMap(({ packages = [] }) => packages);
  if (!resolveFrom(app.folder, "next-saml2/package.json")) needed.unshift("next-saml2");
  if (needed.length > 0) print(`  npm install ${needed.join(" ")}`);
  print(
    `  npx next-saml2 idp${idpPort === DEFAULT_IDP_PORT ? "" : ` --port ${idpPort}`}`,
    `  ${app.manifest.scripts?.dev ? "npm run dev" : "npx next dev"}, in another terminal`,
    `  Open ${loginUrl}`,
    "",
    `For a real IdP, change SAML2_IDP_METADATA_URL. Production does not read ${ENV_FILE}: it needs all three`,
    "variables of its own, and the addresses below follow its SAML2_BASE_URL. `npx next-saml2 doctor` checks a set-up.",
  );
}

export const command = defineCommand({
  usage: "init [FOLDER] [options]",
  description: [
    "Sets up the Next.js app in FOLDER, or in the current folder, to sign in through the development IdP.",
    "It shows its plan and asks first. It keeps your code, and prints the lines that it cannot add safely.",
  ],
  options: {
    yes: { short: "y", help: "Do not ask" },
    "dry-run": { help: "Show the plan and change nothing" },
    id: { value: "ID", help: `The registration's id, which ends the URLs that the IdP gets (default: ${DEFAULT_ID})` },
    "idp-port": { value: "N", help: `The port of \`next-saml2 idp\` (default: ${DEFAULT_IDP_PORT})` },
    "hand-over": { help: "Hand each login over to the app's own session, and write no gate" },
    gate: { help: "Write our gate, even if the app seems to have a login" },
    scim: { help: "Also add SCIM, by which the IdP signs a leaver out. It needs PostgreSQL" },
    json: JSON_OPTION,
  },
  takesOperand: true,
  async run(
    { yes, "dry-run": dryRun, id: givenId, "idp-port": port, "hand-over": handOver, gate, scim = false, json },
    folder,
  ) {
    if (handOver && gate) throw new UsageError("Pass either --hand-over or --gate.");
    const session = handOver ? "hand-over" : gate ? "gate" : undefined;
    const idpPort = wholeNumber("idp-port", port, 1, MAX_PORT) ?? DEFAULT_IDP_PORT;
    const id = readId(givenId);
    const app = findApp(folder);
    if (nextIsBefore(app, 15, 5))
      throw new CommandError(`next-saml2 needs Next.js 15.5 or later, and the app has ${app.nextVersion}.`);
    const { variables } = readEnvironment(app.folder, "development");
    const steps = plan(app, variables, { id, idpPort, session, scim });
    const shown = steps.map(({ content: _content, secret: _secret, ...step }) => step);
    const changes = steps.some(({ content }) => content !== undefined);
    const ok = steps.every(({ action }) => action !== "manual");

    if (!json) printPlan(steps);
    if (dryRun) {
      if (json) printJson({ ok, changed: false, steps: shown });
      return ok ? 0 : 1;
    }
    if (changes && !yes) {
      if (json || !process.stdin.isTTY || !process.stdout.isTTY)
        throw new UsageError("Nothing was changed, since there is no terminal to ask on. Pass --yes to go ahead.");
      if (!(await confirm())) throw new CommandError("Nothing was changed.");
    }
    for (const step of steps) apply(app, step);

    const { addresses, loginUrl } = await findAddresses(findApp(folder), id ?? DEFAULT_ID);
    if (json) {
      printJson({ ok, changed: changes, steps: shown, registrations: addresses });
    } else {
      if (!changes) print("", "Nothing was changed.");
      printNextSteps(app, steps, loginUrl, configuredIdpPort(variables.SAML2_IDP_METADATA_URL) ?? idpPort);
      printAddresses(addresses);
    }
    return ok ? 0 : 1;
  },
});
