import type { NextConfig } from "next";
import * as v from "valibot";
import { readSettings, settings } from "../core/settings.js";
import { DEFAULT_PATHS, ID, type Paths } from "../web/settings/paths.js";
import { withBundling } from "./bundling.js";
import { type Prefixes, withOurPlaceholder } from "./plugin-paths.js";
import { redirectsFor, rewritesFor } from "./plugin-routes.js";

/** Paths, without `basePath`. The defaults are Spring Security's. */
export interface Saml2PluginOptions {
  /** The ACS. Our metadata and requests follow it. @defaultValue "/login/saml2/sso/{registrationId}" */
  readonly loginProcessingUrl?: string;
  /** Starts a login; a registration's id may follow it. @defaultValue "/saml2/authenticate" */
  readonly loginUrl?: string;
  /** Signs out, by POST. @defaultValue "/saml2/logout" */
  readonly logoutUrl?: string;
  /** Takes the IdP's logout messages. @defaultValue "/logout/saml2/slo/{registrationId}" */
  readonly singleLogoutUrl?: string;
  /** Serves our metadata; a registration's id may follow it. @defaultValue "/saml2/metadata" */
  readonly metadataUrl?: string;
  /** The folder that holds `[registrationId]/route.ts`. @defaultValue "/api/saml2/sso" */
  readonly routeUrl?: string;
}

const path = v.pipe(
  v.string("must be text."),
  v.regex(/^(\/[\w.~-]+)+$/, 'must be a path such as "/sso/login", without a trailing slash.'),
);
const pathWithId = v.pipe(
  v.string("must be text."),
  v.transform(withOurPlaceholder),
  v.regex(
    /^(\/[\w.~-]+)+(\/\{registrationId\}(\/[\w.~-]+)*)?$/,
    `must be a path such as "/sso/acs" or "/sso/acs/${ID}".`,
  ),
);
const schema = settings({
  loginProcessingUrl: v.optional(pathWithId, DEFAULT_PATHS.loginProcessingUrl),
  loginUrl: v.optional(path, DEFAULT_PATHS.loginUrl),
  logoutUrl: v.optional(path, DEFAULT_PATHS.logoutUrl),
  singleLogoutUrl: v.optional(pathWithId, DEFAULT_PATHS.singleLogoutUrl),
  metadataUrl: v.optional(path, DEFAULT_PATHS.metadataUrl),
  routeUrl: v.optional(path, DEFAULT_PATHS.routeUrl),
});

/**
 * Adds the SAML endpoints to a Next.js config, which may be an object, a promise or a function. It keeps your
 * rewrites, and turns on `experimental.authInterrupts` unless you set it, so that guards can answer 401 and 403.
 *
 * @example
 * export default withSaml2({ reactStrictMode: true });
 */
export function withSaml2<Args extends unknown[]>(
  config: (...args: Args) => NextConfig | Promise<NextConfig>,
  options?: Saml2PluginOptions,
): (...args: Args) => Promise<NextConfig>;
export function withSaml2(config: Promise<NextConfig>, options?: Saml2PluginOptions): Promise<NextConfig>;
export function withSaml2(config?: NextConfig, options?: Saml2PluginOptions): NextConfig;
export function withSaml2(config: object = {}, options: Saml2PluginOptions = {}): object {
  const urls = readSettings(schema, options, "withSaml2");
  if (typeof config === "function") return async (...args: unknown[]) => extend(await config(...args), urls);
  return config instanceof Promise ? config.then((resolved) => extend(resolved, urls)) : extend(config, urls);
}

function prefixesOf({ assetPrefix = "", i18n }: NextConfig): Prefixes {
  // Next.js serves the path of a prefix that names another host, too, since a CDN fetches the files from there.
  const { pathname } = new URL(assetPrefix, "http://localhost");
  return { assetPrefix: pathname.replace(/\/$/, ""), locales: i18n?.locales ?? [] };
}

function extend(config: NextConfig, urls: Required<Saml2PluginOptions>): NextConfig {
  const paths: Paths = { ...urls, basePath: config.basePath ?? "", trailingSlash: config.trailingSlash ?? false };
  const prefixes = prefixesOf(config);
  const ours = rewritesFor(paths, prefixes);
  const localeSettings = config.i18n ? [config.i18n, ...(config.i18n.domains ?? [])] : [];
  const defaultLocales = localeSettings.map(({ defaultLocale }) => defaultLocale);
  const redirects = redirectsFor(paths, prefixes, defaultLocales);
  return {
    ...withBundling(config),
    env: { ...config.env, NEXT_SAML2_PATHS: JSON.stringify(paths), NEXT_SAML2_PREFIXES: JSON.stringify(prefixes) },
    experimental: { authInterrupts: true, ...config.experimental },
    redirects: async () => [...redirects, ...((await config.redirects?.()) ?? [])],
    // First among afterFiles, where Next.js stops at the first rewrite that reaches a route. From beforeFiles it would
    // go on, and an app's own rewrite of /api/:path* would capture ours.
    async rewrites() {
      const theirs = (await config.rewrites?.()) ?? [];
      return Array.isArray(theirs)
        ? [...ours, ...theirs]
        : { ...theirs, afterFiles: [...ours, ...(theirs.afterFiles ?? [])] };
    },
  };
}
