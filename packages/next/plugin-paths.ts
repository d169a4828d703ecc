// What the plugin hands to the running app: the endpoints' paths, and the operation that a rewritten URL stands for.
import { DEFAULT_PATHS, ID, type Operation, type Paths } from "../web/settings/paths.js";

/** The plugin's paths, or `undefined` if it did not run. */
export function pluginPaths(): Paths | undefined {
  // Spelled out in full, because Next.js replaces this very expression when it builds.
  const json = process.env.NEXT_SAML2_PATHS;
  return json ? { ...DEFAULT_PATHS, ...JSON.parse(json) } : undefined;
}

/** What Next.js's router takes off the front of a URL, besides `basePath`. */
export interface Prefixes {
  /** The path of `assetPrefix`, or "". */
  readonly assetPrefix: string;
  /** Those of `i18n`. */
  readonly locales: readonly string[];
}

export function pluginPrefixes(): Prefixes {
  return { assetPrefix: "", locales: [], ...JSON.parse(process.env.NEXT_SAML2_PREFIXES ?? "{}") };
}

/** The route's segment for a static file that does not exist. */
export const MISSING_FILE = "~missing~";

/** A rewrite carries its operation in the route's one dynamic segment, which is all that a handler is sure to see. */
export function toSegment(operation: Operation, registrationId: string): string {
  return `~${operation}~${registrationId}`;
}

/** `direct` is a request to the route file's own URL, which is an ACS too. */
export function fromSegment(segment: string): {
  operation: Operation;
  registrationId: string | undefined;
  direct: boolean;
} {
  const [, operation, id] = /^~(login|acs|metadata|logout|slo)~(.*)$/s.exec(segment) ?? [];
  if (!operation) return { operation: "acs", registrationId: segment, direct: true };
  return { operation: operation as Operation, registrationId: id || undefined, direct: false };
}

/** Takes the placeholder in the spellings of rewrites and of folders too. */
export function withOurPlaceholder(path: string): string {
  return path.replace(/:registrationId|\[registrationId\]/, ID);
}
