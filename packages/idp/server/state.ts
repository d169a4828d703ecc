import type { Saml2X509Credential, Saml2X509CredentialOptions } from "../../core/keys/credential.js";
import type { App } from "./apps.js";
import type { ScimTarget } from "./provisioning/client.js";
import type { DevelopmentUser } from "./users.js";

export interface Session {
  /** The SessionIndex of all its logins. */
  readonly index: string;
  readonly browser: string;
  readonly nameId: string;
  readonly since: Date;
  /** By entity ID: the apps that a logout must reach. */
  readonly apps: Map<string, App>;
}

/** All that the development IdP knows. None of it outlives the process. */
export interface State {
  readonly url: string;
  readonly entityId: string;
  readonly users: readonly DevelopmentUser[];
  /** By NameID: those who were typed in at a login, and so can be provisioned too. */
  readonly typedUsers: Map<string, DevelopmentUser>;
  readonly appMetadataUrl: string | undefined;
  /** By entity ID. */
  readonly apps: Map<string, App>;
  /** By SessionIndex. */
  readonly sessions: Map<string, Session>;
  /** By entity ID: the form behind an unsolicited response, which the app may answer with a request of its own. */
  readonly offers: Map<string, { readonly fields: URLSearchParams; readonly browser: string }>;
  scim: ScimTarget | undefined;
  key: { readonly pem: Saml2X509CredentialOptions; readonly parsed: Saml2X509Credential };
}

const MAX_REMEMBERED = 20;

export function remember<T>(map: Map<string, T>, key: string, value: T): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value as string);
}
