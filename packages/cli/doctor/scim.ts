// Whether SCIM requests reach the app's directory, and whether its logins ask that directory.
import type { NextConfig } from "next";
import { quote } from "../../core/errors/text.js";
import { DEFAULT_PATH } from "../../scim/directory.js";
import { type DirectoryInternals, INTERNALS, internalsOf } from "../../scim/internals.js";
import type { Saml2Directory } from "../../scim/types.js";
import type { RegistrationEntry } from "../../web/registrations/registry.js";
import type { Route } from "../../web/route/route.js";
import { type App, read } from "../app/layout.js";
import { matcherCovers } from "../app/matcher.js";
import type { ProbeRequest } from "../app/probe.js";
import { type AppRoute, routeHandlers } from "../app/routes.js";
import { findDirectoryFile, findScimRoute, SCIM_EXPORT, SCIM_METHODS, scimPathOf, scimPattern } from "../app/scim.js";
import { parseModule, timesNamed } from "../app/syntax.js";
import type { Outcome } from "../findings.js";
import { someOf } from "../terminal.js";
import type { ConfigRoute } from "./config-routes.js";
import { captures, interferenceOf, type Place } from "./endpoints.js";
import type { Middleware } from "./gate/load.js";
import { attempt, loadModule } from "./load.js";

/** What the app has of SCIM. */
export interface Scim {
  /** Where the IdP is told to send its requests, without `basePath`. */
  readonly path: string;
  readonly route: AppRoute | undefined;
  /** What the route file exports, unless it cannot be run. */
  readonly exported: Record<string, unknown> | undefined;
  readonly problem: string | undefined;
  /** The directory behind SCIM's route. */
  readonly served: DirectoryInternals | undefined;
  /** The directory that the SAML route was given. */
  readonly directory: Saml2Directory | undefined;
}

const RUN_INIT = "Run `npx next-saml2 init --scim`";

/** Resolves to `undefined` for an app that has no directory. */
export async function loadScim(
  request: ProbeRequest,
  extensions: string[] | undefined,
  service: Route | undefined,
): Promise<Scim | undefined> {
  const { app } = request;
  const directory = service?.options.directory as Saml2Directory | undefined;
  const configured = directory && internalsOf(directory).path;
  const isDeclared = Boolean(directory || findDirectoryFile(app));
  const route =
    routeHandlers(app, extensions).find((each) => scimPathOf(each) === (configured ?? DEFAULT_PATH)) ??
    findScimRoute(app, extensions);
  const { value: exported, problem } = route ? await loadModule(request, route.file) : {};
  const served = (exported?.GET as { [INTERNALS]?: DirectoryInternals } | undefined)?.[INTERNALS];
  if (!isDeclared && !served) return undefined;
  const path = configured ?? served?.path ?? (route ? scimPathOf(route) : DEFAULT_PATH);
  return { path, route, exported, problem, served, directory };
}

export function checkScimRoute(app: App, { path, route, exported, problem }: Scim): Outcome {
  if (!route || scimPathOf(route) !== path || route.route === path)
    return {
      status: "failed",
      note: "There is no route file at the URL that the directory gives to IdPs, so no leaver is reported.",
      expected: `a route file in ${app.appFolder}${path}/[...path]`,
      received: route?.file,
      fix: route ? "Move it there, or give its place to createDirectory() as `path`." : `${RUN_INIT}.`,
    };
  if (!exported) return { status: "warning", note: `${route.file} could not be run.`, received: problem };
  const missing = SCIM_METHODS.filter((method) => typeof exported[method] !== "function");
  if (missing.length === 0) return { status: "passed", received: route.file };
  const note = `${route.file} does not export ${missing.join(", ")}, so some of an IdP's changes are lost.`;
  return { status: "failed", note, fix: `Write \`${SCIM_EXPORT}\`` };
}

export interface Way {
  readonly config: NextConfig | undefined;
  readonly configRoutes: readonly ConfigRoute[];
  readonly middleware: Middleware | undefined;
  readonly place: Place;
}

async function checkMiddleware(app: App, path: string, url: string, { middleware, place }: Way): Promise<Outcome[]> {
  if (!middleware || !matcherCovers(middleware.matcher, url, place.i18n?.defaultLocale)) return [];
  const { file, gate, own, problem } = middleware;
  if (problem) return [{ status: "not checked", note: `${file} could not be run. Use --url.` }];
  const makePublic = `Add "${scimPattern(path)}" to the gate's \`public\`. SCIM checks a token of its own.`;
  const isGated = gate?.requirementsFor(url) !== undefined;
  if (isGated && !own)
    return [{ status: "failed", note: `The gate in ${file} wants a session, which an IdP lacks.`, fix: makePublic }];

  const handler = own ?? (gate?.options.next as Middleware["own"]);
  const request = { url: place.paths.basePath + url, method: "PATCH", headers: { authorization: "Bearer sample" } };
  const asked = await attempt(async () => handler && interferenceOf(app, handler, request, place));
  if (asked.problem !== undefined)
    return [{ status: "not checked", note: `${file} does not run outside Next.js (${asked.problem}). Use --url.` }];
  if (!asked.value) return [];
  const fix = isGated ? makePublic : `Let requests under ${path}/ through, or leave them out of the matcher.`;
  return [{ status: "failed", note: `The middleware in ${file} takes SCIM's requests.`, received: asked.value, fix }];
}

