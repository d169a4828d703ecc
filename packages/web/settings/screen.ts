// What the server and the React providers agree on. The browser loads this file, so it must stay small.
import { ID, type Paths, publicPath } from "./paths.js";

/** The route's segment for the endpoint that says whether the browser is signed in. It needs no rewrite. */
export const STATUS_SEGMENT = "~status~";

export const SCREEN_COOKIE_ENDING = "_screen";

export function statusPath(paths: Paths): string {
  return publicPath(paths, `${paths.routeUrl}/${ID}`, STATUS_SEGMENT);
}

/**
 * How the screen cookie's value ends. Apps on one host see each other's cookies, and a script does not know what its own
 * app calls them.
 */
export function appEnding(origin: string, { basePath }: Paths): string {
  return `.${new URL(origin).port}${basePath.replace(/\W/g, "_")}`;
}
