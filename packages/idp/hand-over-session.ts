// Has an app's own hand-over make the session of a user whom a test describes.

import { quote } from "../core/errors/text.js";
import type { RelyingPartyRegistration } from "../core/registration/types.js";
import type { Route } from "../web/route/route.js";
import { newIdpSession } from "../web/session/idp-session.js";
import { authenticationOf, type SessionCookie, type SessionCookieOptions } from "./session-cookies.js";

/** Importing it from the route's factory would load the XML code into every test. */
const ROUTE = Symbol.for("next-saml2.route");

/**
 * Signs a user in through the route's `handOver`, with no IdP. Your library finds or makes the user and the session as
 * it would at a login, so it needs its database and its secret.
 *
 * @param route What the route file exports.
 * @param user `relyingPartyRegistrationId` may be left out if the route lists only one registration.
 * @returns `cookies` for Playwright's `context.addCookies`, and `headers` for a request or a mock of `next/headers`.
 *
 * @example
 * const { headers } = await createHandOverSession(route, { name: "ada@example.com" });
 */
export async function createHandOverSession(
  route: { readonly GET: object },
  user: Omit<SessionCookieOptions, "baseUrl" | "secret" | "cookieName">,
): Promise<{ cookies: SessionCookie[]; headers: Headers }> {
  if (process.env.NEXT_RUNTIME)
    throw new Error("createHandOverSession is for tests. It does not work in a running app.");
  const resolve: (() => Promise<Route>) | undefined = route?.GET && Reflect.get(route.GET, ROUTE);
  if (!resolve) throw new TypeError("createHandOverSession needs what the SAML route file exports, such as { GET }.");
  const { options, registry, settings } = await resolve();
  if (!options.handOver) throw new TypeError("The route has no handOver. Use createSessionCookies or runAs.");

  const id = user.relyingPartyRegistrationId ?? (registry.listed.length === 1 ? registry.listed[0]?.id : undefined);
  if (id === undefined) throw new TypeError("createHandOverSession needs a relyingPartyRegistrationId for this route.");
  const entry = await registry.byId(id);
  if (!entry) throw new TypeError(`The route has no registration ${quote(id)}.`);

  const [origin] = settings.origins;
  const authentication = authenticationOf({ ...user, relyingPartyRegistrationId: id });
  const created = await options.handOver.create({
    authentication,
    // Without the IdP's side, whose metadata would have to be fetched.
    registration: (await entry.relyingParty()) as RelyingPartyRegistration,
    idpSession: newIdpSession(crypto.randomUUID(), authentication.principal, settings.maxAgeSeconds, null),
    origin,
    returnTo: "/",
    request: new Request(origin, { method: "POST", headers: { host: new URL(origin).host } }),
  });
  const cookies = new Headers(created?.headers).getSetCookie().flatMap((header) => toCookie(header, origin));
  return { cookies, headers: new Headers({ cookie: cookies.map(({ name, value }) => `${name}=${value}`).join("; ") }) };
}

/** One without a value only clears an older cookie. */
function toCookie(header: string, origin: string): SessionCookie | [] {
  const [, name, value] = /^([^=]+)=([^;]*)/.exec(header) ?? [];
  const secure = /;\s*secure\s*(;|$)/i.test(header);
  return name && value ? { name, value, url: `${origin}/`, httpOnly: true, secure, sameSite: "Lax" } : [];
}
