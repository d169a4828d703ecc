import * as v from "valibot";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { readSettings, settings as settingsOf, text } from "../core/settings.js";
import { decideAccess, requirementSettings, type Saml2Requirement } from "../web/access/requirements.js";
import type { LazyServiceProvider } from "../web/service-provider.js";
import type { Session } from "../web/session/sessions.js";
import { loginPath } from "../web/settings/login-url.js";
import { originFor } from "../web/settings/urls.js";
import { isNavigation, isPrefetch } from "./router-requests.js";

// Next.js's modules are imported on use, so that this entry point also loads in plain Node.

export interface Saml2RequireOptions extends Saml2Requirement {
  /** Where a login should lead back to. @defaultValue the current page */
  readonly returnTo?: string;
}

const schema = settingsOf({ ...requirementSettings, returnTo: v.optional(text) });

async function currentHeaders(): Promise<Headers> {
  return (await import("next/headers")).headers();
}

export async function readSession(
  { resolve }: LazyServiceProvider,
  request?: { headers: Headers },
): Promise<Session | undefined> {
  // The headers come first: asking for them is what tells a build not to prerender, before any setting is needed.
  const headers = request?.headers ?? (await currentHeaders());
  return resolve().sessions.read(headers, !isPrefetch(headers));
}

export async function requirePrincipal(
  serviceProvider: LazyServiceProvider,
  options: Saml2RequireOptions,
): Promise<Saml2AuthenticatedPrincipal> {
  const headers = await currentHeaders();
  const { returnTo, ...requirement } = readSettings(schema, options, "requirePrincipal");
  const session = await readSession(serviceProvider, { headers });
  const access = decideAccess(session?.authentication, [requirement]);
  if (session && !access) return session.authentication.principal;

  const { forbidden, notFound, redirect, unauthorized } = await import("next/navigation");
  const canInterrupt = Boolean(process.env.__NEXT_EXPERIMENTAL_AUTH_INTERRUPTS);
  if (access === "forbidden") return canInterrupt ? forbidden() : notFound();

  const { rendering, path } = await currentRequest();
  // An action's caller can follow a redirect, and a user who is signed in has no other way to step up from one.
  const canRedirect = rendering || isNavigation(headers) || (session && headers.has("next-action"));
  if (!canRedirect && canInterrupt) return unauthorized();

  const { settings } = serviceProvider.resolve();
  const login = loginPath(settings.paths, {
    ...access,
    returnTo: returnTo ?? (path && settings.paths.basePath + path),
  });
  return redirect(originFor(settings, headers) + login);
}

/**
 * Next.js has no public way for a server component to learn its own URL. This reads the store that `headers()` reads;
 * were its shape to change, logins would lead to the default page, and no one would be let in.
 */
async function currentRequest(): Promise<{ rendering: boolean; path: string | undefined }> {
  const { workUnitAsyncStorage } = await import("next/dist/server/app-render/work-unit-async-storage.external.js");
  const store = workUnitAsyncStorage.getStore();
  const url = store?.type === "request" ? store.url : undefined;
  return { rendering: store?.phase !== "action", path: url && url.pathname + url.search };
}
