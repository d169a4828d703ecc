// Finds the app's directory and SCIM's route by their source.
import { type App, has, PAGE_EXTENSIONS, read, setUpFiles } from "./layout.js";
import { type AppRoute, callsOurFactory, routeHandlers } from "./routes.js";

export const SCIM_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"];
export const SCIM_EXPORT = `export const { ${SCIM_METHODS.join(", ")} } = directory.handlers;`;

/** The file that calls our `createDirectory()`. */
export function findDirectoryFile(app: App): string | undefined {
  const usual = ["sso", "saml2-directory", "directory"].flatMap((name) =>
    PAGE_EXTENSIONS.map((extension) => `${app.source}${name}.${extension}`),
  );
  return [...usual.filter((file) => has(app, file)), ...setUpFiles(app)].find((file) =>
    /\bcreateDirectory\b[^;]*["']next-saml2\/scim["']/.test(read(app, file)),
  );
}

/** The route file that exports a directory's handlers. */
export function findScimRoute(app: App, extensions?: readonly string[]): AppRoute | undefined {
  return routeHandlers(app, extensions).find(
    ({ file }) =>
      !callsOurFactory(app, file) &&
      /(directory|scim)\w*\.handlers\b|\bhandlers\s*}\s*=\s*directory/i.test(read(app, file)),
  );
}

/** The URL of a route's folder, without its catch-all parameter. */
export function scimPathOf({ route }: AppRoute): string {
  return route.replace(/\/\[+\.\.\.[^/]+$/, "");
}

/** What the gate's `public` list needs. */
export function scimPattern(path: string): string {
  return `${path}/:path*`;
}
