import type { Saml2Authentication } from "../core/authentication.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import type { Saml2MiddlewareOptions } from "../web/access/rules.js";
import { lazyServiceProvider, SERVICE_PROVIDER } from "../web/service-provider.js";
import { loginPath, type Saml2LoginOptions } from "../web/settings/login-url.js";
import { DEFAULT_PATHS } from "../web/settings/paths.js";
import type { Saml2Options } from "../web/settings/settings.js";
import { nextFramework } from "./framework.js";
import { createGate, type Saml2Middleware } from "./middleware.js";
import { pluginPaths } from "./plugin-paths.js";
import { readSession, requirePrincipal, type Saml2RequireOptions } from "./require-principal.js";

/** Who is signed in. Its functions can be destructured. */
export interface Saml2<Details = unknown> {
  /**
   * The signed-in user, or `null`. It opens the cookie itself and checks expiry and revocation on every call.
   *
   * @param request Needed only where `next/headers` does not work, such as in middleware.
   * @throws {Saml2AuthenticationError} If the store does not answer.
   */
  getPrincipal(request?: { headers: Headers }): Promise<Saml2AuthenticatedPrincipal | null>;
  /** Like `getPrincipal`, with the authorities, the app's own `details`, and how the user authenticated. */
  getAuthentication(request?: { headers: Headers }): Promise<Saml2Authentication<Details> | null>;
  /**
   * The signed-in user, or it does not return: a page goes to login, a fetch or Server Action gets 401, and a missing
   * authority gets 403. It works by throwing, so call it outside `try`.
   */
  requirePrincipal(options?: Saml2RequireOptions): Promise<Saml2AuthenticatedPrincipal>;
  /** The gate, for `middleware.ts` or `proxy.ts`. Every path needs a session unless it is listed as public. */
  middleware(options?: Saml2MiddlewareOptions): Saml2Middleware;
  /** The path that starts a login. Use it in a plain `<a>`. */
  loginUrl(options?: Saml2LoginOptions): string;
  /** Ends every session that this user has now, in every browser. A principal fits. */
  revokeSessions(user: Pick<Saml2AuthenticatedPrincipal, "relyingPartyRegistrationId" | "name">): Promise<void>;
}

/**
 * Makes the app's one `Saml2` object. Settings are read on the first request, so `next build` needs no secrets.
 *
 * @typeParam Details What `responseAuthenticationConverter` attaches, and `getAuthentication` gives back.
 *
 * @example
 * export const saml2 = createSaml2();
 * export const { getPrincipal, requirePrincipal, getAuthentication } = saml2;
 */
export function createSaml2<Details = unknown>(options: Saml2Options = {}): Saml2<Details> {
  const serviceProvider = lazyServiceProvider(options, nextFramework);
  const getAuthentication: Saml2<Details>["getAuthentication"] = async (request) =>
    ((await readSession(serviceProvider, request))?.authentication as Saml2Authentication<Details> | undefined) ?? null;

  const saml2: Saml2<Details> = {
    getAuthentication,
    getPrincipal: async (request) => (await getAuthentication(request))?.principal ?? null,
    requirePrincipal: (requirement = {}) => requirePrincipal(serviceProvider, requirement),
    middleware: (gateOptions = {}) => createGate(serviceProvider, gateOptions),
    loginUrl: (login = {}) => loginPath(pluginPaths() ?? DEFAULT_PATHS, login),
    async revokeSessions({ relyingPartyRegistrationId, name }) {
      if (!relyingPartyRegistrationId || !name)
        throw new TypeError("revokeSessions needs relyingPartyRegistrationId and name.");
      await serviceProvider.resolve().sessions.revoke(relyingPartyRegistrationId, name);
    },
  };
  return Object.assign(saml2, { [SERVICE_PROVIDER]: serviceProvider });
}
