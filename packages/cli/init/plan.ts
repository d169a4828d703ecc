// Decides what `init` will write, before anything is written.

import type { Program } from "@babel/types";
import { withOurPlaceholder } from "../../next/plugin-paths.js";
import { DEFAULT_PATHS, type Paths } from "../../web/settings/paths.js";
import type { Variables } from "../app/environment.js";
import { type App, read, setUpFiles, sourceFiles } from "../app/layout.js";
import { callsOurFactory, routeHandlers } from "../app/routes.js";
import { literalOf, nodesOf, stringOf, valueNamed } from "../app/syntax.js";
import { CommandError } from "../command.js";
import { planConfig } from "./config.js";
import { planGate } from "./gate.js";
import { planHandOver } from "./hand-over.js";
import { type Conventions, readModule, specifierOf } from "./modules.js";
import { planScim } from "./scim.js";
import type { Step } from "./step.js";
import { planVariables } from "./variables.js";

export interface Choices {
  /** The registration's id, if the user named one. */
  readonly id: string | undefined;
  readonly idpPort: number;
  readonly scim: boolean;
  /** Whose session a login gives, if the user said so. */
  readonly session: "gate" | "hand-over" | undefined;
}

export const DEFAULT_ID = "idp";

const INSTANCE = `import { createSaml2 } from "next-saml2";

// Reads SAML2_BASE_URL and SAML2_SESSION_SECRET at the first request.
export const saml2 = createSaml2();
export const { getPrincipal, requirePrincipal, getAuthentication } = saml2;
`;

function registrationLine(id: string): string {
  const key = /^[a-z]\w*$/i.test(id) ? id : JSON.stringify(id);
  return `${key}: { assertingParty: { metadataUrl: process.env.SAML2_IDP_METADATA_URL } },`;
}

function routeSource(instance: string, id: string): string {
  return `import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "${instance}";

// Serves every SAML endpoint. A registration's key is part of the ACS URL and the entity ID.
export const { GET, POST } = createSaml2RouteHandler(saml2, {
  registrations: {
    ${registrationLine(id)}
  },
});
`;
}

function readConfig(app: App): Program | undefined {
  return app.configFile ? readModule(app, app.configFile)?.program : undefined;
}

/** The texts that next.config spells out within a setting. */
function configured(config: Program | undefined, name: string): string[] | undefined {
  const value = config && valueNamed(config, name);
  return value && nodesOf(value).flatMap((node) => stringOf(node) ?? []);
}

/** The paths as far as the config's text gives them, for an app whose config cannot be run yet. */
export function configuredPaths(app: App): Paths {
  const config = readConfig(app);
  const given = Object.entries(DEFAULT_PATHS).map(([name, usual]) => {
    if (typeof usual === "boolean") return [name, literalOf(config && valueNamed(config, name)) === true];
    // The value may be an expression, or belong to another setting of the same name.
    const path = configured(config, name)?.find((text) => text.startsWith("/"));
    return [name, withOurPlaceholder(path ?? usual)];
  });
  return Object.fromEntries(given);
}

function planInstance(app: App, extension: string): Step {
  const files = setUpFiles(app);
  const existing = files.find((file) => /^export const saml2\b[^=]*=\s*createSaml2\b/m.test(read(app, file)));
  if (existing) return { file: existing, action: "keep", summary: "has createSaml2()" };

  const taken = (name: string): string | undefined =>
    files.find((file) => file.replace(/\.\w+$/, "") === app.source + name);
  const own = taken("saml2");
  if (own && read(app, own).includes("createSaml2")) {
    if (/^export\s.*\bsaml2\b/m.test(read(app, own)))
      return { file: own, action: "keep", summary: "has createSaml2()" };
    const summary = "the other files need its createSaml2() exported as saml2";
    return { file: own, action: "manual", summary, lines: ["export const saml2 = createSaml2();"] };
  }
  if (own && taken("saml2-session"))
    throw new CommandError(`${own} exists and does not call createSaml2(). Rename it, and run init again.`);
  const file = `${app.source}${own ? "saml2-session" : "saml2"}.${extension}`;
  return { file, action: "create", summary: "says who is signed in", content: INSTANCE };
}

/** Its registrations are never edited: their ids may be in URLs that an IdP already has. */
function keepRoute(app: App, file: string, id: string | undefined): Step {
  const program = readModule(app, file)?.program;
  if (id === undefined || (program && valueNamed(program, id)))
    return { file, action: "keep", summary: "has the route handler" };
  const lines = ["// In `registrations`, beside the one that is there or in its place:", registrationLine(id)];
  return { file, action: "manual", summary: `has no registration named ${id}`, lines };
}

function planRoute(app: App, { instance, extension, extensions }: Conventions, id: string | undefined): Step {
  const routes = routeHandlers(app, extensions);
  const ours = routes.find(({ file }) => callsOurFactory(app, file));
  if (ours) return keepRoute(app, ours.file, id);

  const { routeUrl } = configuredPaths(app);
  const file = `${app.appFolder}${routeUrl}/[registrationId]/route.${extension}`;
  const content = routeSource(specifierOf(app, file, instance), id ?? DEFAULT_ID);
  // Next.js allows one dynamic segment in a folder.
  const rival = routes.find(
    ({ route }) => route.startsWith(`${routeUrl}/[`) && !route.startsWith(`${routeUrl}/[.`),
  )?.file;
  if (!rival) return { file, action: "create", summary: "serves the SAML endpoints", content };
  return { file, action: "manual", summary: `${rival} already serves this URL`, lines: content.trimEnd().split("\n") };
}

export function plan(app: App, variables: Variables, { id, idpPort, session, scim }: Choices): Step[] {
  const typescript =
    app.compilerConfig === "tsconfig.json" || sourceFiles(app, app.appFolder).some((file) => /\.tsx?$/.test(file));
  const language = typescript ? "ts" : "js";
  // Next.js runs a route or middleware file only if its ending is among pageExtensions.
  const listed = configured(readConfig(app), "pageExtensions")?.filter((extension) => /(^|\.)[jt]sx?$/.test(extension));
  const extensions = listed?.length ? listed : undefined;
  const preferred = [language, `${language}x`, "js", "jsx"].flatMap(
    (ending) => extensions?.filter((e) => `.${e}`.endsWith(`.${ending}`)) ?? [],
  );
  const extension = preferred[0] ?? extensions?.[0] ?? language;

  const instance = planInstance(app, language);
  const conventions = { instance: instance.file, extension, extensions };
  const route = planRoute(app, conventions, id);
  const gate = planGate(app, conventions);
  // An app that has our gate has chosen our session.
  const hasGate = gate.action === "keep";
  if (hasGate && session === "hand-over")
    throw new CommandError(
      `${gate.file} has our gate, which cannot see a session that was handed over. Remove it first.`,
    );
  const handOver =
    hasGate || session === "gate" ? undefined : planHandOver(app, instance.file, route.file, session === "hand-over");
  const ourGate = handOver ? [] : [gate];
  const wiring = scim ? planScim(app, conventions, language, route, ourGate[0]) : [route, ...ourGate];
  return [planConfig(app), instance, ...wiring, ...(handOver ?? []), ...planVariables(app, variables, idpPort)];
}
