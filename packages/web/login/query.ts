// Reads the query of the login URL, and writes the part of it that only our own redirects use.
import { refuse } from "../../core/errors/reasons.js";
import { MAX_RESTARTS } from "../pending/tag.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import type { Paths } from "../settings/paths.js";

/** How the browser came to the login URL. Anyone can write these, so none of them lets a login skip a check. */
interface Arrival {
  /** A response that we had not asked for led here. */
  readonly tile?: boolean;
  /** The gate or a guard sent the browser here, so the user did not ask to sign in anew. */
  readonly auto?: boolean;
  /** A login that saw none of the browser's cookies has just finished. No new one starts. */
  readonly tidy?: boolean;
  /** The number of times that this login has lost its cookie. */
  readonly attempt?: number;
  /** Another site may be behind this visit, whatever the browser says. */
  readonly confirm?: boolean;
  /** The browser is back from a federation's discovery service. */
  readonly discovered?: boolean;
}

export interface LoginQuery extends Required<Arrival> {
  readonly options: Saml2LoginOptions;
  /** The IdP that the user chose at the discovery service. */
  readonly entityId: string | undefined;
}

export function readLoginQuery(query: URLSearchParams, pathId: string | undefined): LoginQuery {
  const invalid = (name: string): never => refuse("invalid_login_parameter", { received: `an unusable ${name}` });
  const plain = (name: string, maxLength: number): string[] => {
    const values = query
      .getAll(name)
      .map((value) => value.trim())
      .filter(Boolean);
    return values.join("").length > maxLength || /[\p{Cc}\ufffe\uffff]/u.test(values.join("")) ? invalid(name) : values;
  };
  const [maxAge] = plain("maxAgeSeconds", 20);
  if (maxAge !== undefined && !(Number(maxAge) >= 1 && Number.isFinite(Number(maxAge)))) invalid("maxAgeSeconds");
  const attempt = Number(query.get("attempt"));
  return {
    options: {
      registrationId: pathId ?? plain("registrationId", 1024)[0],
      returnTo: query.get("returnTo") ?? undefined,
      loginHint: plain("loginHint", 320)[0],
      forceAuthn: query.get("forceAuthn") === "true",
      isPassive: query.get("isPassive") === "true",
      authnContext: plain("authnContext", 500),
      maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
    },
    entityId: plain("entityID", 1024)[0],
    tile: query.has("tile"),
    auto: query.has("auto"),
    tidy: query.has("tidy"),
    attempt: Number.isInteger(attempt) && attempt > 0 ? Math.min(attempt, MAX_RESTARTS) : 0,
    confirm: query.has("confirm"),
    discovered: query.has("discovered"),
  };
}

export function loginPathWith(paths: Paths, options: Saml2LoginOptions, arrival: Arrival): string {
  const path = loginPath(paths, options);
  const pairs = Object.entries(arrival).flatMap(([name, value]) => (value ? `${name}=${Number(value)}` : []));
  return pairs.length > 0 ? `${path}${path.includes("?") ? "&" : "?"}${pairs.join("&")}` : path;
}
