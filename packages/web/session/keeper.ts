// Who keeps a browser's session: our cookie, or the library that logins are handed over to.
import { createPrincipal, type Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import type { Site } from "../settings/site.js";
import { cookiesIn, type HandOverContext, type Saml2HandOver } from "./hand-over.js";
import { isIdpSession, type Saml2IdpSession, type SessionReference } from "./idp-session.js";
import { readPreviousLogin } from "./previous.js";
import type { Sessions } from "./sessions.js";

/** A session that a browser shows. One that no SAML login began has no `idpSession`. */
export interface ShownSession {
  readonly idpSession: Saml2IdpSession | undefined;
}

interface Released extends ShownSession {
  readonly principal: Saml2AuthenticatedPrincipal | undefined;
  /** The other library's cookies, cleared. */
  readonly cookies: readonly string[];
}

export interface SessionKeeper {
  /** The browser's session, whether or not the store still counts it as live. */
  find(site: Site, request: Request): Promise<ShownSession | undefined>;
  isLive(session: ShownSession): Promise<boolean>;
  /** Has the keeper give up the browser's session. It is then for `end` to stop the copies. */
  release(site: Site, request: Request): Promise<Released>;
  end(sessions: readonly SessionReference[]): Promise<void>;
}

export function createSessionKeeper(sessions: Sessions, handOver: Saml2HandOver | undefined): SessionKeeper {
  const asShown = (record: unknown): ShownSession => ({ idpSession: isIdpSession(record) ? record : undefined });
  // We may have read the body already, or have yet to.
  const contextOf = ({ origin }: Site, { url, method, headers }: Request): HandOverContext => ({
    origin,
    request: new Request(url, { method, headers }),
  });

  return {
    async find(site, request) {
      if (!handOver) return sessions.open(request.headers);
      if (handOver.current) {
        const current = await handOver.current(contextOf(site, request));
        return current ? asShown(current.idpSession) : undefined;
      }
      const previous = await readPreviousLogin(site, request.headers);
      return previous && asShown(previous.session);
    },
    isLive: async ({ idpSession }) => !idpSession || sessions.isLive(idpSession, false),
    async release(site, request) {
      if (!handOver) {
        const session = await sessions.open(request.headers);
        return { idpSession: session?.idpSession, principal: session?.authentication.principal, cookies: [] };
      }
      const released = (await handOver.signOut(contextOf(site, request))) ?? {};
      const { idpSession } = asShown(released.idpSession);
      const principal = idpSession && createPrincipal(idpSession, idpSession.registrationId);
      return { idpSession, principal, cookies: cookiesIn(released.headers) };
    },
    async end(references) {
      const distinct = [...new Map(references.map((session) => [session.id, session])).values()];
      await Promise.all(distinct.flatMap((session) => [sessions.end(session), handOver?.end?.({ id: session.id })]));
    },
  };
}
