// Where a browser's session is kept. Our cookie is one implementation, and a hand-over to another library the other.
import type { Saml2Authentication } from "../../../core/authentication.js";
import type { Saml2AuthenticatedPrincipal } from "../../../core/principal.js";
import type { RelyingPartyRegistration } from "../../../core/registration/types.js";
import type { Site } from "../../settings/site.js";
import type { Saml2IdpSession, SessionReference } from "../idp-session.js";
import type { BrowserSession } from "../records/admit.js";

/** A browser's session. One that no SAML login began has no `idpSession`, and another library's has no `authentication`. */
export interface CurrentSession {
  readonly idpSession: Saml2IdpSession | undefined;
  readonly authentication?: Saml2Authentication;
}

export interface NewSession {
  readonly authentication: Saml2Authentication;
  readonly registration: RelyingPartyRegistration;
  readonly idpSession: BrowserSession;
  readonly returnTo: string;
  /** The IdP's POST, with its body unread. */
  request(): Request;
}

export interface SavedSession {
  readonly cookies: readonly string[];
  /** What our session cookies add to every request. */
  readonly cookieBytes: number;
  /** In place of `returnTo`. */
  readonly location?: string | undefined;
}

export interface RemovedSession {
  /** These clear the browser, even after a failure. */
  readonly cookies: readonly string[];
  readonly idpSession?: Saml2IdpSession | undefined;
  readonly principal?: Saml2AuthenticatedPrincipal | undefined;
  /** A session whose user only the store could name, while it was down. */
  readonly unread?: SessionReference | undefined;
  readonly failure?: { readonly error: unknown };
}

export interface SessionRepository {
  /** The browser's session, whether or not the store still counts it as live. */
  load(site: Site, request: Request): Promise<CurrentSession | undefined>;
  /** Refuses a session that cannot be kept. Nothing that a browser could use exists until the result is called. */
  prepare(site: Site, session: NewSession): Promise<() => Promise<SavedSession>>;
  /** Takes the session from the browser. It is then for the store's records to stop its copies. */
  remove(site: Site, request: Request): Promise<RemovedSession>;
  /** Present if the repository has something of its own to delete for each session that ends. */
  readonly delete?: ((id: string) => Promise<unknown>) | undefined;
}

/** The repository hears of its sessions even if the store fails, and only after the store, which a new login asks last. */
export async function endSessions(
  repository: SessionRepository,
  storing: Promise<void>,
  sessionIds: readonly string[],
): Promise<void> {
  await storing.finally(() => Promise.all([...new Set(sessionIds)].map((id) => repository.delete?.(id))));
}
