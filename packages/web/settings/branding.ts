// The app's name, logo and colour, as our pages show them.
import * as v from "valibot";
import { toUrl } from "../../core/http/urls.js";
import { text } from "../../core/settings.js";
import type { Saml2Words } from "./words.js";

export interface Saml2BrandingOptions {
  /** The app's name, shown at the top of each page and in its title. */
  readonly appName?: string | undefined;
  /** An image: a path on this app that the gate leaves public, an https URL, or a `data:` URL. */
  readonly logoUrl?: string | undefined;
  /** The colour of buttons and links, such as `"#0b7285"`. The text on it is black or white, whichever is clearer. */
  readonly accentColor?: string | undefined;
  /**
   * Replacements for our English texts, by language tag. The browser's `Accept-Language` chooses among the languages,
   * and the first is for those who ask for none of them. A text that is left out stays English.
   *
   * @example
   * { en: {}, de: { signIn: "Anmelden" } }
   */
  readonly words?: Readonly<Record<string, Partial<Saml2Words>>> | undefined;
  /** The cookie in which the app keeps the visitor's language. It outranks the browser's. */
  readonly languageCookie?: string | undefined;
}

export interface Branding {
  readonly appName?: string | undefined;
  /** `source` is what a content security policy must allow for it. */
  readonly logo?: { readonly url: string; readonly source: string } | undefined;
  /** In the form `#rrggbb`. */
  readonly accentColor?: string | undefined;
}

const LOGO = 'must be a path such as "/logo.svg", an https URL, or the data: URL of an image.';
const COLOR = 'must be a colour in hex, such as "#0b7285".';

export const brandingSettings = {
  appName: v.optional(v.pipe(text, v.maxLength(100, "must have at most 100 characters."))),
  logoUrl: v.optional(
    v.pipe(
      v.string(LOGO),
      v.check((url) => imageSource(url) !== undefined, LOGO),
    ),
  ),
  accentColor: v.optional(v.pipe(v.string(COLOR), v.regex(/^#([\da-f]{3}){1,2}$/i, COLOR))),
};

function imageSource(logoUrl: string): string | undefined {
  if (/^data:image\/[\w.+-]+[;,]/.test(logoUrl)) return "data:";
  // A browser drops tabs and line breaks, and reads a backslash as a slash, which could make a path name a host.
  if (/[\p{Cc}\\]/u.test(logoUrl)) return undefined;
  if (/^\/[^/]/.test(logoUrl)) return "'self'";
  const url = logoUrl.startsWith("https://") ? toUrl(logoUrl) : undefined;
  // A host may hold a semicolon, a comma or a star, each of which means something in a policy.
  return url && !url.username && !url.password && /^[a-z\d.-]+$/.test(url.hostname) ? url.origin : undefined;
}

/** For options that have been checked. A path gets `basePath` unless it has it. */
export function resolveBranding({ appName, logoUrl, accentColor }: Saml2BrandingOptions, basePath: string): Branding {
  const source = logoUrl && imageSource(logoUrl);
  const prefix = source === "'self'" && !logoUrl?.startsWith(`${basePath}/`) ? basePath : "";
  return {
    appName: appName?.trim(),
    logo: source ? { url: prefix + logoUrl, source } : undefined,
    accentColor: accentColor?.length === 4 ? accentColor.replace(/\w/g, "$&$&") : accentColor,
  };
}
