import type { Saml2StepUp } from "../../core/authentication.js";
import { shortForms, withFewerEscapes } from "./links.js";
import { ID, type Paths, publicPath } from "./paths.js";

export interface Saml2LoginOptions extends Saml2StepUp {
  /** Without it: the only registration, or the picker. */
  readonly registrationId?: string | undefined;
  /** Where to go afterwards: a path on this app, with or without `basePath`. */
  readonly returnTo?: string | undefined;
  /** The user's name or address, to save them typing it. Its domain also picks the registration. */
  readonly loginHint?: string | undefined;
  /** Make the user authenticate afresh. */
  readonly forceAuthn?: boolean;
  /** Sign in only if that needs no prompt, and otherwise go to `returnTo` signed out. */
  readonly isPassive?: boolean;
}

/** By default nginx allows a response 4 KB of headers, and a redirect to the login URL must fit beside the app's own. */
const MAX_LENGTH = 3000;
const USUAL_LENGTH = 1000;

export function loginPath(paths: Paths, options: Saml2LoginOptions): string {
  const whole = write(paths, options);
  if (whole.length <= USUAL_LENGTH || !options.returnTo) return whole;
  const shorter = shortForms(String(options.returnTo)).map((returnTo) =>
    withFewerEscapes(write(paths, { ...options, returnTo })),
  );
  return shorter.find(({ length }) => length <= MAX_LENGTH) ?? write(paths, { ...options, returnTo: undefined });
}

function write(paths: Paths, { registrationId, authnContext = [], ...rest }: Saml2LoginOptions): string {
  const query = new URLSearchParams();
  for (const name of ["returnTo", "loginHint", "forceAuthn", "isPassive", "maxAgeSeconds"] as const) {
    if (rest[name] !== undefined && rest[name] !== false) query.set(name, String(rest[name]));
  }
  for (const classRef of [authnContext].flat()) query.append("authnContext", classRef);
  return `${publicPath(paths, `${paths.loginUrl}/${ID}`, registrationId)}${String(query) && "?"}${query}`;
}

/** Where the gate and the guards send a visitor. The mark tells the login that the user did not ask for it. */
export function automaticLoginPath(paths: Paths, options: Saml2LoginOptions): string {
  const path = loginPath(paths, options);
  return `${path}${path.includes("?") ? "&" : "?"}auto=1`;
}
