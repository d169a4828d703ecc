// The options of the route, their types and their checks.
import * as v from "valibot";
import type { Saml2Authentication, Saml2AuthenticationInit } from "../../core/authentication.js";
import type { Saml2AuthnRequest } from "../../core/login/authn-request.js";
import type { RelyingPartyRegistration, RelyingPartyRegistrationOptions } from "../../core/registration/types.js";
import { hookSettings, type Saml2AuthenticationHooks } from "../../core/response/hooks.js";
import type { Saml2AuthenticationResult } from "../../core/response/provider.js";
import type { Saml2AuthenticationRequest, Saml2AuthenticationToken } from "../../core/response/tokens.js";
import { callback, flag, readSettings, settings, withMethods } from "../../core/settings.js";
import type { Saml2Event } from "../events.js";
import { isRepository, type RelyingPartyRegistrationRepository } from "../registrations/repository.js";
import type { Saml2HandOver } from "../session/hand-over.js";
import { directorySetting } from "./directory.js";

type Awaitable<T> = T | Promise<T>;

/** What the route knows of a request to the ACS. */
export interface Saml2ConverterContext {
  /** The form fields, or the query of a GET. */
  readonly parameters: URLSearchParams;
  /** The id in the path, if it has one. */
  readonly registrationId: string | undefined;
  /** The login that this browser has in progress, if the request belongs to one. */
  readonly authenticationRequest: (Saml2AuthenticationRequest & { readonly registrationId: string }) | undefined;
  /** One of the route's registrations, ready for use. */
  findRegistration(registrationId: string): Promise<RelyingPartyRegistration | null>;
}

/** From the HTTP request, whose body is still unread, to a token. `null` means that no registration matches. */
export type Saml2AuthenticationConverter = (
  request: Request,
  context: Saml2ConverterContext,
) => Awaitable<Saml2AuthenticationToken | null>;

/** Stands in for the provider, with all its checks. */
export interface Saml2AuthenticationManager<Details = unknown> {
  authenticate(
    token: Saml2AuthenticationToken,
  ): Awaitable<
    Saml2AuthenticationInit<Details> &
      Partial<Pick<Saml2AuthenticationResult, "authenticatedAt" | "authnContextClassRef" | "sessionNotOnOrAfter">>
  >;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a hook with no return statement must fit.
type OwnResponse = Awaitable<Response | undefined | void>;

/**
 * How a sign-out ended. With `"local"` the IdP was not asked. With `"confirmed"` it has ended its own session, and with
 * `"partial"` some other app's stayed open. With `"failed"` the user may still be signed in.
 */
export type Saml2LogoutOutcome = "local" | "confirmed" | "partial" | "failed";

/** The options of `createSaml2RouteHandler`: which IdPs people can sign in with, and the app's hooks. */
export interface Saml2RouteOptions<Details = unknown> extends Saml2AuthenticationHooks<Details> {
  /** The IdPs, by registration id, or a repository of them. */
  readonly registrations:
    | Readonly<Record<string, RelyingPartyRegistrationOptions | RelyingPartyRegistration>>
    | RelyingPartyRegistrationRepository;
  /** Where a login without `returnTo` leads. @defaultValue "/" */
  readonly defaultSuccessUrl?: string;
  /** Where a sign-out without `returnTo` leads. Make it a public page. @defaultValue "/" */
  readonly logoutSuccessUrl?: string;
  /**
   * Brings a visitor whom the gate sent to login back to the part of their link after `#`. That takes one more page,
   * with a script, and shows the part to the server.
   * @defaultValue false
   */
  readonly keepFragment?: boolean;
  /** @defaultValue `createDefaultAuthenticationConverter()` */
  readonly authenticationConverter?: Saml2AuthenticationConverter;
  /** @defaultValue a provider made from the other options */
  readonly authenticationManager?: Saml2AuthenticationManager<Details>;
  /** Returns the AuthnRequest to send, before it is signed. */
  readonly authnRequestCustomizer?: (
    authnRequest: Saml2AuthnRequest,
    context: { readonly request: Request; readonly registration: RelyingPartyRegistration },
  ) => Awaitable<Saml2AuthnRequest>;
  /** Runs after a login. A Response replaces the redirect and gets the session cookie; throwing refuses the login. */
  readonly onSuccess?: (login: {
    readonly authentication: Saml2Authentication<Details>;
    readonly request: Request;
    readonly returnTo: string;
  }) => OwnResponse;
  /** Runs when a login fails, with the error as it was thrown. A Response replaces the error page. */
  readonly onFailure?: (failure: {
    readonly error: unknown;
    readonly code: string;
    readonly reference: string;
    readonly request: Request;
  }) => OwnResponse;
  /**
   * Runs when a sign-out that began in this app finishes, well or badly. A Response replaces the redirect or the
   * error page. An error in it is logged and changes nothing.
   */
  readonly onLogout?: (logout: {
    readonly outcome: Saml2LogoutOutcome;
    readonly request: Request;
    /** The page that the sign-out asked for. */
    readonly returnTo: string;
    /** What went wrong, if the outcome is `"failed"`. */
    readonly error?: unknown;
  }) => OwnResponse;
  /** Gives each login to the app's own session library, in place of our session cookie. */
  readonly handOver?: Saml2HandOver<Details>;
  /** What `createDirectory` returned. Logins are matched to its users, and those of leavers are refused. */
  readonly directory?: { readonly handlers: object } | undefined;
  /** Hears of logins and logouts, for an audit log. An error in it is logged and changes nothing. */
  readonly onEvent?: (event: Saml2Event) => unknown;
}

type Hook<Name extends keyof Saml2RouteOptions> = NonNullable<Saml2RouteOptions[Name]>;

const landingPath = v.optional(
  v.pipe(v.string("must be text."), v.regex(/^\/(?![/\\])/, 'must be a path such as "/dashboard".')),
  "/",
);
const schema = settings({
  ...hookSettings,
  registrations: v.custom<Hook<"registrations">>(
    (value) =>
      typeof value === "object" &&
      value !== null &&
      !Array.isArray(value) &&
      (isRepository(value) || Object.keys(value).length > 0),
    "must be an object with at least one registration by id, or a repository.",
  ),
  defaultSuccessUrl: landingPath,
  logoutSuccessUrl: landingPath,
  keepFragment: v.optional(flag),
  authenticationConverter: v.optional(callback<Hook<"authenticationConverter">>()),
  authenticationManager: v.optional(withMethods<Hook<"authenticationManager">>("authenticate")),
  authnRequestCustomizer: v.optional(callback<Hook<"authnRequestCustomizer">>()),
  onSuccess: v.optional(callback<Hook<"onSuccess">>()),
  onFailure: v.optional(callback<Hook<"onFailure">>()),
  onLogout: v.optional(callback<Hook<"onLogout">>()),
  directory: v.optional(directorySetting),
  handOver: v.optional(withMethods<Hook<"handOver">>("create", "destroy", "signOut")),
  onEvent: v.optional(callback<Hook<"onEvent">>()),
});

export type RouteSettings = v.InferOutput<typeof schema>;

export function readRouteSettings(options: unknown): RouteSettings {
  return readSettings(schema, options);
}
