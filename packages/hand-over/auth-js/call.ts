// Lets our route and the wrapped configuration talk while the route calls Auth.js inside the process. A request from a
// browser has no such call, which is why it cannot pass for a login.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Saml2Authentication } from "../../core/authentication.js";
import { processWide } from "../../web/environment.js";
import type { Saml2IdpSession } from "../../web/session/idp-session.js";
import type { Account } from "../account.js";
import type { Match, Saml2HandOverOptions } from "../match.js";
import type { Config, StoredUser } from "./types.js";

export interface Login extends Saml2HandOverOptions {
  readonly authentication: Saml2Authentication;
  readonly account: Account;
  readonly idpSession: Saml2IdpSession;
}

/** What the route asks for. */
export interface Question {
  readonly login?: Login;
  /** Only say whose session the cookies hold: do not check, renew or end it. */
  readonly inspect?: true;
}

/** What the configuration saw. Auth.js's own answer does not tell. */
export interface Findings {
  /** Set if Auth.js was given the very object that `withSaml2Provider` returned. */
  config?: Config;
  /** Whose login it is, where an adapter stores users. */
  match?: Match<StoredUser>;
  /** The session that was made or found. */
  session?: { readonly idpSession: Saml2IdpSession | undefined };
  error?: unknown;
}

/** The route cannot learn the app's `basePath` before it calls, so during a call the configuration answers with this. */
export const CALL_BASE_PATH = "/api/auth";

export const calls = processWide("auth-js", () => new AsyncLocalStorage<Question & Findings>());

/** Auth.js logs an error and carries on, so the route would not hear of it. */
export async function reportingErrors<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const call = calls.getStore();
    if (call) call.error = error;
    throw error;
  }
}
