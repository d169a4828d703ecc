// Decides whether a request meets what server code demands of its user. Each router then answers in its own way.
import * as v from "valibot";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { readSettings, settings as settingsOf, text } from "../core/settings.js";
import { decideAccess, requirementSettings, type Saml2Requirement } from "../web/access/requirements.js";
import type { LazyServiceProvider } from "../web/service-provider.js";
import { automaticLoginPath, type Saml2LoginOptions } from "../web/settings/login-url.js";
import type { Paths } from "../web/settings/paths.js";
import { type Site, siteFor } from "../web/settings/site.js";
import type { CurrentRequest } from "./current-request.js";
import type { SessionReader } from "./session-reader.js";

export interface Saml2RequireOptions extends Saml2Requirement {
  /** Where a login should lead back to. @defaultValue the current page */
  readonly returnTo?: string;
}

export type Refusal = { readonly site: Site } & (
  | { readonly outcome: "forbidden" }
  | { readonly outcome: "login" | "step-up"; readonly login: Saml2LoginOptions; readonly loginUrl: string }
);

/** @param caller The public function that took the options, to name in an error. */
export type Guard = (
  request: CurrentRequest,
  options: Saml2RequireOptions,
  caller: string,
) => Promise<{ readonly outcome: "allowed"; readonly principal: Saml2AuthenticatedPrincipal } | Refusal>;

const schema = settingsOf({ ...requirementSettings, returnTo: v.optional(text) });

export function createGuard({ resolve }: LazyServiceProvider, sessions: SessionReader): Guard {
  return async (request, options, caller) => {
    const { returnTo, ...requirement } = readSettings(schema, options, caller);
    const session = await sessions.read(request);
    const access = decideAccess(session?.authentication, [requirement]);
    if (session && !access) return { outcome: "allowed", principal: session.authentication.principal };

    const site = siteFor(resolve().settings, request.headers);
    if (access === "forbidden") return { outcome: "forbidden", site };
    const login = { ...access, returnTo: returnTo ?? browserPath(request, site.paths) };
    const loginUrl = site.origin + automaticLoginPath(site.paths, login);
    return { outcome: session ? "step-up" : "login", site, login, loginUrl };
  };
}

/** Puts back what Next.js took off the front of the path. */
function browserPath({ path, locale }: CurrentRequest, { basePath, trailingSlash }: Paths): string | undefined {
  const prefix = locale ? `${basePath}/${locale}` : basePath;
  if (!path || !prefix) return path;
  return prefix + (trailingSlash ? path : path.replace(/^\/(?=\?|$)/, ""));
}
