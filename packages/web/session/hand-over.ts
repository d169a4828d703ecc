// The interface through which another library keeps the session in place of our cookie.
import type { Saml2Authentication } from "../../core/authentication.js";
import type { Saml2NameId } from "../../core/principal.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import type { Saml2IdpSession } from "./idp-session.js";

type Awaitable<T> = T | Promise<T>;
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit.
type Nothing = null | undefined | void;

export interface HandOverContext {
  readonly request: Request;
  /** The origin of the base URL. Behind a proxy, `request.url` may show an inner address instead. */
  readonly origin: string;
}

/** Hands each SAML login over to the session that the app already has. We then set no session cookie of our own. */
export interface Saml2HandOver<Details = unknown> {
  /**
   * Starts the app's session after a valid login, and keeps `idpSession` with it. Throwing refuses the login.
   * The `Set-Cookie` values in `headers` go to the browser, and `location` replaces `returnTo`.
   */
  create(
    login: HandOverContext & {
      readonly authentication: Saml2Authentication<Details>;
      readonly registration: RelyingPartyRegistration;
      readonly returnTo: string;
      readonly idpSession: Saml2IdpSession;
    },
  ): Awaitable<{ readonly headers?: HeadersInit | undefined; readonly location?: string | undefined } | Nothing>;
  /**
   * Ends the sessions that the IdP's logout names: those with one of the indexes or with no index, or all of the
   * user's if the list is empty. No cookie comes with it. If it throws, the IdP does not hear of a success and may try
   * again.
   */
  destroy(logout: {
    readonly registrationId: string;
    readonly nameId: Saml2NameId;
    readonly sessionIndexes: readonly string[];
  }): unknown;
  /** Ends the session of this request. Returns its `idpSession`, if it has one, and headers that clear its cookies. */
  signOut(
    context: HandOverContext,
  ): Awaitable<
    { readonly idpSession?: Saml2IdpSession | null | undefined; readonly headers?: HeadersInit | undefined } | Nothing
  >;
  /**
   * The session of this request: with its `idpSession`, `{}` if the user signed in another way, or `null`. Without
   * this function we note each SAML login in a cookie, which signs no one in, and know nothing of other sessions.
   */
  current?(context: HandOverContext): Awaitable<{ readonly idpSession?: Saml2IdpSession | null | undefined } | Nothing>;
  /** Ends the one session whose `idpSession` has this id, if there is one, after a sign-out or a login that replaces it. */
  end?(session: { readonly id: string }): unknown;
  /** The page that a login leads to if its URL has no `returnTo`, for a library that has noted one of its own. */
  returnTo?(context: HandOverContext): Awaitable<string | Nothing>;
  /** Runs before the route's first request is served. Throw to refuse a set-up that cannot work. */
  check?(context: Pick<HandOverContext, "origin">): unknown;
  /** Set this if the library knows users by e-mail address. Each of several IdPs then needs `allowedDomains`. */
  readonly needsAllowedDomains?: boolean;
}
