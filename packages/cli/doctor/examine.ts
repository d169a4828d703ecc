// Runs doctor's checks on the app, inside the child process that loads it.

import type { NextConfig } from "next";
import { failuresOf } from "../../core/diagnosis/outcome.js";
import { quote } from "../../core/errors/text.js";
import { nextFramework } from "../../next/framework.js";
import { pluginPaths } from "../../next/plugin-paths.js";
import { ROUTE } from "../../next/route/handler.js";
import type { RegistrationEntry } from "../../web/registrations/registry.js";
import { type Route, resolveRoute } from "../../web/route/route.js";
import { lazyServiceProvider } from "../../web/service-provider.js";
import { DEFAULT_PATHS } from "../../web/settings/paths.js";
import { addressesOf } from "../app/addresses.js";
import type { ProbeRequest, ProbeResult } from "../app/probe.js";
import { type Finding, type Outcome, toFindings } from "../findings.js";
import { attempt, loadConfig, loadModule } from "./load.js";
import { checkFederation, checkRegistration } from "./registration.js";
import { examineRouting } from "./routing.js";
import { checkBaseUrl, checkStore } from "./runtime.js";
import { checkDirectory, checkLoginsAsk, checkScimRoute, loadScim } from "./scim.js";
import { checkPackages, checkPlugin, findRoute } from "./wiring.js";

const LABELS = {
  packages: "Packages",
  plugin: "Plugin",
  route: "Route file",
  gate: "Gate",
  matcher: "Matcher",
  rewrites: "Rewrites",
  endpoints: "SAML endpoints",
  scimRoute: "SCIM route",
  scimRequests: "SCIM requests",
  source: "Source of the settings",
  settings: "Settings",
  baseUrl: "Base URL",
  store: "Store",
  directory: "Directory",
  registrations: "Registrations",
} as const;

type Report = (id: keyof typeof LABELS, outcomes: Outcome | Outcome[]) => void;

/** Next.js writes the config's `env` into the app's code. */
function applyConfig(config: NextConfig | undefined): void {
  if (!config) return;
  const { basePath, trailingSlash } = config;
  Object.assign(process.env, { NEXT_SAML2_PATHS: JSON.stringify({ basePath, trailingSlash }) });
  for (const [name, value] of Object.entries(config.env ?? {})) if (value !== undefined) process.env[name] = value;
}

/** What the files that `init` writes, with the key pair of `keygen`, would make of the environment. */
function serviceFromEnvironment(): Promise<Route> {
  const {
    SAML2_IDP_METADATA_URL: metadataUrl,
    SAML2_PRIVATE_KEY: privateKey,
    SAML2_CERTIFICATE: certificate,
  } = process.env;
  const signingCredentials = privateKey || certificate ? [{ privateKey, certificate }] : [];
  return resolveRoute(lazyServiceProvider({}, nextFramework), {
    registrations: { idp: { assertingParty: { metadataUrl }, signingCredentials } },
  });
}

/** The function that resolves the route's own settings, if the route file can be run. */
async function loadRoute(
  request: ProbeRequest,
  file: string | undefined,
  report: Report,
): Promise<(() => Promise<Route>) | undefined> {
  const { value: route, problem } = file
    ? await loadModule(request, file)
    : { problem: "no route file", value: undefined };
  const missing = route && ["GET", "POST"].filter((method) => typeof route[method] !== "function");
  if (missing?.length) {
    const fix = "Write `export const { GET, POST } = createSaml2RouteHandler(saml2, { … })`.";
    report("route", { status: "failed", note: `${file} does not export ${missing.join(" and ")}.`, fix });
  } else if (file) {
    report("route", { status: "passed", received: file });
  }
  const service = [route?.GET, route?.POST]
    .map((handler) => (handler as { [ROUTE]?: () => Promise<Route> } | undefined)?.[ROUTE])
    .find(Boolean);
  report(
    "source",
    service
      ? { status: "passed", received: "the route file, with all that it imports" }
      : {
          status: "warning",
          note: "The route file's own settings could not be read, so what follows is from the SAML2_ variables alone.",
          received: problem ?? "handlers that wrap or replace those of createSaml2RouteHandler",
        },
  );
  return service;
}

async function chooseEntries(
  { registry }: Route,
  id: string | undefined,
  report: Report,
): Promise<readonly RegistrationEntry[]> {
  if (id === undefined) {
    if (registry.federation) report("registrations", await checkFederation(registry.federation));
    else if (registry.listed.length === 0) {
      const note = "They come from a repository. Name one with --registration.";
      report("registrations", { status: "not checked", note });
    }
    return registry.listed;
  }
  const { value: entry, problem } = await attempt(() => registry.byId(id));
  if (!entry) report("registrations", { status: "failed", note: `${quote(id)} was not found.`, received: problem });
  return entry ? [entry] : [];
}

export async function examine(request: ProbeRequest): Promise<ProbeResult> {
  const { app } = request;
  const findings: Finding[] = [];
  const report: Report = (id, outcomes) => {
    findings.push(...toFindings(LABELS, id, outcomes));
  };

  const config = await loadConfig(request);
  applyConfig(config.value);
  const paths = pluginPaths() ?? DEFAULT_PATHS;
  const extensions = config.value?.pageExtensions;
  report("packages", checkPackages(app));
  report("plugin", await checkPlugin(app, config, paths));
  const route = findRoute(app, paths, extensions);
  if (typeof route !== "string") report("route", route);
  const ownService = await loadRoute(request, typeof route === "string" ? route : undefined, report);

  const service = await (ownService ?? serviceFromEnvironment)().catch((error) =>
    report("settings", failuresOf(error)),
  );
  const scim = request.examine ? await loadScim(request, extensions, service || undefined) : undefined;
  const routing = request.examine
    ? await examineRouting(request, config.value, paths, service || undefined, scim)
    : undefined;
  for (const [id, outcomes] of Object.entries(routing?.checks ?? {})) report(id as keyof typeof LABELS, outcomes);
  if (scim) report("scimRoute", checkScimRoute(app, scim));
  if (scim && typeof route === "string")
    report("directory", checkLoginsAsk(app, scim, route, Boolean(ownService && service)));
  const site = { paths, routes: routing?.routes ?? [], scimPath: scim?.path };
  if (!service) {
    report("registrations", {
      status: "not checked",
      note: "The store and the IdPs are checked once the settings are right.",
    });
    return { findings, site, addresses: [] };
  }

  report("settings", { status: "passed" });
  const entries = await chooseEntries(service, request.registrationId, report);
  // Without the config, its basePath and paths are unknown.
  const parties = config.value ? await Promise.all(entries.map((entry) => entry.relyingParty().catch(() => []))) : [];
  const [origin] = service.settings.origins;
  const addresses = parties.flat().map((ours) => addressesOf(ours, origin, service.settings.paths));
  if (!request.examine) return { findings, addresses };

  report("baseUrl", checkBaseUrl(service, request));
  report("store", await checkStore(service, request));
  if (scim?.directory) report("directory", await checkDirectory(scim.directory, entries));
  if (ownService || process.env.SAML2_IDP_METADATA_URL) {
    findings.push(
      ...(await Promise.all(entries.map((entry) => checkRegistration(service, entry, request.mode)))).flat(),
    );
  } else {
    report("registrations", { status: "not checked", note: "SAML2_IDP_METADATA_URL is not set." });
  }
  // The id of the stand-in registration may not be the app's.
  return { findings, site, addresses: ownService ? addresses : [] };
}
