/** Where the endpoints are. The plugin fixes these at build time and hands them to every runtime through `env`. */
export interface Paths {
  readonly basePath: string;
  readonly trailingSlash: boolean;
  readonly routeUrl: string;
  readonly loginUrl: string;
  readonly loginProcessingUrl: string;
  readonly metadataUrl: string;
  readonly logoutUrl: string;
  readonly singleLogoutUrl: string;
}

export type Operation = "login" | "acs" | "metadata" | "logout" | "slo";

export const ID = "{registrationId}";

export const DEFAULT_PATHS: Paths = {
  basePath: "",
  trailingSlash: false,
  routeUrl: "/api/saml2/sso",
  loginUrl: "/saml2/authenticate",
  loginProcessingUrl: `/login/saml2/sso/${ID}`,
  metadataUrl: "/saml2/metadata",
  logoutUrl: "/saml2/logout",
  singleLogoutUrl: `/logout/saml2/slo/${ID}`,
};

/** Every public path, without `basePath`, and what happens there. */
export function endpoints(paths: Paths): { operation: Operation; path: string }[] {
  const withOptionalId = (path: string): string[] => [path, `${path}/${ID}`];
  // Spring serves its default URLs with and without the id. A URL that the app chose is served only as given.
  const asGiven = (key: "loginProcessingUrl" | "singleLogoutUrl"): string[] =>
    paths[key] === DEFAULT_PATHS[key] ? withOptionalId(paths[key].replace(`/${ID}`, "")) : [paths[key]];
  const table: Record<Operation, string[]> = {
    login: withOptionalId(paths.loginUrl),
    acs: asGiven("loginProcessingUrl").filter((path) => path !== `${paths.routeUrl}/${ID}`),
    metadata: [...withOptionalId(paths.metadataUrl), `/saml2/service-provider-metadata/${ID}`],
    logout: [paths.logoutUrl],
    slo: asGiven("singleLogoutUrl"),
  };
  return Object.entries(table).flatMap(([operation, list]) =>
    list.map((path) => ({ operation: operation as Operation, path })),
  );
}

/** A path as the browser must ask for it, with the id filled in, or left out if there is none. */
export function publicPath({ basePath, trailingSlash }: Paths, template: string, registrationId?: string): string {
  const path = template.replace(`/${ID}`, () => (registrationId ? `/${encodeURIComponent(registrationId)}` : ""));
  // Next.js answers the other form with a redirect, which back channels do not follow. It takes a dot to mean a file.
  return `${basePath}${path}${trailingSlash && !/\.\w+$/.test(path) ? "/" : ""}`;
}

/** Every path that the route answers: the endpoints, and the route file's own URL, which is an ACS too. */
export function servedPaths(paths: Paths): string[] {
  return [...endpoints(paths).map(({ path }) => path), `${paths.routeUrl}/${ID}`];
}
