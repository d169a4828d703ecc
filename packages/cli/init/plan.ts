import { DEFAULT_PATHS } from "../../web/settings/paths.js";
import type { Variables } from "../app/environment.js";
import { type App, has, PAGE_EXTENSIONS, read, routeFiles, sourceFiles } from "../app/layout.js";
import { nodesOf, stringOf, valueNamed } from "../app/syntax.js";
import { CommandError } from "../command.js";
import { planConfig } from "./config.js";
import { planGate } from "./gate.js";
import { readModule, specifierOf } from "./modules.js";
import type { Step } from "./step.js";
import { planVariables } from "./variables.js";

export const REGISTRATION_ID = "idp";

const INSTANCE = `import { createSaml2 } from "next-saml2";

// Reads SAML2_BASE_URL and SAML2_SESSION_SECRET at the first request.
export const saml2 = createSaml2();
export const { getPrincipal, requirePrincipal, getAuthentication } = saml2;
`;

function routeSource(instance: string): string {
  return `import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "${instance}";

// Serves every SAML endpoint. A registration's key is part of the ACS URL and the entity ID.
export const { GET, POST } = createSaml2RouteHandler(saml2, {
  registrations: {
    ${REGISTRATION_ID}: { assertingParty: { metadataUrl: process.env.SAML2_IDP_METADATA_URL } },
  },
});
`;
}

/** A setting that next.config spells out. */
export function configured(app: App, name: string): string[] | undefined {
  const program = app.configFile ? readModule(app, app.configFile)?.program : undefined;
  const value = program && valueNamed(program, name);
  return value && nodesOf(value).flatMap((node) => stringOf(node) ?? []);
}

function planInstance(app: App, extension: string): Step {
  const folders = app.source ? ["src"] : ["lib", "app", "server", "utils", "auth", "config"];
  const usual = ["saml2", "saml2-session", "auth"].flatMap((name) =>
    PAGE_EXTENSIONS.map((e) => `${app.source}${name}.${e}`),
  );
  const existing = [
    ...usual.filter((file) => has(app, file)),
    ...folders.flatMap((folder) => sourceFiles(app, folder)),
  ].find((file) => /^export const saml2\b[^=]*=\s*createSaml2\b/m.test(read(app, file)));
  if (existing) return { file: existing, action: "keep", summary: "has createSaml2()" };

  const taken = (name: string): string | undefined =>
    usual.find((file) => file.startsWith(`${app.source}${name}.`) && has(app, file));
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

function planRoute(app: App, instance: string, extension: string, extensions: string[] | undefined): Step {
  const routes = routeFiles(app, extensions);
  const ours = routes.find(({ file }) => read(app, file).includes("createSaml2RouteHandler"));
  if (ours) return { file: ours.file, action: "keep", summary: "has the route handler" };

  const [routeUrl = DEFAULT_PATHS.routeUrl] = configured(app, "routeUrl") ?? [];
  const file = `${app.appFolder}${routeUrl}/[registrationId]/route.${extension}`;
  const content = routeSource(specifierOf(app, file, instance));
  // Next.js allows one dynamic segment in a folder.
  const rival = routes.find(({ url }) => url.startsWith(`${routeUrl}/[`) && !url.startsWith(`${routeUrl}/[.`))?.file;
  if (!rival) return { file, action: "create", summary: "serves the SAML endpoints", content };
  return { file, action: "manual", summary: `${rival} already serves this URL`, lines: content.trimEnd().split("\n") };
}

export function plan(app: App, variables: Variables, idpPort: number): Step[] {
  const typescript =
    app.compilerConfig === "tsconfig.json" || sourceFiles(app, app.appFolder).some((file) => /\.tsx?$/.test(file));
  const language = typescript ? "ts" : "js";
  // Next.js runs a route or middleware file only if its ending is among pageExtensions.
  const listed = configured(app, "pageExtensions")?.filter((extension) => /(^|\.)[jt]sx?$/.test(extension));
  const extensions = listed?.length ? listed : undefined;
  const preferred = [language, `${language}x`, "js", "jsx"].flatMap(
    (ending) => extensions?.filter((e) => `.${e}`.endsWith(`.${ending}`)) ?? [],
  );
  const extension = preferred[0] ?? extensions?.[0] ?? language;

  const instance = planInstance(app, language);
  return [
    planConfig(app),
    instance,
    planRoute(app, instance.file, extension, extensions),
    planGate(app, instance.file, extension, extensions),
    ...planVariables(app, variables, idpPort),
  ];
}
