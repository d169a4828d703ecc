import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { register } from "../../core/registration/registration.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { fromSegment } from "../../next/plugin-paths.js";
import { type Cookies, readCookies } from "../http/cookies.js";
import { NO_STORE } from "../pages/page.js";
import { expandLocations } from "../registrations/locations.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import type { Operation } from "../settings/paths.js";
import { localPath, originFor } from "../settings/urls.js";
import type { Route } from "./route.js";

/** One request to the route. */
export interface Exchange extends Route {
  readonly request: Request;
  readonly operation: Operation;
  /** The id in the path. */
  readonly pathId: string | undefined;
  /** The request came to the route file's own URL. */
  readonly direct: boolean;
  /** The allowed origin that this request is served under. */
  readonly origin: string;
  readonly cookies: Cookies;
  /** Set-Cookie values for the answer, whatever it turns out to be. */
  readonly setCookies: string[];
  /** The registration that the request is about, once that is known. */
  registrationId?: string;
}

export function createExchange(service: Route, request: Request, segment: string): Exchange {
  const { registrationId: pathId, ...target } = fromSegment(segment);
  const origin = originFor(service.settings, request.headers);
  return { ...service, ...target, pathId, request, origin, cookies: readCookies(request.headers), setCookies: [] };
}

export function notFound(asked: string | undefined): never {
  refuse("registration_not_found", { received: quote(asked) });
}

export async function activate(exchange: Exchange, entry: RegistrationEntry): Promise<RelyingPartyRegistration> {
  exchange.registrationId = entry.id;
  const [relyingParty, source] = await entry.sides();
  const registration = await register(
    expandLocations(relyingParty, exchange.origin, exchange.settings.paths),
    source,
    new Date(),
  );
  if (!registration.allow.privateNetwork) refuseOwnEndpoints(registration, exchange.settings.origins);
  return registration;
}

/** Our self-submitting form is same-origin, so a tenant who could aim it at this app would get past its CSRF checks. */
function refuseOwnEndpoints({ assertingParty }: RelyingPartyRegistration, origins: readonly string[]): void {
  const hosts = origins.map((origin) => new URL(origin).hostname);
  const own = [...assertingParty.singleSignOnServices, ...assertingParty.singleLogoutServices]
    .flatMap(({ location, responseLocation }) => [location, responseLocation ?? location])
    .find((location) => hosts.includes(new URL(location).hostname));
  if (own) refuse("endpoint_is_this_app", { received: quote(own) });
}

export async function requireRegistration(exchange: Exchange, id: string): Promise<RelyingPartyRegistration> {
  return activate(exchange, (await exchange.registry.byId(id)) ?? notFound(id));
}

/** The first of `targets` that is a page of this app, as a path. */
export function landingPath({ origin, settings }: Exchange, ...targets: (string | null | undefined)[]): string {
  return (
    targets.map((target) => localPath(target, origin, settings.paths)).find(Boolean) ?? (settings.paths.basePath || "/")
  );
}

/** A copy of the answer, since an app's own may be immutable, with our cookies and out of every cache. */
export function finish(response: Response, setCookies: readonly string[]): Response {
  const headers = new Headers(response.headers);
  headers.set("cache-control", NO_STORE["cache-control"]);
  for (const cookie of setCookies) headers.append("set-cookie", cookie);
  // NextResponse.redirect() defaults to 307, which would post the assertion on to the next page.
  return new Response(response.body, { status: [307, 308].includes(response.status) ? 303 : response.status, headers });
}
