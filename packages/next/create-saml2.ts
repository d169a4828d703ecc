// The app's `Saml2` object: the public face of the gate, the session and the guards.
import type { GetServerSideProps, NextApiHandler } from "next";
import type { Saml2Authentication } from "../core/authentication.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { lazyServiceProvider, SERVICE_PROVIDER } from "../web/service-provider.js";
import type { Saml2IdpSession } from "../web/session/idp-session.js";
import { loginPath, type Saml2LoginOptions } from "../web/settings/login-url.js";
import { DEFAULT_PATHS } from "../web/settings/paths.js";
import type { Saml2Options } from "../web/settings/settings.js";
import { currentRequest, givenRequest } from "./current-request.js";
import { nextFramework } from "./framework.js";
import { createGuard, type Saml2RequireOptions } from "./guard.js";
import { createGate, type Saml2Middleware, type Saml2MiddlewareOptions } from "./middleware.js";
import { type ProtectedApi, type ProtectedPage, protectApi, protectPage } from "./pages-router.js";
import { pluginPaths } from "./plugin-paths.js";
import type { Saml2Request } from "./request-headers.js";
import { requirePrincipal } from "./require-principal.js";
import { createSessionReader } from "./session-reader.js";
import { currentSimulation } from "./simulation.js";

/** Who is signed in. Its functions can be destructured. */
export interface Saml2<Details = unknown> {
  /**
   * The signed-in user, or `null`. It opens the cookie itself, and checks expiry and revocation for every request. The
   * components of one render share one check.
   *
   * @param request Needed only where `next/headers` does not work: in middleware and in the Pages Router.
   * @throws {Saml2AuthenticationError} If the store does not answer.
   */
  getPrincipal(request?: Saml2Request): Promise<Saml2AuthenticatedPrincipal | null>;
  /** Like `getPrincipal`, with the authorities, the app's own `details`, and how the user authenticated. */
  getAuthentication(request?: Saml2Request): Promise<Saml2Authentication<Details> | null>;
  /**
   * The signed-in user, or it does not return: a page goes to login, a fetch or Server Action gets 401, and a missing
   * authority gets 403. It works by throwing, so call it outside `try`.
   */
  requirePrincipal(options?: Saml2RequireOptions): Promise<Saml2AuthenticatedPrincipal>;
  /**
   * For the Pages Router: makes a `getServerSideProps` that runs yours only for a user who meets `options`. Anyone else
   * goes to login, or gets 403 for a missing authority.
   *
   * @example
   * export const getServerSideProps = saml2.protectPage((context, principal) => ({ props: { name: principal.name } }));
   */
  protectPage<Props extends object>(
    getServerSideProps: ProtectedPage<Props>,
    options?: Saml2RequireOptions,
  ): GetServerSideProps<Props>;
  /**
   * For `pages/api`: makes a handler that runs yours only for a user who meets `options`. Otherwise a fetch gets 401, a
   * page load goes to login, and a missing authority gets 403.
   *
   * @example
   * export default saml2.protectApi((req, res, principal) => res.json({ name: principal.name }));
   */
  protectApi<Body = unknown>(handler: ProtectedApi<Body>, options?: Saml2RequireOptions): NextApiHandler<Body>;
  /** The gate, for `middleware.ts` or `proxy.ts`. Every path needs a session unless it is listed as public. */
  middleware(options?: Saml2MiddlewareOptions): Saml2Middleware;
  /** The path that starts a login. Use it in a plain `<a>`. */
  loginUrl(options?: Saml2LoginOptions): string;
  /**
   * Ends every session that this user has now, in every browser. A principal fits. With `everyone: true` in place of
   * the name, it ends those of all the registration's users.
   */
  revokeSessions(
    who:
      | Pick<Saml2AuthenticatedPrincipal, "relyingPartyRegistrationId" | "name">
      | { readonly relyingPartyRegistrationId: string; readonly everyone: true; readonly name?: undefined },
  ): Promise<void>;
  /**
   * Whether a login that was handed over is still live: it has not expired, and no sign-out, logout by the IdP or
   * `revokeSessions` has ended it. A record that is missing or damaged is not live. Asking counts as activity for the
   * idle timeout, unless `renew` is false.
   *
   * @param idpSession What `handOver.create` was given, from a place where the user cannot change it.
   * @throws {Saml2AuthenticationError} If the store does not answer.
   */
  isSessionLive(
    idpSession: Saml2IdpSession | null | undefined,
    options?: { readonly renew?: boolean },
  ): Promise<boolean>;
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
  const configured = lazyServiceProvider(options, nextFramework);
  const serviceProvider = {
    ...configured,
    resolve: () => currentSimulation()?.serviceProvider ?? configured.resolve(),
  };
  const sessions = createSessionReader(serviceProvider);
  const guard = createGuard(serviceProvider, sessions);

  async function getAuthentication(request?: Saml2Request): Promise<Saml2Authentication<Details> | null> {
    // The request comes first: asking for it is what tells a build not to prerender, before any setting is needed.
    const session = await sessions.read(await (request ? givenRequest(request) : currentRequest()));
    return (session?.authentication as Saml2Authentication<Details> | undefined) ?? null;
  }

  const saml2: Saml2<Details> = {
    getAuthentication,
    getPrincipal: async (request) => (await getAuthentication(request))?.principal ?? null,
    requirePrincipal: (requirement = {}) => requirePrincipal(guard, requirement),
    protectPage: (getServerSideProps, requirement = {}) => protectPage(guard, getServerSideProps, requirement),
    protectApi: (handler, requirement = {}) => protectApi(guard, handler, requirement),
    middleware: (gateOptions = {}) => createGate(serviceProvider, gateOptions),
    loginUrl: (login = {}) => loginPath(pluginPaths() ?? DEFAULT_PATHS, login),
    async revokeSessions(who) {
      const { relyingPartyRegistrationId: registrationId, name } = who;
      const everyone = "everyone" in who && who.everyone === true;
      if (!registrationId || (everyone ? name !== undefined : !name))
        throw new TypeError("revokeSessions needs relyingPartyRegistrationId, and either name or everyone: true.");
      const { revoke, revokeEveryone } = serviceProvider.resolve().sessions;
      await (name ? revoke(registrationId, name) : revokeEveryone(registrationId));
      sessions.forget();
      await serviceProvider.emit({ type: "sessions_revoked", registrationId, principalName: name });
    },
    isSessionLive: async (idpSession, asking) =>
      serviceProvider.resolve().sessions.isLive(idpSession, asking?.renew !== false),
  };
  return Object.assign(saml2, { [SERVICE_PROVIDER]: configured });
}