/** An IdP has no session, and cannot be relied on to follow a redirect. */
export async function checkScimWay(app: App, { path }: Scim, way: Way): Promise<Outcome[]> {
  const { config, configRoutes, place } = way;
  const url = `${path}/Users/sample`;
  // Next.js tries dynamic routes, such as SCIM's, before only the fallback rewrites.
  const taking = configRoutes.filter((route) => route.phase !== "fallback" && captures(route, url, place));
  const outcomes: Outcome[] = taking.map(({ phase, source, destination }) => ({
    status: "failed",
    note: `The ${phase === "redirects" ? "redirect" : "rewrite"} of ${source} in next.config captures SCIM's requests.`,
    received: `${url} leads to ${destination}`,
    fix: "Narrow its source, or move SCIM with the `path` option of createDirectory().",
  }));
  if (config?.trailingSlash && !config.skipTrailingSlashRedirect)
    outcomes.push({
      status: "failed",
      note: "With trailingSlash, Next.js answers each SCIM request with a redirect, which an IdP may not follow.",
      fix: "Add `skipTrailingSlashRedirect: true` to next.config.",
    });
  outcomes.push(...(await checkMiddleware(app, path, url, way)));
  return outcomes.length > 0 ? outcomes : [{ status: "passed", received: `nothing stops a request under ${path}/` }];
}

/**
 * SCIM's route cannot see that the SAML route lacks the directory, so nothing else reports it.
 *
 * @param isRun Whether the SAML route's own options are known. If not, its source must do.
 */
export function checkLoginsAsk(app: App, { directory, served }: Scim, samlRoute: string, isRun: boolean): Outcome {
  const program = isRun ? undefined : parseModule(samlRoute, read(app, samlRoute));
  if (program && timesNamed(program, "directory") > 0)
    return { status: "not checked", note: `The options in ${samlRoute} could not be read.` };
  if (!directory)
    return {
      status: "failed",
      note: `${samlRoute} lacks \`directory\`, so a deactivated user can sign in again.`,
      fix: `${RUN_INIT}, or pass \`directory\` to createSaml2RouteHandler, beside \`registrations\`.`,
    };
  const { schema } = internalsOf(directory).tables;
  if (!served || served.tables.schema === schema) return { status: "passed", received: "each login asks it" };
  return {
    status: "failed",
    note: "The SAML route and SCIM's route have different directories, so a deactivated user can sign in again.",
    received: `the schemas ${quote(schema)} and ${quote(served.tables.schema)}`,
    fix: "Call createDirectory() once, and import that directory in both.",
  };
}

async function checkMatch(directory: Saml2Directory, entry: RegistrationEntry): Promise<Outcome> {
  const { id } = entry;
  const { total, users } = await directory.listUsers(id, { count: 1 });
  const { match } = await directory.getConfiguration(id);
  const ours = await entry.relyingParty().catch(() => undefined);
  const isDefault = match.field === "userName" && match.attribute === undefined;
  // An admin can make Entra send the object ID as userName, which then has no @.
  if (isDefault && /objectid/i.test(ours?.principalNameAttribute ?? "") && users[0]?.userName.includes("@") !== false)
    return {
      status: "warning",
      note: `${id} names its users by Entra's object ID, which is not their userName, so no leaver would be signed out.`,
      fix: "Map objectId to externalId, and set `match`, as node_modules/next-saml2/docs/idp/entra-id.md shows.",
    };
  const unmatched = total > 0 ? await directory.listUnmatchedLogins(id) : [];
  if (unmatched.length === 0)
    return { status: "passed", received: `${id} has ${total} ${total === 1 ? "user" : "users"}` };
  return {
    status: "warning",
    note: `Some logins of ${id} matched no user's ${match.field}, so no deactivation would end them.`,
    received: someOf(unmatched.map(({ name }) => quote(name))),
    fix: "Have the IdP provision them, or correct `match` with directory.configure().",
  };
}

/** Reads the tables as the app would, and so creates them if they are missing. */
export async function checkDirectory(
  directory: Saml2Directory,
  entries: readonly RegistrationEntry[],
): Promise<Outcome[]> {
  const { value, problem } = await attempt(async () => {
    await directory.listTokens("doctor");
    return Promise.all(entries.map((entry) => checkMatch(directory, entry)));
  });
  if (value) return value.length > 0 ? value : [{ status: "passed", received: "its tables are ready" }];
  const note = "Its tables cannot be read, so every login is refused.";
  const unset = process.env.DATABASE_URL ? "" : " The one that `init` writes needs DATABASE_URL, which is not set.";
  const fix = `Check the \`database\` that createDirectory() is given.${unset}`;
  return [{ status: "failed", note, received: problem, fix }];
}
