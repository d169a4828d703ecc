// What the app is told for its audit log.
import { messageOf } from "../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal, Saml2NameId } from "../core/principal.js";
import type { Log } from "./log.js";

/** Something worth an audit record. New types may be added. No event holds an assertion, a key or a cookie. */
export type Saml2Event = Occurrence & {
  /**
   * The request's `user-agent`, `forwarded`, `x-forwarded-for`, `-host`, `-proto` and `x-real-ip`, and no others. A
   * visitor can write any of them. Absent for `sessions_revoked` and `metadata_refresh_failed`.
   */
  readonly headers?: Readonly<Record<string, string>>;
};

type Occurrence =
  | { readonly type: "login_started"; readonly registrationId: string; readonly requestId: string }
  | {
      readonly type: "login_succeeded";
      readonly registrationId: string;
      readonly requestId: string | undefined;
      readonly principal: Saml2AuthenticatedPrincipal;
      readonly authorities: readonly string[];
    }
  | {
      readonly type: "login_failed" | "logout_failed";
      /** If the URL had an id it is here, even one that no registration has. */
      readonly registrationId: string | undefined;
      /** The user, if the registration's key and issuer vouched for the name. */
      readonly principalName?: string | undefined;
      readonly code: string;
      readonly reason: string;
      readonly reference: string;
      readonly error: unknown;
    }
  | { readonly type: "logout"; readonly registrationId: string; readonly principal: Saml2AuthenticatedPrincipal }
  | { readonly type: "logout_confirmed"; readonly registrationId: string; readonly partial: boolean }
  | {
      readonly type: "logout_by_idp";
      readonly registrationId: string;
      readonly nameId: Saml2NameId;
      readonly sessionIndexes: readonly string[];
    }
  | {
      readonly type: "sessions_revoked";
      readonly registrationId: string;
      /** `undefined` if the sessions of all the registration's users were ended. */
      readonly principalName: string | undefined;
    }
  | { readonly type: "unknown_email_domain"; readonly registrationId: undefined; readonly domain: string }
  | { readonly type: "metadata_refresh_failed"; readonly registrationId: string; readonly error: unknown };

// By name, since proxies also put users' tokens in headers such as X-Forwarded-Access-Token.
const HEADERS = ["user-agent", "forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

export function headersForEvents(headers: Headers): Readonly<Record<string, string>> {
  return Object.freeze(Object.fromEntries([...headers].filter(([name]) => HEADERS.includes(name))));
}

/** An event reports what has happened already, so an error in the hook can change nothing. */
export async function tellHook(
  log: Log,
  hook: ((event: Saml2Event) => unknown) | undefined,
  event: Saml2Event,
): Promise<void> {
  try {
    await hook?.(event);
  } catch (error) {
    log.error(`onEvent failed on ${event.type}: ${messageOf(error)}`);
  }
}
