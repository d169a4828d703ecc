// What the gate must be told about the framework that it stands in front of.
import type { RequestHeaders } from "../http/requests.js";
import type { Step } from "./readings.js";

/** Where a request is going. */
export interface Destination {
  /** The path as the app's patterns name it, so without `basePath`. */
  readonly path: string;
  /** Other paths that the router may serve for it. Rules hold for them, but they make nothing public. */
  readonly aliases: readonly string[];
  /** A file of the framework's own, such as a script, at a URL that never leads to a page. */
  readonly isAsset: boolean;
}

export interface Router {
  /** The prefixes that the router may still take off a destination's path. */
  readonly prefixSteps: readonly Step[];
  /** The same for file extensions. */
  readonly suffixSteps: readonly Step[];
  destinationOf(request: Request): Destination;
  /** The path and query that would bring the browser back to this page. */
  addressOf(request: Request): string;
  /** Where in this app a middleware's answer sends the request instead, if anywhere. */
  rewriteOf(answer: Response, request: Request): Destination | undefined;
  isNavigation(headers: RequestHeaders): boolean;
  isPrefetch(headers: RequestHeaders): boolean;
}
