// The pages and route handlers that an app's files make, and URLs that reach them.
import path from "node:path";
import { type App, filesUnder, PAGE_EXTENSIONS, read } from "./layout.js";
import { nodesOf, parseModule, timesNamed } from "./syntax.js";

export interface AppRoute {
  /** As the folders spell it, such as "/[locale]/reports/[id]". */
  readonly route: string;
  readonly file: string;
}

const GUARDS = ["requirePrincipal", "protectPage", "protectApi"];
const PARAMETER = /^\[.+\]$/;
const LOCALE_PARAMETER = /^\[\[?(locale|lang|lng|language)\]?\]$/i;

/** The URL of a folder under app/, or `undefined` if it has none: it is private, or it intercepts another route. */
export function urlOfFolder(app: App, folder: string): string | undefined {
  const names = folder.slice(app.appFolder.length).split("/").filter(Boolean);
  if (names.some((name) => /^(_|\(\.+\))/.test(name))) return undefined;
  const segments = names.filter((name) => !/^(\(.*\)$|@)/.test(name));
  return `/${segments.join("/").replaceAll("%5F", "_")}`;
}

/** A file's name without the ending that makes Next.js run it, or `undefined` if it has no such ending. */
export function stemOf(file: string, extensions: readonly string[]): string | undefined {
  const ending = extensions.toSorted((a, b) => b.length - a.length).find((each) => file.endsWith(`.${each}`));
  return ending && !file.endsWith(".d.ts") ? path.posix.basename(file, `.${ending}`) : undefined;
}

function inAppRouter(app: App, extensions: readonly string[], stems: readonly string[]): AppRoute[] {
  return filesUnder(app, app.appFolder).flatMap((file) => {
    const route = urlOfFolder(app, path.posix.dirname(file));
    return route && stems.includes(stemOf(file, extensions) ?? "") ? { route, file } : [];
  });
}

export function routeHandlers(app: App, extensions: readonly string[] = PAGE_EXTENSIONS): AppRoute[] {
  return inAppRouter(app, extensions, ["route"]);
}

export function callsOurFactory(app: App, file: string): boolean {
  return read(app, file).includes("createSaml2RouteHandler");
}

export function appRoutes(app: App, extensions: readonly string[] = PAGE_EXTENSIONS): AppRoute[] {
  const pages = `${app.source}pages`;
  const inPagesRouter = filesUnder(app, pages).flatMap((file) => {
    const stem = stemOf(file, extensions);
    const route = path.posix.join("/", path.posix.dirname(file).slice(pages.length), stem === "index" ? "" : `${stem}`);
    return stem && !/^\/(_app|_document|_error|404|500)$/.test(route) ? { route, file } : [];
  });
  const all = [...inPagesRouter, ...inAppRouter(app, extensions, ["page", "route"])];
  const byRoute = new Map(all.map((each) => [each.route, each]));
  return [...byRoute.values()].sort((a, b) => (a.route < b.route ? -1 : 1));
}

export function isDynamic(route: string): boolean {
  return route.split("/").some((segment) => PARAMETER.test(segment));
}

export function hasLocaleSegment(route: string): boolean {
  return LOCALE_PARAMETER.test(route.split("/")[1] ?? "");
}

/** Whether a route's folders fit a path. */
export function serves(route: string, url: string): boolean {
  const parts = route.split("/").filter(Boolean);
  const pattern = parts.map((part) => {
    if (part.startsWith("[[...")) return "(/.*)?";
    if (part.startsWith("[...")) return "/.+";
    return PARAMETER.test(part) ? "/[^/]+" : `/${part.replace(/\W/g, "\\$&")}`;
  });
  return new RegExp(`^${pattern.join("")}/?$`).test(url);
}

/** Paths that a route serves: one for each locale if it starts with one, and with `value` for any other parameter. */
export function samplePaths(route: string, locales: readonly string[], value = "sample"): string[] {
  const fill = (text: string): string => text.replace(/\[+[^/]+\]/g, value);
  const routes = [...new Set([route.replace(/\/\[\[\.\.\.[^/]+$/, "") || "/", route])];
  if (!hasLocaleSegment(route) || locales.length === 0) return routes.map(fill);
  return locales.flatMap((locale) => routes.map((each) => fill(each.replace(/^\/[^/]+/, () => `/${locale}`))));
}

/** Whether a route's own file demands a user. Reading the user, as `getPrincipal()` does, turns no one away. */
export function demandsUser(app: App, { file }: AppRoute): boolean {
  const program = parseModule(file, read(app, file));
  const calls = program ? nodesOf(program).filter((node) => node.type === "CallExpression") : [];
  return calls.some(({ callee }) => GUARDS.some((name) => timesNamed(callee, name) > 0));
}
