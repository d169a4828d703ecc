// Chooses the origin for a request, and keeps redirect targets within the app.
import { misconfigured } from "../../core/errors/configuration.js";
import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import { shortForms } from "./links.js";
import type { Paths } from "./paths.js";
import type { Settings } from "./settings.js";

/** The hosts that a request claims to be for. Anyone can write these headers. */
function claimedHosts(headers: Pick<Headers, "get">): string[] {
  return [headers.get("x-forwarded-host")?.split(",")[0], headers.get("host")].flatMap((host) => host?.trim() || []);
}

/** The allowed origin that the request names, if any. The request only ever chooses from the list. */
function namedOrigin({ origins, secure }: Settings, headers: Pick<Headers, "get">): string | undefined {
  return claimedHosts(headers)
    .map((host) => toUrl(`${secure ? "https" : "http"}://${host}`)?.origin)
    .find((origin) => origin !== undefined && origins.includes(origin));
}

export function originFor(settings: Settings, headers: Pick<Headers, "get">): string {
  return (settings.origins.length > 1 && namedOrigin(settings, headers)) || settings.origins[0];
}

/** For development only: behind a production proxy, the Host header may rightly be an internal name. */
export function requireKnownHost(settings: Settings, headers: Pick<Headers, "get">): void {
  const [host] = claimedHosts(headers);
  if (host === undefined || namedOrigin(settings, headers)) return;
  misconfigured(
    "SAML2_BASE_URL (baseUrl)",
    `is ${settings.origins.join(", ")}, but the app was opened at ${quote(host)}, which the login's cookies would not ` +
      "reach. Set it to the address in the browser, or open the app at the base URL.",
  );
}

/**
 * A path within this app, with `basePath`, or `undefined` if `target` leads anywhere else. A query that is too long
 * for the login cookie is dropped.
 */
export function localPath(target: string | null | undefined, origin: string, paths: Paths): string | undefined {
  const { basePath, trailingSlash } = paths;
  if (!target || !/^(\/|https?:\/\/)/i.test(target) || /\p{Cc}/u.test(target) || /^[^?#]*\\/.test(target))
    return undefined;
  const url = toUrl(target, origin);
  // Dot segments can leave a leading double slash, which a browser reads as another host.
  if (url?.origin !== origin || url.pathname.startsWith("//")) return undefined;

  const inside = `${url.pathname}/`.startsWith(`${basePath}/`);
  const path = inside ? url.pathname : basePath + (url.pathname === "/" && !trailingSlash ? "" : url.pathname);
  const query = url.search
    .slice(1)
    .split("&")
    .filter((pair) => !/^_rsc(=|$)/.test(pair))
    .join("&");
  return shortForms(`${path}${query && "?"}${query}${url.hash}`)[0];
}
