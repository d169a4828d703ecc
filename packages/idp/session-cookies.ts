// Makes the session of a user whom a test describes.

import { DEFAULT_AUTHORITIES, type Saml2Authentication } from "../core/authentication.js";
import { checkedAuthorities, checkedPrincipal } from "../core/response/hook-result.js";
import { nextFramework } from "../next/framework.js";
import { sealSession } from "../web/session/cookie/issue.js";
import { splitSeal } from "../web/session/cookie/parts.js";
import { newIdpSession } from "../web/session/idp-session.js";
import { resolveSettings } from "../web/settings/settings.js";

export interface SessionCookieOptions {
  readonly name: string;
  readonly attributes?: Readonly<Record<string, string | readonly string[]>>;
  /** @defaultValue "test" */
  readonly relyingPartyRegistrationId?: string;
  /** @defaultValue ["ROLE_USER"] */
  readonly authorities?: readonly string[];
  readonly details?: unknown;
  /** @defaultValue now */
  readonly authenticatedAt?: Date;
  readonly authnContextClassRef?: string;
  /** The app's base URL, with its `basePath`. @defaultValue SAML2_BASE_URL */
  readonly baseUrl?: string | undefined;
  /** @defaultValue SAML2_SESSION_SECRET */
  readonly secret?: string | undefined;
  /** The app's `session.cookieName`, if it sets one. */
  readonly cookieName?: string;
}

/** A cookie in the shape that Playwright's `context.addCookies` takes. */
export interface SessionCookie {
  readonly name: string;
  readonly value: string;
  readonly url: string;
  readonly httpOnly: true;
  readonly secure: boolean;
  readonly sameSite: "Lax";
}

/**
 * Makes the cookies of a real session, so that a test can skip the IdP. It needs the app's secret.
 *
 * @example
 * await context.addCookies(await createSessionCookies({ name: "alice", authorities: ["ROLE_ADMIN"] }));
 */
export async function createSessionCookies(options: SessionCookieOptions): Promise<SessionCookie[]> {
  const { baseUrl, secret, cookieName } = options;
  const settings = resolveSettings({ baseUrl, session: { secret, cookieName } }, nextFramework());
  const [origin] = settings.origins;
  const authentication = authenticationOf(options);
  const session = newIdpSession(crypto.randomUUID(), authentication.principal, settings.maxAgeSeconds, null);
  const seal = await sealSession(authentication, session, { settings, origin, store: undefined });
  const common = { url: `${origin}/`, httpOnly: true, secure: settings.secure, sameSite: "Lax" } as const;
  return splitSeal(settings, seal).map(([cookie, value]) => ({ name: cookie, value, ...common }));
}

export function authenticationOf(options: SessionCookieOptions): Saml2Authentication {
  const { name, attributes = {} } = options;
  const lists = Object.fromEntries(Object.entries(attributes).map(([key, values]) => [key, [values].flat()]));
  return {
    principal: checkedPrincipal({ name, attributes: lists }, options.relyingPartyRegistrationId ?? "test"),
    authorities: checkedAuthorities(options.authorities ?? DEFAULT_AUTHORITIES),
    details: options.details,
    authenticatedAt: options.authenticatedAt ?? new Date(),
    authnContextClassRef: options.authnContextClassRef ?? null,
  };
}
