// The options of `createSaml2`, and the checked settings that are made from them.
import * as v from "valibot";
import { Saml2ConfigurationError, type Saml2ConfigurationProblem } from "../../core/errors/configuration.js";
import { toUrl } from "../../core/http/urls.js";
import { callback, numberBetween, readSettings, settings, store, withMethods } from "../../core/settings.js";
import type { Saml2Store } from "../../core/store/store.js";
import type { Saml2Event } from "../events.js";
import type { Saml2Logger } from "../log.js";
import { type Branding, brandingSettings, resolveBranding, type Saml2BrandingOptions } from "./branding.js";
import { DEFAULT_PATHS, type Paths } from "./paths.js";
import { resolveTranslations, type Translations, wordSettings } from "./words.js";

export interface Saml2SessionOptions {
  /**
   * At least 32 random characters. Of a list, the first seals and all open, which is how to rotate.
   * @defaultValue SAML2_SESSION_SECRET, where commas separate several
   */
  readonly secret?: string | readonly (string | undefined)[] | undefined;
  /** The absolute lifetime. The IdP's `SessionNotOnOrAfter` can shorten it. @defaultValue 28800 (8 hours) */
  readonly maxAgeSeconds?: number;
  /** Ends a session that has made no request for this long. Several instances need a shared `store` for it. */
  readonly idleTimeoutSeconds?: number;
  /**
   * A session that is larger moves into the shared `store`, if there is one. With 2000, a login fits the 4 KB of
   * headers that nginx allows by default.
   * @defaultValue 7000
   */
  readonly maxCookieBytes?: number;
  /** The start of our cookies' names. @defaultValue "saml2", followed by any `basePath` */
  readonly cookieName?: string;
}

/** The options of `createSaml2`. An app that sets SAML2_BASE_URL and SAML2_SESSION_SECRET needs none. */
export interface Saml2Options {
  /**
   * The app's address as users see it. Of a list, the one whose host the request names is used, or else the first.
   * @defaultValue SAML2_BASE_URL, where commas separate several
   */
  readonly baseUrl?: string | readonly (string | undefined)[] | undefined;
  readonly session?: Saml2SessionOptions;
  /** Shared by all instances; see `next-saml2/stores`. @defaultValue memory, which covers one process */
  readonly store?: Saml2Store | undefined;
  /** @defaultValue console */
  readonly logger?: Saml2Logger;
  /** How our own pages look and what they say, such as the choice of IdP and the error page. */
  readonly pages?: Saml2BrandingOptions;
  /** Like the route's `onEvent`, but it also hears of `revokeSessions`, which runs outside the route. */
  readonly onEvent?: (event: Saml2Event) => unknown;
}

export interface Settings {
  /** Never empty. They share a scheme. */
  readonly origins: readonly [string, ...string[]];
  readonly paths: Paths;
  readonly secure: boolean;
  readonly secrets: readonly [string, ...string[]];
  readonly maxAgeSeconds: number;
  readonly idleTimeoutSeconds: number | undefined;
  readonly maxCookieBytes: number;
  readonly cookiePrefix: string;
  readonly branding: Branding;
  readonly translations: Translations;
  readonly store: Saml2Store | undefined;
}

/** With other cookies beside it, this stays within the 8 KB that nginx allows a request's header by default. */
export const MAX_SESSION_COOKIE_BYTES = 7000;
const MIN_SECRET_LENGTH = 32;
const BROWSER_COOKIE_LIMIT_SECONDS = 400 * 86_400;

const oneOrMore = v.optional(
  v.union([v.string(), v.array(v.optional(v.string()))], "must be text or a list of texts."),
);
const schema = settings({
  baseUrl: oneOrMore,
  session: v.optional(
    settings({
      secret: oneOrMore,
      maxAgeSeconds: v.optional(numberBetween(1, BROWSER_COOKIE_LIMIT_SECONDS)),
      idleTimeoutSeconds: v.optional(numberBetween(1, BROWSER_COOKIE_LIMIT_SECONDS)),
      maxCookieBytes: v.optional(numberBetween(1000, MAX_SESSION_COOKIE_BYTES)),
      cookieName: v.optional(
        v.pipe(
          v.string("must be text."),
          v.regex(/^[a-z][\w-]{0,40}$/i, "must be a short name of letters, digits, - and _."),
        ),
      ),
    }),
  ),
  store: v.optional(store),
  logger: v.optional(withMethods<Saml2Logger>("warn", "error")),
  pages: v.optional(settings({ ...brandingSettings, ...wordSettings })),
  onEvent: v.optional(callback()),
});

