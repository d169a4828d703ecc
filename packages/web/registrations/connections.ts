// All that the route knows of `next-saml2/connections`, beyond its being a repository.
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { RelyingPartyRegistrationOptions } from "../../core/registration/types.js";

export const CONNECTIONS = Symbol.for("next-saml2.connections");

/** The query parameter of the login URL that asks for a test login. */
export const TEST_PARAMETER = "setupTest";

/** How a login ended. */
export type LoginResult =
  | { readonly principal: Saml2AuthenticatedPrincipal }
  | { readonly error: unknown; readonly principalName?: string | undefined; readonly reference?: string };

/** A login against a connection's draft, which signs no one in. */
export interface TestLogin {
  readonly registration: RelyingPartyRegistrationOptions & { readonly registrationId: string };
  /** Keeps the result for the admin, and resolves to the path of the page that shows it. */
  finish(result: LoginResult): Promise<string>;
}

export interface Connections {
  /** For our metadata, also of a connection that signs no one in. Its IdP's side is empty. */
  findOurSide(registrationId: string): Promise<RelyingPartyRegistrationOptions | undefined>;
  /** @param headers At the start of the test, where the browser must show the visit that asked for it. */
  findTest(testId: string, headers?: Headers): Promise<TestLogin | undefined>;
  /**
   * Resolves to the roles that the user's groups give. It refuses a connection that has been disabled, so call it once
   * the session is known to the store: a disabling then either ends the session or is seen here.
   *
   * @param groupIds Those of the directory's user whom the login matched.
   */
  admit(principal: Saml2AuthenticatedPrincipal, groupIds: readonly string[]): Promise<readonly string[]>;
  /** Adds to the connection's history. It never fails. */
  record(registrationId: string, result: LoginResult): Promise<void>;
}

export function connectionsIn(registrations: object): Connections | undefined {
  return (registrations as { [CONNECTIONS]?: Connections })[CONNECTIONS];
}