/** Docker's `--env-file` leaves quotes in place. */
function fromEnvironment(value: string | undefined): string {
  return (value ?? "").trim().replace(/^(["'])(.*)\1$/s, "$2");
}

function toList(value: unknown): string[] {
  return [value].flat().filter((item): item is string => typeof item === "string" && item !== "");
}

/** Commas separate secrets, unless that would leave a part too short to be one. */
function splitSecrets(value: string): string[] {
  const parts = value
    .split(",")
    .map((part) => part.trim())
    .filter(Boolean);
  return parts.every((part) => part.length >= MIN_SECRET_LENGTH) ? parts : [value];
}

/** What the framework knows of the app. */
export interface Framework {
  /** Without these, the endpoints have their default paths, under the base URL's own. */
  readonly paths?: Paths | undefined;
  /** Faults in the framework's set-up, to report together with those of the settings. */
  readonly problems?: readonly Saml2ConfigurationProblem[];
}

export function resolveSettings(options: Saml2Options, framework: Framework): Settings {
  const { env } = process;
  const problems: Saml2ConfigurationProblem[] = [];
  try {
    readSettings(schema, options);
  } catch (error) {
    problems.push(...(error as Saml2ConfigurationError).problems);
  }

  const secrets = toList(options?.session?.secret ?? splitSecrets(fromEnvironment(env.SAML2_SESSION_SECRET)));
  if (secrets.length === 0 || secrets.some((secret) => secret.length < MIN_SECRET_LENGTH)) {
    const fault = secrets.length === 0 ? "is missing" : `has under ${MIN_SECRET_LENGTH} characters`;
    problems.push({
      setting: "SAML2_SESSION_SECRET (session.secret)",
      problem: `${fault}. Make one with \`npx next-saml2 keygen\`.`,
    });
  }

  problems.push(...(framework.problems ?? []));

  const urls = toList(options?.baseUrl ?? fromEnvironment(env.SAML2_BASE_URL).split(/[\s,]+/)).map((url) =>
    toUrl(url.trim()),
  );
  const basePath = framework.paths?.basePath ?? urls[0]?.pathname.replace(/\/+$/, "") ?? "";
  const problem = baseUrlProblem(urls, basePath);
  if (problem) problems.push({ setting: "SAML2_BASE_URL (baseUrl)", problem });
  if (problems.length > 0) throw new Saml2ConfigurationError(problems);

  const secure = urls[0]?.protocol === "https:";
  // __Host- cookies cover the whole host, so apps that share one are told apart by name.
  const cookieName = options.session?.cookieName ?? `saml2${basePath.replace(/\W/g, "_")}`;
  return {
    origins: urls.map((url) => url?.origin) as [string],
    paths: framework.paths ?? { ...DEFAULT_PATHS, basePath },
    secure,
    secrets: secrets as [string],
    maxAgeSeconds: options.session?.maxAgeSeconds ?? 8 * 3600,
    idleTimeoutSeconds: options.session?.idleTimeoutSeconds,
    maxCookieBytes: options.session?.maxCookieBytes ?? MAX_SESSION_COOKIE_BYTES,
    cookiePrefix: `${secure ? "__Host-" : ""}${cookieName}`,
    branding: resolveBranding(options.pages ?? {}, basePath),
    translations: resolveTranslations(options.pages?.words, options.pages?.languageCookie),
    store: options.store,
  };
}

function baseUrlProblem(urls: (URL | undefined)[], basePath: string): string | undefined {
  const example = 'the address at which users reach the app, such as "https://app.example.com".';
  if (urls.length === 0) return `is missing. Set it to ${example}`;
  for (const url of urls) {
    if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash || url.username || url.host.includes("*")) {
      return `must be ${example}`;
    }
    if (url.protocol !== urls[0]?.protocol) return "must not mix http and https.";
    if (!["", basePath].includes(url.pathname.replace(/\/+$/, ""))) {
      return `has a path other than next.config's basePath (${basePath || "none"}). Leave the path out.`;
    }
  }
  return undefined;
}
